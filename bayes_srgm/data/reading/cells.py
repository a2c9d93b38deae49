"""Numbers and dates as people write them. Where a spelling has two readings, the column decides or refuses."""

import datetime as dt
import re
import warnings
from collections.abc import Iterable
from contextlib import suppress

from dateutil import parser

_NUMBER = re.compile(r"[-+−]?(?:\d+|\d{1,3}(?:[., '’]\d{3})+|(?=[.,]\d))(?:[.,]\d*)?(?:[eE][-+]?\d{1,3})?")
_EITHER_MARK = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")
_DATE_LIKE = re.compile(
    r"\d{1,4}([-/.]) ?\d{1,2}\1 ?\d{1,4}|^\d{4}-W?\d\d$|\d[-/. ]+[^\W\d]{3,9}[-/., ]+\d|[^\W\d]{3,9}[-. ]+\d+,? \d{4}"
    r"|^[^\W\d]{3,9}[- ]\d{4}$"
)
_THREE_PARTS = re.compile(r"(?:[^\W\d]+,? )?(\d{1,2})([-/.]) ?(\d{1,2})\2 ?(\d{4}|\d{2})(?!\d)")
_NO_DATE = dt.datetime(1, 1, 1)
_YEARS = range(1900, 2200)


def is_number(text: str) -> bool:
    return len(text) < 60 and _NUMBER.fullmatch(text) is not None


def is_date(text: str) -> bool:
    return len(text) < 50 and _DATE_LIKE.search(text) is not None and not is_number(text)


def has_two_readings(text: str) -> bool:
    """As in 1,234: a thousands mark, or a decimal one?"""
    return _EITHER_MARK.fullmatch(text) is not None


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that the cells' spelling proves."""
    marks = set()
    for text in cells:
        used = [c for c in text if c in ".,"]
        if used and is_number(text) and not has_two_readings(text):
            repeated = used.count(used[-1]) > 1
            marks.add(other_mark(used[-1]) if repeated else used[-1])
    return marks


def other_mark(mark: str) -> str:
    return "," if mark == "." else "."


def to_number(text: str, decimal: str) -> float | None:
    if not is_number(text):
        return None
    whole, _, fraction = text.partition(decimal)
    thousands = other_mark(decimal)
    if thousands in whole and not re.fullmatch(rf"[-+−]?[1-9]\d{{0,2}}(\{thousands}\d{{3}})+", whole):
        return None
    with suppress(ValueError):
        whole = re.sub(r"[., '’]", "", whole).replace("−", "-")
        return float(f"{whole}.{fraction}" if fraction else whole)
    return None


def possible_orders(cells: Iterable[str]) -> list[str]:
    """The orders of day and month that fit every cell. Two, only if they would give different dates."""
    parts = [match for text in cells if (match := _THREE_PARTS.match(text))]
    day_first = any(int(p[1]) > 12 or p[2] == "." for p in parts)
    month_first = any(int(p[3]) > 12 for p in parts)
    if day_first or month_first:
        return ["dmy"] * (not month_first) + ["mdy"] * (not day_first)
    return ["dmy", "mdy"] if any(int(p[1]) != int(p[3]) for p in parts) else ["dmy"]


def to_moment(text: str, order: str = "dmy") -> dt.datetime | None:
    """The clock time as written; a time zone is dropped rather than converted."""
    try:
        moment = _parse(text, order)
    except (ValueError, OverflowError):
        return None
    return moment.replace(tzinfo=None) if moment and moment.year in _YEARS else None


def _parse(text: str, order: str) -> dt.datetime | None:
    with suppress(ValueError):
        return dt.datetime.fromisoformat(text)
    if wrapped := re.fullmatch(r"/Date\((\d+).*\)/", text):  # Windows PowerShell's JSON
        text = wrapped[1]
    if re.fullmatch(r"\d+([.,]\d+)?", text):
        return _from_serial(float(text.replace(",", ".")))
    if not is_date(text):
        return None
    parts = _THREE_PARTS.match(text)
    # dateutil would swap a month above 12 with the day, silently.
    if parts and int(parts[1 if order == "mdy" else 3]) > 12:
        return None
    if (year_first := re.match(r"\d{4}[-/.](\d+)", text)) and int(year_first[1]) > 12:
        return None
    day_first = order == "dmy" and not year_first
    with warnings.catch_warnings(action="ignore"):
        return parser.parse(text, default=_NO_DATE, ignoretz=True, dayfirst=day_first, yearfirst=order == "ymd")


def _from_serial(number: float) -> dt.datetime | None:
    """A spreadsheet's day number, or seconds or milliseconds since 1970."""
    if 20_000 < number < 80_000:
        return dt.datetime(1899, 12, 30) + dt.timedelta(seconds=round(number * 86400))
    if number > 3e8:
        return dt.datetime(1970, 1, 1) + dt.timedelta(seconds=number / 1000 if number > 1e11 else number)
    return None
