"""Puts slices into frames or gates by Image Index (PS3.3 C.8.9.4.1.9), checked against position."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

from filmroom.pet.series.attributes import number, terms
from filmroom.pet.series.geometry import place_of, some
from filmroom.pet.series.model import GapError, SeriesError, SeriesKind, Slice

Stacks = list[list[Slice]]


def without_copies(slices: Iterable[Slice], notes: list[str]) -> list[Slice]:
    kept: dict[object, Slice] = {}
    copies = []
    for one in slices:
        # Some anonymisers give every slice the same UID, so the UID alone proves nothing.
        key = (one.sop_instance_uid or id(one), one.frame_number, frozenset(one.attributes.items()))
        if key not in kept:
            kept[key] = one
        elif (one.frame_number or 1) == 1:
            copies.append(f"{one.name} repeats {kept[key].name}")
    if copies:
        notes.append(f"Duplicate slices were left out: {some(copies)}.")
    return list(kept.values())


def kind_of(stacks: Stacks) -> SeriesKind:
    first, deepest = stacks[0][0], max(stacks, key=len)
    stated = {*terms(first.attributes, "SeriesType"), *terms(first.attributes, "ImageType")}
    if stated & {"GATED", "CARDIAC_GATED", "CARDRESP_GATED", "RESP_GATED"}:
        return SeriesKind.GATED
    if "DYNAMIC" in stated:
        return SeriesKind.DYNAMIC
    if "SeriesType" not in first.attributes:
        if len({one.trigger_ms for one in deepest}) > 1:
            return SeriesKind.GATED
        if len({one.start for one in deepest}) > 1:
            return SeriesKind.DYNAMIC
    return SeriesKind.STATIC


def frames_of(stacks: Stacks, kind: SeriesKind, notes: list[str]) -> Stacks:
    """From the slices at each position to the slices of each frame."""
    indexed = _has_indexes(stacks, notes)
    for stack in stacks:
        _sort_stack(stack, kind, indexed)
    per_frame = _slices_per_frame(stacks, kind) if indexed else 0
    if indexed:
        indexed = _follow_indexes(stacks, kind, per_frame, notes)
    if indexed:
        _check_indexes(stacks, kind, per_frame, notes)
    depth = max(map(len, stacks))
    if short := [f"{depth - len(s)} {place_of(s[0])}" for s in stacks if len(s) < depth]:
        raise SeriesError(f"Slices are missing from some of the {depth} frames: {some(short)}.")
    frames = [list(frame) for frame in zip(*stacks, strict=True)]
    if not indexed:
        _check_count(frames, notes)
    return frames


def _index(one: Slice) -> int:
    return one.image_index or 0


def _has_indexes(stacks: Stacks, notes: list[str]) -> bool:
    indexes = [one.image_index for stack in stacks for one in stack]
    if not all(indexes):
        return False
    if sum(len(set(map(_index, stack))) for stack in stacks) > len(set(indexes)):
        notes.append("Image Index repeats at different positions: the slices go by position.")
        return False
    return True


def _when(one: Slice, kind: SeriesKind) -> tuple[float, ...]:
    start = (one.start - one.start.min).total_seconds() if one.start else 0
    position = number(one.attributes, "TemporalPositionIndex") or 0
    if kind is SeriesKind.GATED:
        return (position, one.trigger_ms or 0)
    return (start, number(one.attributes, "FrameReferenceTime") or 0, position)


def _sort_stack(stack: list[Slice], kind: SeriesKind, indexed: bool) -> None:
    if len(stack) == 1:
        return
    key = (lambda one: (_index(one),)) if indexed else (lambda one: _when(one, kind))
    stack.sort(key=key)
    for earlier, later in pairwise(stack):
        if kind is SeriesKind.STATIC or key(earlier) == key(later):
            raise SeriesError(
                f"Duplicate slices: {earlier.name} and {later.name} are different images"
                f" {place_of(later)}. Remove the one that does not belong."
            )
        if kind is SeriesKind.DYNAMIC and _when(later, kind) < _when(earlier, kind):
            raise SeriesError(
                f"Image Index puts {later.name} after {earlier.name}, but it was acquired before."
            )


def _slices_per_frame(stacks: Stacks, kind: SeriesKind) -> int:
    stated = int(number(stacks[0][0].attributes, "NumberOfSlices") or 0)
    if kind is SeriesKind.STATIC:
        return max(stated, *(_index(stack[0]) for stack in stacks))
    strides = [_index(b) - _index(a) for stack in stacks for a, b in pairwise(stack)]
    if stated > 0 and not any(stride % stated for stride in strides):
        return stated
    return min(strides, default=max(_index(stack[0]) for stack in stacks))


def _follow_indexes(stacks: Stacks, kind: SeriesKind, per_frame: int, notes: list[str]) -> bool:
    """Turns the stacks to run as Image Index does, if it runs through the positions at all."""
    places = [{(_index(one) - 1) % per_frame for one in stack} for stack in stacks]
    order = [min(place) for place in places]
    steps = {(b > a) - (b < a) for a, b in pairwise(order)}
    if any(len(place) > 1 for place in places) or steps not in ({1}, {-1}, set()):
        notes.append("Image Index disagrees with the positions: the slices go by position.")
        for stack in stacks:
            _sort_stack(stack, kind, indexed=False)
        return False
    if steps == {-1}:
        stacks.reverse()
    return True


def _check_indexes(stacks: Stacks, kind: SeriesKind, per_frame: int, notes: list[str]) -> None:
    present = {_index(one) for stack in stacks for one in stack}
    frames = sorted({(index - 1) // per_frame for index in present})
    first, last = ((_index(stack[0]) - 1) % per_frame + 1 for stack in (stacks[0], stacks[-1]))
    inside = {frame * per_frame + place for frame in frames for place in range(first, last + 1)}
    if missing := inside - present:
        raise GapError(f"Slices are missing: Image Index {_ranges(missing)}.")
    if ends := set(range(1, per_frame + 1)) - set(range(first, last + 1)):
        ends |= {_index(stack[0]) for stack in stacks if stack[0]._is_gap}
        notes.append(
            f"Only {per_frame - len(ends)} of the series' {per_frame} slices are here."
            f" Missing: {_ranges(ends)}."
        )
    if kind is not SeriesKind.STATIC:
        noun = "gates" if kind is SeriesKind.GATED else "frames"
        count = max(frames[-1] + 1, _stated_frames(stacks[0][0], kind))
        if absent := set(range(1, count + 1)) - {frame + 1 for frame in frames}:
            notes.append(
                f"Only {len(frames)} of the series' {count} {noun} are here."
                f" Missing: {_ranges(absent)}."
            )


def _stated_frames(one: Slice, kind: SeriesKind) -> int:
    def count(keyword: str) -> int:
        return int(number(one.attributes, keyword) or 1)

    if kind is SeriesKind.GATED:
        return min(count("NumberOfTimeSlots") * count("NumberOfRRIntervals"), 0xFFFF)
    return count("NumberOfTimeSlices")


def _check_count(frames: Sequence[Sequence[Slice]], notes: list[str]) -> None:
    stated = number(frames[0][0].attributes, "NumberOfSlices") or 0
    present = sum(not one._is_gap for one in frames[0])
    if present < stated and stated != present * len(frames):
        notes.append(f"Only {present} of the series' {stated:g} slices are here.")


def _ranges(numbers: set[int]) -> str:
    starts = sorted(one for one in numbers if one - 1 not in numbers)
    ends = sorted(one for one in numbers if one + 1 not in numbers)
    return some([str(a) if a == b else f"{a} to {b}" for a, b in zip(starts, ends, strict=True)])
