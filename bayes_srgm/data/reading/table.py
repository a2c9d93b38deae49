"""The table inside a grid: its header and rows, without titles, totals and footnotes."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from bayes_srgm.data.reading import cells
from bayes_srgm.data.reading.grid import Grid
from bayes_srgm.data.reading.headers import described_column, item_role, series_role, unit_of, words_of
from bayes_srgm.data.reading.options import Column, ReadOptions, as_list
from bayes_srgm.errors import DataError, unknown_name
from bayes_srgm.wording import plural, quoted

_TOTAL = re.compile(r"((grand|sub)[ -]?)?(totale?s?|totaal|sum|summe|somme|gesamt|average|mean)\b.{0,20}|合計", re.I)
_RULE = re.compile(r"[-=_+:*|]{2,}")
_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-"}


@dataclass(frozen=True)
class Table:
    headers: list[str]
    rows: list[list[str]]
    lines: list[int]
    notes: list[str]
    options: ReadOptions
    delimiter: str

    def find(self, column: Column) -> int:
        wanted = str(column).strip()
        for names in (self.headers, [header.casefold() for header in self.headers]):
            for spelling in (wanted, wanted.casefold()):
                if spelling in names:
                    return names.index(spelling)
        if wanted.isdecimal() and 1 <= int(wanted) <= len(self.headers):
            return int(wanted) - 1
        raise unknown_name("column", column, self.headers)

    def name(self, column: int) -> str:
        return quoted(self.headers[column])

    def texts(self, column: int) -> list[str]:
        return [row[column] if column < len(row) else "" for row in self.rows]

    def keeping(self, kept: Sequence[bool] | np.ndarray, why: str = "") -> Self:
        """Only the `kept` rows. `why` completes "left out 2 rows ..."."""
        rows = np.flatnonzero(kept)
        dropped = len(self.rows) - rows.size
        notes = self.notes + [f"left out {plural(dropped, 'row')} {why}"] * bool(dropped and why)
        return replace(self, rows=[self.rows[i] for i in rows], lines=[self.lines[i] for i in rows], notes=notes)

    def problem(self, row: int, column: int, what: str) -> DataError:
        first = self.rows[row][0]
        label = f" ({self.headers[0]} {first})" if column and 0 < len(first) <= 20 and first.isprintable() else ""
        return DataError(f"Row {self.lines[row]}{label}, column {self.name(column)}: {what}")

    def refuse(self, bad: np.ndarray, column: int, what: str) -> None:
        """`what` follows the first bad cell's text."""
        if bad.any():
            row = int(bad.argmax())
            raise self.problem(row, column, f"{quoted(self.texts(column)[row])} {what}")

    def _mostly(self, kind: Callable[[str], bool], column: int) -> bool:
        sample = [text for text in self.texts(column) if text][:50]
        return 2 * sum(map(kind, sample)) > len(sample)

    def holds_dates(self, column: int) -> bool:
        """Under a header that says so, numbers such as a spreadsheet's day numbers count too."""
        headed = "date" in words_of(self.headers[column])
        return self._mostly(lambda text: cells.is_date(text) or bool(headed and cells.to_moment(text)), column)

    def holds_numbers(self, column: int) -> bool:
        return self._mostly(cells.is_number, column)

    def numbers(self, column: int, *, whole: bool = False, signed: bool = False, label: bool = False) -> np.ndarray:
        """With `label`, a word shared by every cell is dropped, as in "Week 3"."""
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
        advice = "could have a decimal mark or a thousands mark; say which is the decimal one with --decimal."
        raise self.problem(int(unsure.argmax()), column, f"{quoted(texts[unsure.argmax()])} {advice}")

    def moments(self, column: int) -> pd.DatetimeIndex:
        texts = self.texts(column)
        self._require_filled(column, texts)
        orders = [self.options.date_order] if self.options.date_order else cells.possible_orders(texts)
        if len(orders) != 1:
            cause = f"Day and month are ambiguous in column {self.name(column)}, as in {quoted(texts[0])}"
            cause = cause if orders else f"Column {self.name(column)} mixes day-first and month-first dates"
            raise DataError(f"{cause}; settle it with --date-order dmy or mdy.")
        known = {text: cells.to_moment(text, orders[0]) for text in set(texts)}
        moments = pd.DatetimeIndex([known[text] for text in texts])
        self.refuse(moments.isna(), column, "is not a date between 1900 and 2199; write it as 2025-03-31.")
        return moments

    def filtered(self) -> Self:
        table = self
        for conditions, keep in ((self.options.where, True), (self.options.exclude, False)):
            for column, values in conditions.items():
                wanted = {str(value).casefold() for value in as_list(values)}
                kept = [(text.casefold() in wanted) == keep for text in table.texts(table.find(column))]
                if not any(kept):
                    raise DataError(f"No row is left by the filter on column {column!r}.")
                table = table.keeping(kept, f"by the filter on {column}")
        return table


