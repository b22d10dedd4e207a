"""Commands that review flags, correct patients, and work the bin."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from filmroom.cli.terminal import Data, Json, command_group, finish, moment, open_archive, table
from filmroom.errors import FilmroomError
from filmroom.words import counted

if TYPE_CHECKING:
    from filmroom.archive.archive import Archive
    from filmroom.archive.corrections.log import Change, Signed
    from filmroom.workflows.corrections.correcting import Correcting

commands = command_group("Review flags; edit or merge patients; move a study; undo.")
bin_commands = command_group("Delete to the bin, restore from it, and empty it.")

_A_PATIENT = "A patient's key, or an ID that only one has."
Patient = Annotated[str, typer.Argument(help=_A_PATIENT)]
Study = Annotated[str, typer.Argument(help="A study's key, or a UID that only one has.")]
Number = Annotated[int, typer.Argument(help="The change's number in the history.")]
Reason = Annotated[str, typer.Option(help="Why, for the history.")]
Name = Annotated[str | None, typer.Option(help="As in DICOM: Family^Given.")]
Id = Annotated[str | None, typer.Option("--id", help="The patient's ID.")]
Issuer = Annotated[str | None, typer.Option(help="Who issued the ID, if several systems do.")]
Species = Annotated[str | None, typer.Option(help="Such as dog.")]
Breed = Annotated[str | None, typer.Option(help="Such as Beagle.")]
Neutered = Annotated[str | None, typer.Option(help="Neutered or intact.")]
Owner = Annotated[str | None, typer.Option(help="The owner's name.")]
Microchip = Annotated[str | None, typer.Option(help="Its number.")]
Born = Annotated[str | None, typer.Option(help="YYYY-MM-DD.")]
Sex = Annotated[str | None, typer.Option(help="M, F or O.")]


def _signed(reason: str) -> "Signed":
    from filmroom.archive.audit_entry import current_actor
    from filmroom.archive.corrections.log import Signed

    return Signed(current_actor().name, reason)


@contextmanager
def _opened(data: Path | None, reason: str) -> Iterator[tuple["Archive", "Correcting"]]:
    from filmroom.workflows.corrections.correcting import Correcting
    from filmroom.workflows.reporting.desk import Desk

    with open_archive(data) as archive:
        yield archive, Correcting(archive, Desk(archive), _signed(reason))


def _key(archive: "Archive", noun: str, text: str) -> str:
    from filmroom.workflows.corrections.correcting import key_named

    return key_named(archive, noun, text)


def _given(**details: str | None) -> dict[str, str]:
    return {name: text for name, text in details.items() if text is not None}


def _report(change: "Change", as_json: bool) -> None:
    lines = [f"{change.summary}.", f"To take it back: filmroom correct undo {change.id}"]
    finish(as_json, change.as_json(), [f"Undone: {lines[0]}"] if change.undone_at else lines)


@commands.command()
def review(data: Data = None, as_json: Json = False) -> None:
    """List the flags that wait for a person."""
    with open_archive(data) as archive:
        cases = archive.review.cases()
    lines = []
    for case in cases:
        keys = f"patient {case.patient_key}" + f", study {case.study_key}" * bool(case.study_key)
        lines += [f"Case {case.key}: {case.whose}; {keys}", *(f"  {one}" for one in case.details)]
    finish(as_json, [case.as_json() for case in cases], lines or ["Nothing needs review."])


@commands.command()
def reviewed(
    case: Annotated[str, typer.Argument(help="From `correct review`.")],
    reason: Reason = "",
    data: Data = None,
    as_json: Json = False,
) -> None:
    """Mark a case as right as it is."""
    with open_archive(data) as archive:
        _report(archive.review.mark(case, _signed(reason)), as_json)


@commands.command()
def versions(study: Study, data: Data = None, as_json: Json = False) -> None:
    """List a study's instances, with the keys of their versions."""
    from filmroom.workflows.studies import get_series, image_key

    with open_archive(data) as archive:
        held = [
            one
            for series in get_series(archive, _key(archive, "study", study))
            for one in (*series.images, *series.documents, *series.replaced)
        ]
    rows = [
        (image_key(one), one.series_uid, one.sop_instance, moment(one.received_at), one.served)
        for one in held
    ]
    names = ("key", "series", "uid", "arrived", "served")
    value = [dict(zip(names, row, strict=True)) for row in rows]
    finish(as_json, value, table([name.capitalize() for name in names], rows, ""))


@commands.command()
def serve(
    study: Study,
    keys: Annotated[list[str], typer.Argument(help="From `correct versions`.")],
    reason: Reason = "",
    data: Data = None,
    as_json: Json = False,
) -> None:
    """Choose which version of an instance devices get."""
    with _opened(data, reason) as (archive, correcting):
        _report(correcting.serve(_key(archive, "study", study), keys), as_json)


@commands.command()
def edit(
    patient: Patient,
    name: Name = None,
    patient_id: Id = None,
    issuer: Issuer = None,
    birth_date: Born = None,
    sex: Sex = None,
    species: Species = None,
    breed: Breed = None,
    neutered: Neutered = None,
    owner: Owner = None,
    microchip: Microchip = None,
    reason: Reason = "",
    data: Data = None,
    as_json: Json = False,
) -> None:
    """Change a patient's details in all of their studies. An empty value takes one away."""
    typed = _given(name=name, id=patient_id, issuer=issuer, birth_date=birth_date, sex=sex)
    typed |= _given(species=species, breed=breed, neutered=neutered, owner=owner)
    typed |= _given(microchip=microchip)
    with _opened(data, reason) as (archive, correcting):
        _report(correcting.edit(_key(archive, "patient", patient), typed), as_json)


