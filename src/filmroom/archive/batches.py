"""A statement takes only so many parameters."""

from collections.abc import Iterable, Iterator
from typing import TypeVar

_Value = TypeVar("_Value")


def batches(values: Iterable[_Value]) -> Iterator[list[_Value]]:
    listed = list(values)
    return (listed[start : start + 5000] for start in range(0, len(listed), 5000))
