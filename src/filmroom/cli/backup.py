"""Commands that copy a whole archive."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from filmroom.cli.terminal import (
    Data,
    Json,
    command_group,
    finish,
    moment,
    open_archive,
    progress,
    table,
)
from filmroom.errors import DamagedObjectError, FilmroomError
from filmroom.words import counted

commands = command_group()

_PLACE = "A folder, or s3://BUCKET/PREFIX."
SkipDamaged = Annotated[
    bool, typer.Option("--skip-damaged", help="Go on without the files that are damaged.")
]


def damage_lines(damage: list[str]) -> list[str]:
    return [f"Damaged: {one}" for one in damage]


@commands.command()
def backup(
    destination: Annotated[
        str | None,
        typer.Argument(metavar="DEST", help=f"{_PLACE} Default: that of the daily backup."),
    ] = None,
    new: Annotated[
        bool, typer.Option("--new", help="Begin anew where a backup or a drive was expected.")
    ] = False,
    recheck: Annotated[
        bool, typer.Option("--recheck", help="Read the earlier copies too, and replace bad ones.")
    ] = False,
    data: Data = None,
    as_json: Json = False,
) -> None:
    """Back up the whole archive. The server can keep running.

    To have it done every day, open the Status page.
    """
    from filmroom.workflows.safekeeping import back_up, shortfall

    with open_archive(data) as archive, progress("Backing up") as advance:
        if not (place := archive.settings.backup_to if destination is None else destination):
            raise FilmroomError(
                "name the folder or bucket to back up to; the Status page sets up a daily backup"
            )
        written = back_up(archive, place, advance, new=new, recheck=lambda item: recheck)
    lines = damage_lines(written.damage)
    if len(written.damage) > written.lacking:
        lines.append("To mend the archive from this backup, run `filmroom verify --repair`.")
    if not written.objects:
        lines.append(f"{archive.settings.data} holds no images. Is it the right data folder?")
    lines.append(
        f"{counted(written.objects, 'object')}, {counted(written.files, 'other file')} and the "
        f"index backed up to {written.destination}; {written.copied:,} newly copied."
    )
    finish(as_json, asdict(written), lines, failure=shortfall(written))


@commands.command()
def restore(
    source: Annotated[str, typer.Argument(metavar="SOURCE", help=_PLACE)],
    check: Annotated[
        bool, typer.Option("--check", help="Only read the backup, and say if it is whole.")
    ] = False,
    list_: Annotated[bool, typer.Option("--list", help="Only list its snapshots.")] = False,
    snapshot: Annotated[str, typer.Option(help="Its number. Default: the latest.")] = "",
    skip_damaged: SkipDamaged = False,
    data: Data = None,
    as_json: Json = False,
) -> None:
    """Make an archive from a backup, in a new or empty data folder."""
    from filmroom.archive.backup import restoring
    from filmroom.settings import load_settings

    if list_:
        return _list_snapshots(source, data, as_json)
    settings = load_settings(data)
    with progress("Checking" if check else "Restoring") as advance:
        if check:
            result = restoring.check_backup(source, settings, advance, snapshot)
        else:
            result = restoring.restore(
                source, settings, advance, snapshot=snapshot, skip_damaged=skip_damaged
            )
    lines, failure = [*damage_lines(result.damage), *result.notes], ""
    held = f"{counted(result.objects, 'object')} and {counted(result.files, 'other file')}"
    held += f", as of {moment(result.taken_at)},"
    if result.damage and not result.finished:
        failure = f"the backup has {counted(len(result.damage), 'damaged or missing file')}"
    if check:
        lines.append(f"{held} are sound.")
    elif result.finished:
        left_out = f"; {len(result.damage):,} left out" if result.damage else ""
        lines.append(f"{held} restored to {settings.data}{left_out}.")
    else:
        failure += (
            f", so {settings.data} cannot be used yet. Run this again with another backup of the "
            "same archive, or add --skip-damaged to restore the rest"
        )
    return finish(as_json, asdict(result), lines, failure=failure)


def _list_snapshots(source: str, data: Path | None, as_json: bool) -> None:
    from filmroom.archive.backup.vault import Vault
    from filmroom.settings import load_settings

    settings = load_settings(data)
    vault, rows, found = Vault(source, settings, settings.data), [], []
    for name in vault.require_snapshots():
        number = int(name.partition("-")[0])
        try:
            one = vault.manifest(name)
        except DamagedObjectError:
            rows.append((number, "damaged", "", ""))
        else:
            rows.append((number, moment(one.taken_at), f"{one.objects:,}", f"{one.lacking:,}"))
            found.append({"snapshot": name, "taken_at": one.taken_at, "objects": one.objects})
    finish(as_json, found, table(("Snapshot", "Taken", "Objects", "Lacking"), rows, ""))


@commands.command()
def migrate(skip_damaged: SkipDamaged = False, data: Data = None, as_json: Json = False) -> None:
    """Move the data folder's archive to PostgreSQL and S3."""
    from filmroom.archive.backup import migrating
    from filmroom.settings import load_settings

    settings = load_settings(data)
    with progress("Migrating") as advance:
        result = migrating.migrate(settings, advance, skip_damaged=skip_damaged)
    lines, failure = damage_lines(result.damage), ""
    if result.finished:
        lines += [
            f"The archive, of {counted(result.objects, 'object')}, is in PostgreSQL and S3.",
            f"Nothing was deleted from {settings.data}, but its copy is no longer kept up.",
        ]
    elif result.in_use:
        failure = (
            "the files so far are copied, but the archive is still in use. Stop its server, and "
            "run `filmroom migrate` again to finish; that copies only the index and what is new"
        )
    else:
        failure = (
            "the archive is damaged, so it has not moved yet. Mend it without database_url and "
            "s3_location (`filmroom verify --repair`), or add --skip-damaged to move the rest"
        )
    finish(as_json, asdict(result), lines, failure=failure)
