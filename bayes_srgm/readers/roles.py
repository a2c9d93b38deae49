"""Which column of a numeric table plays which role."""

import numpy as np

from bayes_srgm.data.cells import is_number, to_number
from bayes_srgm.errors import DataError
from bayes_srgm.readers.options import ROLES, RUNNING
from bayes_srgm.readers.table import Table
from bayes_srgm.vocabulary.headers import PERIOD_LABELS, series_role, unit_of, words_of
from bayes_srgm.wording import option

type Roles = dict[str, int]

_RIVALS = ({*ROLES[:4], "total", "indicator"}, {"time", "lengths"}, *({name, f"cumulative_{name}"} for name in RUNNING))


def assign_roles(table: Table) -> Roles:
    """The column of each role: those that the user named, and then the others by their headers."""
    named = {role: table.find(column) for role, column in table.options.named_roles.items()}
    _refuse_namesakes(table, named)
    found = _by_headers(table, named)
    _drop_doubtful_extras(table, found)
    _drop_failure_numbers(table, found)
    roles = {*found, *named}
    if roles & {"counts", "cumulative", "total"}:
        _sort_out_times(table, found, "time" in named, bool({"effort", "cumulative_effort"} & set(named)))
    elif roles & {"failure_times", "gaps"}:
        found = {role: columns for role, columns in found.items() if role in ("failure_times", "gaps")}
    else:
        found = _times_as_failure_times(table, found)
    return named | {role: _only(table, role, columns) for role, columns in found.items()}


def naming_faults(table: Table, column: int) -> str:
    """The option that names a column of faults. One that hardly ever falls is offered as cumulative."""
    values = [to_number(text, ".") for text in table.texts(column)]
    steps = np.diff([value for value in values if value is not None])
    is_running = int((steps > 0).sum()) >= max(2, 6 * int((steps < 0).sum()))
    return option("cumulative" if is_running else "counts", table.handle(column))


def _refuse_namesakes(table: Table, named: Roles) -> None:
    for role, column in table.options.named_roles.items():
        if len({tuple(table.texts(namesake)) for namesake in table.namesakes(column)}) > 1:
            name = table.name(named[role])
            raise DataError(f"Several columns are headed {name}; choose one by its position, from 1.")


def _by_headers(table: Table, named: Roles) -> dict[str, list[int]]:
    """The columns whose headers suit each role that the user has not settled."""
    taken = {*named.values(), *map(table.find, table.options.covariates)}
    settled = {role for rivals in _RIVALS if rivals & set(named) for role in rivals}
    found: dict[str, list[int]] = {}
    for column, header in enumerate(table.headers):
        role = series_role(header)
        if role and role not in settled and column not in taken and any(table.texts(column)):
            found.setdefault(role, []).append(column)
    return found


def _drop_doubtful_extras(table: Table, found: dict[str, list[int]]) -> None:
    """Faults fixed and new code are extras, so a column that is in doubt or has gaps is left out, and not refused."""
    for role in {"fixed", "cumulative_fixed", "new_code", "cumulative_new_code"} & set(found):
        if len(found[role]) > 1 or not all(map(is_number, table.texts(found[role][0]))):
            del found[role]


def _times_as_failure_times(table: Table, found: dict[str, list[int]]) -> dict[str, list[int]]:
    """With no counts, a column of times can only time the failures. It is refused if another column may count them."""
    timed = {new: found[old] for old, new in (("time", "failure_times"), ("lengths", "gaps")) if old in found}
    timing = [column for columns in timed.values() for column in columns]
    every = range(len(table.headers))
    others = [column for column in every if column not in timing and table.holds_numbers(column)]
    may_count = any(not _runs_from_one(table, column) for column in others)
    are_only_labels = any(_is_row_number(table, column) or table.holds_dates(column) for column in timing)
    if not timed or may_count or are_only_labels:
        counting = [column for column in others if not _runs_from_one(table, column)]
        example = (
            f" If {table.name(counting[-1])} counts them, give {naming_faults(table, counting[-1])}."
            if counting
            else ""
        )
        raise DataError(
            f"No column of faults was recognised among {', '.join(map(table.name, every[:12]))}. Name one: with "
            f"{option('counts')} for the faults of each interval, {option('cumulative')} for those so far, "
            f"{option('failure_times')} or {option('gaps')} for times, or {option('created')} for each bug's date."
            f"{example}"
        )
    return timed


def _runs_from_one(table: Table, column: int) -> bool:
    return table.texts(column) == [str(n + 1) for n in range(len(table.rows))]


def _is_row_number(table: Table, column: int) -> bool:
    """Failures at times 1, 2 and 3 are no row numbers, but weeks 1, 2 and 3 are."""
    header = table.headers[column]
    labels = unit_of(header) in PERIOD_LABELS or series_role(header) != "time"
    return len(table.rows) > 1 and labels and _runs_from_one(table, column)


def _drop_failure_numbers(table: Table, found: dict[str, list[int]]) -> None:
    """A column "failure" that runs 1, 2, 3 numbers the rows."""
    numbers = [column for column in found.get("counts", []) if _is_row_number(table, column)]
    singular = [column for column in numbers if table.headers[column].casefold().rstrip(" #") in ("failure", "fault")]
    dropped = numbers if {"failure_times", "gaps"} & set(found) else singular
    if dropped and not found["counts"][len(dropped) :]:
        del found["counts"]
    if {"failure_times", "gaps"} & set(found) and all(
        _is_row_number(table, column) for column in found.get("cumulative", [])
    ):
        found.pop("cumulative", None)


def _sort_out_times(table: Table, found: dict[str, list[int]], time_named: bool, effort_named: bool) -> None:
    """Beside a column of weeks or dates, a column of hours is effort."""
    times = found.get("time", [])
    labels = [column for column in times if table.holds_dates(column)] or [
        column for column in times if unit_of(table.headers[column]) in PERIOD_LABELS
    ]
    hours = [column for column in times if column not in labels and unit_of(table.headers[column]) == "hour"]
    if labels:
        found["time"] = labels
    if labels and len(hours) == 1 and not effort_named and not {"effort", "cumulative_effort"} & set(found):
        cumulative = {"cum", "cumulative"} & set(words_of(table.headers[hours[0]]))
        found["cumulative_effort" if cumulative else "effort"] = hours
    if "failure_times" in found and not times and not time_named:
        found["time"] = found["failure_times"]
    found.pop("failure_times", None)
    if "gaps" in found and "time" not in found and not time_named:
        found["lengths"] = found["gaps"]
    found.pop("gaps", None)


def _only(table: Table, role: str, columns: list[int]) -> int:
    """Of several, the one with the plain header (FT beside FT (ms)), or the one that holds numbers."""
    numeric = [column for column in columns if table.holds_numbers(column)] or columns
    stems = {tuple(words_of(table.headers[column], with_unit=False)) for column in numeric}
    plain = [column for column in numeric if tuple(words_of(table.headers[column])) in stems]
    if len(stems) == 1 and len(plain) == 1:
        return plain[0]
    if len({tuple(table.texts(column)) for column in numeric}) == 1:
        return numeric[0]
    if role in ("counts", "total"):
        choices = [naming_faults(table, column) for column in numeric]
    else:
        choices = [option(role, table.handle(column)) for column in numeric]
    names = " and ".join(map(table.name, numeric))
    raise DataError(f"Columns {names} could each be meant; choose one with {' or '.join(choices)}.")
