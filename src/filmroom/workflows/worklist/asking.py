"""Asks a peer for its worklist."""

from collections.abc import Mapping
from contextlib import closing
from itertools import islice

from filmroom.archive.archive import Archive
from filmroom.archive.order import DATE, STATION, STEPS, TIME
from filmroom.dicom import uids
from filmroom.dicom.fields import Fields, dataset_of, fields_of, tag_and_vr
from filmroom.errors import FilmroomError
from filmroom.net import query_client
from filmroom.net.peer import Peer
from filmroom.workflows.worklist.matching import criteria

# Section 8.4 of TruDR's conformance statement, and what describes an animal.
STEP_KEYS = (
    *(STATION, DATE, TIME, "Modality", "ScheduledPerformingPhysicianName", "ScheduledStationName"),
    *(f"ScheduledProcedureStep{end}" for end in ("ID", "Description", "Location", "Status")),
    "CommentsOnTheScheduledProcedureStep",
)
ENTRY_KEYS = (
    *(f"RequestedProcedure{end}" for end in ("ID", "Description", "Comments", "Priority")),
    *("StudyInstanceUID", "ReasonForTheRequestedProcedure", "ImagingServiceRequestComments"),
    *("RequestingPhysician", "ReferringPhysicianName", "AccessionNumber", "IssuerOfPatientID"),
    *(f"Patient{end}" for end in ("Name", "ID", "BirthDate", "Sex", "Weight", "SexNeutered")),
    *("PatientSpeciesDescription", "PatientSpeciesCodeSequence", "PatientBreedDescription"),
    *("ResponsiblePerson", "ResponsiblePersonRole", "ResponsibleOrganization"),
    "OtherPatientIDsSequence",
)


def ask(
    archive: Archive, peer: Peer, filters: Mapping[str, str], limit: int | None = None
) -> list[Fields]:
    """Entries of one step each, by appointment. A filter may name a key of the step."""
    keys = _keys(filters)
    criteria(keys)  # refuses a date that is none, which peers answer with a bare status
    query = dataset_of(keys)
    del query.SpecificCharacterSet  # many servers refuse one, so it is sent only where needed
    title, limits = archive.settings.ae_title, archive.limits
    found = query_client.find(peer, uids.WORKLIST_FIND, query, calling_ae=title, limits=limits)
    with closing(found):
        answers = [fields_of(answer) for answer in islice(found, limit)]
    entries = [one | {STEPS: [step]} for one in answers for step in one.get(STEPS) or [{}]]
    return sorted(entries, key=lambda one: [one[STEPS][0].get(key, "") for key in (DATE, TIME)])


def _keys(filters: Mapping[str, str]) -> Fields:
    keys: Fields = {STEPS: [dict.fromkeys(STEP_KEYS, "")]}
    for keyword, value in (dict.fromkeys(ENTRY_KEYS, "") | dict(filters)).items():
        tag, vr = tag_and_vr(keyword)
        if value and (vr[0] == "O" or vr in ("SQ", "AT", "UN", "US", "SS", "UL", "SL", "FL", "FD")):
            raise FilmroomError(f"a worklist cannot be searched by {keyword}")
        if keyword != STEPS:
            in_step = keyword in STEP_KEYS or 0x00400001 <= tag <= 0x00400020
            (keys[STEPS][0] if in_step else keys)[keyword] = [] if vr == "SQ" else value
    return keys
