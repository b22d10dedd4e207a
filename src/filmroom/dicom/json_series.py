"""The slices of a series in the JSON model. What they have in common is read and written once."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import NamedTuple

from filmroom.dicom import uids
from filmroom.dicom.encoded import EncodedDataSet
from filmroom.dicom.json_model import JsonWriter
from filmroom.dicom.json_values import json_object
from filmroom.dicom.tree import Element, Item
from filmroom.dicom.tree_reader import open_tree
from filmroom.errors import InvalidDataError, LimitError
from filmroom.limits import Limits

# Specific Character Set and Pixel Representation, on which other values' meaning depends.
_CONTEXT_TAGS = (0x00080005, 0x00280103)
_MAX_HEAD_BYTES = 256 * 1024
# For values that are longer than in the slice that the pattern was taken from.
_SLACK_BYTES = 4096
# A search for a whole run would spend longer on preparing than on searching.
_LEAD_BYTES = 16


class _Run(NamedTuple):
    """Neighbouring elements that were the same, byte for byte, in all slices so far."""

    encoded: bytes
    # How many of the elements that vary come before it.
    after: int


class _Pattern(NamedTuple):
    context: list[object]
    runs: list[_Run]
    # Each run's members, under its first tag.
    members: dict[int, str]
    # Tag and VR of the elements between and after the runs.
    varying: list[tuple[int, bytes]]
    head_bytes: int


@dataclass(frozen=True)
class _Abridged(EncodedDataSet):
    """A data set without its runs. `head` lies over its first bytes."""

    head: bytes

    def read(self, start: int, size: int) -> bytes:
        known = self.head[start : start + size]
        if len(known) == size:
            return known
        return known + super().read(start + len(known), size - len(known))


class SeriesWriter:
    """Gives what `JsonWriter` gives for any data set, and sooner if it is like the last ones."""

    def __init__(self, writer: JsonWriter, limits: Limits) -> None:
        self._writer, self._limits = writer, limits
        self._constant: dict[int, bytes] | None = None
        self._pattern: _Pattern | None = None

    def json(
        self, data: EncodedDataSet, bulk_uri: str, charset: str, replacements: Mapping[int, str]
    ) -> str:
        """`replacements` are members that go in place of the data set's, for the same tags."""
        members = None
        if self._pattern:
            with suppress(InvalidDataError, LimitError):  # the full reading will tell
                members = self._by_pattern(self._pattern, data, bulk_uri, charset)
        if members is None:
            with open_tree(data, self._limits) as root:
                members = self._writer.members(root, bulk_uri, charset=charset)
                self._learn(root, members, charset, set(replacements))
        members.update(replacements)
        return json_object(members)

    def _by_pattern(
        self, pattern: _Pattern, data: EncodedDataSet, bulk_uri: str, charset: str
    ) -> dict[int, str] | None:
        head, position = data.read(0, pattern.head_bytes), 0
        rest, cuts = bytearray(), []
        for run in pattern.runs:
            start = head.find(run.encoded[:_LEAD_BYTES], position)
            if start < 0 or not head.startswith(run.encoded, start):
                return None
            rest += head[position:start]
            cuts.append(len(rest))
            position = start + len(run.encoded)
        cut = position - len(rest)
        rest += head[position:]
        abridged = _Abridged(
            data.file, data.offset + cut, data.length - cut, data.transfer_syntax, bytes(rest)
        )
        with open_tree(abridged, self._limits) as root:
            # The bytes of a run count only where an element may begin, and not inside a value.
            ends = [0, *map(_end, root.elements)]
            if (
                [(element.tag, element.vr) for element in root.elements] != pattern.varying
                or [ends[run.after] for run in pattern.runs] != cuts
                or _context(root, charset) != pattern.context
            ):
                return None
            return pattern.members | self._writer.members(root, bulk_uri, charset=charset)

    def _learn(self, root: Item, members: dict[int, str], charset: str, apart: set[int]) -> None:
        tags = [element.tag for element in root.elements]
        # Members are sorted by tag, so nothing may have to go into the middle of a run.
        is_orderly = all(one < other for one, other in pairwise(tags)) and apart <= set(tags)
        if not is_orderly or root.data.transfer_syntax in uids.DEFLATED_SYNTAXES:
            return
        # The first element tells the reader whether VRs are explicit.
        apart = apart | {*_CONTEXT_TAGS, *tags[:1]}
        spans = pairwise([0, *map(_end, root.elements)])
        encoded = {
            tag: root.read(start, end - start)
            for tag, (start, end) in zip(tags, spans, strict=True)
            if end <= _MAX_HEAD_BYTES
            and tag not in apart
            and '"BulkDataURI"' not in members.get(tag, "")
        }
        if self._constant is None:  # one slice does not show what varies
            self._constant = encoded
        else:
            self._constant = dict(self._constant.items() & encoded.items())
            self._pattern = _pattern(root, members, self._constant, charset)


def _pattern(
    root: Item, members: dict[int, str], constant: dict[int, bytes], charset: str
) -> _Pattern:
    runs, texts, varying, last = [], {}, list[tuple[int, bytes]](), 0
    for is_constant, group in groupby(root.elements, lambda element: element.tag in constant):
        elements = list(group)
        tags = [element.tag for element in elements]
        if not is_constant:
            varying += [(element.tag, element.vr) for element in elements]
            continue
        runs.append(_Run(b"".join(constant[tag] for tag in tags), len(varying)))
        if text := ",".join(members[tag] for tag in tags if tag in members):
            texts[tags[0]] = text
        last = _end(elements[-1])
    return _Pattern(_context(root, charset), runs, texts, varying, last + _SLACK_BYTES)


def _context(root: Item, charset: str) -> list[object]:
    found = filter(None, map(root.find, _CONTEXT_TAGS))
    return [root.data.transfer_syntax, charset, *(root.read(e.start, e.length) for e in found)]


def _end(element: Element) -> int:
    return element.start + element.length
