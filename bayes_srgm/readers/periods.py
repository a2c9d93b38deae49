"""Calendar weeks and months, however they are spelled: 202449, 2024.49, W49/2024, or beside a column of years."""

import datetime as dt
import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from bayes_srgm.data.dates import is_date, is_serial, to_moments
from bayes_srgm.readers.table import Table
from bayes_srgm.vocabulary.headers import series_role, unit_of, words_of

_YEAR = r"(?P<year>(?:19|20)\d\d)"
_WORD = r"(?P<word>[^\W\d]{0,9})"
_SPELLINGS = [
    re.compile(rf"(?:[^\W\d]+ ?)?{_YEAR}[-/.,_ ]?{_WORD}[. ]?(?P<number>\d\d?)[^\W\d]?"),
    re.compile(rf"{_WORD}[. ]?(?P<number>\d\d?)[-/., ]+{_YEAR}"),
]
_IN_A_YEAR = {"week": 53, "month": 12}

type Periods = list[tuple[int, int]]
"""The year and the number of the week or month in each row."""


def with_calendar_periods(table: Table) -> tuple[Table, list[int]]:
    """The table with its calendar weeks or months written as dates, and any column of years that went into them.

    Numbers that start again at New Year, with no year beside them, are numbered on instead.
    """
    named = table.options.time or table.options.lengths
    every = range(len(table.headers))
    years = [column for column in every if words_of(table.headers[column]) == ["year"]]
    candidates = [table.find(named)] if named else [j for j in every if series_role(table.headers[j]) == "time"]
    for column in (column for column in candidates if column not in years):
        # A row with no period may be a total, which is dealt with later.
        dated = table.keeping([bool(text) for text in table.texts(column)])
        texts = list(map(_in_plain_digits, dated.texts(column)))
        unit = unit_of(table.headers[column])
        if not texts:
            continue
        if all(len(text) == 8 and is_serial(text) for text in texts):  # as in 20250303
            return _rewritten(table, column, [f"{text[:4]}-{text[4:6]}-{text[6:]}" for text in texts], ""), []
        dates = _as_dates(texts, unit, table.headers[column])
        if dates:
            return _rewritten(table, column, dates, "holds calendar weeks or months"), []
        if years and unit in _IN_A_YEAR:
            dates = _beside_years(dated, texts, column, years[0], unit)
            if dates:
                table = _rewritten(table, years[0], [""] * len(table.rows), "")
                return _rewritten(table, column, dates, f"holds the calendar {unit}s of {table.name(years[0])}"), years
        numbers = _numbered_on(texts, unit)
        if numbers:
            return _rewritten(table, column, numbers, "starts again at New Year, and is numbered on"), []
        if unit in _IN_A_YEAR:
            _refuse_slip(dated, column, texts, unit)
    return table, []


def _in_plain_digits(text: str) -> str:
    """A whole number as a spreadsheet or pandas may write it, such as 202449.0 or 202 449, in digits alone."""
    if re.fullmatch(r"(19|20)\d[ ,.'’]\d{3}", text):
        return re.sub(r"\D", "", text)
    if re.fullmatch(r"\d+\.0+|\d\.\d+[eE]\+?0?[0-7]", text) and float(text).is_integer():
        return str(int(float(text)))
    return text


def _refuse_slip(table: Table, column: int, texts: list[str], unit: str) -> None:
    """Raise a DataError if most rows hold a calendar period. As plain numbers, they would leap at each New Year."""
    if all(map(is_date, texts)):
        return
    is_period = np.array([bool(_as_dates([text], unit, "")) for text in texts])
    if 2 * is_period.sum() > is_period.size:
        table.refuse(~is_period, column, f"is no calendar {unit}, as the other rows are.")


def _rewritten(table: Table, column: int, texts: list[str], note: str) -> Table:
    """The table with these texts in the filled cells of a column."""
    new = iter(texts)
    rows = [
        [*row[:column], next(new), *row[column + 1 :]] if old else row
        for row, old in zip(table.rows, table.texts(column), strict=True)
    ]
    table = replace(table, rows=rows)
    if note and table.options.lengths:  # calendar periods are no lengths, whatever they were named as
        table = replace(table, options=table.options.changed(lengths=None, time=table.options.lengths))
    return table.noting(f"{table.name(column)} {note}") if note else table


