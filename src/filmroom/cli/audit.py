"""`filmroom audit`."""

from pathlib import Path
from typing import Annotated

import typer

from filmroom.cli.terminal import Data, Json, command_group, finish, moment, open_archive, table
from filmroom.errors import FilmroomError

commands = command_group()

_HEADINGS = ("When", "Who", "From", "Action", "Outcome", "Patient", "Study", "Detail")


@commands.command()
def audit(
    who: Annotated[str, typer.Option(help="A user, token or device, as the trail names it.")] = "",
    patient: Annotated[str, typer.Option(help="Words of a name or an ID, then or now.")] = "",
    study: Annotated[str, typer.Option(metavar="KEY", help="From its page's address.")] = "",
    action: Annotated[str, typer.Option(help="Such as view, export, change or delete.")] = "",
    outcome: Annotated[str, typer.Option(help="done, refused or failed.")] = "",
    since: Annotated[str, typer.Option(metavar="YYYY-MM-DD", help="The first day.")] = "",
    until: Annotated[str, typer.Option(metavar="YYYY-MM-DD", help="The last day.")] = "",
    limit: Annotated[int, typer.Option(min=1, max=100_000, help="How many to print.")] = 50,
    csv: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write all that match to a new file.")
    ] = None,
    data: Data = None,
    as_json: Json = False,
) -> None:
    """Show who viewed, exported, changed or deleted what. The newest comes first."""
    from filmroom.dicom.values import display_name
    from filmroom.workflows.trail import Question, csv_chunks, open_trail, plain_values

    wanted = Question(
        who=who,
        patient=patient,
        study_key=study,
        action=action,
        outcome=outcome,
        since=since,
        until=until,
    ).checked()
    with open_archive(data) as archive:
        if csv:
            try:
                csv.touch(0o600, exist_ok=False)
                with csv.open("wb") as file:
                    file.writelines(csv_chunks(open_trail(archive).all(wanted)))
            except OSError as error:
                raise FilmroomError(f"{csv} cannot be written: {error.strerror}") from error
            return finish(as_json, {"file": str(csv)}, [f"Wrote {csv}."])
        entries = open_trail(archive).page(wanted, limit)
    rows = [
        (
            *(moment(one.at), one.actor.name, f"{one.actor.entrance} {one.actor.address}"),
            *(one.action, one.outcome),
            f"{display_name(one.subject.patient_name)} {one.subject.patient_id}".strip(),
            *(one.subject.study_label, one.detail),
        )
        for one in entries
    ]
    lines = table(_HEADINGS, rows, "No entry matches.")
    return finish(as_json, list(map(plain_values, entries)), lines)