def _has_value(row: list[str]) -> bool:
    return any(cells.is_number(text) or cells.is_date(text) for text in row)


def _header_row(rows: list[list[str]], options: ReadOptions) -> int | None:
    """Of the rows without values, the one that names most; a title is narrower and comes earlier."""
    named = {str(column).casefold() for column in (*options.named_roles.values(), options.created) if column}
    best, best_score = None, (0, 0, 0)
    for number, row in enumerate(rows[:200]):
        if _has_value(row):
            continue
        known = sum(bool(series_role(h) or item_role(h) or h.casefold() in named) for h in row if len(h) < 50)
        above_values = number + 1 == len(rows) or _has_value(rows[number + 1])
        score = (known, sum(map(bool, row)), above_values)
        after_table = number > 1 and all(map(_has_value, rows[number - 2 : number])) and best is not None
        if score > best_score and not (after_table and len(row) <= best_score[1]):
            best, best_score = number, score
    if best is None:
        return None
    # A row of text below rows that already look like the data, or a lone title over several columns.
    below_data = any(len(row) == len(rows[best]) and all(map(cells.is_number, row)) for row in rows[:best])
    lone_title = best_score[1] == 1 and all(len(row) > 2 or _wide(row) for row in rows[best + 1 : best + 3] or [[]])
    return None if below_data or lone_title else best


def _wide(row: list[str]) -> bool:
    return sum(map(bool, row)) > 1


def find_table(grid: Grid, options: ReadOptions) -> Table:
    kept = [i for i, row in enumerate(grid.rows) if not row or not all(_RULE.fullmatch(t) for t in row if t)]
    rows, lines, notes = [grid.rows[i] for i in kept], [grid.lines[i] for i in kept], list(grid.notes)
    at = 0 if grid.headed else _header_row(rows, options)
    first = next((i for i, row in enumerate(rows) if _has_value(row)), len(rows)) if at is None else at + 1
    if first >= len(rows):
        raise DataError("The data is empty: there are no rows of values.")
    if above := first if at is None else at:
        notes.append(f"left out {plural(above, 'row')} above the table")
    header = [] if at is None else rows[at]
    described = described_column(" ".join([grid.preamble, *(text for row in rows[:first] for text in row)]))
    if not header and described and [row[:-1] for row in rows[first : first + 2]] == [["1"], ["2"]]:
        header = ["number", described]
        notes.append("the columns have no header, so the text above names them")
    width = len(header) if all(header) and header else max(map(len, [header, *rows[first:]]))
    headers = [(header[j] if j < len(header) else "") or str(j + 1) for j in range(width)]
    table = Table(headers, rows[first:], lines[first:], notes, options, grid.delimiter)
    table = table.keeping([row != header for row in table.rows], "repeating the header")
    if table.rows and _states_units(table.rows[0]):
        table = table.keeping(np.arange(len(table.rows)) > 0, "of units")
    table = table.keeping([not _is_total(row) for row in table.rows], "of totals")
    table = table.keeping(_not_notes(table), "of notes")
    if not table.rows:
        raise DataError("The data is empty: there are no rows of values.")
    for row, line in zip(table.rows, table.lines, strict=True):
        if len(row) > width:
            raise DataError(f"Row {line} has {len(row)} cells, but the header names {width}; check its separators.")
    return table


def _states_units(row: list[str]) -> bool:
    marked = [text for text in row if re.fullmatch(r"\(.*\)|\[.*\]|-", text) or unit_of(text)]
    return bool(marked) and not any(character.isdigit() for text in row for character in text)


def _is_total(row: list[str]) -> bool:
    """A bug whose summary starts with "Total" has a date; a total row has none."""
    label = next(text for text in row if text)
    return bool(_TOTAL.fullmatch(label)) and not any(map(cells.is_date, row))


def _not_notes(table: Table) -> list[bool]:
    kept = [not re.match(r"(#|//)(\s|$)", row[0]) for row in table.rows]
    for i, row in reversed(list(enumerate(table.rows))):
        filled = [text for text in row if text]
        prose = len(filled) < len(table.headers) or len(filled[0].split()) > 2
        valued = any(cells.is_number(text) or cells.to_moment(text) for text in filled)
        if valued or len(filled) > 2 or not prose or re.fullmatch(r"\w+ ?\d+", filled[0]):
            break
        kept[i] = False
    return kept
