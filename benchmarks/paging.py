"""Searches and the study list, with 100,000 and with 1,000,000 instances in the index."""

import random
import statistics
from collections.abc import Callable, Iterator
from pathlib import Path
from urllib.parse import urlencode

from benchmarks import practice
from benchmarks.bulk_index import INSTANCES_PER_STUDY, indexed
from benchmarks.result import Result
from benchmarks.rivals import JSON, Side, filmroom_side, seconds_for

SIZES, REQUESTS, MOST_GROWTH = (100_000, 1_000_000), 25, 1.5
LIST_MS = 100
_Study = dict[str, str]


def _qido(**keys: str) -> str:
    return "/dicom-web/studies?" + urlencode(keys | {"limit": 25})


def _list(**filters: str) -> str:
    return "/?" + urlencode(filters)


def _day(study: _Study) -> str:
    return "{}{}{}{}-{}{}-{}{}".format(*study["StudyDate"])


# Each makes the address of a search that finds a given study, or at least fills a page.
PAGES: dict[str, Callable[[_Study], str]] = {
    "QIDO-RS, newest": lambda study: _qido(),
    "QIDO-RS by name": lambda study: _qido(PatientName=study["PatientName"][:6] + "*"),
    "QIDO-RS by initial": lambda study: _qido(PatientName=study["PatientName"][0] + "*"),
    "QIDO-RS by date": lambda study: _qido(StudyDate=study["StudyDate"]),
    "QIDO-RS by ID": lambda study: _qido(PatientID=study["PatientID"]),
    "Study list": lambda study: _list(),
    "Study list by date": lambda study: _list(since=_day(study), until=_day(study)),
    "Study list by modality": lambda study: _list(modality="CT"),
    "Study list by species": lambda study: _list(species=study["PatientSpeciesDescription"]),
    "Study list by a word": lambda study: _list(q=study["PatientName"][:6]),
}


def _milliseconds(side: Side, address: str) -> float:
    def fetch() -> None:
        (body,) = side.get(f"{JSON}, text/html", address)
        assert b"SAMPLE-" in body, f"{address} lists no study"

    return 1000 * seconds_for(fetch)


def _growth(sides: list[Side]) -> Iterator[Result]:
    draw = random.Random(0)
    samples = [
        draw.sample(list(practice.studies(size // INSTANCES_PER_STUDY)), REQUESTS) for size in SIZES
    ]
    for label, address_for in PAGES.items():
        times = [
            [_milliseconds(side, address_for(one)) for side, one in zip(sides, pair, strict=True)]
            for pair in zip(*samples, strict=True)
        ]
        small, large = map(statistics.median, zip(*times, strict=True))
        is_list = label.startswith("Study list")
        yield Result(
            f"{label}: {small:.1f} ms among {SIZES[0]:,} instances, {large:.1f} ms among "
            f"{SIZES[1]:,}, {large / small:.2f}x (target: at most {MOST_GROWTH}x"
            f"{f', and under {LIST_MS} ms' * is_list})",
            large / small <= MOST_GROWTH and (large < LIST_MS or not is_list),
        )


def run(top: Path) -> Iterator[Result]:
    small, large = (indexed(top, size) for size in SIZES)
    with filmroom_side(small) as before, filmroom_side(large) as after:
        yield from _growth([before, after])
