"""Commands on the archive's content."""

from collections import Counter
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from filmroom.archive.audit_entry import Action
from filmroom.cli import deidentifying, selection
from filmroom.cli.backup import damage_lines
from filmroom.cli.terminal import (
    Data,
    Json,
    command_group,
    complain,
    finish,
    open_archive,
    progress,
)
from filmroom.errors import FilmroomError, NotFoundError, StorageError
from filmroom.words import counted

if TYPE_CHECKING:
    from filmroom.workflows.sources import Skipped

commands = command_group()

Paths = Annotated[list[Path], typer.Argument(help="Files, folders, ZIPs or DICOMDIR files.")]


def skipped_lines(skipped: "list[Skipped]") -> list[str]:
    return [f"Skipped {entry.name}: {entry.reason}" for entry in skipped]


@commands.command("import")
def import_(
    paths: Paths,
    charset: Annotated[
        str, typer.Option(help="For text without a valid character set, such as windows-1250.")
    ] = "",
    data: Data = None,
    as_json: Json = False,
) -> None:
    """Copy DICOM files into the archive."""
    from filmroom.cli.allocator import keep_freed_buffers
    from filmroom.dicom.charsets import codec_for
    from filmroom.workflows.importing import import_sources
    from filmroom.workflows.sources import Skipped, find_sources

    if charset:
        codec_for(charset)
    keep_freed_buffers()
    counts, failure = Counter(stored=0, duplicate=0, repaired=0, flagged=0), ""
    with open_archive(data) as archive, progress("Importing") as advance:
        sources, skipped = find_sources(paths, archive.limits)
        try:
            for done, result in enumerate(import_sources(archive, sources, charset=charset), 1):
                if isinstance(result, Skipped):
                    skipped.append(result)
                else:
                    counts[result.outcome] += 1
                    counts["flagged"] += any(flag.kind.needs_review for flag in result.flags)
                advance(done, len(sources))
        except StorageError as error:
            failure = f"{error}. The import stopped; run it again to go on"
    lines = skipped_lines(skipped)
    lines.append(
        f"{counts['stored']:,} stored, {counts['duplicate']:,} already in the archive, "
        f"{len(skipped):,} skipped."
    )
    if counts["repaired"]:
        lines.append(f"{counted(counts['repaired'], 'damaged instance')} restored.")
    if counts["flagged"]:
        lines.append(f"{counts['flagged']:,} flagged for review: see the Review page.")
    if lost := sum(entry.is_loss for entry in skipped):
        failure = failure or f"{counted(lost, 'file')} could not be imported"
    elif not counts.total():
        failure = failure or "no DICOM file was found"
    finish(as_json, {**counts, "skipped": list(map(asdict, skipped))}, lines, failure=failure)


@commands.command()
def export(
    destination: Annotated[Path, typer.Argument(help="A new or empty folder, or a new NAME.zip.")],
    name: selection.Name = "",
    patient_id: selection.PatientId = "",
    date: selection.Date = "",
    modality: selection.Modality = "",
    studies: selection.Studies = None,
    keys: selection.Keys = None,
    replaced: Annotated[
        bool, typer.Option("--replaced", help="Only the versions that are kept but not served.")
    ] = False,
    original: Annotated[
        bool, typer.Option("--original", help="As they were received, without corrections.")
    ] = False,
    deidentify: deidentifying.Deidentify = False,
    keep_characteristics: deidentifying.Characteristics = False,
    shift_dates: deidentifying.ShiftDates = False,
    include_uncleanable: deidentifying.Uncleanable = False,
    key_file: deidentifying.KeyFile = None,
    data: Data = None,
    as_json: Json = False,
) -> None:
    """Write all or some studies to a folder or ZIP, with a DICOMDIR."""
    from filmroom.archive.attributes import Level
    from filmroom.archive.queries import Query
    from filmroom.workflows.exporting import Medium

    kept = keep_characteristics, shift_dates, include_uncleanable
    deidentifying.require_deidentify(deidentify, *kept, key_file, original=original)
    chosen = selection.matching_keys(name, patient_id, date, modality, studies, keys)
    selection.require_indexed(chosen, Level.IMAGE)
    with open_archive(data) as archive:
        found = archive.index.instances(Query(Level.IMAGE, chosen, replaced=replaced))
        if not (instances := [instance for instance in found if instance.served != replaced]):
            raise NotFoundError("nothing in the archive matches, so nothing was written")
        for study, count in Counter(instance.study_key for instance in instances).items():
            detail = (
                f"{counted(count, 'instance')}{', de-identified' * deidentify}, to {destination}"
            )
            archive.audit.record(Action.EXPORT, study=study, detail=detail, wait=False)
        archive.audit.flush()
        if deidentify:
            deidentifying.export_clean(archive, instances, destination, kept, key_file, as_json)
            return
        with progress("Exporting") as advance:
            medium = Medium(archive, instances, advance, originals=original)
            medium.write(destination)
    written, problems = len(instances) - len(medium.problems), medium.problems
    finish(
        as_json,
        {"exported": written, "problems": problems},
        [*problems, f"{counted(written, 'instance')} written to {destination}."],
        failure=f"{counted(len(problems), 'damaged instance')} left out" if problems else "",
    )


