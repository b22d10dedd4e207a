"""The attributes of queries, worklists, printing, media and corrections."""

from collections.abc import Iterator

import numpy as np
from pydicom.dataset import Dataset

from filmroom.archive import attributes as index
from filmroom.archive.corrections import values as corrected
from filmroom.archive.order import STEPS
from filmroom.cli.peers import _COLUMNS
from filmroom.dicom import dicomdir
from filmroom.film import layout
from filmroom.film.options import USUAL_FILM, Options
from filmroom.film.raster import BoxPixels
from filmroom.scp import identifiers
from filmroom.scp.printer import answers, boxes, films, job
from filmroom.web.dicomweb import search_request
from filmroom.workflows.printing import requests
from filmroom.workflows.worklist import asking, matching

from .markdown import Parts, attribute, listed, literal, names, table, yes

_EVERY_OPTION = Options(
    **dict.fromkeys(("medium", "destination", "smoothing", "label", "configuration"), "X"),
    **dict.fromkeys(("border_density", "empty_density"), "BLACK"),
    film=USUAL_FILM,
    priority="LOW",
    polarity="REVERSE",
    magnification="CUBIC",
    min_density=20,
    max_density=300,
    trim=True,
)


def parts() -> Parts:
    return {
        "query_keys": _query_keys(),
        "find_keys": table(
            "Level | Return keys asked for",
            ((level, names(columns)) for level, columns in _COLUMNS.items()),
        ),
        "retrieve_narrowing": names(identifiers._PATIENT_FACTS),
        "worklist_keys": table(
            "Attribute | Tag",
            [
                *map(attribute, asking.ENTRY_KEYS),
                attribute(STEPS),
                *(attribute(keyword, 1) for keyword in asking.STEP_KEYS),
            ],
        ),
        "worklist_vrs": listed(sorted(matching.MATCHED_VRS)),
        "worklist_any": names(matching.ANY_IF_EMPTY),
        "worklist_folded": names(matching.FOLDED),
        "print_sent": _print_sent(),
        "print_taken": _print_taken(),
        "film_sizes": literal(layout.FILM_SIZES),
        "print_limits": (
            f"{job.MAX_FILMS} unprinted films, {job.MAX_LUTS} Presentation LUTs and "
            f"{job.MAX_HELD_BYTES >> 30} GiB of pixels; one image box takes "
            f"{boxes.MAX_IMAGE_BYTES >> 20} MiB"
        ),
        "annotation_boxes": films._ANNOTATION_BOXES,
        "directory_records": table(
            "Record | Keys",
            (
                (record, names(key.rstrip("?*") for key in keys.split()))
                for record, keys in dicomdir.KEYS.items()
            ),
        ),
        "corrected": names(corrected.OF_PATIENT + corrected.OF_STUDY),
    }


def _query_keys() -> str:
    by_default = " ".join(search_request._DEFAULTS.values()).split()
    by_default += search_request.UID_KEYWORDS.values()
    return table(
        "Level | Attribute | Tag | Matching | Default in QIDO-RS",
        (
            (
                one.level.name,
                *attribute(one.tag),
                _matching(one) + "; unique key" * (one.keyword in index.UNIQUE_KEYS.values()),
                yes(one.keyword in by_default),
            )
            for one in sorted(index.BY_TAG.values(), key=lambda one: (one.level, one.tag))
        ),
    )


def _matching(one: index.Attribute) -> str:
    if one.vr == "UI" or one.is_number:
        return "List"
    if one.vr in ("DA", "TM"):
        return "Range"
    if one.vr == "PN" or one.folded:
        return "Wild card; folded"
    return "Wild card; list" if one.vr == "CS" else "Wild card"


def _requests(options: Options, annotation_format: str, width: float | None) -> dict[str, Dataset]:
    pixels = BoxPixels(np.zeros((2, 2), np.uint8), layout.Box(0, 0, 1, 1), width)
    return {
        "Film session, N-CREATE": requests.film_session(options),
        "Film box, N-CREATE": requests.film_box(options, "2.25.1", annotation_format),
        "Image box, N-SET": requests.image_box(options, 1, pixels),
        "Annotation box, N-SET": requests.annotation_box(1, "Text"),
    }


def _nested(dataset: Dataset, depth: int = 0) -> Iterator[tuple[int, int]]:
    for element in dataset:
        yield element.tag, depth
        if element.VR == "SQ":
            yield from _nested(element.value[0], depth + 1)


def _print_sent() -> str:
    least = _requests(Options().or_on(USUAL_FILM), "", None)
    return table(
        "Request | Attribute | Tag | Always sent",
        (
            (name, *attribute(*place), yes(place in _nested(least[name])))
            for name, request in _requests(_EVERY_OPTION, "ANNOTATION", 100).items()
            for place in _nested(request)
        ),
    )


def _print_taken() -> str:
    taken = {
        "Film session": answers.SESSION,
        "Film box, N-CREATE only": answers.FIXED_AT_CREATION,
        "Film box": answers.FILM_BOX,
        "Image box": dict.fromkeys(answers.IMAGE_BOX, ""),
        "Printer, returned": answers.PRINTER,
    }
    return table(
        "Of | Attribute | Tag | Default",
        (
            (name, *attribute(keyword), literal([default]))
            for name, defaults in taken.items()
            for keyword, default in defaults.items()
        ),
    )
