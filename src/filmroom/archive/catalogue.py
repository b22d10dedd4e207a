"""Files one record under its patient, study and series, inside the caller's transaction."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from sqlalchemy import Connection, Table, bindparam, delete, func, insert, select, update

from filmroom.archive import animals
from filmroom.archive.attributes import STORED_AT, Level
from filmroom.archive.corrections.counting import join
from filmroom.archive.corrections.schema import reviews, touched
from filmroom.archive.corrections.settling import concerned, resettling
from filmroom.archive.corrections.values import search_text
from filmroom.archive.flags import (
    IS_OPEN,
    MAX_OTHERS,
    NO_ID,
    SHARED_SERIES_UID,
    SHARED_STUDY_UID,
    WITH_SUBJECTS,
    Flag,
    FlagKind,
    flag_shared_id,
    raise_flag,
)
from filmroom.archive.identity import agree_within_study, describe_patient, patient_key, stable_key
from filmroom.archive.order_progress import note_series
from filmroom.archive.prepared import Prepared
from filmroom.archive.records import Record
from filmroom.archive.schema import (
    drafts,
    flags,
    instances,
    patients,
    series,
    stored_syntaxes,
    studies,
)
from filmroom.dicom.values import fold

_Row = Mapping[Any, Any]
_SENT_FOR = func.coalesce(studies.c.origin, studies.c.patient)

_PLACE = Prepared(
    select(_SENT_FOR, studies.c.id, series.c.id, studies.c.hidden, studies.c.joined)
    .select_from(series.join(studies))
    .where(series.c.SeriesInstanceUID == bindparam("series"), studies.c.key == bindparam("study"))
)
_SAME_UID = Prepared(
    select(
        *(_SENT_FOR, series.c.study, *instances.c["series", "id", "fidelity", "served"]),
        *(studies.c.StudyInstanceUID, series.c.SeriesInstanceUID),
    )
    .select_from(instances.join(series).join(studies))
    .where(instances.c.SOPInstanceUID == bindparam("uid"))
)
_ADD_INSTANCE = Prepared(insert(instances))
_COUNT = Prepared(
    update(series)
    .where(series.c.id == bindparam("row"))
    .values(served_count=series.c.served_count + bindparam("change"))
)
_KNOWN_SYNTAX = Prepared(
    select(stored_syntaxes).filter_by(
        sop_class=bindparam("sop_class"), transfer_syntax=bindparam("transfer_syntax")
    )
)


class _Namesake(NamedTuple):
    """An instance with the same SOP Instance UID."""

    patient: int
    study: int
    series: int
    id: int
    fidelity: int
    served: bool
    study_uid: str
    series_uid: str


class _Place(NamedTuple):
    patient: int
    study: int
    series: int
    hidden: bool = False
    joined: int | None = None


def file_instance(
    db: Connection, object_id: int, syntax: str, record: Record, *, arriving: bool = False
) -> list[Flag]:
    """Returns the flags that it raised. Only an `arriving` instance can close an order.

    Any other is filed as it was sent, and the caller must settle the corrections afterwards.
    """
    filing = _Filing(db, record)
    keys = filing.corrected_patients() if arriving else []
    if not keys:
        return filing.run(object_id, syntax, arriving)
    with resettling(db, keys):
        raised = _Filing(db, record).run(object_id, syntax, arriving)
    # A correction may have answered them in advance.
    still = select(flags.c.detail).select_from(WITH_SUBJECTS).where(IS_OPEN)
    holder = select(_SENT_FOR).select_from(series.join(studies))
    holder = holder.join(
        instances, func.coalesce(instances.c.home, instances.c.series) == series.c.id
    )
    still = still.where(flags.c.patient == db.scalar(holder.where(instances.c.id == object_id)))
    details = set(db.scalars(still))
    return [flag for flag in raised if flag.detail in details]


class _Filing:
    def __init__(self, db: Connection, record: Record) -> None:
        self._db, self._record, self._values = db, record, record.values
        self._patient_key = patient_key(record.values)
        self._study_key = stable_key(self._patient_key, record.values["StudyInstanceUID"])
        self._raised: list[Flag] = []
        self._began_series = self._was_hidden = False
        values = record.values
        self._namesakes = [
            _Namesake(*row) for row in _SAME_UID.run(db, {"uid": values["SOPInstanceUID"]})
        ]
        known = {"series": values["SeriesInstanceUID"], "study": self._study_key}
        self._known = next((_Place(*row) for row in _PLACE.run(db, known)), None)

    def corrected_patients(self) -> list[str]:
        """Those whose rows it may read or change. One more slice of a series changes none."""
        if self._known and not (self._namesakes or self._record.cites):
            return []
        return concerned(self._db, self._patient_key, self._values["StudyInstanceUID"])

    def run(self, object_id: int, syntax: str, arriving: bool) -> list[Flag]:
        db, record, values = self._db, self._record, self._values
        namesakes = [row for row in self._namesakes if row.served]
        parents = values["StudyInstanceUID"], values["SeriesInstanceUID"]
        versions = [row for row in self._namesakes if (row.study_uid, row.series_uid) == parents]
        earlier = next((row for row in versions if row.served), None)
        served = earlier is None or record.fidelity >= earlier.fidelity
        place = self._place(replacing=earlier is not None and served)
        description = animals.enter_description(db, record.description)
        is_news = description is not None and not animals.is_in_series(
            db, place.series, description
        )
        row = {
            "id": object_id,
            "description": description,
            "series": place.series,
            "served": served,
            "fidelity": int(record.fidelity),
            "guessed_charset": record.guessed_charset,
        }
        _ADD_INSTANCE.run(db, row | record.columns(Level.IMAGE))
        if served:
            _COUNT.run(db, {"row": place.series, "change": 1})
        if place.joined:
            join(db, place.study, place.joined)
        elif place.hidden or self._was_hidden or record.cites:
            db.execute(update(studies).filter_by(id=place.study).values(hidden=False))
        if self._began_series and note_series(db, values, place.study, arriving=arriving):
            is_news = True
        if versions:  # if none of them is served, they lie in the bin
            self._settle_versions(earlier or versions[-1], place, served, arriving)
            for study in {(earlier or versions[-1]).study, place.study}:
                animals.renew_terms(db, study)
        elif is_news or place.hidden or self._was_hidden:
            animals.renew_terms(db, place.joined or place.study)
        for other in [row for row in namesakes if row is not earlier][:MAX_OTHERS]:
            detail = f"The UID of image {values['SOPInstanceUID']} is also used in another series."
            self._flag_both(other, place, Flag(FlagKind.REUSED_UID, detail))
        for flag in record.flags:
            self._flag(place.patient, place.study, flag)
        pair = {"sop_class": values["SOPClassUID"], "transfer_syntax": syntax}
        if not _KNOWN_SYNTAX.run(db, pair):
            db.execute(insert(stored_syntaxes), pair)
        return self._raised

    def _settle_versions(
        self, earlier: _Namesake, place: _Place, served: bool, arriving: bool
    ) -> None:
        outcome = "the newer is served" if served else "the earlier is served, as it is better"
        detail = (
            f"Image {self._values['SOPInstanceUID']} arrived again with other content. "
            f"Both are kept, and {outcome}."
        )
        self._flag_both(earlier, place, Flag(FlagKind.CONFLICT, detail))
        if arriving:  # whoever reviewed the conflict had not seen this version
            self._db.execute(delete(reviews).filter_by(detail=detail))
        if served and earlier.served:
            self._db.execute(update(instances).filter_by(id=earlier.id).values(served=False))
            _COUNT.run(self._db, {"row": earlier.series, "change": -1})
            if earlier.study != place.study:
                self._flag_reports_left_behind(earlier, place)

    def _flag_reports_left_behind(self, earlier: _Namesake, place: _Place) -> None:
        """They name the earlier patient, so only a person can say whether they still hold."""
        (study,), (patient,) = (
            self._rows(studies, id=earlier.study),
            self._rows(patients, id=earlier.patient),
        )
        if self._rows(series, study=earlier.study, Modality="SR") or self._rows(
            drafts, study_key=study["key"]
        ):
            detail = (
                f"These images were first filed under {describe_patient(patient)}. The reports, "
                "measurements or draft made then are still there; search for that name."
            )
            self._flag(place.patient, place.study, Flag(FlagKind.IDENTITY, detail))

    def _place(self, *, replacing: bool) -> _Place:
        if beside := self._study_of_evidence():
            return _Place(*beside, self._series(*beside, replacing))
        if self._known and not replacing:
            return self._known
        patient = self._patient()
        study = self._study(patient, replacing)
        return _Place(patient, study, self._series(patient, study, replacing))

    def _study_of_evidence(self) -> tuple[int, int] | None:
        """Our reports mend or omit a device's faulty values, and must stay with its images."""
        if len(self._record.cites) != 2:
            return None
        in_series, uid = self._record.cites
        # After a correction, the report names the patient as the images do not.
        corrected = patients.c.key.in_(select(touched.c.key))
        found = select(patients.c.id, studies.c.id).where(
            corrected | (instances.c.served & (patients.c.PatientID == self._values["PatientID"])),
            instances.c.SOPInstanceUID == uid,
            series.c.SeriesInstanceUID == in_series,
            studies.c.StudyInstanceUID == self._values["StudyInstanceUID"],
        )
        best = (patients.c.key != self._patient_key, ~instances.c.served)
        source = instances.join(series).join(studies).join(patients)
        row = self._db.execute(found.select_from(source).order_by(*best)).first()
        return (row[0], row[1]) if row else None

    def _rows(self, table: Table, **equal: object) -> list[_Row]:
        query = select(table).filter_by(**equal).order_by(table.c.id.desc()).limit(MAX_OTHERS)
        return list(self._db.execute(query).mappings())

    def _add(self, table: Table, level: Level, **columns: object) -> int:
        row = self._record.columns(level) | columns
        if "search_text" in table.c:
            row["search_text"] = search_text(row)
        return int(self._db.execute(insert(table).returning(table.c.id), row).scalar_one())

    def _refresh(self, table: Table, level: Level, known: _Row, *, overwrite: bool) -> int:
        """Fills what was empty. An empty value never replaces a known one."""
        new, changes = self._record.columns(level), dict[str, object]()
        for attribute in STORED_AT[level]:
            keyword = attribute.keyword
            if (
                new[keyword]
                and new[keyword] != known[keyword]
                and (overwrite or not known[keyword])
            ):
                changes |= {name: new[name] for name in (keyword, *attribute.key_columns)}
        if changes:
            if "search_text" in table.c:
                changes["search_text"] = search_text({**known, **changes})
            self._db.execute(update(table).filter_by(id=known["id"]).values(changes))
        return int(known["id"])

    def _patient(self) -> int:
        values = self._values
        in_study = (
            select(patients).join(studies).filter_by(StudyInstanceUID=values["StudyInstanceUID"])
        )
        in_study = in_study.where(patients.c.PatientID == values["PatientID"])
        candidates = self._rows(patients, key=self._patient_key) or [
            row for row in self._db.execute(in_study).mappings() if agree_within_study(row, values)
        ]
        if candidates:
            known = candidates[0]
            for keyword, noun in (("PatientSex", "sex"), ("PatientSpeciesDescription", "species")):
                old, new = known[keyword], values[keyword]
                if old and new and fold(old) != fold(new):
                    detail = f"The {noun} was given as “{old}”, and later as “{new}”."
                    self._flag(known["id"], None, Flag(FlagKind.IDENTITY, detail))
            # Owners change, so here the latest word stands.
            return self._refresh(patients, Level.PATIENT, known, overwrite=True)
        patient = self._add(patients, Level.PATIENT, key=self._patient_key)
        if not values["PatientID"]:
            self._flag(patient, None, Flag(FlagKind.IDENTITY, NO_ID))
        self._raised += dict.fromkeys(flag_shared_id(self._db, patient, values))
        return patient

    def _study(self, patient: int, replacing: bool) -> int:
        uid, date = self._values["StudyInstanceUID"], self._values["StudyDate"]
        for known in self._rows(studies, StudyInstanceUID=uid, patient=patient):
            if date and known["StudyDate"] not in ("", date) and not replacing:
                detail = f"This study also holds images dated {date}: its UID may have been reused."
                self._flag(patient, known["id"], Flag(FlagKind.REUSED_UID, detail))
            self._was_hidden = known["hidden"]
            return self._refresh(studies, Level.STUDY, known, overwrite=replacing)
        others = self._rows(studies, StudyInstanceUID=uid)
        (owner,) = self._rows(patients, id=patient)
        study = self._add(studies, Level.STUDY, patient=patient, key=stable_key(owner["key"], uid))
        flag = Flag(FlagKind.REUSED_UID, SHARED_STUDY_UID)
        for other in others:
            self._flag(other["patient"], other["id"], flag)
            self._flag(patient, study, flag)
        return study

    def _series(self, patient: int, study: int, replacing: bool) -> int:
        uid = self._values["SeriesInstanceUID"]
        for known in self._rows(series, SeriesInstanceUID=uid, study=study):
            return self._refresh(series, Level.SERIES, known, overwrite=replacing)
        if self._rows(series, SeriesInstanceUID=uid):
            detail = uid.join(SHARED_SERIES_UID)
            self._flag(patient, study, Flag(FlagKind.REUSED_UID, detail))
        self._began_series = True
        return self._add(series, Level.SERIES, study=study, served_count=0)

    def _flag_both(self, other: _Namesake, place: _Place, flag: Flag) -> None:
        self._flag(other.patient, other.study, flag)
        self._flag(place.patient, place.study, flag)

    def _flag(self, patient: int, study: int | None, flag: Flag) -> None:
        if raise_flag(self._db, patient, study, flag) and flag not in self._raised:
            self._raised.append(flag)