def _as_dates(texts: list[str], unit: str, header: str) -> list[str] | None:
    """The date of each period, if every text is a year with a week or a month."""
    for spelling in _SPELLINGS:
        matches = [match for text in texts if (match := spelling.fullmatch(text))]
        if len(matches) == len(texts):
            break
    else:
        return None
    if any(re.fullmatch(r"\D*(\d{5}|\d{7,})", text) for text in texts):
        return None
    periods = [(int(match["year"]), int(match["number"])) for match in matches]
    if all(re.fullmatch(r"\d{4}[.,]\d\d?", text) for text in texts):
        periods = _with_lost_zeros(periods, [len(match["number"]) for match in matches])
    if unit not in _IN_A_YEAR:
        says_week = any(
            unit_of(match["word"]) == "week" or match["word"].casefold() in ("w", "cw") for match in matches
        )
        if unit not in ("", "period", "interval", "sprint", "year") or not (says_week or _crosses_new_year(periods)):
            return None
        unit = "week" if says_week or max(number for _, number in periods) > 12 else "month"
    if unit == "month" and all(map(is_date, texts)):
        return None
    return _first_days(periods, unit, is_closing=bool({"end", "ending"} & set(words_of(header))))


def _with_lost_zeros(periods: Periods, digits: list[int]) -> Periods:
    """A spreadsheet writes 2024.50 as 2024.5. Of the two readings, the one whose periods follow each other is meant."""
    padded = [(year, number * 10 ** (2 - size)) for (year, number), size in zip(periods, digits, strict=True)]
    return max(periods, padded, key=lambda own: sum(abs(later[1] - first[1]) == 1 for first, later in pairwise(own)))


def _crosses_new_year(periods: Periods) -> bool:
    return any(later == (year + 1, 1) and number in (12, 52, 53) for (year, number), later in pairwise(sorted(periods)))


def _first_days(periods: Periods, unit: str, *, is_closing: bool = False) -> list[str] | None:
    """The day that stands for each period, as text; None if one is no period of its year."""
    if not all(1 <= number <= _IN_A_YEAR[unit] for _, number in periods):
        return None
    if unit == "month":
        return [f"{year}-{number:02}-01" for year, number in periods]
    try:
        return [str(dt.date.fromisocalendar(year, number, 7 if is_closing else 1)) for year, number in periods]
    except ValueError:
        # Some calendars have a week 53 where ISO's has none, so the later years' weeks come one later.
        long_years = {year for year, number in periods if number == 53 and dt.date(year, 12, 28).isocalendar()[1] < 53}
        return [
            str(
                dt.date.fromisocalendar(year, 1, 1) + dt.timedelta(weeks=number - 1 + sum(x < year for x in long_years))
            )
            for year, number in periods
        ]


def _beside_years(table: Table, texts: list[str], column: int, year_column: int, unit: str) -> list[str] | None:
    """The dates of weeks or months whose year has a column of its own, in which it may be written only once."""
    years = pd.Series(map(_in_plain_digits, table.texts(year_column))).replace("", None).ffill()
    spelled = [f"{text} {year}" for text, year in zip(texts, years, strict=True)]
    if unit == "month" and all(map(is_date, spelled)):  # by their names
        moments = to_moments(set(spelled), language=table.options.language)
        return [str(moments[text] or text) for text in spelled]
    return _as_dates(spelled, unit, table.headers[column])


def _numbered_on(texts: list[str], unit: str) -> list[str] | None:
    """Weeks such as 51, 52, 1, 2 as 51, 52, 53, 54; None unless they start again at the end of a year."""
    matches = [re.fullmatch(r"\D{0,9}(\d\d?)", text) for text in texts]
    if unit not in _IN_A_YEAR or not all(matches):
        return None
    numbers = [int(match[1]) for match in matches if match]
    usual = 52 if unit == "week" else 12
    # The last week or two of a year are often missing, but a series that starts again sooner is another one.
    last_of_year = 50 if unit == "week" else 12
    on = numbers[:1]
    for before, number in pairwise(numbers):
        if number > before:
            on.append(on[-1] + number - before)
        elif before >= last_of_year and number <= 2 and numbers[0] > 1:
            on.append(on[-1] + max(before, usual) - before + number)
        else:
            return None
    return list(map(str, on)) if on != numbers else None
