"""`filmroom user` and `filmroom token`."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from filmroom.cli.terminal import (
    Data,
    Json,
    command_group,
    finish,
    moment,
    open_archive,
    say,
    table,
)

if TYPE_CHECKING:
    from filmroom.archive.accounts import Account, Accounts

user_commands = command_group("Add and list the people who can sign in.")
token_commands = command_group("Create and revoke tokens for other programs.")

UserName = Annotated[str, typer.Argument(help="The name that the user signs in with.")]
TokenName = Annotated[
    str, typer.Argument(help="The token's name, such as the program that uses it.")
]
RoleName = Annotated[str, typer.Option(help="viewer, clinician or admin.")]


@contextmanager
def _accounts(data: Path | None) -> "Iterator[Accounts]":
    from filmroom.archive.accounts import Accounts

    with open_archive(data) as archive:
        yield Accounts(archive.database)


def _password() -> str:
    """Never an argument, which other users of the machine could read."""
    if not sys.stdin.isatty():
        return sys.stdin.readline().rstrip("\r\n")
    return str(typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True))


def _show(accounts: "list[Account]", as_json: bool, empty: str) -> None:
    rows = [(account.name, account.role, moment(account.created_at)) for account in accounts]
    finish(as_json, list(map(asdict, accounts)), table(("Name", "Role", "Created"), rows, empty))


@user_commands.command("add")
def add_user(name: UserName, role: RoleName = "clinician", data: Data = None) -> None:
    """Add a user. The password is asked for, or read from standard input."""
    with _accounts(data) as accounts:
        accounts.add_user(name, _password(), role)
    say(f"Added {name}.")


@user_commands.command("list")
def list_users(data: Data = None, as_json: Json = False) -> None:
    """Show the users."""
    with _accounts(data) as accounts:
        _show(accounts.users(), as_json, "There are no users yet.")


@user_commands.command("password")
def set_password(name: UserName, data: Data = None) -> None:
    """Set a user's password, and sign them out everywhere."""
    with _accounts(data) as accounts:
        accounts.set_password(name, _password())
    say(f"Changed the password of {name}.")


@user_commands.command("remove")
def remove_user(name: UserName, data: Data = None) -> None:
    """Remove a user."""
    with _accounts(data) as accounts:
        accounts.remove_user(name)
    say(f"Removed {name}.")


@token_commands.command("create")
def create_token(
    name: TokenName, role: RoleName = "viewer", data: Data = None, as_json: Json = False
) -> None:
    """Print a new token, for `Authorization: Bearer`. It cannot be shown again."""
    with _accounts(data) as accounts:
        token = accounts.create_token(name, role)
    finish(as_json, token, [token])


@token_commands.command("list")
def list_tokens(data: Data = None, as_json: Json = False) -> None:
    """Show the tokens' names."""
    with _accounts(data) as accounts:
        _show(accounts.tokens(), as_json, "There are no tokens.")


@token_commands.command("revoke")
def revoke_token(name: TokenName, data: Data = None) -> None:
    """End a token at once."""
    with _accounts(data) as accounts:
        accounts.revoke_token(name)
    say(f"Revoked {name}.")
