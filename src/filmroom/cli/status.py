"""`filmroom status`."""

from dataclasses import asdict

from filmroom.cli.terminal import Data, Json, command_group, finish, open_archive

commands = command_group()


@commands.command()
def status(data: Data = None, as_json: Json = False) -> None:
    """Say whether all is well, and what to do. It exits with 1 if there is a problem."""
    from filmroom.workflows.checks.findings import State
    from filmroom.workflows.status import TITLES, status_of

    with open_archive(data) as archive:
        found = status_of(archive)
    lines = [f"Filmroom {found.version}: {found.summary}"]
    for name, check in found.checks.items():
        lines.append(f"{check.state:<8} {TITLES[name]:<17} {check.summary}")
        lines += [f"{'':<27}{line}" for line in (*check.details, check.advice) if line]
    problems = [one.summary for one in found.checks.values() if one.state is State.PROBLEM]
    finish(as_json, asdict(found), lines, failure=problems[0] if problems else "")
