"""What a person needs to see, side by side, to decide on a flag."""

from collections import defaultdict
from dataclasses import dataclass, field

from blake3 import blake3

from filmroom.archive.archive import Archive
from filmroom.archive.attributes import Level
from filmroom.archive.corrections.review import Case
from filmroom.archive.flags import SHARED_ID, SHARED_STUDY_UID, FlagKind
from filmroom.archive.queries import Query, StoredInstance
from filmroom.dicom.listing import list_elements
from filmroom.dicom.tree import PIXEL_TAGS
from filmroom.dicom.tree_reader import open_tree
from filmroom.dicom.uids import name_of
from filmroom.errors import FilmroomError, raise_if_outage
from filmroom.workflows.corrections.correcting import Person, find_patients, get_patient
from filmroom.workflows.studies import Study, get_study

_MOST_SIDES, _MOST_CONFLICTS, _MOST_DIFFERENCES = 4, 2, 12


@dataclass(frozen=True)
class Comparison:
    # Oldest first.
    versions: list[StoredInstance]
    # An attribute's name, and its value in each version.
    differences: list[tuple[str, list[str]]]
    unlisted: int


@dataclass(frozen=True)
class Evidence:
    case: Case
    # The flagged patient comes first. For a case about a study, each has that study.
    sides: list[tuple[Person, Study]]
    comparisons: list[Comparison] = field(default_factory=list)
    # The versions of every image in conflict, of which only the first few are compared.
    conflicts: list[list[StoredInstance]] = field(default_factory=list)


def gather(archive: Archive, case: Case) -> Evidence:
    own = get_patient(archive, case.patient_key)
    if not case.study_key:
        is_shared = any(detail.startswith(SHARED_ID) for detail in case.details)
        others = find_patients(archive, "", own.facts["PatientID"] * is_shared, own.key)
        return Evidence(case, [(one, one.studies[0]) for one in (own, *others)][:_MOST_SIDES])
    study = get_study(archive, case.study_key)
    conflicts = conflicts_of(archive, case) if case.kind is FlagKind.CONFLICT else []
    keys = [one.study_key for versions in conflicts for one in versions]
    if case.kind is FlagKind.REUSED_UID:
        uids = {"SOPInstanceUID": case.sop_instances[:_MOST_SIDES]}
        keys += [one.study_key for one in archive.index.instances(Query(Level.IMAGE, exact=uids))]
    if SHARED_STUDY_UID in case.details:
        same = {"StudyInstanceUID": [study.facts["StudyInstanceUID"]]}
        query = Query(Level.STUDY, exact=same, replaced=True, limit=_MOST_SIDES)
        keys += [facts["study_key"] for facts in archive.index.find(query, ())]
    others_keys = [key for key in dict.fromkeys(keys) if key != study.key][: _MOST_SIDES - 1]
    sides = [(own, study)] + [
        (get_patient(archive, other.facts["patient_key"]), other)
        for other in (get_study(archive, key) for key in others_keys)
    ]
    compared = [
        _compare(archive, versions[-_MOST_SIDES:]) for versions in conflicts[:_MOST_CONFLICTS]
    ]
    return Evidence(case, sides, compared, conflicts)


def conflicts_of(archive: Archive, case: Case) -> list[list[StoredInstance]]:
    uid = get_study(archive, case.study_key).facts["StudyInstanceUID"]
    query = Query(Level.IMAGE, exact={"StudyInstanceUID": [uid]}, replaced=True)
    named, groups = set(case.sop_instances), defaultdict(list)
    for one in archive.index.instances(query):
        if one.sop_instance in named:
            groups[one.series_uid, one.sop_instance].append(one)
    return [
        sorted(versions, key=lambda one: one.received_at)
        for versions in groups.values()
        if len(versions) > 1
    ]


def _compare(archive: Archive, versions: list[StoredInstance]) -> Comparison:
    said = [_attributes(archive, version) for version in versions]
    differences = [
        (name, values)
        for name in dict.fromkeys(name for one in said for name in one)
        if len(set(values := [one.get(name, "") for one in said])) > 1
    ]
    shown = differences[:_MOST_DIFFERENCES]
    return Comparison(versions, shown, len(differences) - len(shown))


def _attributes(archive: Archive, version: StoredInstance) -> dict[str, str]:
    """As it was received. An item's attributes are named after their sequence."""
    values, path = {"Encoding": name_of(version.transfer_syntax)}, list[str]()
    try:
        with archive.images.open(version.original) as data, open_tree(data, archive.limits) as root:
            for pixels in filter(None, map(root.find, PIXEL_TAGS)):
                hasher = blake3()
                for chunk in root.chunks(pixels, pixels.swap_bytes):
                    hasher.update(chunk)
                values["Fingerprint of the pixel data"] = hasher.hexdigest(4)
            for row in list_elements(root, fallback_charset=version.guessed_charset):
                path[row.depth :] = [row.name or row.tag]
                values[" › ".join(path)] = row.value
    except FilmroomError as error:
        raise_if_outage(error)
        return {"Problem": str(error)}
    return values
