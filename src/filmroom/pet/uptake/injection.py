"""What was injected, and when."""

from datetime import datetime, time, timedelta
from functools import cached_property

from pydicom.dataset import Dataset

from filmroom.dicom.codes import Code
from filmroom.dicom.dataset import items_in
from filmroom.dicom.values import number_key
from filmroom.pet.series import clock
from filmroom.pet.series.attributes import (
    INJECTION_KEYWORDS,
    made_by,
    text_in,
)
from filmroom.pet.series.enhanced import injections_in
from filmroom.pet.series.finding import ENHANCED_PET
from filmroom.pet.series.model import SeriesKind
from filmroom.pet.tables import find_nuclide
from filmroom.pet.uptake.ledger import Ledger, clock_text, named, positive
from filmroom.pet.uptake.model import Given, NoSuvError
from filmroom.pet.uptake.reference import scan_start

DOSE, HALF_LIFE, START_TIME, START_DATETIME = INJECTION_KEYWORDS
_NAMES = {
    DOSE: "Radionuclide Total Dose",
    HALF_LIFE: "Radionuclide Half Life",
    START_TIME: "Radiopharmaceutical Start Time",
    START_DATETIME: "Radiopharmaceutical Start DateTime",
}
_WHEN = "Injection time"
_ASK_FOR_DATE = "Supply the injection's date and time."

_MOST_MBQ, _FEWEST_BQ, _MOST_BQ = 1e4, 1e4, 1e11
# Below the first, a dose is likelier in kBq; below the second, a small number is likelier in mCi.
_FEWEST_BQ_PER_KG, _USUAL_BQ_PER_KG, _MOST_MCI = 1e4, 5e5, 30
_MOST_BQ_PER_KG = 3e9
# With a longer half-life, enough is left a day later for a scan.
_LONG_LIVED_S = 3.5 * 3600
# Half-lives between injection and scan: with the day guessed, stated, and given by the user.
_MOST_GUESSED, _MOST_STATED, _MOST_GIVEN = 7, 12, 40


