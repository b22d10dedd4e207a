"""Tables and cells, in the conventions of PS3.2 annex N."""

from collections.abc import Iterable

from pydicom.datadict import dictionary_description
from pydicom.tag import Tag

Parts = dict[str, object]


def table(head: str, rows: Iterable[Iterable[object]]) -> str:
    """`head` has a bar between the columns' names."""
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in rows]
    return "\n".join([f"| {head} |", "|---" * (head.count("|") + 1) + "|", *lines])


def listed(values: Iterable[object]) -> str:
    return "; ".join(dict.fromkeys(map(str, values)))


def literal(values: Iterable[object]) -> str:
    return listed(f"`{value}`" for value in values if value != "")


def yes(fact: object) -> str:
    return "Y" if fact else "N"


def attribute(key: str | int, depth: int = 0) -> tuple[str, str]:
    """Its name and its tag."""
    return "&gt;" * depth + dictionary_description(Tag(key)), str(Tag(key))


def names(keys: Iterable[str | int]) -> str:
    return listed(attribute(key)[0] for key in keys)


def in_uid_order(uids: Iterable[str]) -> list[str]:
    return sorted(uids, key=lambda uid: [int(part) for part in uid.split(".")])
