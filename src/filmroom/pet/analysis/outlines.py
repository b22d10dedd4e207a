"""The edges of a set of pixels, as closed lines."""

from collections import defaultdict

import numpy as np

from filmroom.pet.analysis.grid import Flags

Corner = tuple[int, int]


def outlines(flags: Flags) -> list[list[Corner]]:
    """Closed lines of (column, row) corners around each island and each hole.

    A pixel belongs to the set if an odd number of them surround it.
    """
    padded = np.pad(flags, 1)
    onward: dict[Corner, list[Corner]] = defaultdict(list)
    for beyond, start, end in (
        (padded[:-2, 1:-1], (0, 0), (1, 0)),
        (padded[1:-1, 2:], (1, 0), (1, 1)),
        (padded[2:, 1:-1], (1, 1), (0, 1)),
        (padded[1:-1, :-2], (0, 1), (0, 0)),
    ):
        for row, column in np.argwhere(flags & ~beyond).tolist():
            onward[column + start[0], row + start[1]].append((column + end[0], row + end[1]))
    lines = []
    # Sorted, so that each line starts where it turns.
    for first in sorted(onward):
        while onward[first]:
            line = [first, onward[first].pop()]
            while line[-1] != first:
                following = onward[line[-1]].pop()
                if line[-2][0] == following[0] or line[-2][1] == following[1]:
                    line.pop()
                line.append(following)
            lines.append(line)
    return lines
