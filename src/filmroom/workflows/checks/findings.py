"""What a check says, and the words that several share."""

import time
from dataclasses import dataclass
from enum import StrEnum

from filmroom.words import day_text

DAY, MOST_NAMED = 86400, 10


class State(StrEnum):
    OK = "ok"
    WARNING = "warning"
    PROBLEM = "problem"


@dataclass(frozen=True)
class Finding:
    state: State
    summary: str
    # What to do. Commands and settings are in backticks.
    advice: str = ""
    # They may name patients.
    details: tuple[str, ...] = ()


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:].rstrip(".") + "."


def local_time(seconds: float) -> str:
    moment = time.localtime(seconds)
    return f"{day_text(time.strftime('%Y%m%d', moment))} at {time.strftime('%H:%M', moment)}"