class Injection:
    """Each fact is read, and recorded, only if it is needed."""

    def __init__(self, ledger: Ledger, given: Given) -> None:
        self._ledger, self._given = ledger, given
        self._read_as_mbq = False

    @cached_property
    def _items(self) -> list[Dataset]:
        """The items that the images may be of."""
        items = injections_in(self._ledger.series.header)
        keyword = "RadiopharmaceuticalAgentNumber"
        if len(items) < 2:
            return items
        if agent := self._ledger.text(keyword, "Radiopharmaceutical Agent Number"):
            items = [item for item in items if text_in(item, keyword) == agent] or items
        dosed = [item for item in items if number_key(text_in(item, DOSE))]
        return dosed or items

    def _text(self, keyword: str) -> str:
        self._ledger.text(keyword, _NAMES[keyword])
        texts = {text_in(item, keyword) for item in self._items}
        if len(texts) > 1:
            raise NoSuvError(
                f"There are {len(self._items)} radiopharmaceuticals, which differ in"
                f" {named(_NAMES[keyword], keyword)}, and nothing says which the images show."
                + ("" if keyword == HALF_LIFE else " Supply the dose and the injection time.")
            )
        return next(iter(texts), "")

    def _stated(self, keyword: str) -> str:
        return " and ".join(filter(None, (text_in(item, keyword) for item in self._items)))

    @cached_property
    def dose_bq(self) -> float:
        ledger, name = self._ledger, _NAMES[DOSE]
        if given := self._given.dose_bq:
            if not _FEWEST_BQ <= given <= _MOST_BQ:
                raise NoSuvError(f"The supplied dose of {given / 1e6:g} MBq is not plausible.")
            ledger.user(name, f"{given / 1e6:g} MBq", DOSE, self._stated(DOSE))
            return given
        stated = positive(self._text(DOSE), name, DOSE, "Supply the dose.")
        in_mbq = stated < _MOST_MBQ
        dose = stated * 1e6 if in_mbq else stated
        if not _FEWEST_BQ <= dose <= _MOST_BQ:
            raise NoSuvError(
                f"{named(name, DOSE)} of {stated:g} is not plausible. Supply the dose."
            )
        # Enhanced PET has it in MBq (PS3.3 C.8.22.4).
        if in_mbq == (ledger.first["SOPClassUID"] == ENHANCED_PET):
            ledger.header(name, f"{dose / 1e6:g} MBq", DOSE)
        else:
            self._read_as_mbq = in_mbq
            why = f"{stated:g} can only be {'MBq' if in_mbq else 'Bq'}"
            ledger.repair(name, f"{dose / 1e6:g} MBq", DOSE, why)
        return dose

    def check_against(self, weight_kg: float) -> None:
        """A dose and a weight that are each possible may be impossible together."""
        per_kg, mbq = self.dose_bq / weight_kg, self.dose_bq / 1e6
        said = f"A dose of {mbq:g} MBq for {weight_kg:g} kg"
        in_mci = self._read_as_mbq and mbq <= _MOST_MCI and per_kg < _USUAL_BQ_PER_KG
        if (in_mci or per_kg < _FEWEST_BQ_PER_KG) and not self._given.dose_bq:
            raise NoSuvError(
                f"{said} is too little: {named(_NAMES[DOSE], DOSE)} may be in"
                f" {'mCi' if in_mci else 'kBq'}, or the weight is wrong. Supply the dose."
            )
        if not _FEWEST_BQ_PER_KG <= per_kg <= _MOST_BQ_PER_KG:
            self._ledger.notes.append(f"{said} is far from usual. Check both.")

    @cached_property
    def half_life_s(self) -> float:
        name = _NAMES[HALF_LIFE]
        half_life = positive(self._text(HALF_LIFE), name, HALF_LIFE)
        if not 10 <= half_life <= 1e9:
            raise NoSuvError(f"{named(name, HALF_LIFE)} of {half_life:g} s is not plausible.")
        self._ledger.header(name, f"{half_life:.10g} s", HALF_LIFE)
        self._check_nuclide(half_life)
        return half_life

    def _check_nuclide(self, half_life: float) -> None:
        for code in items_in(self._items[0], "RadionuclideCodeSequence")[:1]:
            value, scheme = text_in(code, "CodeValue"), text_in(code, "CodingSchemeDesignator")
            nuclide = find_nuclide(Code(value, scheme, "nuclide")) if value and scheme else None
            if not nuclide or abs((ratio := nuclide.half_life_s / half_life) - 1) < 0.02:
                return
            said = (
                f"{named(_NAMES[HALF_LIFE], HALF_LIFE)} is {half_life:g} s, but the nuclide is"
                f" {nuclide.name}, with {nuclide.half_life_s:g} s"
            )
            if any(abs(ratio / unit - 1) < 0.02 for unit in (60, 3600, 86400, 0.001)):
                raise NoSuvError(f"{said}: it is not in seconds.")
            self._ledger.notes.append(f"{said}. The stated half-life was used, as by the scanner.")

    @property
    def has_time(self) -> bool:
        return bool(self._stated(START_DATETIME) or self._stated(START_TIME))

    @cached_property
    def moment(self) -> datetime:
        ledger, given = self._ledger, self._given.injected_at
        if not ledger.has_date:
            self._accept_undated_scan()
            given = given.time() if isinstance(given, datetime) else given
        if given is None:
            return self._from_header()
        if isinstance(given, datetime):
            moment = self._checked(clock.on_clock(given, ledger.zone), _MOST_GIVEN)
        elif (stated := self._date_time()) and self._is_long_lived():
            moment = self._checked(datetime.combine(stated.date(), given, None), _MOST_STATED)
        else:
            moment = self._on_likely_day(given.replace(tzinfo=None), dated=bool(stated))
        replaced = self._stated(START_DATETIME) or self._stated(START_TIME)
        ledger.user(_WHEN, clock_text(moment), START_DATETIME, replaced)
        return moment

    def _accept_undated_scan(self) -> None:
        said = f"The scan has no {named('Series Date', 'SeriesDate')} or Acquisition Date"
        if self._is_long_lived():
            raise NoSuvError(f"{said}, and with this half-life the day cannot be guessed.")
        self._ledger.notes.append(f"{said}. Only the times count: the dates shown are stand-ins.")

    def _from_header(self) -> datetime:
        ledger = self._ledger
        if stated := self._date_time():
            return self._from_date_time(stated)
        if (alone := clock.time_of(self._text(START_TIME))) is None:
            both = " and ".join(
                f"{named(_NAMES[key], key)} is {self._text(key) or 'missing'}"
                for key in (START_DATETIME, START_TIME)
            )
            raise NoSuvError(f"There is no injection time: {both}. Supply it.")
        moment = self._on_likely_day(alone, dated=False)
        ledger.header(_WHEN, clock_text(moment), START_TIME)
        if moment.date() < scan_start(ledger).date():
            ledger.notes.append("The injection has no date, and was taken to be before midnight.")
        return moment

    def _date_time(self) -> datetime | None:
        text = self._text(START_DATETIME)
        if len(text) == len("YYYYMMDD"):
            return clock.moment_of(text, self._text(START_TIME))
        return clock.date_time_of(text, self._ledger.zone)

    def _from_date_time(self, stated: datetime) -> datetime:
        ledger, text = self._ledger, self._text(START_DATETIME)
        alone = clock.time_of(self._text(START_TIME))
        apart = timedelta() if alone is None else clock.nearest(alone, stated) - stated
        if clock.offset_of(text) and not ledger.zone:
            if abs(apart.total_seconds()) >= 60:
                raise NoSuvError(
                    f"The injection at {text} has a time zone and the scan has none, and"
                    f" {named(_NAMES[START_TIME], START_TIME)} is {alone}. {_ASK_FOR_DATE}"
                )
            ledger.notes.append(
                f"The scan has no time zone, and was taken to share that of {text}."
            )
        elif abs(apart.total_seconds()) >= 60:
            ledger.notes.append(
                f"{named(_NAMES[START_TIME], START_TIME)} is {alone}, but the Start DateTime,"
                f" {clock_text(stated)}, was used."
            )
        days = (scan_start(ledger).date() - stated.date()).days
        midnight = days == 0 and stated - scan_start(ledger) > timedelta(hours=12)
        if (midnight or days not in (0, 1)) and not self._is_long_lived() and self._fault(stated):
            moment = self._on_likely_day(stated.time(), dated=True)
            why = f"the date {stated.date()} is impossible for this scan, as after anonymisation"
            ledger.repair(_WHEN, clock_text(moment), START_DATETIME, why)
            return moment
        ledger.header(_WHEN, clock_text(stated), START_DATETIME)
        return self._checked(stated, _MOST_STATED)

    def _is_long_lived(self) -> bool:
        return self.half_life_s > _LONG_LIVED_S

    def _on_likely_day(self, alone: time, *, dated: bool) -> datetime:
        if self._is_long_lived():
            raise NoSuvError(
                f"The injection has a time but no date, and with a half-life of"
                f" {self.half_life_s / 3600:.3g} h it may have been days before. {_ASK_FOR_DATE}"
            )
        if not dated and self._hides_day_shift():
            raise NoSuvError(
                f"{named(_NAMES[START_TIME], START_TIME)} is {self._text(START_TIME)}: on a"
                f" Biograph its last three digits stand for a shift of days. {_ASK_FOR_DATE}"
            )
        return self._checked(clock.nearest(alone, scan_start(self._ledger)), _MOST_GUESSED)

    def _hides_day_shift(self) -> bool:
        model = text_in(self._ledger.series.header, "ManufacturerModelName")
        # Older Biographs give a number for a model name.
        biograph = "BIOGRAPH" in model.upper() or made_by(self._ledger.first, "SIEMENS")
        fraction = self._text(START_TIME).partition(".")[2]
        return biograph and len(fraction) >= 3 and fraction[-3:] != "000"

    def _fault(self, moment: datetime, most_half_lives: float = _MOST_STATED) -> str:
        start = scan_start(self._ledger)
        elapsed = (start - moment).total_seconds()
        # A dynamic scan may start before the injection. Clocks are set to the minute.
        series, lead = self._ledger.series, 60.0
        if series.kind is SeriesKind.DYNAMIC:
            lead = max(600, ((series.frames[-1].start or start) - start).total_seconds())
        if elapsed < -lead:
            return f"is after the start of the scan, {clock_text(start)}"
        if (half_lives := elapsed / self.half_life_s) > most_half_lives:
            return f"is {half_lives:,.0f} half-lives before the scan at {clock_text(start)}"
        return ""

    def _checked(self, moment: datetime, most_half_lives: float) -> datetime:
        if fault := self._fault(moment, most_half_lives):
            raise NoSuvError(f"The injection at {clock_text(moment)} {fault}. {_ASK_FOR_DATE}")
        at_once = abs(scan_start(self._ledger) - moment) < timedelta(minutes=1)
        if at_once and self._ledger.series.kind is not SeriesKind.DYNAMIC:
            self._ledger.notes.append(
                "The injection time is the scan's start. Check that it is real."
            )
        return moment
