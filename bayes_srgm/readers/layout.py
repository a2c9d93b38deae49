"""Finding the table inside a grid: its header and rows, without titles, totals and footnotes, and unwrapped."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bayes_srgm.data import cells
from bayes_srgm.data.dates import is_date, is_serial
from bayes_srgm.data.detections import TICKS
from bayes_srgm.errors import DataError
from bayes_srgm.readers.found_again import holds_detections
from bayes_srgm.readers.grid import Grid
from bayes_srgm.readers.options import ReadOptions
from bayes_srgm.readers.table import Table
from bayes_srgm.vocabulary.dialects import TOTAL, any_of
from bayes_srgm.vocabulary.headers import described_column, item_role, series_role, unit_of, words_of
from bayes_srgm.wording import plural

_TOTAL = re.compile(rf"(?i)((grand|sub)[ -]?)?({any_of(TOTAL)})\b.{{0,20}}")
_NO_ROWS = "The data is empty: there are no rows of values."
_COMMENT = re.compile(r"(#|//)(\s|$)")
_RULE = re.compile(r"[-=_+:*|]{2,}")


def _has_value(row: list[str]) -> bool:
    return any(cells.is_number(text) or is_date(text) for text in row)


def _header_row(rows: list[list[str]], options: ReadOptions) -> int | None:
    """Of the rows without values, the one that names most; a title is narrower and comes earlier."""
    named = {str(column).casefold() for column in (options.named_roles | options.named_columns).values()}
    best = None
    best_score = (0, 0, 0)
    for number, row in enumerate(rows[:200]):
        if _has_value(row) or sum(text.casefold() in TICKS for text in row[1:]) > 1:
            continue
        known = sum(bool(series_role(h) or item_role(h) or h.casefold() in named) for h in row if len(h) < 50)
        above_values = number + 1 == len(rows) or _has_value(rows[number + 1])
        score = (known, sum(map(bool, row)), above_values)
        after_table = number > 1 and all(map(_has_value, rows[number - 2 : number])) and best is not None
        if score > best_score and not (after_table and len(row) <= best_score[1]):
            best = number
            best_score = score
    if best is None:
        return None
    # A row of text below rows that already look like the data, or a lone title over several columns.
    below_data = any(len(row) == len(rows[best]) and all(map(cells.is_number, row)) for row in rows[:best])
    lone_title = best_score[1] == 1 and all(len(row) > 2 or _wide(row) for row in rows[best + 1 : best + 3] or [[]])
    return None if below_data or lone_title else best


def _wide(row: list[str]) -> bool:
    return sum(map(bool, row)) > 1


def find_table(grid: Grid, options: ReadOptions) -> Table:
    """The table that a grid holds, with a note on each thing that was left out."""
    table, header = _under_header(grid, options)
    table = table.keeping([row != header for row in table.rows], "repeating the header")
    table = table.keeping([not _is_total(row) for row in table.rows], "of totals")
    width = len(table.headers)
    if all(len(row) <= width for row in table.rows) and holds_detections(table):
        return table  # its rows have few cells filled, and would pass for notes
    if table.rows and _states_units(table.rows[0]):
        table = table.keeping(np.arange(len(table.rows)) > 0, "of units")
    table = table.keeping(_not_notes(table), "of notes")
    if not table.rows:
        raise DataError(_NO_ROWS)
    for row, line in zip(table.rows, table.lines, strict=True):
        if len(row) > width:
            raise DataError(f"Row {line} has {len(row)} cells, but the header names {width}; check its separators.")
    return _unwrapped(table)


def _under_header(grid: Grid, options: ReadOptions) -> tuple[Table, list[str]]:
    """Every row below the header as a table, and the header as it was written, which is empty if there is none."""
    rows, lines = _without_rules(grid)
    notes = list(grid.notes)
    turned = _turned(rows)
    if turned:
        rows, lines = turned
        notes.append("the dates run across, so the table was turned")
    header_row = 0 if grid.headed or turned else _header_row(rows, options)
    if header_row is None:
        first_row = next((number for number, row in enumerate(rows) if _has_value(row)), len(rows))
        rows_above = first_row
    else:
        first_row = header_row + 1
        rows_above = header_row
    if first_row >= len(rows):
        raise DataError(_NO_ROWS)
    if rows_above:
        notes.append(f"left out {plural(rows_above, 'row')} above the table")
    header = [] if header_row is None else rows[header_row]
    if not header:
        header = _header_from_text(grid.preamble, rows, first_row)
        notes += ["the columns have no header, so the text above names them"] if header else []
    table = Table(
        headers=_column_names(header, rows[first_row:]),
        rows=rows[first_row:],
        lines=lines[first_row:],
        notes=notes,
        options=options,
        delimiter=grid.delimiter,
        pages=((len(rows) - first_row, grid.paging),),
        turned=bool(turned),
    )
    return table, header


def _without_rules(grid: Grid) -> tuple[list[list[str]], list[int]]:
    """The rows and their line numbers, without those that are only a drawn line."""
    kept = [number for number, row in enumerate(grid.rows) if not row or not _is_rule(row)]
    return [grid.rows[number] for number in kept], [grid.lines[number] for number in kept]


def _is_rule(row: list[str]) -> bool:
    return all(_RULE.fullmatch(text) for text in row if text)


def _header_from_text(preamble: str, rows: list[list[str]], first_row: int) -> list[str]:
    """A header for numbered rows of one value each, if the text above them says what the values are."""
    described = described_column(" ".join([preamble, *(text for row in rows[:first_row] for text in row)]))
    is_numbered = [row[:-1] for row in rows[first_row : first_row + 2]] == [["1"], ["2"]]
    return ["number", described] if described and is_numbered else []


def _column_names(header: list[str], rows: list[list[str]]) -> list[str]:
    """The header, in which a column with no name takes its position from 1."""
    if header and all(header):
        return list(header)
    width = max(map(len, [header, *rows]))
    padded = header + [""] * (width - len(header))
    return [name or str(position) for position, name in enumerate(padded, start=1)]


def _turned(rows: list[list[str]]) -> tuple[list[list[str]], list[int]] | None:
    """A row of dates above rows of numbers, as columns under their labels. Also each date's place in the row."""
    for top, row in enumerate(rows[:30]):
        dated = [j for j, text in enumerate(row) if is_date(text)]
        if len(dated) < 3 or dated[0] == 0 or len(dated) < sum(map(bool, row[dated[0] :])) - 1:
            continue
        first = dated[0]
        below = rows[top + 1 : top + 200]
        series = [other for other in below if any(map(cells.is_number, other[first:]))]
        if not series or any(is_date(text) for other in below for text in other[first:]):
            return None
        labels = ["Date" if not {"end", "ending"} & set(words_of(row[first - 1])) else row[first - 1]]
        labels += [" ".join(filter(None, other[:first])) for other in series]
        places = [j for j in range(first, len(row)) if row[j]]
        columns = [[other[j] if j < len(other) else "" for other in (row, *series)] for j in places]
        return [labels, *columns], [first, *(j + 1 for j in places)]
    return None


