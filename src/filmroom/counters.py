"""What this process has done since it started, for `/metrics`."""

import threading
import time
from collections import defaultdict

STARTED_AT = time.time()
_lock = threading.Lock()
_totals: defaultdict[tuple[str, str], float] = defaultdict(float)


def add(name: str, label: str = "", amount: float = 1) -> None:
    """A label is one of a few fixed words, and never anything that a caller sent."""
    with _lock:
        _totals[name, label] += amount


def totals(name: str) -> dict[str, float]:
    """By label."""
    with _lock:
        return {label: total for (of, label), total in _totals.items() if of == name}
