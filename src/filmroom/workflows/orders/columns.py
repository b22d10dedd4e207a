"""Which column of a table holds what, by its heading and, for dates and times, by its values."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from filmroom.tabular.dates import is_date
from filmroom.tabular.sheets import Row
from filmroom.workflows.orders import headings

_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d)? ?([ap]\.?m\.?)?", re.IGNORECASE)
# Spreadsheets keep a bare time on one of these days.
_NO_DAY = re.compile("1899|1900|1904|1970")
_OTHER_DATES = re.compile("birth|born|creat|modif|updat|last|regist|vacc|print|export")


@dataclass(frozen=True)
class Columns:
    # By what they mean.
    places: dict[str, int]
    unread: list[str]
    problems: list[str]


def find_columns(header: Row, body: Sequence[Row]) -> Columns:
    titles = [cell.text for cell in header.cells]
    texts: dict[int, list[str]] = {}
    for row in body:
        for at, cell in enumerate(row.cells):
            if cell:
                texts.setdefault(at, []).append(cell.text)
    claims: dict[str, list[int]] = {}
    for at, title in enumerate(titles):
        name = headings.meaning(title)
        if name == "date" and at not in texts:
            continue
        if name == "date" and _CLOCK.fullmatch(texts[at][0]):
            name = "time"
        if name:
            claims.setdefault(name, []).append(at)
    # Beside the date, "Day" and "Appointment" may hold Monday and Check-up.
    if dated := [at for at in claims.get("date", ()) if re.search(r"\d\d", texts[at][0])]:
        claims["date"] = dated
    places, problems = {}, []
    for name, rivals in claims.items():
        best = [at for at in rivals if headings.plain(titles[at]) not in headings.VAGUE]
        places[name], *others = best or rivals
        if others:
            problems.append(
                f"the columns {titles[places[name]]!r} and {titles[others[0]]!r} mean the same; "
                "rename or remove one"
            )
    is_dated = "date" in places and headings.plain(titles[places["date"]]) != "orderdate"
    if not is_dated and _holds_dates(texts.get(places.get("time", -1), [])):
        places["date"] = places.pop("time")
    unread = {
        at: header.at(at).text or f"column {at + 1}"
        for at in sorted(texts.keys() - places.values())
    }
    if "date" not in places:
        problems += [
            f"no column is headed Date, but {title!r} holds dates; if they are those of the "
            "orders, rename it Date, and otherwise remove it"
            for at, title in unread.items()
            if _holds_dates(texts[at]) and not _OTHER_DATES.search(headings.plain(title))
        ]
    return Columns(places, list(unread.values()), problems)


def _holds_dates(texts: Sequence[str]) -> bool:
    return any(is_date(text) and not _NO_DAY.match(text) for text in texts[:3])
