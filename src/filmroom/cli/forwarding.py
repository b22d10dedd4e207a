"""`filmroom forward` and `filmroom job`: forwarding rules, and the server's background work."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from filmroom.cli.terminal import Data, Json, command_group, finish, moment, open_archive, table

if TYPE_CHECKING:
    from filmroom.archive.archive import Archive
    from filmroom.workflows.forwarding.managing import ListedJob, NamedRule

commands = command_group("Set rules that send what arrives on to another archive.")
job_commands = command_group("List, retry and cancel the server's sends, prints and backups.")

RuleNumber = Annotated[int, typer.Argument(metavar="RULE", help="From `forward list`.")]
JobNumber = Annotated[int, typer.Argument(metavar="JOB", help="From `job list`.")]


@commands.command("list")
def list_rules(data: Data = None, as_json: Json = False) -> None:
    """Show the rules."""
    from filmroom.workflows.forwarding import managing

    with open_archive(data) as archive:
        rules = managing.rules(archive)
    finish(as_json, list(map(asdict, rules)), _rule_lines(rules))


@commands.command()
def add(
    to: Annotated[str, typer.Option(metavar="NAME", help="A saved device that has a port.")],
    device: Annotated[str, typer.Option(help="Only what this saved device sends.")] = "",
    modality: Annotated[list[str] | None, typer.Option(help="Only these, such as DX,CR.")] = None,
    species: Annotated[list[str] | None, typer.Option(help="Only these, such as dog,cat.")] = None,
    data: Data = None,
    as_json: Json = False,
) -> None:
    """Add a rule, for what arrives from now on. `filmroom serve` does the sending."""
    from filmroom.workflows.forwarding import managing

    with open_archive(data) as archive:
        rule = managing.add_rule(
            archive, to, device=device, modalities=modality or (), species=species or ()
        )
        _tell(archive, "Added", rule, as_json)


@commands.command()
def on(rule: RuleNumber, data: Data = None, as_json: Json = False) -> None:
    """Turn a rule on."""
    from filmroom.workflows.forwarding import managing

    with open_archive(data) as archive:
        _tell(archive, "Turned on", managing.switch_rule(archive, rule, True), as_json)


@commands.command()
def off(rule: RuleNumber, data: Data = None, as_json: Json = False) -> None:
    """Turn a rule off. What arrives meanwhile is not forwarded later."""
    from filmroom.workflows.forwarding import managing

    with open_archive(data) as archive:
        _tell(archive, "Turned off", managing.switch_rule(archive, rule, False), as_json)


@commands.command()
def remove(rule: RuleNumber, data: Data = None, as_json: Json = False) -> None:
    """Remove a rule. What has arrived already is still sent."""
    from filmroom.workflows.forwarding import managing

    with open_archive(data) as archive:
        _tell(archive, "Removed", managing.remove_rule(archive, rule), as_json)


@job_commands.command("list")
def list_jobs(data: Data = None, as_json: Json = False) -> None:
    """Show the jobs that have failed, run, wait, or ended in the last week."""
    from filmroom.workflows.forwarding import managing

    with open_archive(data) as archive:
        jobs = managing.jobs(archive)
    finish(as_json, list(map(asdict, jobs)), _job_lines(jobs))


@job_commands.command()
def retry(job: JobNumber, data: Data = None, as_json: Json = False) -> None:
    """Have the server try a job now."""
    from filmroom.workflows.forwarding import managing

    with open_archive(data) as archive:
        _tell_of_job(archive, "Hurried", managing.try_now(archive, job), as_json)


@job_commands.command()
def cancel(job: JobNumber, data: Data = None, as_json: Json = False) -> None:
    """Cancel a job. What it has not done yet stays undone."""
    from filmroom.workflows.forwarding import managing

    with open_archive(data) as archive:
        _tell_of_job(archive, "Cancelled", managing.cancel(archive, job), as_json)


def _tell(archive: "Archive", deed: str, rule: "NamedRule", as_json: bool) -> None:
    _record(archive, f"{deed} forwarding rule {rule.id}, to {rule.to}")
    finish(as_json, asdict(rule), [f"{deed}:", *_rule_lines([rule])])


def _tell_of_job(archive: "Archive", deed: str, job: "ListedJob", as_json: bool) -> None:
    _record(archive, f"{deed} job {job.id}: {job.title}", job.study_key)
    finish(as_json, asdict(job), _job_lines([job]))


def _record(archive: "Archive", detail: str, study_key: str = "") -> None:
    from filmroom.archive.audit import Action

    archive.audit.record(Action.ADMINISTER, study=study_key, detail=detail)


def _rule_lines(rules: "list[NamedRule]") -> list[str]:
    rows = [
        (
            *(one.id, "on" if one.enabled else "off", one.to, one.device or "anywhere"),
            *(", ".join(one.modalities) or "all", ", ".join(one.species) or "all"),
        )
        for one in rules
    ]
    headings = ("Rule", "State", "To", "From", "Modalities", "Species")
    return table(headings, rows, "There is no rule. `filmroom forward add --to NAME` makes one.")


def _job_lines(jobs: "list[ListedJob]") -> list[str]:
    rows = [
        (
            *(one.id, one.state, one.title, one.patient),
            *(f"{one.done} of {one.total}" if one.total else "", moment(one.due_at), one.problem),
        )
        for one in jobs
    ]
    headings = ("Job", "State", "What", "Patient", "Done", "Next attempt", "Cause")
    return table(headings, rows, "No job waits, and none has ended in the last week.")
