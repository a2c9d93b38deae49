"""The table inside a grid: its header and rows, without titles, totals and footnotes."""

import datetime as dt
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import compress, filterfalse, islice
from typing import Self

import numpy as np
import pandas as pd

from bayes_srgm.data import cells
from bayes_srgm.data.dates import is_date, is_serial, means_not_yet, possible_orders, to_moments
from bayes_srgm.errors import DataError, unknown_name
from bayes_srgm.readers.arguments import Column
from bayes_srgm.readers.grid import LIST_MARK, Paging
from bayes_srgm.readers.options import ReadOptions, as_list
from bayes_srgm.vocabulary.dialects import language_of
from bayes_srgm.vocabulary.headers import item_role, words_of
from bayes_srgm.wording import listing, option, plural, quoted

_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-"}


def _is_no_date(text: str) -> bool:
    return text.casefold() in _MISSING or means_not_yet(text)


def well_filled[Candidate](filled: Mapping[Candidate, int]) -> list[Candidate]:
    """The rivals for one role that have at least half as many values as the fullest."""
    return [candidate for candidate, count in filled.items() if 2 * count >= max(filled.values())]


@dataclass(frozen=True)
class Table:
    """A header and rows of text, with the options for reading them and notes on what has been left out."""

    headers: list[str]
    rows: list[list[str]]
    lines: list[int]
    notes: list[str]
    options: ReadOptions
    delimiter: str
    pages: tuple[tuple[int, Paging], ...] = ()
    """The rows of each file, and what it said of the rest."""
    warnings: tuple[str, ...] = ()
    read_dates: dict[int, dict[str, dt.datetime | None]] = field(default_factory=dict)
    """By column. The tables that keep some of these rows share it, so each column is read once."""
    turned: bool = False
    """Whether its rows were the file's columns."""

    def find(self, column: Column) -> int:
        """The index of the column that a user names, by its header or by its position from 1."""
        wanted = str(column).strip()
        for names in (self.headers, [header.casefold() for header in self.headers]):
            for spelling in (wanted, wanted.casefold()):
                if spelling in names:
                    return names.index(spelling)
        if wanted.isdecimal() and 1 <= int(wanted) <= len(self.headers):
            return int(wanted) - 1
        raise unknown_name("column", column, self.headers)

    def columns(self, *roles: str) -> list[int]:
        """The columns of an export that have these roles: those named for them, or else those whose headers say so."""
        named = {role: self.namesakes(column) for role, column in self.options.named_columns.items()}
        taken = {j for columns in named.values() for j in columns}
        by_header = {j: item_role(header) for j, header in enumerate(self.headers) if j not in taken}
        return [j for role in roles for j in named.get(role) or [j for j in by_header if by_header[j] == role]]

    def well_filled(self, columns: list[int]) -> list[int]:
        """The columns among these that have at least half as many values as the fullest."""
        if len(columns) < 2:
            return columns
        return well_filled(
            {column: sum(text.casefold() not in _MISSING for text in self.texts(column)) for column in columns}
        )

    def name(self, column: int) -> str:
        """A column's header, quoted for a message."""
        return quoted(self.headers[column])

    def handle(self, column: int) -> str:
        """What names a column in an option: its header, or its position if another has that header."""
        header = self.headers[column]
        return header if self.namesakes(header) == [column] else str(column + 1)

    def texts(self, column: int) -> list[str]:
        """The text of a column in each row."""
        return [row[column] if column < len(row) else "" for row in self.rows]

    def values(self, columns: Sequence[int], separators: str = "") -> list[tuple[str, ...]]:
        """Each row's values in a field that has several: in repeated columns, a list, or between `separators`."""
        marks = re.compile(f"[{LIST_MARK}{separators}]")

        @cache
        def parted(texts: tuple[str, ...]) -> tuple[str, ...]:
            return tuple(value for text in texts for part in marks.split(text) if (value := part.strip()))

        return list(map(parted, zip(*map(self.texts, columns), strict=True))) or [()] * len(self.rows)

    def group_names(self, column: int) -> list[str]:
        """The value of a column in each row, or a DataError if one is missing."""
        names = self.texts(column)
        if "" in names:
            raise self.problem(names.index(""), column, "the value is missing, so the row belongs to no group.")
        return names

    def namesakes(self, column: Column) -> list[int]:
        """The column, and if it was given by its header, every other with that header."""
        first = self.find(column)
        by_header = self.headers[first].casefold() == str(column).strip().casefold()
        if by_header:
            return [j for j, header in enumerate(self.headers) if header == self.headers[first]]
        return [first]

    def keeping(self, kept: Sequence[bool] | np.ndarray, why: str = "") -> Self:
        """The table with only the `kept` rows. `why` completes "left out 2 rows ..."."""
        table = replace(self, rows=list(compress(self.rows, kept)), lines=list(compress(self.lines, kept)))
        dropped = len(self.rows) - len(table.rows)
        if dropped and why:
            return table.noting(f"left out {plural(dropped, 'row')} {why}")
        return table

    def noting(self, note: str) -> Self:
        """The table with one more note on how it was read."""
        return replace(self, notes=[*self.notes, note])

    def warning(self, *warnings: str) -> Self:
        """The table with further warnings or doubts."""
        return replace(self, warnings=(*self.warnings, *warnings))

    def unused(self, used: Collection[int]) -> tuple[str, ...]:
        """The headers of the columns that are neither among these nor filtered on."""
        filters = [column for name in (*self.options.where, *self.options.exclude) for column in self.namesakes(name)]
        return tuple(header for column, header in enumerate(self.headers) if column not in {*used, *filters})

    def problem(self, row: int, column: int, what: str) -> DataError:
        """The error for one cell, which names its row and its column."""
        first = self.rows[row][0]
        if column and 0 < len(first) <= 20 and first.isprintable():
            label = f" ({self.headers[0]} {first})"
        else:
            label = ""
        down, across = ("Column", "row") if self.turned else ("Row", "column")
        return DataError(f"{down} {self.lines[row]}{label}, {across} {self.name(column)}: {what}")

    def refuse(self, bad: np.ndarray, column: int, what: str) -> None:
        """Raise a DataError about the first bad cell of a column, if there is one. `what` follows that cell's text."""
        if bad.any():
            row = int(bad.argmax())
            raise self.problem(row, column, f"{quoted(self.texts(column)[row])} {what}")

    def _mostly(self, kind: Callable[[str], bool], column: int, *, dates: bool = False) -> bool:
        texts = (row[column] for row in self.rows if column < len(row) and row[column])
        sample = list(islice(filterfalse(_is_no_date, texts) if dates else texts, 50))
        return 2 * sum(map(kind, sample)) > len(sample)

    def holds_dates(self, column: int) -> bool:
        """Whether a column mostly holds dates. Under a header that says so, a spreadsheet's day numbers count too."""
        header = self.headers[column]
        headed = "date" in words_of(header) or item_role(header) in ("resolved", "closed", "updated")
        return self._mostly(lambda text: is_date(text) or (headed and is_serial(text)), column, dates=True)

    def has_date(self, column: int) -> Iterator[bool]:
        """Whether each row has a date in a column."""
        known = self.read_dates.get(column, {})
        return (text in known or not _is_no_date(text) for text in self.texts(column))

    def holds_numbers(self, column: int) -> bool:
        """Whether a column mostly holds numbers."""
        return self._mostly(cells.is_number, column)

    def numbers(self, column: int, *, whole: bool = False, signed: bool = False, label: bool = False) -> np.ndarray:
        """The numbers of a column, or a DataError. With `label`, a word in every cell is dropped, as in "Week 3"."""
        texts = self.texts(column)
        prefix = re.match(r"[^\W\d]+[ .#]*(?=\d)", texts[0]) if label else None
        texts = [text.removeprefix(prefix[0]) for text in texts] if prefix else texts
        self._require_filled(column, texts)
        decimal = self.options.decimal or self._decimal(column, texts, whole)
        values = np.array([cells.to_number(text, decimal) for text in texts], dtype=float)
        self.refuse(~np.isfinite(values), column, "is not a number.")
        self.refuse((values < 0) & (not signed), column, "is negative.")
        self.refuse((values != values.round()) & whole, column, "is not a whole number of faults.")
        return values

    def _require_filled(self, column: int, texts: list[str]) -> None:
        for row, text in enumerate(texts):
            if text.casefold() in _MISSING:
                raise self.problem(row, column, "the value is missing (NaN); fill it in or delete the row.")

    def _decimal(self, column: int, texts: list[str], whole: bool) -> str:
        marks = cells.decimal_marks(texts)
        if len(marks) > 1:
            raise DataError(f"Column {self.name(column)} mixes decimal points and decimal commas.")
        unsure = np.array([cells.has_two_readings(text) for text in texts])
        if marks or not unsure.any():
            return marks.pop() if marks else "."
        used = {text[-4] for text in np.array(texts)[unsure]}
        marks = cells.decimal_marks(text for row in self.rows[:1000] for text in row)
        if len(marks) == 1:
            return marks.pop()
        if used == {"."} and self.delimiter != ";":
            return "."
        if whole and len(used) == 1 and not any(text.endswith("000") for text in np.array(texts)[unsure]):
            return cells.other_mark(used.pop())
        advice = (
            f"could have a decimal mark or a thousands mark; say which is the decimal one with {option('decimal')}."
        )
        raise self.problem(int(unsure.argmax()), column, f"{quoted(texts[unsure.argmax()])} {advice}")

    def moments(self, column: int, *, optional: bool = False) -> pd.DatetimeIndex:
        """The dates of a column, or a DataError. With `optional`, a missing date is NaT."""
        texts = self.texts(column)
        if not optional:
            self._require_filled(column, texts)
        moments = self.readable_moments(column)
        unread = moments.isna() & np.array([text in self.read_dates[column] or not optional for text in texts], bool)
        self.refuse(unread, column, "is not a date between 1900 and 2199; write it as 2025-03-31.")
        return moments

    def readable_moments(self, column: int) -> pd.DatetimeIndex:
        """The dates of a column, with NaT for each cell that holds none. Dates of unclear order are still refused."""
        texts = self.texts(column)
        known = self.read_dates.setdefault(column, {})
        new = {text for text in set(texts) - known.keys() if not _is_no_date(text)}
        if new:
            order = self._date_order(column, new | known.keys())
            known |= to_moments(new, order, self.options.language, language_of(self.headers))
        return pd.to_datetime(list(map(known.get, texts)), cache=False).as_unit("us")

    def _date_order(self, column: int, filled: set[str]) -> str:
        orders = [self.options.date_order] if self.options.date_order else possible_orders(filled)
        if len(orders) > 1:  # the export's other dates may settle it
            others = self.columns("created", "resolved", "closed", "updated")
            orders = possible_orders(filled.union(*map(self.texts, others))) or orders
        if len(orders) != 1:
            parts = "Day and year" if "ymd" in orders else "Day and month"
            example = next(text for text in self.texts(column) if text in filled)
            cause = f"{parts} are ambiguous in column {self.name(column)}, as in {quoted(example)}"
            cause = cause if orders else f"Column {self.name(column)} mixes day-first and month-first dates"
            raise DataError(
                f"{cause}; settle it with {' or '.join(option('date_order', x) for x in orders or ['dmy', 'mdy'])}."
            )
        return orders[0]

    def _filter_values(self, column: Column) -> list[tuple[str, ...]]:
        columns = self.namesakes(column)
        is_list = item_role(self.headers[columns[0]]) in ("labels", "version")
        return self.values(columns, ",;" if is_list else "")

    def matches(self, column: Column, given: object) -> np.ndarray:
        """Whether each row has one of the given values. A whole cell matches too, as one with a comma in it must."""
        wanted = {str(value).casefold() for value in as_list(given)}
        rows = zip(self._filter_values(column), self.texts(self.find(column)), strict=True)
        candidates = ((*values, whole) if whole or not values else values for values, whole in rows)
        return np.array([not wanted.isdisjoint(map(str.casefold, own)) for own in candidates], bool)

    def filtered(self) -> Self:
        """The table with only the rows that `where` and `exclude` leave."""
        table = self
        for conditions, keep in ((self.options.where, True), (self.options.exclude, False)):
            for column, given in conditions.items():
                present = sorted({value for row in set(self._filter_values(column)) for value in row})
                choices = f"Its values are: {listing(present)}."
                kept = table.matches(column, given) == keep
                if not kept.any():
                    raise DataError(f"No row is left by the filter on column {column!r}. {choices}")
                known = {text.casefold() for text in (*present, *self.texts(self.find(column)))}
                absent = [
                    f"No row has {quoted(value)} in column {column!r}, so that filter did nothing. {choices}"
                    for value in map(str, as_list(given))
                    if value.casefold() not in known
                ]
                table = table.keeping(kept, f"by the filter on {column}").warning(*absent)
        return table
