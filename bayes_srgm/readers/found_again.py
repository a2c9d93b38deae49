"""Tables of who found which fault: a row for each detection, or a grid of faults by testers."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayes_srgm import limits
from bayes_srgm.data.about import About
from bayes_srgm.data.counts import FaultCounts
from bayes_srgm.data.detections import MARKS
from bayes_srgm.errors import DataError
from bayes_srgm.readers.options import FOR_EXPORTS, ROLES
from bayes_srgm.readers.table import Table
from bayes_srgm.vocabulary.headers import item_role, series_role, words_of
from bayes_srgm.wording import listing, option, plain, plural

_FAULTS = {"fault", "defect", "bug", "problem", "issue", "finding"}
_INSTANCES = ("tester", "reviewer", "inspector", "evaluator", "participant", "run", "session", "instance")
_LABELS = {"id", "number", "no", "name", "test"}


def _instance_word(header: str) -> str | None:
    return next((word for word in _INSTANCES if set(words_of(header)) - _LABELS == {word}), None)


def _names_a_fault(header: str) -> bool:
    """In the plural, it counts them."""
    words = set(plain(header).split())
    return bool(words & _FAULTS) and words <= _FAULTS | _LABELS


def _listed_columns(table: Table) -> tuple[int, int] | None:
    """Of the fault and of the instance, if each row is one detection."""
    options = table.options
    numbers = range(len(table.headers))
    faults = (
        [table.find(options.fault)]
        if options.fault is not None
        else [column for column in numbers if _names_a_fault(table.headers[column])]
    )
    dates = table.columns("dated", "created")
    instances = (
        [table.find(options.instance)]
        if options.instance is not None
        else [column for column in numbers if _instance_word(table.headers[column])]
    )
    if options.fault is not None or options.instance is not None:
        if not faults or not (instances or dates):
            raise DataError(f"Name both columns of the detections, with {option('fault')} and {option('instance')}.")
        return faults[0], (instances or dates)[0]
    # A tracker's export names a tester too, but lists each bug once.
    if not faults or not (instances or dates) or table.columns("status", "type", "resolution", "resolved", "closed"):
        return None
    fault = faults[0]
    instance = (instances or dates)[0]
    pairs = {(name, who) for name, who in zip(table.texts(fault), table.texts(instance), strict=True) if name}
    found_again = len(pairs) > len({name for name, _ in pairs})
    if table.holds_numbers(fault) and _LABELS.isdisjoint(plain(table.headers[fault]).split()):  # these may be counts
        timed = any(series_role(table.headers[column]) == "time" for column in numbers if column != instance)
        if instances and not timed and len(pairs) > len({who for _, who in pairs}):
            return (fault, instance)
        return None
    return (fault, instance) if found_again or not dates else None


def _with_numbers_as_headers(table: Table) -> Table:
    """Testers who are headed 1, 2 and 3 look like a row of values."""
    first = table.rows[0]
    unnamed = all(header == str(j + 1) for j, header in enumerate(table.headers))
    if unnamed and len(table.rows) > 1 and len(first) == len(table.headers) and "2" in first[1:3]:
        return replace(table, headers=first, rows=table.rows[1:], lines=table.lines[1:])
    return table


def _marked_columns(table: Table) -> list[int]:
    """Of a grid. A table of counts can be all noughts and ones too, but its headers say what they count."""

    def role(column: int) -> str | None:
        header = table.headers[column]
        if any(map(str.isdigit, header)):
            return None
        return series_role(header) or item_role(header)

    def is_marked(column: int) -> bool:
        """Mostly, so that a slip is refused later by name."""
        texts = [row[column].casefold() if column < len(row) else "" for row in table.rows[:300]]
        return sum(text not in MARKS for text in texts) <= (len(texts) + 6) // 10 * (column > 0)

    numbers = range(len(table.headers))
    if (role(0) and not _names_a_fault(table.headers[0]) and role(0) not in ("id", "summary")) and not _instance_word(
        table.headers[0]
    ):
        return []
    if any(role(column) not in (None, "total", "id", "summary", "severity") for column in numbers[1:]):
        return []
    marked = [column for column in numbers if not role(column) and is_marked(column)]
    found = any(MARKS.get(text.casefold()) for column in marked for text in table.texts(column))
    if found and len(marked) >= max(2, len(numbers) - 3) and not table.holds_dates(0):
        return marked
    return []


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
    return FaultCounts.from_detections(matrix, about=About(unit=unit, warnings=table.warnings)), table.notes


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
    marks = [[MARKS.get(text.casefold()) for text in table.texts(column)] for column in marked]
    for column, own in zip(marked, marks, strict=True):
        table.refuse(
            np.array([mark is None for mark in own]),
            column,
            "is no mark; write 1 or X for a detection, or leave it empty.",
        )
    unit = _instance_word(table.headers[0])
    notes = [f"a grid with a row for each {unit or 'fault'}, and a column for each {'fault' if unit else 'tester'}"]
    others = [table.headers[column] for column in range(1, len(table.headers)) if column not in marked]
    if others:
        notes.append(f"left out {listing(others, 8)}, which hold no marks")
    matrix = np.array(marks, bool)
    return replace(table, notes=[*notes, *table.notes]), matrix if unit else matrix.T, unit or "tester"