_HOW_TO_MEND = "To mend an object, send or import its original again"


@commands.command()
def verify(
    source: Annotated[
        str | None, typer.Argument(metavar="[SOURCE]", help="For --repair. Default: backup_to.")
    ] = None,
    repair: Annotated[
        bool, typer.Option("--repair", help="Mend what is damaged from the backup in SOURCE.")
    ] = False,
    data: Data = None,
    as_json: Json = False,
) -> None:
    """Check the index, and every stored file against its checksum."""
    from filmroom.archive.backup import repairing, verifying

    if source is not None and not repair:
        raise FilmroomError("add --repair to mend from a backup; `restore --check` checks one")
    with open_archive(data) as archive, progress("Verifying") as advance:
        verifying.require_index(archive)
        vault = repairing.backup_at(archive, source) if repair else None
        findings = verifying.verify(archive, advance)
        mended = repairing.repair(archive, vault, findings) if vault else []
    lines = [f"Repaired: {path}" for path in mended]
    lines += damage_lines(findings.damage + findings.film_damage)
    lines += [
        f"Not under Films: {path}. Its label is lost, or its printing was interrupted."
        for path in findings.unlisted_films
    ]
    if findings.unlisted:
        lines.append(
            f"Not in the index: {counted(len(findings.unlisted), 'file')}, as an interrupted "
            "transfer can leave. `filmroom reindex` adds those that are whole."
        )
    lines.append(f"{counted(findings.sound, 'object')} sound, {len(findings.damage):,} damaged.")
    advice = "The backup has no sound copy" if repair else "Try `filmroom verify --repair BACKUP`"
    failure = f"the archive is damaged. {advice}. {_HOW_TO_MEND}" if findings.damage else ""
    if findings.sound_films or findings.film_damage:
        damaged = counted(len(findings.film_damage), "file")
        lines.append(f"{counted(findings.sound_films, 'film')} sound, {damaged} of films damaged.")
    if findings.film_damage:
        failure = failure or f"a film is damaged. {advice}. Or print it again"
    finish(
        as_json, asdict(findings) | ({"repaired": mended} if repair else {}), lines, failure=failure
    )


@commands.command()
def reindex(data: Data = None, as_json: Json = False) -> None:
    """Rebuild the image index from the stored files."""
    from filmroom.archive import maintenance
    from filmroom.archive.archive import Archive
    from filmroom.archive.database import DamagedIndexError, set_index_aside
    from filmroom.settings import load_settings

    try:
        with Archive(load_settings(data), reindexing=True) as archive:
            if not (sound := not archive.database.faults()):
                archive.database.mend_trigrams()  # they are no reason to give up users and devices
                sound = not archive.database.faults()
    except DamagedIndexError:
        sound = False
    if not sound:
        aside = set_index_aside(load_settings(data).data)
        complain(f"The index was damaged, and is kept as {aside}.")
        complain("Users, tokens and devices must be set up again.")
    with open_archive(data) as archive, progress("Reading") as advance:
        findings = maintenance.reindex(archive, advance)
    lines = damage_lines(findings.damage)
    lines.append(f"{counted(findings.sound, 'object')} indexed.")
    unread = f"{counted(len(findings.damage), 'file')} could not be read. {_HOW_TO_MEND}"
    finish(as_json, asdict(findings), lines, failure=unread if findings.damage else "")
