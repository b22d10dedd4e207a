"""One study, as reports see it: the evidence that they cite, and the place that they go to."""

import re
from collections import defaultdict
from collections.abc import Iterable
from io import BytesIO

from pydicom import Dataset

from filmroom.archive.archive import Archive
from filmroom.archive.attributes import STORED_AT, Level
from filmroom.archive.queries import Query, StoredInstance
from filmroom.dicom import part10, uids
from filmroom.errors import FilmroomError, NotFoundError, skipping_unreadable
from filmroom.sr import Observer, Reference, Report, read_report
from filmroom.sr.attributes import make, text_of
from filmroom.sr.checking import has_one_frame
from filmroom.workflows.headers import read_header
from filmroom.workflows.importing import import_file
from filmroom.workflows.studies import get_study, image_key

MEASUREMENTS, REPORTS = "Measurements", "Report"
_SERIES_NUMBERS = {REPORTS: 900, MEASUREMENTS: 901}
_FACTS = [a.keyword for level in (Level.PATIENT, Level.STUDY) for a in STORED_AT[level]]
# The SR classes, key object selection among them, and two ophthalmic reports.
_REPORT_CLASSES = re.compile(r"1\.2\.840\.10008\.5\.1\.4\.1\.1\.(88\.[0-9]+|78\.6|79\.1)")


def is_report(instance: StoredInstance) -> bool:
    return bool(_REPORT_CLASSES.fullmatch(instance.sop_class))


def own_series_uid(study_uid: str, purpose: str) -> str:
    return uids.derived_uid(purpose, study_uid)


def latest_measurements(instances: Iterable[StoredInstance]) -> StoredInstance | None:
    """Each version holds all of the study's measurements."""
    versions = [one for one in instances if one.served and is_measurements(one)]
    return max(versions, key=lambda one: (_number(one), one.received_at), default=None)


def is_measurements(instance: StoredInstance) -> bool:
    return is_report(instance) and instance.series_uid == own_series_uid(
        instance.study_uid, MEASUREMENTS
    )


def without_old_measurements(instances: list[StoredInstance]) -> list[StoredInstance]:
    latest = latest_measurements(instances)
    return [one for one in instances if one is latest or not is_measurements(one)]


def version_at(versions: list[StoredInstance], moment: float) -> StoredInstance | None:
    """The one that a report of that time meant. None if its UID names several images."""
    served = [one for one in versions if one.served]
    if len(served) > 1:
        return None
    earlier = [one for one in versions if one.received_at <= moment]
    if served and (served[0] in earlier or not earlier):
        return served[0]
    return max(earlier or versions, key=lambda one: one.received_at, default=None)


def _number(instance: StoredInstance) -> int:
    return int(instance.number) if re.fullmatch("[0-9]{1,9}", instance.number) else 0


class Casefile:
    """What the study held when this was made."""

    def __init__(self, archive: Archive, study_key: str) -> None:
        self.archive, self.study = archive, get_study(archive, study_key)
        within = Query(Level.IMAGE, exact={"study_key": [study_key]}, replaced=True)
        self.instances = archive.index.instances(within)
        self._by_key = {image_key(one): one for one in self.instances}
        self._by_uid: dict[str, list[StoredInstance]] = defaultdict(list)
        for one in self.instances:
            self._by_uid[one.sop_instance].append(one)

    def instance(self, key: str) -> StoredInstance:
        if key not in self._by_key:
            raise NotFoundError("this study has no such image or report")
        return self._by_key[key]

    def versions(self, uid: str) -> list[StoredInstance]:
        return self._by_uid.get(uid, [])

    def served(self, uid: str) -> StoredInstance | None:
        """None unless the UID names exactly one."""
        found = [one for one in self.versions(uid) if one.served]
        return found[0] if len(found) == 1 else None

    def version_at(self, uid: str, moment: float) -> StoredInstance | None:
        return version_at(self.versions(uid), moment)

    def reference(self, key: str, frame: int) -> Reference:
        """A report names an image by its UID, which must lead back to these very pixels."""
        image = self.instance(key)
        name = f"image no. {image.number}" if image.number else "that image"
        if not 1 <= frame <= image.frames:
            raise FilmroomError(f"{name} has no frame {frame}")
        if not image.served:
            raise FilmroomError(f"{name} has been replaced by another version; reload the page")
        if self.served(image.sop_instance) is None:
            raise FilmroomError(f"{name} shares its UID with another, so no report can name it")
        frames = () if has_one_frame(image.sop_class) and frame == 1 else (frame,)
        return Reference(image.sop_class, image.sop_instance, frames)

    def read(self, instance: StoredInstance) -> Report:
        return read_report(read_header(self.archive, instance))

    def evidence(self, instance_uids: Iterable[str]) -> list[Dataset]:
        """The patient and study in the index's words; then an image, by which it files here."""
        cited = [one for uid in dict.fromkeys(instance_uids) if (one := self.served(uid))]
        source = next(
            (one for one in cited + self.instances if one.served and not is_report(one)), None
        )
        cited = cited or ([source] if source else [])
        patient = Dataset()
        with skipping_unreadable():  # it only adds what the index lacks, such as species codes
            patient = read_header(self.archive, source) if source else patient
        patient.pop("SOPInstanceUID", None)
        patient.update(make(**{keyword: self.study.facts[keyword] for keyword in _FACTS}))
        return [patient, *map(_listing, cited)]

    def next_in_series(self, purpose: str) -> dict[str, object]:
        uid = own_series_uid(self.study.facts["StudyInstanceUID"], purpose)
        numbers = [_number(one) for one in self.instances if one.series_uid == uid]
        return {
            "SeriesInstanceUID": uid,
            "SeriesNumber": _SERIES_NUMBERS[purpose],
            "SeriesDescription": purpose,
            "InstanceNumber": max(numbers, default=0) + 1,
        }

    def observer(self, account_name: str) -> Observer:
        practice = self.archive.stationery.letterhead().name
        # An account's name is one piece of text, and these characters would divide it.
        name = re.sub(r"[\^=\\]", " ", account_name).strip() or "Unnamed"
        return Observer(name, practice.replace("\\", " ")[:64] or "Not stated")

    def store(self, report: Report, account_name: str) -> StoredInstance:
        file = part10.read_file(BytesIO(report.to_bytes()))
        import_file(self.archive, file, f"written by {account_name}")
        uid = {"SOPInstanceUID": [text_of(report.header, "SOPInstanceUID")]}
        return self.archive.index.instances(Query(Level.IMAGE, exact=uid))[0]


def _listing(instance: StoredInstance) -> Dataset:
    return make(
        StudyInstanceUID=instance.study_uid,
        SeriesInstanceUID=instance.series_uid,
        SOPClassUID=instance.sop_class,
        SOPInstanceUID=instance.sop_instance,
        NumberOfFrames=instance.frames or None,
    )
