"""Numeric tables: counts per interval, or failure times."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayes_srgm.data.about import About
from bayes_srgm.data.calendar import PERIOD_DAYS, period_start, spacing_of
from bayes_srgm.data.cells import is_number
from bayes_srgm.data.counts import FaultCounts
from bayes_srgm.data.failure_times import FailureTimes
from bayes_srgm.data.faults import Data
from bayes_srgm.data.numbers import as_numbers
from bayes_srgm.errors import DataError
from bayes_srgm.readers.dated import Bins, date_range, likely_slips, refuse_slips, within_range
from bayes_srgm.readers.options import FOR_EXPORTS, ROLES, RUNNING
from bayes_srgm.readers.periods import with_calendar_periods
from bayes_srgm.readers.roles import Roles, assign_roles, naming_faults
from bayes_srgm.readers.table import Table
from bayes_srgm.vocabulary.headers import PERIOD_LABELS, unit_of, words_of
from bayes_srgm.wording import first_few, noun_for, option, quoted

_LEAST_RISES = 5


def read_series(table: Table) -> tuple[Data, list[str]]:
    """The data of a numeric table, with notes on how it was read."""
    table, years = with_calendar_periods(table.filtered())
    roles = assign_roles(table)
    table.options.refuse(*FOR_EXPORTS, because="the file does not have one row a bug")
    table = _until_its_last_value(_without_unlabelled_total(table, roles), roles)
    if "time" in roles and _is_pysrat(table, roles):
        roles["lengths"] = roles.pop("time")
    dated = "time" in roles and table.holds_dates(roles["time"])
    if not dated:
        table.options.refuse("period", "start", because="the file has no dates")
    covariates = _covariate_columns(table, roles)
    notes: list[str] = []
    data: Data
    if "indicator" in roles and "lengths" in roles and not _counts(table, roles).any():
        reached = table.numbers(roles["lengths"]).cumsum()
        failed = table.numbers(roles["indicator"], whole=True) > 0
        data = _failure_times(table, reached[failed], roles["lengths"], reached[-1])
    elif {"failure_times", "gaps"} & set(roles):
        data = _failure_times(table, _times(table, roles), roles.get("failure_times", roles.get("gaps", 0)))
    elif dated:
        table, data = _dated_counts(table, roles, covariates, notes)
    else:
        data = _numbered_counts(table, roles, covariates, notes)
    if table.options.unit:
        data.about = replace(data.about, unit=table.options.unit)
    columns = [*roles.values(), *covariates, *years]
    warnings = (*table.warnings, *data.about.warnings, *_dropped_numbers(table, columns), *_only_rises(table, data))
    data.about = replace(data.about, warnings=warnings, unused_columns=table.unused(columns))
    used = [f"{role.replace('_', ' ')} from {table.name(column)}" for role, column in roles.items()]
    if covariates:
        used.append(f"covariates {', '.join(map(table.name, covariates))}")
    notes = [", ".join(used), *notes, *table.notes]
    unused = list(map(quoted, data.about.unused_columns))
    if unused:
        notes.append(f"left out {noun_for(len(unused), 'column')} {first_few(unused, 8)}")
    return data, notes


def _until_its_last_value(table: Table, roles: Roles) -> Table:
    """The table without the rows below the end of its series, where a longer series stands beside it."""
    column = roles.get("counts", roles.get("cumulative"))
    if column is None or not any(table.texts(column)):
        return table
    last = max(row for row, text in enumerate(table.texts(column)) if text)
    others = [other for other in range(len(table.headers)) if other not in roles.values()]
    if not any(is_number(table.texts(other)[-1]) for other in others):
        return table
    return table.keeping(np.arange(len(table.rows)) <= last, f"below the end of {table.name(column)}")


def _only_rises(table: Table, data: Data) -> list[str]:
    """A warning, if a column that was named as counts looks like a running total."""
    if table.options.counts is None or not isinstance(data, FaultCounts):
        return []
    steps = np.diff(data.counts)
    if (steps < 0).any() or (steps > 0).sum() < _LEAST_RISES:
        return []
    column = table.find(table.options.counts)
    return [
        f"Column {table.name(column)} never falls, and was added up to {data.total:,} faults. If it holds the faults "
        f"so far, there are {data.counts[-1]:,}: give {option('cumulative', table.handle(column))} instead."
    ]


def _without_unlabelled_total(table: Table, roles: Roles) -> Table:
    """A first or last row that is the sum of the others, in every column of numbers that it fills."""
    column = roles.get("counts", roles.get("total"))
    if column is None or len(table.rows) < 2:
        return table
    for row in (len(table.rows) - 1, 0):
        others = table.keeping(np.arange(len(table.rows)) != row)
        own = table.keeping(np.arange(len(table.rows)) == row)
        if ("time" in roles and own.texts(roles["time"])[0]) or not is_number(own.texts(column)[0]):
            continue
        filled = [
            j for j in range(len(table.headers)) if is_number(own.texts(j)[0]) and all(map(is_number, others.texts(j)))
        ]
        summed = [j for j in filled if _is_sum(table.numbers(j, signed=True), row)]
        if column not in summed:
            continue
        if "time" in roles or (len(summed) == len(filled) > 1 and len(others.rows) > 1):
            return table.keeping(np.arange(len(table.rows)) != row, "of totals")
        # With one column, a first interval that holds half the faults is common, and a last one is not.
        if (
            row > 2
            and len(filled) == 1
            and table.options.counts is None
            and np.count_nonzero(others.numbers(column)) > 2
        ):
            raise table.problem(
                row,
                column,
                "this is the sum of the rows above. If it is a total, delete it; if not, name the column with "
                f"{option('counts')}.",
            )
    return table


def _is_sum(values: np.ndarray, row: int) -> bool:
    whole = (values == values.round()).all()
    return bool(values[row] and np.isclose(values[row], (values / 2).sum(), rtol=0 if whole else 2e-3))


def _dropped_numbers(table: Table, used: list[int]) -> list[str]:
    """With no headers, nothing says that another column of numbers is not more of the same table."""
    if any(header != str(column + 1) for column, header in enumerate(table.headers)):
        return []
    rest = [column for column in range(len(table.headers)) if column not in used and table.holds_numbers(column)]
    lost = [str(column + 1) for column in rest if table.texts(column) != [str(n + 1) for n in range(len(table.rows))]]
    warning = (
        f"Column {', '.join(lost)} has numbers and no header, and was left out. "
        "If the table goes on there, put it in one block."
    )
    return [warning] if lost else []


def _starts_from_nothing(table: Table, roles: Roles) -> bool:
    return (
        all(role.startswith("cumulative") and not table.numbers(column)[0] for role, column in roles.items())
        and len(roles) > 1
    )


def _is_pysrat(table: Table, roles: Roles) -> bool:
    """Its `time` is a length. Under the same headers, times that mostly rise are interval ends."""
    headers = [table.headers[roles[role]].casefold() for role in ("time", "counts") if role in roles]
    if table.options.time is not None or table.holds_dates(roles["time"]):
        return False
    if "indicator" in roles:
        return True
    return (
        headers == ["time", "fault"]
        and len(table.rows) > 1
        and float(np.mean(np.diff(table.numbers(roles["time"])) > 0)) < 0.6
    )


def _covariate_columns(table: Table, roles: Roles) -> list[int]:
    if table.options.covariates:
        return [table.find(column) for column in table.options.covariates]
    is_csfrat = [header.casefold() for header in table.headers[:2]] == ["t", "fc"] and len(roles) == 2
    others = [j for j in range(2, len(table.headers)) if is_csfrat]
    return [j for j in others if pd.to_numeric(pd.Series(table.texts(j)).str.replace(",", "."), "coerce").notna().all()]


def _times(table: Table, roles: Roles) -> np.ndarray:
    summed = table.numbers(roles["gaps"]).cumsum() if "gaps" in roles else None
    if "failure_times" not in roles:
        assert summed is not None
        return summed
    times = table.numbers(roles["failure_times"])
    advice = f"makes the times go backwards. If these are times between failures, use {option('gaps')}."
    table.refuse(np.diff(times, prepend=0) < 0, roles["failure_times"], advice)
    if summed is not None and summed[-1] > 0:
        # The two columns may differ in unit, and by rounding.
        apart = np.abs(summed * times[-1] / summed[-1] - times) > 0.01 * times[-1]
        advice = (
            f"is not the sum of {table.name(roles['gaps'])}; choose with {option('failure_times')} or {option('gaps')}."
        )
        table.refuse(apart, roles["failure_times"], advice)
    return times


def _failure_times(table: Table, times: np.ndarray, column: int, end: float | None = None) -> FailureTimes:
    table.options.refuse("covariates", *ROLES[6:], because="the file holds failure times")
    if table.options.end is not None:
        end = as_numbers([table.options.end], "ends of observation")[0]
    unit = unit_of(table.headers[column])
    return FailureTimes(times, end, about=About(unit="" if unit == "interval" else unit))


def _steps(table: Table, column: int, argument: str, *, whole: bool = False) -> np.ndarray:
    steps = np.diff(table.numbers(column, whole=whole), prepend=0)
    table.refuse(
        steps < 0,
        column,
        f"is below the value before it, but a cumulative figure cannot fall. Correct it, or use {argument}.",
    )
    return steps


def _refuse_if_rising(table: Table, column: int, values: np.ndarray, options: str, least: int = _LEAST_RISES) -> None:
    rises = (np.diff(values) > 0).sum()
    falls = np.flatnonzero(np.diff(values) < 0) + 1
    if not falls.size and rises >= least:
        raise DataError(f"Column {table.name(column)} never falls, so it may be cumulative; say which with {options}.")
    if falls.size and rises >= 6 * falls.size:
        rows = ", ".join(str(table.lines[row]) for row in falls[:10])
        raise DataError(
            f"Column {table.name(column)} almost never falls, so it may be cumulative with a slip: it falls only in "
            f"{noun_for(falls.size, 'row')} {rows}. Correct that, or say which it is with {options}."
        )


def _counts(table: Table, roles: Roles) -> np.ndarray:
    if "cumulative" in roles:
        counts = _steps(table, roles["cumulative"], option("counts"), whole=True)
        if "counts" in roles:
            choice = f"{option('counts')} or {option('cumulative')}"
            advice = f"does not agree with {table.name(roles['cumulative'])}; choose with {choice}."
            table.refuse(table.numbers(roles["counts"], whole=True) != counts, roles["counts"], advice)
        return counts
    column = roles.get("counts", roles.get("total", -1))
    counts = table.numbers(column, whole=True)
    if "counts" in roles and "total" in roles:
        total = table.numbers(roles["total"], whole=True)
        if (total == counts.cumsum()).all() or (total == counts).all():
            return counts
        raise DataError(
            f"Columns {table.name(column)} and {table.name(roles['total'])} could each be meant; choose one "
            f"with {naming_faults(table, column)} or {naming_faults(table, roles['total'])}."
        )
    if table.options.counts is None:
        _refuse_if_rising(
            table,
            column,
            counts,
            f"{option('counts')} or {option('cumulative')}",
            _LEAST_RISES if "counts" in roles else 1,
        )
    return counts


def _beside(table: Table, roles: Roles) -> dict[str, Any]:
    """The effort, the faults fixed and the new code of each row, where the table has them."""
    found = {}
    for name in RUNNING:
        running = f"cumulative_{name}"
        options = f"{option(name)} or {option(f'cumulative_{name}')}"
        if name in roles:
            found[name] = table.numbers(roles[name], whole=name == "fixed", signed=name == "new_code")
            if getattr(table.options, name) is None and running not in roles:
                _refuse_if_rising(table, roles[name], found[name], options)
        elif running == "cumulative_new_code" and running in roles:  # a count of lines does fall when code is deleted
            found[name] = np.diff(table.numbers(roles[running]), prepend=0)
        elif running in roles:
            found[name] = _steps(table, roles[running], option(name), whole=name == "fixed")
    return found


def _effort_unit(table: Table, roles: Roles) -> str:
    column = roles.get("effort", roles.get("cumulative_effort"))
    return "" if column is None else unit_of(table.headers[column])


def _numbered_counts(table: Table, roles: Roles, covariates: list[int], notes: list[str]) -> FaultCounts:
    table.options.refuse("end", because="counts end with their last interval")
    if "time" in roles:
        times = table.numbers(roles["time"], label=True)
        disordered = np.append(False, np.diff(times) <= 0)
        # With one failure a row, the order of rows carries nothing, so a few slips can be sorted out.
        if 0 < disordered.mean() < 0.02 and len(roles) == 2 and (_counts(table, roles) == 1).all():
            lines = ", ".join(str(table.lines[row]) for row in np.flatnonzero(disordered))
            notes.append(f"one failure a row, sorted since the time goes backwards or repeats in rows {lines}")
            ends, counts = np.unique(times, return_counts=True)
            return FaultCounts(counts, ends, about=About(unit=unit_of(table.headers[roles["time"]])))
        advice = f"To pick one of several series, use {option('where')}."
        if unit_of(table.headers[roles["time"]]) not in PERIOD_LABELS:
            advice += (
                f" If the column holds the intervals' lengths, give {option('lengths', table.handle(roles['time']))}."
            )
        table.refuse(disordered, roles["time"], f"goes backwards or repeats. {advice}")
    counts = _counts(table, roles)
    if "indicator" in roles:
        counts = counts + table.numbers(roles["indicator"], whole=True)
    column = roles.get("time", roles.get("lengths"))
    unit = "interval" if column is None else unit_of(table.headers[column])
    if "time" in roles:
        ends = _interval_ends(table, roles["time"], counts, notes)
    elif column is not None:
        lengths = table.numbers(column)
        table.refuse(lengths == 0, column, "is the length of an interval, so it must be above 0.")
        ends = lengths.cumsum()
    else:
        ends = np.arange(1.0, counts.size + 1)
    kept = ends > 0
    if counts.size > 1 and "time" not in roles and not counts[0] and _starts_from_nothing(table, roles):
        kept[0] = False
        ends = ends - ends[0]
        notes.append("left out the first row, which is the start")
    return FaultCounts(
        counts[kept],
        ends[kept],
        **{name: values[kept] for name, values in _beside(table, roles).items()},
        covariates={table.headers[j]: table.numbers(j, signed=True)[kept] for j in covariates},
        about=About(unit=unit, effort_unit=_effort_unit(table, roles)),
    )


def _interval_ends(table: Table, column: int, counts: np.ndarray, notes: list[str]) -> np.ndarray:
    ends = table.numbers(column, label=True)
    steps = np.diff(ends)
    labelled = unit_of(table.headers[column]) in PERIOD_LABELS and steps.size and np.median(steps) == 1
    if labelled and (ends[0] > 1 or (ends[0] == 0 and counts[0])):
        notes.append(f"{table.headers[column]} {ends[0]:g} counts as time 1")
        return ends - ends[0] + 1
    if ends[0] == 0:
        table.refuse(counts[:1] > 0, column, "ends an interval that has faults but no length; give interval ends.")
        notes.append("left out the row at time 0")
    return ends


def _dated_counts(table: Table, roles: Roles, covariates: list[int], notes: list[str]) -> tuple[Table, FaultCounts]:
    """Each date starts its period, unless the header says that it ends it. Missing periods count as zeros."""
    column = roles["time"]
    table.options.refuse("unit", because=f"dated counts take theirs from {option('period')}")
    order = table.moments(column).argsort(kind="stable")
    table = replace(table, rows=[table.rows[i] for i in order], lines=[table.lines[i] for i in order])
    days = table.moments(column).normalize()
    running = any(role.startswith("cumulative") for role in roles)
    if running or not table.options.period:
        advice = f"repeats a date; to pick one of several series, use {option('where')}"
        if not running:
            advice += f", or to add them up, {option('period')}"
        table.refuse(table.moments(column).duplicated(), column, f"{advice}.")
    if days.has_duplicates:
        notes.append("the rows of each day are added up")
    columns = {"counts": _counts(table, roles), **_beside(table, roles)}
    spacing = spacing_of(days.unique())
    closing = bool({"end", "ending", "ended", "through"} & set(words_of(table.headers[column])))
    starts = days - pd.Timedelta(days=6) if closing and spacing == "week" else days
    if spacing == "month":
        starts = starts.to_period("M").to_timestamp()
    lines = np.array(table.lines)
    table, starts = within_range(table, starts)
    refuse_slips(table, column, likely_slips(table, starts))
    kept = np.isin(lines, table.lines)
    period = table.options.period or spacing
    if period != spacing and spacing != "day":
        raise DataError(f"The rows are one a {spacing}, so they cannot be counted by {period}.")
    start, end = date_range(table)
    origin = starts[0] if period == spacing else start or period_start(starts[0], period)
    last = starts[-1] + (pd.DateOffset(months=1) if spacing == "month" else pd.Timedelta(days=PERIOD_DAYS[spacing]))
    bins = Bins.over(origin, end or last, period)
    if period == spacing and (missing := bins.ends.size - starts.nunique()):
        notes.append(f"{missing} {period}s without a row count as 0")
    notes.append(f"each date {'ends' if closing else 'starts'} its {spacing}")
    sums: dict[str, Any] = {name: bins.sums(starts, values[kept]) for name, values in columns.items()}
    daily = bins.daily(starts, columns["counts"][kept]) if spacing == "day" else ()
    return table, FaultCounts(
        time=bins.ends,
        **sums,
        covariates={table.headers[j]: bins.sums(starts, table.numbers(j, signed=True)) for j in covariates},
        about=About(unit=period, effort_unit=_effort_unit(table, roles), calendar=bins.calendar, daily=daily),
    )
