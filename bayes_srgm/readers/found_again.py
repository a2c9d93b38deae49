"""Tables of who found which fault: a row for each detection, or a grid of faults by testers."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayes_srgm import limits
from bayes_srgm.data.about import About
from bayes_srgm.data.cells import is_number, to_number
from bayes_srgm.data.counts import FaultCounts
from bayes_srgm.data.detections import MARKS
from bayes_srgm.errors import DataError
from bayes_srgm.readers.options import FOR_EXPORTS, ROLES
from bayes_srgm.readers.table import Table
from bayes_srgm.vocabulary.dialects import CLOSED, DUPLICATE, NOT_A_BUG, OPEN
from bayes_srgm.vocabulary.headers import item_role, series_role, words_of
from bayes_srgm.wording import listing, noun_for, option, plain, plural

_FAULTS = {"fault", "defect", "bug", "problem", "issue", "finding"}
_INSTANCES = ("tester", "reviewer", "inspector", "evaluator", "participant", "run", "session", "instance")
_LABELS = {"id", "number", "no", "name", "test"}
_VERDICTS = OPEN | CLOSED | DUPLICATE | NOT_A_BUG | {"valid", "real"}
"""The headers of a grid's columns that say what became of a fault, and not who found it."""
_CIRCLES = {"o", "○"}
_ANSWERS = {"y", "n", "yes", "no"}


def _instance_word(header: str) -> str | None:
    return next((word for word in _INSTANCES if set(words_of(header)) - _LABELS == {word}), None)


def _mark(text: str) -> bool | None:
    """Whether a cell marks a detection; None if it is no mark."""
    if is_number(text):
        number = to_number(text, ".")
        return number == 1 if number in (0, 1) else None
    return MARKS.get(text.casefold())


def _names_a_fault(header: str) -> bool:
    """In the plural, it counts them."""
    words = set(plain(header).split())
    return bool(words & _FAULTS) and words <= _FAULTS | _LABELS


def _listed_columns(table: Table) -> tuple[int, int] | None:
    """The columns of the fault and of the instance, if each row is one detection."""
    options = table.options
    every = range(len(table.headers))
    faults = [column for column in every if _names_a_fault(table.headers[column])]
    instances = [column for column in every if _instance_word(table.headers[column])]
    instances.sort(key=lambda column: plain(table.headers[column]).endswith("s"))  # in the plural, it counts them
    dates = table.columns("dated", "created")
    if options.fault is not None or options.instance is not None:
        faults = faults if options.fault is None else [table.find(options.fault)]
        instances = instances if options.instance is None else [table.find(options.instance)]
        if not faults or not (instances or dates):
            raise DataError(f"Name both columns of the detections, with {option('fault')} and {option('instance')}.")
        return faults[0], (instances or dates)[0]
    # A tracker's export names a tester too, but lists each bug once.
    if not faults or not (instances or dates) or table.columns("status", "type", "resolution", "resolved", "closed"):
        return None
    table = table.filtered()
    fault = faults[0]
    instance = (instances or dates)[0]
    pairs = {(name, who) for name, who in zip(table.texts(fault), table.texts(instance), strict=True) if name}
    if table.holds_numbers(fault) and _LABELS.isdisjoint(plain(table.headers[fault]).split()):  # these may be counts
        timed = any(series_role(table.headers[column]) == "time" for column in every if column != instance)
        if instances and not timed and len(pairs) > len({who for _, who in pairs}):
            return (fault, instance)
        return None
    if len(pairs) == len({name for name, _ in pairs}):
        return None if dates else (fault, instance)
    if table.columns("event") or (not instances and table.unused([fault, instance])):
        _refuse_possible_history(table, fault)
    return (fault, instance)


def _refuse_possible_history(table: Table, fault: int) -> None:
    """A log of what happened to each bug repeats its id too, and is no list of detections."""
    events = table.columns("event")
    if events:
        first_events = option("where", f"{table.handle(events[0])}={table.texts(events[0])[0]}")
        keeping = f"keep the row that opens each bug, as with {first_events}"
    else:
        keeping = f"keep one row for each bug with {option('where')}"
    raise DataError(
        f"The values of {table.name(fault)} come in several rows each. If this is a history of the bugs, {keeping}. If "
        f"each row is a detection, give {option('fault', table.handle(fault))}."
    )


def _with_numbers_as_headers(table: Table) -> Table:
    """Testers who are headed 1, 2 and 3 look like a row of values."""
    first = table.rows[0]
    unnamed = all(header == str(j + 1) for j, header in enumerate(table.headers))
    if unnamed and len(table.rows) > 1 and len(first) == len(table.headers) and "2" in first[1:3]:
        return replace(table, headers=first, rows=table.rows[1:], lines=table.lines[1:])
    return table


def _marked_columns(table: Table) -> list[int]:
    """The columns of marks, if the table is a grid. Counts can be noughts and ones too, but their headers say so."""

    def role(column: int) -> str | None:
        header = table.headers[column]
        if any(map(str.isdigit, header)):
            return None
        if _names_a_fault(header) and (column == 0 or not table.holds_numbers(column)):
            return "id"
        if plain(header) in _VERDICTS:
            return "verdict"
        return series_role(header) or item_role(header)

    def is_marked(column: int) -> bool:
        """Whether it mostly holds marks, so that a slip is refused later by name."""
        texts = [row[column] if column < len(row) else "" for row in table.rows[:300]]
        slips = sum(_mark(text) is None and text.casefold() not in _CIRCLES for text in texts)
        return slips <= (len(texts) + 6) // 10 * (column > 0)

    def stem(column: int) -> str:
        return table.headers[column].rstrip("0123456789")

    every = range(len(table.headers))
    if role(0) not in (None, "id", "summary") and not _instance_word(table.headers[0]):
        return []
    if any(role(column) not in (None, "total", "id", "summary", "severity", "verdict") for column in every[1:]):
        return []
    marked = [column for column in every if not role(column) and is_marked(column)]
    found = any(_mark(text) for column in marked for text in table.texts(column))
    if not found or len(marked) < max(2, len(every) - 3) or table.holds_dates(0):
        return []
    # T1 is a tester if T2 is, whatever its cells hold.
    stems = {stem(column) for column in marked if stem(column) not in ("", table.headers[column])}
    return [column for column in every if column in marked or stem(column) in stems]


