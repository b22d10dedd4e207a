"""Enters each command in the audit trail. A test fails for a command that is not listed here."""

import functools
import os
import pwd
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple

import typer
from typer.main import get_command_name
from typer.models import CommandInfo

from filmroom.archive.audit_entry import Action, Actor, Entrance, Outcome, acting_as
from filmroom.cli import terminal
from filmroom.errors import FilmroomError

if TYPE_CHECKING:
    from filmroom.archive.archive import Archive
    from filmroom.settings import Settings


class Rule(NamedTuple):
    action: Action
    # The parameters that the entry quotes. Never a secret.
    quoted: str = ""
    # Only a failure is left to record.
    recorded_where_done: bool = False


_SELECTION = "peer name patient_id date modality studies keys"
_SERVERS = ("serve", "demo")
# A text is the reason why the command has no entry of its own.
RULES: dict[str, Rule | str] = {}


def _add(rule: Rule | str, commands: str) -> None:
    RULES.update({command.strip(): rule for command in commands.split(",")})


_add("its start is recorded, with its settings", ", ".join(_SERVERS))
_add(
    "it works on the user's own files, and not on the archive",
    """validate, vet view, vet anatomy, vet describe, dental mount, dental show, dental layouts,
    dental tooth, sr show, sr build, sr render, deidentify, pet suv, pet measure, pet export,
    pet info, pet phantom""",
)
_add(
    "it shows nothing of a patient and changes nothing",
    """echo, station show, station list, device list, device log, user list, token list, status,
    tls show, forward list""",
)
_add(Rule(Action.STORE, "paths"), "import")
_add(Rule(Action.STORE, f"{_SELECTION} move_to"), "retrieve")
_add(Rule(Action.STORE, "to output order"), "capture")
_add(Rule(Action.EXPORT, f"destination {_SELECTION}"), "export")
_add(Rule(Action.EXPORT, "key output"), "outbox withdraw")
_add(Rule(Action.SEND, "paths keys to"), "send, commit, outbox send")
_add(Rule(Action.PRINT, "paths to output"), "print")
_add(Rule(Action.SEARCH, _SELECTION), "find, worklist, order list, outbox list, link list")
_add(Rule(Action.SEARCH, "who patient study action since until csv"), "audit")
_add(Rule(Action.CHANGE, "which paths procedure"), "order add, order import, order cancel")
_add(Rule(Action.DELETE, "which"), "order remove")
_add("it is recorded where it is done", "restore, migrate")
for _action, _commands in {
    Action.SHARE: "link create, link revoke",
    Action.CHANGE: """correct reviewed, correct serve, correct edit, correct merge, correct move,
        correct undo, bin restore""",
    Action.DELETE: "bin put, bin empty",
}.items():
    _add(Rule(_action, "study patient number", recorded_where_done=True), _commands)
_add("it writes a certificate, and the next start records the settings", "tls create")
_add(Rule(Action.EXPORT, "destination"), "backup")
_add(
    Rule(Action.SEARCH, "study patient"),
    "correct review, correct versions, correct history, bin list, job list",
)
_add(
    Rule(Action.ADMINISTER, "rule job to device modality species"),
    "forward add, forward on, forward off, forward remove, job retry, job cancel",
)
_add(
    Rule(Action.ADMINISTER, "which name role address host port"),
    """verify, reindex, station save, station remove, device add, device approve, device change,
    device remove, user add, user password, user remove, token create, token revoke""",
)


def commands_of(app: typer.Typer, group: str = "") -> Iterator[tuple[str, CommandInfo]]:
    for info in app.registered_commands:
        own = info.name or get_command_name(getattr(info.callback, "__name__", ""))
        yield f"{group} {own}".strip(), info
    for inner in app.registered_groups:
        if inner.typer_instance:
            name = inner.name if isinstance(inner.name, str) else ""
            yield from commands_of(inner.typer_instance, f"{group} {name}".strip())


def audit_commands(app: typer.Typer) -> None:
    for name, info in commands_of(app):
        if info.callback and not hasattr(info.callback, "__wrapped__"):
            info.callback = _audited(name, info.callback)


def _audited(name: str, command: Callable[..., object]) -> Callable[..., object]:
    @functools.wraps(command)
    def run(**given: Any) -> object:
        # One that was forgotten is recorded all the same.
        rule, opened, outcome = RULES.get(name, Rule(Action.ADMINISTER)), [], Outcome.FAILED

        def on_opening(archive: "Archive") -> None:
            opened.append(archive.settings)
            if name in _SERVERS:
                archive.audit.record(Action.ADMINISTER, detail=_start(name, archive.settings))

        terminal.on_opening = on_opening
        terminal.concerned.clear()
        with acting_as(_user()):
            try:
                result = command(**given)
                outcome = Outcome.DONE
                return result
            finally:
                is_entered = outcome is Outcome.DONE and getattr(rule, "recorded_where_done", False)
                if opened and isinstance(rule, Rule) and not is_entered:
                    _record(opened[-1], name, rule, given, outcome)

    return run


def _record(
    settings: "Settings", name: str, rule: Rule, given: dict[str, Any], outcome: Outcome
) -> None:
    from filmroom.archive.archive import Archive
    from filmroom.archive.audit import unfiled

    facts = [f"{key}={_text(given[key])}" for key in rule.quoted.split() if given.get(key)]
    detail = f"filmroom {name}{': ' * bool(facts)}{', '.join(facts)}"
    named = given.get("patient_id") or "", given.get("patient_name") or ""
    about = terminal.concerned or [named if "patient_name" in given else ("", "")]
    try:
        with Archive(settings) as archive:
            for subject in dict.fromkeys(unfiled(*patient) for patient in about):
                archive.audit.record(rule.action, subject=subject, detail=detail, outcome=outcome)
    except FilmroomError as error:
        if outcome is Outcome.DONE:
            terminal.complain(f"This could not be entered in the audit trail: {error}")


def _text(value: object) -> str:
    return " ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)


def _start(name: str, settings: "Settings") -> str:
    """The settings that are not the defaults. A secret one prints as stars."""
    changed = settings.model_dump(exclude_defaults=True)
    return f"filmroom {name}: " + ", ".join(f"{key}={_text(changed[key])}" for key in changed)


def _user() -> Actor:
    """By the process's user id, which no variable can change."""
    name = f"user {os.getuid()}"
    with suppress(KeyError):
        name = pwd.getpwuid(os.getuid()).pw_name
    if os.getuid() == 0 and (behind := os.environ.get("SUDO_USER")):
        name += f" (sudo by {behind})"
    return Actor(name, Entrance.COMMAND, os.uname().nodename)
