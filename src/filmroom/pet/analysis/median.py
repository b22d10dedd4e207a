"""The exact median of a region, without a copy of its values."""

import numpy as np

from filmroom.pet.analysis.grid import Selection, Values

_SAMPLE = 40_000
# In a random sample of that size, the median is this far from the middle once in 10^15 times.
_MARGIN = 0.02


def median(values: Values, region: Selection, count: int) -> float:
    if count > 4 * _SAMPLE:
        random = np.random.default_rng(0)
        sample = np.concatenate(
            [
                random.choice(v, v.size * _SAMPLE // count + 1)
                for v in region.layers(values)
                if v.size
            ]
        )
        low, high = np.quantile(sample, [0.5 - _MARGIN, 0.5 + _MARGIN], method="nearest")
        if (found := _between(values, region, count, low, high)) is not None:
            return found
    chosen = np.concatenate(list(region.layers(values)))
    middle = [(count - 1) // 2, count // 2]
    chosen.partition(middle)
    return float(chosen[middle].mean(dtype=np.float64))


def _between(
    values: Values, region: Selection, count: int, low: np.float32, high: np.float32
) -> float | None:
    """The median if it lies from `low` to `high`. Ties, as of air, are only counted."""
    below = up_to_low = up_to_high = 0
    parts = []
    for layer in region.layers(values):
        above = layer > low
        below += int(np.count_nonzero(layer < low))
        up_to_low += layer.size - int(np.count_nonzero(above))
        up_to_high += int(np.count_nonzero(layer <= high))
        parts.append(layer[above & (layer < high)])
    ranks = (count - 1) // 2, count // 2
    if ranks[0] < below or ranks[1] >= up_to_high:
        return None
    ordered = np.concatenate([[low], *parts, [high]])
    ordered.sort()
    places = np.clip(np.subtract(ranks, up_to_low - 1), 0, len(ordered) - 1)
    return float(ordered[places].mean(dtype=np.float64))