def _states_units(row: list[str]) -> bool:
    marked = [text for text in row if re.fullmatch(r"\(.*\)|\[.*\]|-", text) or unit_of(text)]
    return bool(marked) and not any(character.isdigit() for text in row for character in text)


def _is_total(row: list[str]) -> bool:
    """Its label is its first text, in whatever column. A bug whose summary starts with "Total" has a date too."""
    for text in row:
        if text and not cells.is_number(text):
            return bool(_TOTAL.fullmatch(text)) and not any(map(is_date, row))
    return False


def _not_notes(table: Table) -> list[bool]:
    # A comment is no full row with a date, as a bug whose summary starts with # is.
    kept = [not _COMMENT.match(row[0]) or (len(row) > 1 and any(map(is_date, row[1:]))) for row in table.rows]
    for i, row in reversed(list(enumerate(table.rows))):
        filled = [text for text in row if text]
        prose = len(filled) < len(table.headers) or len(filled[0].split()) > 2
        valued = any(cells.is_number(text) or is_date(text) or is_serial(text) for text in filled)
        if valued or len(filled) > 2 or not prose or re.fullmatch(r"\w+ ?\d+", filled[0]):
            break
        kept[i] = False
    return kept


def _unwrapped(table: Table) -> Table:
    """A table printed in side-by-side blocks: its headers repeat, or its first column goes on in another."""
    width = len(table.headers)
    if width < 4 and len(set(table.headers)) == width:
        return table
    # A slip in one cell is no reason to drop the other blocks; it is refused later, by name.
    if not all(
        table.holds_numbers(column) or table.holds_dates(column) or not any(table.texts(column))
        for column in range(width)
    ):
        return table
    for size in (size for size in range(1, width // 2 + 1) if not width % size):
        starts = range(0, width, size)
        blocks = [
            [
                (row[column : column + size], line)
                for row, line in zip(table.rows, table.lines, strict=True)
                if any(row[column : column + size])
            ]
            for column in starts
        ]
        down = [entry for block in blocks for entry in block]
        across = sorted(down, key=lambda entry: entry[1])
        repeats = table.headers == table.headers[:size] * len(starts)
        order = next(
            (rows for rows in (down, across) if size > 1 and all(blocks) and _counts_on(rows)),
            down if repeats else None,
        )
        if order and size == 1:
            raise DataError(f"Several columns are headed {table.name(0)}. If they are one list, put it in one column.")
        if order:
            rows, lines = map(list, zip(*order, strict=True))
            note = f"the table goes on in {plural(len(starts) - 1, 'further block')} of columns"
            return replace(table, headers=table.headers[:size], rows=rows, lines=lines, notes=[*table.notes, note])
    return table


def _counts_on(rows: Sequence[tuple[list[str], int]]) -> bool:
    firsts = [row[0] for row, _ in rows]
    return len(rows) > 3 and all(map(str.isdecimal, firsts)) and bool((np.diff(list(map(int, firsts))) == 1).all())


def joined(tables: Sequence[Table]) -> Table:
    """The pages of one export as one table. Jira repeats a header for each value, so their columns can differ."""

    def numbered(table: Table) -> list[tuple[str, int]]:
        return [(header, table.headers[:j].count(header)) for j, header in enumerate(table.headers)]

    first = tables[0]
    columns = list(dict.fromkeys(column for table in tables for column in numbered(table)))
    rows = []
    for number, table in enumerate(tables, start=1):
        if 2 * len(set(table.headers) & set(first.headers)) < min(len(set(table.headers)), len(set(first.headers))):
            raise DataError(f"File {number} has other columns than the first, so they are not pages of one export.")
        places = {column: j for j, column in enumerate(numbered(table))}
        order = [places.get(column, len(places)) for column in columns]
        rows += [[row[j] if j < len(row) else "" for j in order] for row in table.rows]
    notes = [
        f"{len(tables)} files read as one, with their rows numbered on",
        *dict.fromkeys(note for table in tables for note in table.notes),
    ]
    pages = tuple(page for table in tables for page in table.pages)
    return replace(
        first,
        headers=[header for header, _ in columns],
        rows=rows,
        lines=list(range(2, len(rows) + 2)),
        notes=notes,
        pages=pages,
    )
