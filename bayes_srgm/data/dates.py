"""Dates as people and trackers write them. Where a spelling has two readings, the column decides or refuses."""

import datetime as dt
import re
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress

import numpy as np
import pandas as pd
from dateutil import parser

from bayes_srgm.data.cells import is_number
from bayes_srgm.data.months import month_numbers
from bayes_srgm.errors import DataError
from bayes_srgm.vocabulary.dialects import AFTERNOON, MORNING, any_of

_WORD = r"(?P<word>[^\s\d./,:-]{2,20}|\d{1,2}[月월])"
_NAMED = [
    re.compile(pattern)
    for pattern in (
        rf"(?<![\d:])(?P<day>\d{{1,2}})(?:st|nd|rd|th|er)?[-/. ]+(?:de )?{_WORD}[-/., ]+(?:de "
        rf")?(?P<year>\d{{4}}|\d\d)(?![\d:])",
        rf"{_WORD}[-/. ]+(?P<day>\d{{1,2}})(?:st|nd|rd|th)?[,/ -]+(?P<year>\d{{4}})(?![\d:])",
        rf"^(?P<year>\d{{4}})[-/. ]+{_WORD}[-/. ]+(?P<day>\d{{1,2}})(?![\d:])",
        rf"^{_WORD}\.?[-/ ](?:de )?(?P<year>(?:19|2[01])\d\d)$",
    )
]
_YEAR_FIRST = re.compile(r"(\d{4})(?:[-/.年년] ?|M)(\d{1,2})(?:[-/.月월] ?(\d{1,2})(?!\d)|[月월]?$)")
_MONTH_YEAR = re.compile(r"(\d{1,2})[-/](\d{4})$")
_THREE_PARTS = re.compile(r"(?:[^\W\d]+\.?,? )?(\d{1,2})([-/.]) ?(\d{1,2})\2 ?(\d{4}|\d{2})(?!\d)")
_OTHER = re.compile(r"^\d{4}-W\d\d$|[A-Za-z]{3} +\d{1,2} [\d:]+ .*\d{4}$")
_CLOCK = re.compile(r"(\d{1,2}):(\d\d)(?::(\d\d))?")
_AFTERNOON = re.compile(rf"(?i)p\.? ?m\b|{any_of(AFTERNOON)}")
_MORNING = re.compile(rf"(?i)\d ?a\.? ?m\b|{any_of(MORNING)}")
_ENDS_WITH_CLOCK = re.compile(r"(.+\d) (\d\d?:\d\d(?::\d\d)?(?: ?[AP]M)?)")
_ZONE = re.compile(r":\d\d(?:\.\d+)? ?(?:Z|(?:GMT|UTC)?([-+])(\d\d):?(\d\d))")
_PROSE = re.compile(r"(?i)[<\[{]|\be\.g\b|(?:[^\W\d]+\W+){4}")
_NOT_YET = re.compile(r"0$|(?:\d\d?\D\d\d?\D)?(?:000[01]|1899|1900|1970|9999)(?:\D|$)")
_NO_DATE = dt.datetime(1, 1, 1)
_YEARS = range(1900, 2200)


def _named(text: str) -> re.Match[str] | None:
    """A weekday or a clock time may come first, but a date inside a sentence is not the cell's value."""
    match = next(filter(None, (pattern.search(text) for pattern in _NAMED)), None)
    if match is None or _PROSE.search(text, 0, match.start()):
        return None
    return match


def means_not_yet(text: str) -> bool:
    """What databases write for a date that is not set: 0, or the first or last day that they can hold."""
    return _NOT_YET.match(text) is not None


def hours_from_utc(text: str) -> float:
    """NaN if the text has no time zone."""
    zone = _ZONE.search(text)
    if not zone:
        return np.nan
    if zone[1]:
        return (int(zone[2]) + int(zone[3]) / 60) * int(f"{zone[1]}1")
    return 0.0


def is_date(text: str) -> bool:
    """Whether a text has the shape of a date."""
    if len(text) >= 50 or is_number(text):
        return False
    return bool(
        _YEAR_FIRST.match(text)
        or _THREE_PARTS.match(text)
        or _MONTH_YEAR.match(text)
        or _named(text)
        or _OTHER.search(text)
    )


def possible_orders(texts: Iterable[str]) -> list[str]:
    """The orders of day, month and year that fit every cell. Two, only if they would give different dates."""
    parts = [match for text in texts if (match := _THREE_PARTS.match(text))]
    day_first = any(int(p[1]) > 12 or p[2] == "." for p in parts)
    month_first = any(int(p[3]) > 12 for p in parts)
    orders = [order for order, ruled_out in (("dmy", month_first), ("mdy", day_first)) if not ruled_out]
    if len(orders) == 2 and all(int(p[1]) == int(p[3]) for p in parts):
        orders = ["dmy"]
    # A two-digit year may come first. That reading is a rival if it puts the dates much closer together.
    if parts and orders and not month_first and all(len(p[4]) == 2 and 0 < int(p[4]) <= 31 for p in parts):
        spans = [max(years) - min(years) for years in zip(*((int(p[1]), int(p[4])) for p in parts), strict=True)]
        if spans[1] > 2 * spans[0] + 1:
            orders.append("ymd")
    return orders


