"""Runs every check on a data set, wherever it comes from."""

import os
import re
from collections.abc import Callable, Iterable
from itertools import chain
from pathlib import Path

from pydicom import Dataset

from filmroom.conformance import file_meta
from filmroom.conformance.dental import check_dental
from filmroom.conformance.elements import check_elements
from filmroom.conformance.findings import Finding, one_per_attribute, path_step
from filmroom.conformance.geometry import check_orientations
from filmroom.conformance.in_memory import private_copy, read_in_memory
from filmroom.conformance.iods import check_iod
from filmroom.conformance.nodes import Node, read_item
from filmroom.conformance.pet import check_pet
from filmroom.conformance.pixel_data import check_pixel_data
from filmroom.conformance.reports import check_report, is_report
from filmroom.conformance.rulebook import rulebook
from filmroom.conformance.veterinary import check_animal
from filmroom.dicom import part10
from filmroom.dicom.dataset import read_dataset
from filmroom.dicom.encoded import EncodedDataSet
from filmroom.dicom.tree_reader import open_tree
from filmroom.errors import FilmroomError, NotDicomError, raise_if_outage
from filmroom.limits import DEFAULT_LIMITS, Limits


def validate(dataset: Dataset) -> list[Finding]:
    """Checks a data set, and leaves it as it is.

    pydicom mends some faults of encoding as it reads; `validate_file` sees those too.
    """
    try:
        root = read_in_memory(dataset, Node())
        meta = read_in_memory(getattr(dataset, "file_meta", None) or Dataset(), Node())
    except FilmroomError as error:
        return [unreadable(error)]
    return _check(root, meta, meta.text("TransferSyntaxUID"), lambda: private_copy(dataset))


def validate_file(path: str | os.PathLike[str]) -> list[Finding]:
    """Checks a file without loading its pixels. One that cannot be read gives an error finding."""
    try:
        with Path(path).open("rb") as file:
            return validate_opened(part10.read_file(file))
    except FilmroomError as error:
        return [unreadable(error)]
    except OSError as error:
        return [unreadable(FilmroomError(error.strerror or str(error)))]


def validate_opened(file: part10.DicomFile, *, limits: Limits = DEFAULT_LIMITS) -> list[Finding]:
    try:
        meta, findings = file_meta.read_meta(file, limits)
    except FilmroomError as error:
        return [unreadable(error)]
    return _check_encoded(file.data, meta, findings, limits)


def validate_encoded(data: EncodedDataSet, *, limits: Limits = DEFAULT_LIMITS) -> list[Finding]:
    """Checks a data set that has no file meta information of its own, as in the archive."""
    return _check_encoded(data, Node(), [], limits)


def unreadable(error: FilmroomError) -> Finding:
    """Where the reader names the element that it stopped in, so does the finding."""
    named = re.search(r"\(([0-9A-F]{4}),([0-9A-F]{4})\)", str(error))
    tag = int(named[1] + named[2], 16) if named else None
    section = file_meta.SECTION if isinstance(error, NotDicomError) else "PS3.5 7"
    message = f"Nothing could be checked: {error}"
    return Finding("error", tag, "" if tag is None else path_step(tag), message, section)


def _check_encoded(
    data: EncodedDataSet, meta: Node, earlier: list[Finding], limits: Limits
) -> list[Finding]:
    try:
        with open_tree(data, limits) as item:
            root = read_item(item, Node())
    except FilmroomError as error:
        raise_if_outage(error)
        return [unreadable(error)]
    return _check(
        root,
        meta,
        data.transfer_syntax,
        lambda: read_dataset(data, limits=limits, stop_before_pixels=True),
        chain(earlier, file_meta.check_syntax(root, data.transfer_syntax)),
    )


def _check(
    root: Node,
    meta: Node,
    syntax: str,
    as_dataset: Callable[[], Dataset],
    earlier: Iterable[Finding] = (),
) -> list[Finding]:
    sop_class = root.text("SOPClassUID") or meta.text("MediaStorageSOPClassUID")
    findings = one_per_attribute(
        chain(
            earlier,
            file_meta.check_meta(meta, root),
            check_elements(root),
            check_iod(root, sop_class),
            check_pixel_data(root, syntax),
            check_orientations(root),
            check_dental(root, sop_class),
            check_pet(root, sop_class, as_dataset),
            check_animal(root) if rulebook().defined("animal").holds(root) else (),
        )
    )
    if is_report(sop_class):
        findings = one_per_attribute(chain(findings, check_report(as_dataset(), findings)))
    return sorted(findings, key=lambda finding: finding.severity)
