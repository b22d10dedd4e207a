"""Small helpers for messages."""

import re
from datetime import date

# Not `calendar`'s, which follow the locale of the program that uses this library.
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def counted(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def day_text(text: str) -> str:
    """`20260302` as `2 Mar 2026`. What is not a real date is returned as it came."""
    try:
        day = date.fromisoformat(re.sub("[./]", "-", text.strip()))
    except ValueError:
        return text
    return text if "W" in text else f"{day.day} {_MONTHS[day.month - 1]} {day.year:04}"