def holds_detections(table: Table) -> bool:
    """Whether a table says who found which fault."""
    if not table.rows or table.options.named_roles or table.options.named_columns:
        return False
    return bool(_listed_columns(table) or _marked_columns(_with_numbers_as_headers(table)))


def read_detections(table: Table) -> tuple[FaultCounts, list[str]]:
    """The data of a table of detections, with notes on how it was read."""
    refused = (*ROLES, *FOR_EXPORTS, "covariates", "period", "start", "end", "idle")
    table.options.refuse(*refused, because="the file says who found which fault")
    columns = _listed_columns(table)
    table = table.filtered()
    table, matrix, unit = _of_list(table, *columns) if columns else _of_grid(_with_numbers_as_headers(table))
    stated = table.options.instances
    if stated is not None:
        if not isinstance(stated, int) or not matrix.shape[1] <= stated <= limits.PERIODS:
            raise DataError(
                f"{option('instances')} must be a whole number, and at least the {matrix.shape[1]} that the file has."
            )
        matrix = np.pad(matrix, ((0, 0), (0, stated - matrix.shape[1])))
    unit = table.options.unit or unit
    unseen = int((~matrix.any(axis=1)).sum())
    if unseen:
        table = table.noting(f"left out {plural(unseen, 'fault')} that nobody found")
    empty = int((~matrix.any(axis=0)).sum())
    if empty:
        table = table.noting(f"counted {plural(empty, unit)} with no detection")
    used = columns or [0, *_marked_columns(table)]
    about = About(unit=unit, warnings=table.warnings, unused_columns=table.unused(used))
    return FaultCounts.from_detections(matrix, about=about), table.notes


def _of_list(table: Table, fault: int, instance: int) -> tuple[Table, np.ndarray, str]:
    """A row with no fault stands for an instance that found nothing."""
    who = table.texts(instance)
    note = f"one row a detection, of {table.name(fault)} by {table.name(instance)}"
    table.refuse(np.array(who) == "", instance, "is empty, so it is not known who found this fault.")
    if table.holds_dates(instance):
        columns, names = pd.factorize(table.moments(instance).normalize(), sort=True)
        count = len(names)
    elif all(map(str.isdecimal, who)) and max(map(int, who)) <= 2 * len(
        set(who)
    ):  # a number that is missing found nothing
        columns = np.array(list(map(int, who))) - min(1, *map(int, who))
        count = columns.max() + 1
    else:
        columns, names = pd.factorize(pd.Series(who).str.casefold())
        count = len(names)
    rows, faults = pd.factorize(pd.Series([name.casefold() or None for name in table.texts(fault)]))
    limits.require_within(len(faults) * count, limits.CELLS, "cells of detections")
    matrix = np.zeros((len(faults), count), bool)
    matrix[rows[rows >= 0], columns[rows >= 0]] = True
    repeats = int((rows >= 0).sum() - matrix.sum())
    if repeats:
        table = table.warning(
            f"The same fault and {table.name(instance)} come again in {plural(repeats, 'row')}, and count once. If "
            f"the file holds several studies, choose one with {option('where')}."
        )
    return replace(table, notes=[note, *table.notes]), matrix, _instance_word(table.headers[instance]) or "instance"


def _of_grid(table: Table) -> tuple[Table, np.ndarray, str]:
    marked = _marked_columns(table)
    _refuse_marks_of_two_meanings(table, marked)
    marks = [list(map(_mark, table.texts(column))) for column in marked]
    for column, own in zip(marked, marks, strict=True):
        table.refuse(
            np.array([mark is None for mark in own]),
            column,
            "is no mark; write 1 or X for a detection, or leave it empty.",
        )
    unit = _instance_word(table.headers[0])
    notes = [f"a grid with a row for each {unit or 'fault'}, and a column for each {'fault' if unit else 'tester'}"]
    others = table.unused([0, *marked])
    if others:
        notes.append(f"left out {noun_for(len(others), 'column')} {listing(others, 8)}")
    matrix = np.array(marks, bool)
    return replace(table, notes=[*notes, *table.notes]), matrix if unit else matrix.T, unit or "tester"


def _refuse_marks_of_two_meanings(table: Table, marked: list[int]) -> None:
    texts = {column: {text.casefold() for text in table.texts(column)} for column in marked}
    used = set[str]().union(*texts.values())
    if "o" in used or ("x" in used and used & _CIRCLES):
        raise DataError(
            "It is not clear what O means in this grid, since some mark a detection with it, and others a miss. Write "
            "1 for a detection, and 0 or nothing for a miss."
        )
    answers = [column for column in marked if texts[column] & _ANSWERS]
    if answers and any(any(map(_mark, texts[column])) for column in marked if column not in answers):
        raise DataError(
            f"Column {table.name(answers[0])} holds yes and no, unlike the other marks. If it is no tester's, delete "
            "it; if it is one, mark it as the others are."
        )
