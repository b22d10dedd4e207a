"""DICOM dates and times as moments on the scanner's clock."""

import re
from collections.abc import Mapping
from datetime import datetime, time, timedelta, timezone
from functools import lru_cache

from filmroom.dicom.values import date_key, time_key

_OFFSET = re.compile(r"([+-])(0[0-9]|1[0-4]):?([0-5][0-9])$")
# Where the zone of the plain dates and times can be learnt, best first.
_ZONED = (
    "TimezoneOffsetFromUTC",
    "FrameAcquisitionDateTime",
    "AcquisitionDateTime",
    "DecayCorrectionDateTime",
    "SiemensDecayDateTime",
    "GeScanDateTime",
)


def time_of(text: str) -> time | None:
    """An hour alone is no time to compute with: it could be 59 minutes off."""
    if len(text) < 4 or not (key := time_key(text)):
        return None
    return time(int(key[:2]), int(key[2:4]), min(int(key[4:6]), 59), int(key[7:]))


@lru_cache(1024)
def moment_of(date: str, time_text: str) -> datetime | None:
    day, clock = date_key(date), time_of(time_text)
    if not day or clock is None or not "0002" < day < "9999":
        return None
    return datetime.combine(datetime(int(day[:4]), int(day[4:6]), int(day[6:])), clock)


def offset_of(text: str) -> timezone | None:
    if not (match := _OFFSET.search(text)):
        return None
    offset = timedelta(hours=int(match[2]), minutes=int(match[3]))
    return timezone(-offset if match[1] == "-" else offset)


def zone_of(attributes: Mapping[str, str]) -> timezone | None:
    return next(filter(None, (offset_of(attributes.get(key, "")) for key in _ZONED)), None)


def on_clock(moment: datetime, zone: timezone | None) -> datetime:
    """Without a `zone`, a moment's own offset is taken for the scanner's."""
    return (moment.astimezone(zone) if zone and moment.tzinfo else moment).replace(tzinfo=None)


def date_time_of(text: str, zone: timezone | None) -> datetime | None:
    bare = _OFFSET.sub("", text)
    moment = moment_of(bare[:8], bare[8:])
    return moment and on_clock(moment.replace(tzinfo=offset_of(text)), zone)


def nearest(clock: time, anchor: datetime) -> datetime:
    """The moment with this time of day that is closest to `anchor`."""
    same_day = datetime.combine(anchor.date(), clock)
    return same_day + timedelta(days=round((anchor - same_day) / timedelta(days=1)))


def acquisition_start(attributes: Mapping[str, str]) -> datetime | None:
    get = attributes.get
    if text := get("FrameAcquisitionDateTime"):
        return date_time_of(text, zone_of(attributes))
    if start := moment_of(get("AcquisitionDate", ""), get("AcquisitionTime", "")):
        return start
    if text := get("AcquisitionDateTime"):
        return date_time_of(text, zone_of(attributes))
    clock = time_of(get("AcquisitionTime", ""))
    series = moment_of(get("SeriesDate", ""), get("SeriesTime", ""))
    return nearest(clock, series) if clock is not None and series else None