@commands.command()
def merge(
    patient: Patient,
    into: Annotated[str, typer.Option(help="The patient who stays.")],
    despite: Annotated[
        bool, typer.Option("--despite-differences", help="Of species, sex or microchip.")
    ] = False,
    reason: Reason = "",
    data: Data = None,
    as_json: Json = False,
) -> None:
    """Make one patient of two."""
    with _opened(data, reason) as (archive, correcting):
        source, target = (_key(archive, "patient", text) for text in (patient, into))
        _report(correcting.merge(source, target, despite_differences=despite), as_json)


@commands.command()
def move(
    study: Study,
    to: Annotated[str, typer.Option(help=_A_PATIENT)] = "",
    name: Name = None,
    patient_id: Id = None,
    issuer: Issuer = None,
    birth_date: Born = None,
    sex: Sex = None,
    species: Species = None,
    breed: Breed = None,
    owner: Owner = None,
    keep_weight: Annotated[
        bool, typer.Option("--keep-weight", help="Its weight and size are the right patient's.")
    ] = False,
    reason: Reason = "",
    data: Data = None,
    as_json: Json = False,
) -> None:
    """Move a study to another patient, or to a new one."""
    typed = _given(name=name, id=patient_id, issuer=issuer, birth_date=birth_date, sex=sex)
    typed |= _given(species=species, breed=breed, owner=owner)
    if bool(to) == bool(typed):
        raise FilmroomError("give either --to, or a new patient's --name and --id")
    with _opened(data, reason) as (archive, correcting):
        target = _key(archive, "patient", to) if to else typed
        key = _key(archive, "study", study)
        _report(correcting.move(key, target, keep_weight=keep_weight), as_json)


@commands.command()
def history(
    patient: Annotated[str, typer.Option(help=_A_PATIENT)] = "",
    limit: Annotated[int, typer.Option(min=1, max=1_000_000, help="The most to show.")] = 100,
    data: Data = None,
    as_json: Json = False,
) -> None:
    """List corrections and deletions, newest first."""
    with open_archive(data) as archive:
        key = patient and _key(archive, "patient", patient)
        changes = archive.corrections.history(key, limit=limit)
    rows = [(c.id, moment(c.made_at), c.author, c.summary, c.reason, c.undone_by) for c in changes]
    headings = ("No.", "When", "Who", "What", "Why", "Undone by")
    lines = table(headings, rows, "Nothing has been corrected or deleted.")
    finish(as_json, [change.as_json() for change in changes], lines)


@commands.command()
def undo(number: Number, reason: Reason = "", data: Data = None, as_json: Json = False) -> None:
    """Take a change back. Later ones stand."""
    with _opened(data, reason) as (_, correcting):
        _report(correcting.undo(number), as_json)


@bin_commands.command()
def put(
    study: Study,
    series: Annotated[str | None, typer.Option(metavar="UID", help="Only this series.")] = None,
    image: Annotated[str | None, typer.Option(metavar="KEY", help="Only this instance.")] = None,
    reason: Reason = "",
    data: Data = None,
    as_json: Json = False,
) -> None:
    """Delete a study, a series or an image."""
    if "" in (series, image):
        raise FilmroomError("--series and --image cannot be empty; leave them out for the study")
    with open_archive(data) as archive:
        key, by = _key(archive, "study", study), _signed(reason)
        _report(archive.bin.put(key, by, series_uid=series or "", image=image or ""), as_json)


@bin_commands.command("list")
def list_(data: Data = None, as_json: Json = False) -> None:
    """List what is in the bin."""
    with open_archive(data) as archive:
        held = archive.bin.contents()
    rows = [(d.change.id, moment(d.change.made_at), d.change.summary, d.count) for d in held]
    lines = table(("No.", "When", "What", "Instances"), rows, "The bin is empty.")
    finish(as_json, [one.as_json() for one in held], lines)


@bin_commands.command()
def restore(number: Number, reason: Reason = "", data: Data = None, as_json: Json = False) -> None:
    """Take a deletion out of the bin."""
    with _opened(data, reason) as (archive, correcting):
        if all(one.change.id != number for one in archive.bin.contents()):
            raise FilmroomError(f"number {number} is not in the bin; see `filmroom bin list`")
        _report(correcting.undo(number), as_json)


@bin_commands.command()
def empty(
    yes: Annotated[bool, typer.Option("--yes", help="Confirm it.")] = False,
    reason: Reason = "",
    data: Data = None,
    as_json: Json = False,
) -> None:
    """Erase all that is in the bin, for good."""
    with open_archive(data) as archive:
        held = archive.bin.contents()
        if held and not yes:
            raise FilmroomError(
                f"this would erase {counted(sum(one.count for one in held), 'instance')} for good. "
                "Read `filmroom bin list`, and then add --yes"
            )
        count = archive.bin.empty([one.change.id for one in held], _signed(reason))
    finish(as_json, {"instance_count": count}, [f"{counted(count, 'instance')} erased."])
