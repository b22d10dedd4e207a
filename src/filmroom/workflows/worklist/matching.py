"""Matches worklist entries against a query's keys (PS3.4 C.2.2.2 and table K.6-1)."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fnmatch import translate

from pydicom.datadict import dictionary_description

from filmroom.archive.matching import is_universal, name_patterns, range_bounds
from filmroom.archive.order import DATE, STATION, STEPS, TIME
from filmroom.dicom.fields import Fields, tag_and_vr, texts_in
from filmroom.dicom.values import date_key, fold, name_groups, time_key
from filmroom.errors import InvalidDataError

MATCHED_VRS = frozenset({"AE", "CS", "DA", "LO", "LT", "PN", "SH", "ST", "TM", "UC", "UI", "UT"})
# An order that leaves one of these empty is for any device.
ANY_IF_EMPTY = ("Modality", STATION, "ScheduledStationName", "ScheduledProcedureStepLocation")
FOLDED = ("PatientSpeciesDescription", "PatientBreedDescription", "ResponsibleOrganization")
_MAX_PATTERN = 1024
_Test = Callable[[str], object]


@dataclass(frozen=True)
class Criterion:
    # Such as `Modality “DX”`.
    words: str
    accepts: Callable[[Fields], bool]
    # What an entry has in that place.
    value_in: Callable[[Fields], str]


def criteria(keys: Fields) -> list[Criterion]:
    """An entry has one step, so the step's keys count one by one, wherever a device put them."""
    flat = {name: value for name, value in keys.items() if name != STEPS}
    for step in keys.get(STEPS, [])[:1]:
        flat |= {name: value for name, value in step.items() if value or name not in flat}
    days, hours = flat.get(DATE, ""), flat.get(TIME, "")
    if "-" in days and "-" in hours and not date_key(days):
        del flat[DATE], flat[TIME]
        return [_period(days, hours), *_each(flat)]
    return list(_each(flat))


def flattened(entry: Fields) -> Fields:
    """The form in which a criterion takes an entry."""
    return entry | {name: value for name, value in entry[STEPS][0].items() if value}


def _each(keys: Fields) -> Iterator[Criterion]:
    for keyword, wanted in keys.items():
        if isinstance(wanted, str):
            if not is_universal(wanted):
                yield _value(keyword, wanted)
        elif wanted and (inner := list(_each(wanted[0]))):
            yield _sequence(keyword, inner)


def _label(keyword: str) -> str:
    return dictionary_description(keyword).replace("Scheduled Procedure Step", "Scheduled")


def _sequence(keyword: str, inner: list[Criterion]) -> Criterion:
    """C.2.2.2.6: one item must meet all the keys."""
    return Criterion(
        f"{_label(keyword)} with {' and '.join(one.words for one in inner)}",
        lambda entry: any(all(c.accepts(item) for c in inner) for item in entry.get(keyword, ())),
        lambda entry: " ".join(filter(None, texts_in({keyword: entry.get(keyword, "")}))),
    )


def _period(days: str, hours: str) -> Criterion:
    """Two ranges are one period, from the first day's time to the last day's."""
    (first, last), (start, end) = range_bounds(DATE, "DA", days), range_bounds(TIME, "TM", hours)
    return Criterion(
        f"Scheduled Start Date “{days}” with Time “{hours}”",
        lambda entry: (first, start) <= (entry[DATE], time_key(entry[TIME])) <= (last, end),
        lambda entry: f"{entry[DATE]} {entry[TIME]}",
    )


def _value(keyword: str, wanted: str) -> Criterion:
    vr = tag_and_vr(keyword)[1]
    test = _test(keyword, vr, wanted)

    def accepts(entry: Fields) -> bool:
        if not (held := entry.get(keyword, "")):
            return keyword in ANY_IF_EMPTY or wanted == '""'
        return any(map(test, [held] if vr in ("LT", "ST", "UT") else held.split("\\")))

    return Criterion(
        f"{_label(keyword)} “{wanted[:200]}”", accepts, lambda entry: entry.get(keyword, "")
    )


def _test(keyword: str, vr: str, wanted: str) -> _Test:
    if vr == "UI":
        return {uid.strip() for uid in wanted.split("\\")}.__contains__
    if len(wanted) > _MAX_PATTERN:
        raise InvalidDataError(f"{keyword} is longer than {_MAX_PATTERN} characters")
    if vr == "PN":
        groups = [_any_of(patterns) for patterns in name_patterns(wanted)]
        return lambda name: all(any(map(group, name_groups(name))) for group in groups)
    if vr in ("DA", "TM") and not re.search('[*?"]', wanted):
        low, high = range_bounds(keyword, vr, wanted)
        if vr == "DA":
            return lambda day: low <= date_key(day) <= high
        if low > high:  # a night shift
            return lambda hour: not high < time_key(hour) < low
        return lambda hour: low <= time_key(hour) <= high
    if vr == "CS" or keyword in FOLDED:
        folded = _any_of(fold(wanted).split("\\"))
        return lambda text: folded(fold(text))
    return _any_of(wanted.split("\\") if vr == "AE" else [wanted])


def _any_of(patterns: list[str]) -> _Test:
    # fnmatch's expressions do not backtrack without bound, however many stars there are.
    return re.compile("|".join(translate(p.strip().replace("[", "[[]")) for p in patterns)).match
