"""What an export says of each bug beside its date: how severe it is, and when it was resolved."""

import re
from dataclasses import dataclass, field
from functools import lru_cache, reduce

import numpy as np
import pandas as pd

from bayes_srgm.data.bugs import UNRATED
from bayes_srgm.data.dates import hours_from_utc
from bayes_srgm.data.severity import is_unrated, ranks_of
from bayes_srgm.errors import DataError
from bayes_srgm.readers.dated import Bins
from bayes_srgm.readers.options import OPEN
from bayes_srgm.readers.selection import labels_of
from bayes_srgm.readers.states import States, resolution_dates
from bayes_srgm.readers.table import Table, well_filled
from bayes_srgm.vocabulary.headers import item_role
from bayes_srgm.wording import first_few, plain, plural

# The kinds of label that rank a bug, in the order in which they count: a severity outranks a priority.
_RANK_LABELS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"(?:severity|sev)[ :/_-]+(.+)",
        r"(s[0-4]|sev[0-4])(?:\W.*)?",
        r"(?:s[:/_-] ?)?(blocker|show[ -]?stopper|critical|major|minor|trivial)",
        r"(?:priority|prio)[ :/_-]+(.+)",
        r"(p[0-4])(?:\W.*)?",
        r"(?:p[:/_-] ?)?(critical|urgent|highest|high|medium|low|lowest)(?:[ _-]priority)?",
    )
]
_MOST_CLASSES = 20
_NEVER = pd.Timestamp("2200-01-01")


@dataclass
class Detail[Values]:
    """One value for each bug, or None if the export does not say, and the columns that gave them."""

    values: Values | None = None
    columns: list[int] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def severities(table: Table) -> Detail[np.ndarray]:
    """The severity of each bug.

    It comes from the column that was named; or else from the first of severity, impact, priority and such labels that
    is well filled and tells bugs apart.
    """
    named = "severity" in table.options.named_columns
    columns = table.columns("severity") if named else table.columns("severity", "impact", "priority")
    sources = {j: [own[0] if own and plain(own[0]) else "" for own in table.values([j])] for j in columns}
    if named and item_role(table.headers[columns[0]]) == "labels":
        of_labels = list(map(_rank_in_labels, table.values(columns, ",;")))
        sources = {columns[0]: of_labels} if any(of_labels) else sources
    elif not named and table.columns("labels"):
        sources[table.columns("labels")[0]] = list(map(_rank_in_labels, labels_of(table)))
    usable = {j: texts for j, texts in sources.items() if 0 < len(set(texts) - {""}) <= _MOST_CLASSES}
    if not usable:
        if named:
            raise DataError(f"Column {table.name(columns[0])} must have from 1 to {_MOST_CLASSES} classes of severity.")
        return Detail()
    rated = {j: sum(bool(text) and not is_unrated(text) for text in texts) for j, texts in usable.items()}
    column = max(well_filled(rated), key=lambda j: len(set(usable[j])) > 1)
    spelling = {text.casefold(): text for text in reversed(usable[column])}
    values = np.array([spelling[text.casefold()] or UNRATED for text in usable[column]], dtype=object)
    return Detail(values, [column], [f"severity from {table.name(column) if column in columns else 'the labels'}"])


@lru_cache(maxsize=10_000)
def _rank_in_labels(labels: tuple[str, ...]) -> str:
    """The severity that an issue's labels give, or else its priority; the worst, if there are several."""
    for pattern in _RANK_LABELS:
        found = sorted(match[1] for label in labels if (match := pattern.fullmatch(label)))
        if found:
            ranks = ranks_of(found)
            return min(found, key=lambda name: ranks.get(name, np.inf))
    return ""


def resolutions(table: Table, states: States, created: pd.DatetimeIndex, reported: int) -> Detail[pd.DatetimeIndex]:
    """When each bug was resolved, on the clock of its report: _NEVER if it is open, and NaT if that is not known."""
    if not states.columns:
        return Detail()
    found = Detail[pd.DatetimeIndex](columns=[j for j in resolution_dates(table) if any(table.has_date(j))])
    dates = pd.Series(pd.NaT, range(len(created)), "datetime64[us]")
    try:
        dates = reduce(pd.Series.fillna, (_on_the_clock_of(table, j, reported) for j in found.columns), dates)
    except DataError as error:
        if "resolved" in table.options.named_columns:
            raise
        found = Detail(warnings=[f"No resolution dates are used. {error}"])
    is_open = states.are(OPEN)
    early = (dates.dt.normalize() < created.normalize()).to_numpy() & ~is_open
    undated = dates.isna().to_numpy() & ~is_open
    found.values = pd.DatetimeIndex(dates.mask(is_open, _NEVER).mask(early))
    stated = [j for j in states.columns if j not in found.columns]
    sentences = [f"open or closed from {', '.join(map(table.name, stated))}"] if stated else []
    sentences.append(
        f"resolution dates from {', '.join(map(table.name, found.columns))}" if found.columns else "no resolution dates"
    )
    found.notes.append(", and ".join(sentences))
    for rows, what in ((early, "resolved before being reported"), (undated, "closed with no date")):
        if rows.any() and found.columns:
            lines = first_few([str(table.lines[row]) for row in np.flatnonzero(rows)], 5)
            found.notes.append(
                f"{plural(int(rows.sum()), 'bug')} {what} (row {lines}) counted as found, but set aside from open bugs"
            )
    return found


def _on_the_clock_of(table: Table, column: int, reported: int) -> pd.Series:
    dates = pd.Series(table.moments(column, optional=True))
    if np.isnan(hours_from_utc(table.texts(reported)[0])):
        return dates
    own, reports = (np.array(list(map(hours_from_utc, table.texts(j)))) for j in (column, reported))
    return dates + pd.to_timedelta(np.nan_to_num(reports - own), "h").as_unit("us")


def resolution_times(resolved: pd.DatetimeIndex, bins: Bins) -> np.ndarray:
    """What was resolved after the end of observation is open."""
    times = np.full(len(resolved), np.nan)
    known = resolved.notna()
    times[known] = np.inf
    within = known & (resolved < bins.calendar.moment(bins.ends[-1]))
    times[within] = bins.positions(resolved[within])
    return times
