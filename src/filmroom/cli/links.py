"""`filmroom link`."""

from typing import Annotated

import typer

from filmroom.cli.terminal import (
    Data,
    Json,
    command_group,
    complain,
    finish,
    moment,
    open_archive,
    say,
    table,
)

commands = command_group("Share one study by a link that needs no account.")


@commands.command()
def create(
    study: Annotated[str, typer.Argument(help="Its UID, or the key in its page's address.")],
    recipient: Annotated[str, typer.Option("--for", help="Whom it is for.")],
    days: Annotated[int | None, typer.Option(help="Until it expires. Default: 14.")] = None,
    download: Annotated[bool, typer.Option("--download", help="Allow downloads.")] = False,
    data: Data = None,
    as_json: Json = False,
) -> None:
    """Print a new link. It cannot be shown again."""
    from filmroom.archive.links import USUAL_DAYS
    from filmroom.workflows.linking import key_of_study, make_link, own_address

    with open_archive(data) as archive:
        key, lasts = key_of_study(archive, study), USUAL_DAYS if days is None else days
        made = make_link(archive, key, recipient, lasts, download, own_address(archive.settings))
    if made.warning:
        complain(made.warning)
    finish(as_json, vars(made.link) | {"url": made.url, "warning": made.warning}, [made.url])


@commands.command("list")
def list_(
    ended: Annotated[bool, typer.Option("--all", help="Also expired and revoked ones.")] = False,
    data: Data = None,
    as_json: Json = False,
) -> None:
    """Show the open links, and their use."""
    from filmroom.dicom.values import display_name
    from filmroom.workflows.linking import list_links

    with open_archive(data) as archive:
        listed = list_links(archive, ended=ended)
    rows = [
        (
            *(link.id, link.recipient, display_name(about.patient_name), about.study_label),
            *(link.state, moment(link.expires_at), link.openings, moment(link.opened_at)),
        )
        for link, about in listed
    ]
    headings = ("Link", "For", "Patient", "Study", "State", "Expires", "Opened", "Last")
    values = [vars(link) | {"state": link.state} for link, _ in listed]
    finish(as_json, values, table(headings, rows, "No link is open."))


@commands.command()
def revoke(
    number: Annotated[int, typer.Argument(help="As `link list` shows it.")], data: Data = None
) -> None:
    """End a link at once."""
    with open_archive(data) as archive:
        say(f"Revoked {archive.links.revoke(number).label}.")
