"""Rules and jobs as people name and read them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from filmroom.archive.archive import Archive
from filmroom.archive.devices import Device
from filmroom.archive.forward_rules import ForwardRules, Rule
from filmroom.archive.jobs import Job, Jobs, State
from filmroom.dicom.values import display_name, fold
from filmroom.errors import ConflictError, FilmroomError
from filmroom.vet.lookup import UnknownTermError
from filmroom.vet.species import find_species
from filmroom.workflows.forwarding.sorting import sort_arrivals
from filmroom.workflows.printing import background
from filmroom.workflows.sending import saved_peer

MOST_LISTED = 100


@dataclass(frozen=True, kw_only=True)
class NamedRule:
    id: int
    to: str
    # Empty for images from anywhere.
    device: str
    modalities: list[str]
    species: list[str]
    enabled: bool


@dataclass(frozen=True, kw_only=True)
class ListedJob:
    id: int
    kind: str
    title: str
    state: State
    study_key: str
    patient: str
    study: str
    done: int
    total: int
    attempts: int
    problem: str
    created_at: float
    # While it waits.
    due_at: float | None
    ended_at: float | None
    can_try: bool


def rules(archive: Archive) -> list[NamedRule]:
    return [_named(archive, rule) for rule in ForwardRules(archive.database).all()]


def add_rule(
    archive: Archive,
    to: str,
    *,
    device: str = "",
    modalities: Iterable[str] = (),
    species: Iterable[str] = (),
    enabled: bool = True,
) -> NamedRule:
    """Each text of `modalities` and `species` may list several, with commas."""
    peer = saved_peer(archive, to)
    sender = _sender(archive, device.strip()) if device.strip() else None
    if sender and sender.id == peer.id:
        raise FilmroomError("images are never sent back to the device that they came from")
    rule = Rule(
        peer=peer.id,
        sender=sender.id if sender else None,
        modalities=tuple(sorted({_modality(archive, w) for w in _words(modalities, r"[,;\s]")})),
        species=tuple(sorted({_species(archive, word) for word in _words(species, "[,;]")})),
        enabled=enabled,
    )
    return _named(archive, ForwardRules(archive.database).add(rule))


def switch_rule(archive: Archive, rule_id: int, enabled: bool) -> NamedRule:
    return _named(archive, ForwardRules(archive.database).switch(rule_id, enabled))


def remove_rule(archive: Archive, rule_id: int) -> NamedRule:
    """What arrived under it is still sent."""
    sort_arrivals(archive)
    return _named(archive, ForwardRules(archive.database).remove(rule_id))


def jobs(archive: Archive) -> list[ListedJob]:
    """Up to `MOST_LISTED` of each state, those that need attention first."""
    sort_arrivals(archive, watched=False)
    order = (State.FAILED, State.RUNNING, State.WAITING, State.DONE, State.CANCELLED)
    held = Jobs(archive.database)
    return [_listed(archive, job) for state in order for job in held.in_state(state, MOST_LISTED)]


def try_now(archive: Archive, job_id: int) -> ListedJob:
    if Jobs(archive.database).get(job_id).kind == background.KIND:
        raise ConflictError("a print job is never repeated; look at the printer, and print again")
    return _listed(archive, Jobs(archive.database).hurry(job_id))


def cancel(archive: Archive, job_id: int) -> ListedJob:
    return _listed(archive, Jobs(archive.database).cancel(job_id))


def _words(texts: Iterable[str], between: str) -> list[str]:
    return [word.strip() for text in texts for word in re.split(between, text) if word.strip()]


def _sender(archive: Archive, text: str) -> Device:
    if (device := archive.devices.lookup(text)).name is None:
        raise FilmroomError(f"{device.source} still waits for approval; approve it first")
    return device


def _modality(archive: Archive, text: str) -> str:
    """A misspelt one would match nothing, and nobody would notice."""
    from pydicom.sr.codedict import codes

    known = {code.value for code in codes.CID33.concepts.values()}
    if (word := text.upper()) in known or word in map(
        str.upper, archive.index.distinct("Modality")
    ):
        return word
    raise FilmroomError(
        f"{text!r} is not a DICOM modality. Radiographs are DX or CR, dental ones IO or PX, "
        "PET is PT and reports are SR"
    )


def _species(archive: Archive, text: str) -> str:
    try:
        return find_species(text).name
    except UnknownTermError:
        for held in archive.animals.distinct("species"):
            if fold(held) == fold(text) and held != "Human":
                return held
        raise


def _named(archive: Archive, rule: Rule) -> NamedRule:
    names: dict[int | None, str] = {one.id: one.name or "" for one in archive.devices.all()}
    return NamedRule(
        id=rule.id,
        to=names.get(rule.peer, ""),
        device=names.get(rule.sender, ""),
        modalities=list(rule.modalities),
        species=list(rule.species),
        enabled=rule.enabled,
    )


def _listed(archive: Archive, job: Job) -> ListedJob:
    about = archive.audit.subject(study=job.details.get("study_key", ""))
    same = ("id", "kind", "state", "done", "total", "attempts", "problem", "created_at", "ended_at")
    return ListedJob(
        title=job.title or job.kind.capitalize(),
        study_key=about.study_key if about.study_uid else "",
        patient=display_name(about.patient_name) or about.patient_id,
        study=about.study_label,
        due_at=job.due_at if job.state is State.WAITING else None,
        can_try=job.state in (State.WAITING, State.FAILED) and job.kind != background.KIND,
        **{name: getattr(job, name) for name in same},
    )
