"""The edges of a set of pixels, as closed lines."""

import numpy as np

from filmroom.pet.analysis.grid import Flags

Corner = tuple[int, int]
_Edge = tuple[Corner, Corner]  # where it starts, and its direction
_RIGHT, _DOWN, _LEFT, _UP = (1, 0), (0, 1), (-1, 0), (0, -1)


def outlines(flags: Flags) -> list[list[Corner]]:
    """One closed line of (column, row) corners around each island.

    DICOM has no holes, so the line goes in to each along a slit of no width, and out again.
    """
    padded = np.pad(flags, 1)
    edges = _borders(padded) | _slits(padded)
    lines = []
    # Sorted, so that each line starts where it turns.
    for first in sorted(edges):
        if first not in edges:
            continue
        line, edge = [first[0]], first
        while edge in edges:
            (x, y), (dx, dy) = edge
            end = x + dx, y + dy
            # The island is on the right hand, and the line keeps as close to it as it can.
            turns = (end, (-dy, dx)), (end, (dx, dy)), (end, (dy, -dx))
            edges.remove(edge)
            edge = next(one for one in turns if one in edges or one == first)
            if edge[1] != (dx, dy):
                line.append(end)
        lines.append(line)
    return lines


def _borders(padded: Flags) -> set[_Edge]:
    return {
        ((column + x, row + y), direction)
        for beyond, (x, y), direction in (
            (padded[:-2, 1:-1], (0, 0), _RIGHT),
            (padded[1:-1, 2:], (1, 0), _DOWN),
            (padded[2:, 1:-1], (1, 1), _LEFT),
            (padded[1:-1, :-2], (0, 1), _UP),
        )
        for row, column in np.argwhere(padded[1:-1, 1:-1] & ~beyond).tolist()
    }


def _slits(padded: Flags) -> set[_Edge]:
    """From each hole's first corner, up to the next border."""
    from scipy import ndimage

    gaps, _ = ndimage.label(~padded, np.ones((3, 3)))
    _, firsts = np.unique(gaps, return_index=True)
    edges: set[_Edge] = set()
    for first in firsts[2:].tolist():  # 0 is the set itself, and 1 what surrounds it
        y, x = (place - 1 for place in divmod(first, padded.shape[1]))
        while padded[y, x] and padded[y, x + 1]:
            edges |= {((x, y), _UP), ((x, y - 1), _DOWN)}
            y -= 1
    return edges
