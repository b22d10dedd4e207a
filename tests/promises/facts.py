"""The surface as lines of `key: trait; trait`, and what a change to those lines means.

What a caller gives is `required`, `optional` or has a `default`. A trait that starts with `type`
lists alternatives. A key begins with the key of what it belongs to.
"""

import re
from dataclasses import dataclass

REQUIRED, OPTIONAL = "required", "optional"


@dataclass(frozen=True)
class Changes:
    breaks: list[str]
    additions: list[str]


def written(facts):
    return "".join(f"{key}: {'; '.join(facts[key])}\n" for key in sorted(facts, key=_order))


def _order(key):
    """Keeps a thing's parts right below it."""
    return re.split(r"[ .(]", re.sub(r"^([A-Z]+) (/\S*)", r"\2 \1", key))


def read(text):
    lines = (line.partition(": ") for line in text.splitlines())
    return {key: traits.split("; ") for key, _, traits in lines}


def compare(old, new):
    changes = Changes([], [])
    for key in sorted(old.keys() | new.keys(), key=_order):
        before, after = ("; ".join(facts.get(key, ())) for facts in (old, new))
        if key not in new:
            changes.breaks.append(f"removed  {key}: {before}")
        elif key not in old:
            is_demand = REQUIRED in new[key] and _owner(key, new) in old
            (changes.breaks if is_demand else changes.additions).append(f"new      {key}: {after}")
        elif before != after:
            kind = changes.additions if _only_widens(old[key], new[key]) else changes.breaks
            kind.append(f"changed  {key}: {before}  ->  {after}")
    return changes


def _owner(key, facts):
    starts = (key[: gap.start()] for gap in reversed(list(re.finditer(r"[ .(]", key))))
    return next((start for start in starts if start in facts), None)


def _only_widens(old, new):
    if REQUIRED in new and REQUIRED not in old:
        return False
    is_input = any(trait.split()[0] in (REQUIRED, OPTIONAL, "default") for trait in old)
    lost = {t for t in old if t not in (*new, REQUIRED, OPTIONAL) and not t.startswith("type ")}
    before, after = _alternatives(old), _alternatives(new)
    # A reader must expect a new choice, such as a new state, but not a new type or a null.
    gained = {one for one in after - before if not (is_input or one.startswith("'"))}
    return not lost and not gained and before <= after


def _alternatives(traits):
    return {one for trait in traits if trait.startswith("type ") for one in trait[5:].split(" | ")}
