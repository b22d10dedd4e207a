"""An exposure for a worklist entry: one of this archive's orders, or one from a peer."""

from collections.abc import Mapping
from dataclasses import replace

from filmroom.archive.archive import Archive
from filmroom.archive.identity import stable_key
from filmroom.archive.order import DATE, Order, OrderState, text_of
from filmroom.capture import CaptureError, Study
from filmroom.dicom import uids
from filmroom.dicom.fields import Fields, dataset_of
from filmroom.dicom.values import display_name
from filmroom.errors import NotFoundError
from filmroom.workflows.peers import find_peer
from filmroom.workflows.station.joining import Known, known_by_uid
from filmroom.workflows.worklist.asking import ask
from filmroom.workflows.worklist.matching import criteria, flattened

_STEP_ID = "ScheduledProcedureStepID"
# Request Attributes Sequence (PS3.3 table 10-9), with the bytes that each may take.
_REQUEST = {
    "RequestedProcedureID": 16,
    "RequestedProcedureDescription": 64,
    _STEP_ID: 16,
    "ScheduledProcedureStepDescription": 64,
}
_MAX_NAMED = 8


def entry_key(entry: Fields) -> str:
    """Names a peer's entry from one query to the next. It changes if the patient does."""
    facts = ("StudyInstanceUID", "AccessionNumber", _STEP_ID, "PatientID", "PatientName")
    return stable_key(*(text_of(entry, keyword) for keyword in facts))


def usable_order(archive: Archive, order_id: int) -> Order:
    """A completed one takes more exposures, as its first image completed it."""
    if (order := archive.orders.get(order_id)).state is OrderState.CANCELLED:
        raise CaptureError("this order is cancelled; reopen it first")
    return order


def by_key(archive: Archive, peer: str, key: str) -> Fields:
    for entry in ask(archive, find_peer(archive, peer), {}):
        if entry_key(entry) == key:
            return entry
    raise NotFoundError(f"that entry is no longer on the worklist of {peer}; choose again")


def only_match(archive: Archive, peer: str, filters: Mapping[str, str]) -> Fields:
    # A peer may ignore a key, and must not choose the patient by that.
    tests = criteria(dict(filters))
    answers = ask(archive, find_peer(archive, peer), filters)
    found = [one for one in answers if all(test.accepts(flattened(one)) for test in tests)]
    wanted = " and ".join(test.words for test in tests)
    if not found:
        raise NotFoundError(
            f"the worklist of {peer} has no entry with {wanted}; "
            "if its first image closed it, add to its study with --study"
        )
    if len(found) > 1:
        named = "; ".join(map(_named, found[:_MAX_NAMED]))
        raise CaptureError(
            f"{len(found)} entries have {wanted}; choose with --accession or --step: {named}"
        )
    return found[0]


def _named(entry: Fields) -> str:
    name, accession, step, day = (
        text_of(entry, keyword) for keyword in ("PatientName", "AccessionNumber", _STEP_ID, DATE)
    )
    return f"{display_name(name)} on {day}, accession {accession or 'none'}, step {step or 'none'}"


def known_from(archive: Archive, entry: Fields) -> Known:
    dataset = dataset_of(entry)
    if not uids.is_well_formed(entry.get("StudyInstanceUID", "")):
        dataset.StudyInstanceUID = uids.derived_uid("worklist entry", entry_key(entry))
    for keyword, source in (
        ("StudyDescription", "RequestedProcedureDescription"),
        ("ReferringPhysicianName", "RequestingPhysician"),
    ):
        if not entry.get(keyword) and source in dataset:
            setattr(dataset, keyword, dataset[source].value)
    study = Study.from_dataset(dataset)
    request = {
        keyword: text
        for keyword, limit in _REQUEST.items()
        if 0 < len((text := text_of(entry, keyword)).encode()) <= limit
        and text.isprintable()
        and "\\" not in text
    }
    earlier = known_by_uid(archive, study.uid)
    if earlier.patient is None:
        return Known(study.patient, study, request=request)
    # Raises if the study is another animal's. What the archive has learnt since stands.
    patient = earlier.patient.completed_by(study.patient).completed_by(earlier.patient)
    return replace(earlier, patient=patient, request=request)
