"""Exports with one row a bug."""

import re
from dataclasses import replace

import pandas as pd

from bayes_srgm.data.faults import About, FaultCounts
from bayes_srgm.data.reading.cells import to_moment
from bayes_srgm.data.reading.dated import Bins, date_range, period_start, within_range
from bayes_srgm.data.reading.headers import item_role, series_role
from bayes_srgm.data.reading.options import ROLES
from bayes_srgm.data.reading.table import Table
from bayes_srgm.errors import DataError, unknown_name
from bayes_srgm.wording import quoted

_BUG_TYPE = re.compile(r"\b(bug|defect|fault|failure)s?\b")
_TYPES_THAT_SAY_NOTHING = {"", "issue", "incident", "--"}


def _columns(table: Table, role: str) -> list[int]:
    return [j for j, header in enumerate(table.headers) if item_role(header) == role]


def creation_column(table: Table) -> int | None:
    """The column that dates each bug, or None if the table is not a list of bugs."""
    if table.options.created is not None:
        return table.find(table.options.created)
    if table.options.named_roles:
        return None
    dates = {j for j in range(len(table.headers)) if table.holds_dates(j)}
    counted = any(
        series_role(header) in ("counts", "cumulative", "total") and table.holds_numbers(j)
        for j, header in enumerate(table.headers)
    )
    itemised = any(_columns(table, role) for role in ("id", "type"))
    created = [j for j in _columns(table, "created") if j in dates or to_moment(table.texts(j)[0])]
    if counted and not (created and (itemised or len(table.headers) > 4 or set(created) - dates)):
        return None
    # A bare date beside an empty column of counts is a damaged table of counts.
    hollow = any(series_role(h) == "counts" and not any(table.texts(j)) for j, h in enumerate(table.headers))
    candidates = created or [j for j in _columns(table, "dated") if j in dates and not hollow]
    numeric = [j for j in range(len(table.headers)) if j not in dates and table.holds_numbers(j)]
    if candidates and not created and numeric and not itemised:
        raise DataError(
            f"Column {table.name(numeric[0])} may count the faults of each date: if so, name it with --counts. "
            f"If each row is one bug, name {table.name(candidates[0])} with --created."
        )
    if len(candidates) > 1 and len({tuple(table.texts(j)) for j in candidates}) > 1:
        names = " and ".join(map(table.name, candidates))
        raise DataError(f"Both {names} could be the date of each bug; choose one with --created.")
    if not candidates and dates & set(_columns(table, "changed")):
        raise DataError(
            f"Column {table.name(min(dates & set(_columns(table, 'changed'))))} tells when a bug last changed, not "
            "when it was found. Export the creation date too (Bugzilla: Opened, or opendate; Jira: Created; "
            "Azure DevOps: Created Date), or name it with --created."
        )
    return candidates[0] if candidates else None


def read_tracker(table: Table, column: int) -> tuple[FaultCounts, list[str]]:
    options = table.options
    options.refuse(*ROLES, "covariates", "unit", because="the file has one row a bug")
    table, moments = within_range(table, table.moments(column), column)
    start, end = date_range(table)
    if not end:
        # Rows of any type show that the tracker was still in use.
        end = moments.max().normalize() + pd.Timedelta(days=1)
        table = replace(table, notes=[*table.notes, "observation ends with the last row (--end changes that)"])
    dated = dict(zip(table.lines, moments, strict=True))
    table = _only_bugs(table.filtered())
    moments = pd.DatetimeIndex([dated[line] for line in table.lines])
    period = options.period or "week"
    bins = Bins.over(start or period_start(moments.min(), period), end, period)
    data = FaultCounts(bins.sums(moments), bins.ends, about=About(unit=period, calendar=bins.calendar))
    return data, [f"one row a bug, by {period} of {table.name(column)}", *table.notes]


def _only_bugs(table: Table) -> Table:
    for column in _columns(table, "pull_request"):
        table = table.keeping([t.casefold() in ("", "false") for t in table.texts(column)], "of pull requests")
    for column in [j for j, header in enumerate(table.headers) if header.casefold() in ("url", "html_url")]:
        table = table.keeping([not re.search(r"/pull/\d+$", t) for t in table.texts(column)], "of pull requests")
    if ids := _columns(table, "id"):
        keys = pd.DataFrame({j: table.texts(j) for j in ids + _columns(table, "created")})
        table = table.keeping(~keys.duplicated().to_numpy() | (keys[ids] == "").all(axis=1), "listed twice")
    table = _with_labels(_of_types(table))
    if not table.rows:
        raise DataError(f"No bug is left to count: {'; '.join(table.notes)}.")
    return table


def _of_types(table: Table) -> Table:
    wanted, columns = [name.casefold() for name in table.options.types], _columns(table, "type")
    if wanted == ["all"]:
        return table
    if not columns:
        table.options.refuse("types", because="the file has no column of issue types")
        for column in _columns(table, "severity"):
            table = table.keeping([t.casefold() != "enhancement" for t in table.texts(column)], "of enhancements")
        return table
    types = [text.casefold() for text in table.texts(columns[0])]
    present = sorted(set(table.texts(columns[0])))
    for name in wanted:
        if name not in types:
            raise unknown_name("issue type", name, present)
    if wanted:
        return table.keeping([name in wanted for name in types], "of other types")
    if set(types) <= _TYPES_THAT_SAY_NOTHING:
        return table
    kept = [bool(_BUG_TYPE.search(name)) or (not name and bool(table.options.labels)) for name in types]
    if not any(kept):
        raise DataError(
            f"No row of column {table.name(columns[0])} is a bug or a defect. Choose with --types from "
            f"{', '.join(map(quoted, present[:12]))}, or count every row with --types all."
        )
    return table.keeping(kept, "of other types")


def _with_labels(table: Table) -> Table:
    columns = [table.texts(column) for column in _columns(table, "labels")]
    if not columns:
        table.options.refuse("labels", because="the file has no column of labels")
        return table
    labels = [
        {x.strip().casefold() for cell in row for x in re.split("[,;]", cell)} for row in zip(*columns, strict=True)
    ]
    present = set().union(*labels) - {""}
    wanted = {label.casefold() for label in table.options.labels}
    if missing := wanted - present:
        raise unknown_name("label", min(missing), sorted(present)[:50])
    if wanted:
        return table.keeping([bool(wanted & row) for row in labels], "without the label")
    return replace(table, notes=table.notes + ["counted every label (--labels narrows that)"] * bool(present))
