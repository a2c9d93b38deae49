"""What an export says of each bug beside its date: how severe it is, and when it was resolved."""

import re
from functools import reduce

import numpy as np
import pandas as pd

from bayes_srgm.data.bugs import UNRATED
from bayes_srgm.data.reading.dated import Bins
from bayes_srgm.data.reading.selection import columns_of, labels_of, states
from bayes_srgm.data.reading.table import Table
from bayes_srgm.errors import DataError
from bayes_srgm.wording import first_few, plain, plural

_RANK_LABEL = re.compile(r"(?i)(?:severity|sev|priority|prio)[ :/_-]+(.+)|([ps][0-4])(?:\W.*)?")
_MOST_CLASSES = 20
_NEVER = pd.Timestamp("2200-01-01")


def severities(table: Table) -> tuple[np.ndarray | None, list[str]]:
    """From the column named; or else the first of severity, priority and such labels that tells bugs apart."""
    named = table.options.severity_column
    columns = columns_of(table, "severity", "priority") if named is None else [table.find(named)]
    sources = {table.name(j): [own[0] if own else "" for own in table.values([j])] for j in columns}
    if named is None:
        ranks = [
            [match[1] or match[2] for label in own if (match := _RANK_LABEL.fullmatch(label))]
            for own in labels_of(table)
        ]
        sources["the labels"] = [min(own, default="") for own in ranks]
    sources = {name: [text if plain(text) else "" for text in texts] for name, texts in sources.items()}
    usable = {name: texts for name, texts in sources.items() if 0 < len(set(texts) - {""}) <= _MOST_CLASSES}
    if not usable:
        if named is not None:
            raise DataError(f"Column {table.name(columns[0])} must have from 1 to {_MOST_CLASSES} classes of severity.")
        return None, []
    name = max(usable, key=lambda name: len(set(usable[name])) > 1)
    spelling = {text.casefold(): text for text in reversed(usable[name])}
    return np.array([spelling[text.casefold()] or UNRATED for text in usable[name]], dtype=object), [
        f"severity from {name}"
    ]


def resolutions(table: Table, created: pd.DatetimeIndex) -> tuple[pd.DatetimeIndex | None, list[str]]:
    """When each bug was resolved: _NEVER if it is open, and NaT if that is not known."""
    named = table.options.resolved
    columns = (
        [j for j in columns_of(table, "resolved", "closed") if table.holds_dates(j)]
        if named is None
        else [table.find(named)]
    )
    if not columns:
        return None, []
    try:
        dates = reduce(pd.Series.fillna, (pd.Series(table.moments(j, optional=True).as_unit("us")) for j in columns))
    except DataError as error:
        if named is not None:
            raise
        return None, [f"no resolution dates are used ({str(error).rstrip('.')})"]
    state = np.array(states(table), dtype=object)
    reopened, closed = state == True, state == False  # noqa: E712
    early, undated = (
        (dates.dt.normalize() < created.normalize()).to_numpy() & ~reopened,
        dates.isna().to_numpy() & closed,
    )
    notes = [f"resolution dates from {table.name(columns[0])}"]
    for rows, what in ((early, "resolved before being reported"), (undated, "closed with no date")):
        if rows.any():
            lines = first_few([str(table.lines[row]) for row in np.flatnonzero(rows)], 5)
            notes.append(
                f"{plural(int(rows.sum()), 'bug')} {what} (row {lines}) counted as found, but set aside from open bugs"
            )
    return pd.DatetimeIndex(dates.mask(reopened).fillna(_NEVER).mask(early | undated)), notes


def resolution_times(resolved: pd.DatetimeIndex, bins: Bins) -> np.ndarray:
    """What was resolved after the end of observation is open."""
    times, known = np.full(len(resolved), np.nan), resolved.notna()
    times[known] = np.inf
    within = known & (resolved < bins.calendar.moment(bins.ends[-1]))
    times[within] = bins.positions(resolved[within])
    return times