def to_moments(
    texts: Collection[str], order: str = "dmy", language: str | None = None, likely: str | None = None
) -> dict[str, dt.datetime | None]:
    """Each text's clock time as written; a time zone is dropped rather than converted."""
    # Days and clock times repeat far more often than their pairs do, so each is read once.
    parts = {text: match.groups() if (match := _ENDS_WITH_CLOCK.fullmatch(text)) else (text, "") for text in texts}
    written = {day for day, _ in parts.values()}
    named = {day: match for day in written if not _YEAR_FIRST.match(day) and (match := _named(day[:50]))}
    months = month_numbers({match["word"] for match in named.values()}, language, likely) if named else {}
    days = {}
    clocks = {}
    for day in written:
        with suppress(ValueError, OverflowError, KeyError):
            moment = _parse(day, order, named.get(day), months)
            if moment and moment.year in _YEARS:
                days[day] = moment.replace(tzinfo=None)
    for clock in {clock for _, clock in parts.values()}:
        with suppress(ValueError):
            clocks[clock] = _at(clock, "0001", 1, 1) - _NO_DATE
    return {
        text: days[day] + clocks[clock] if day in days and clock in clocks else None
        for text, (day, clock) in parts.items()
    }


def is_serial(text: str) -> bool:
    """Whether a cell that has no date's shape can stand for one, as a spreadsheet's day number does."""
    return not is_date(text) and to_moments([text])[text] is not None


def _parse(text: str, order: str, named: re.Match[str] | None, months: Mapping[str, int]) -> dt.datetime | None:
    if not (text.isdecimal() and len(text) == 13):  # milliseconds can pass for a date with no separators
        with suppress(ValueError):
            return dt.datetime.fromisoformat(text)
    wrapped = re.fullmatch(r"/Date\((\d+).*\)/", text)
    if wrapped:  # Windows PowerShell's JSON
        text = wrapped[1]
    if re.fullmatch(r"\d+([.,]\d+)?", text):
        return _from_serial(float(text.replace(",", ".")))
    match = _YEAR_FIRST.match(text)
    if match:
        return _at(text, match[1], match[2], match[3] or 1)
    match = _THREE_PARTS.match(text)
    if match:
        parts = dict(zip(order, (match[1], match[3], match[4]), strict=True))
        return _at(text, parts["y"], parts["m"], parts["d"])
    match = _MONTH_YEAR.match(text)
    if match:
        return _at(text, match[2], match[1], 1)
    if named:
        return _at(text, named["year"], months[named["word"]], named.groupdict().get("day", 1))
    if is_date(text):
        return parser.parse(text, default=_NO_DATE, ignoretz=True)
    return None


def _at(text: str, year: str, month: str | int, day: str | int) -> dt.datetime:
    """That day, at the clock time that the text has."""
    hour, minute, second = map(int, clock.groups("0")) if (clock := _CLOCK.search(text)) else (0, 0, 0)
    if _AFTERNOON.search(text):
        hour = hour % 12 + 12
    elif _MORNING.search(text):
        hour %= 12
    if len(year) == 4:
        century = 0
    else:
        century = 1900 if int(year) >= 70 else 2000
    return dt.datetime(century + int(year), int(month), int(day), hour, minute, second)


def _from_serial(number: float) -> dt.datetime | None:
    """A spreadsheet's day number, or seconds or milliseconds since 1970."""
    if 20_000 < number < 80_000:
        return dt.datetime(1899, 12, 30) + dt.timedelta(seconds=round(number * 86400))
    if number > 3e8:
        return dt.datetime(1970, 1, 1) + dt.timedelta(seconds=number / 1000 if number > 1e11 else number)
    return None


def one_moment(given: object, order: str | None = None, language: str | None = None) -> pd.Timestamp:
    """A date in a question or an option, by the same rule as one in a file."""
    if isinstance(given, dt.date | np.datetime64):
        return pd.Timestamp(given).tz_localize(None)
    text = str(given).strip()
    orders = [order] if order else [one for one in possible_orders([text]) if one != "ymd"]
    if len(orders) > 1:
        raise DataError(f"Day and month are ambiguous in {text!r}; write it as 2025-03-31.")
    moment = to_moments([text], orders[0], language)[text] if orders and (is_date(text) or text[:8].isdigit()) else None
    if moment is None:
        raise DataError(f"{text!r} is not a date; write it as 2025-03-31.")
    return pd.Timestamp(moment)
