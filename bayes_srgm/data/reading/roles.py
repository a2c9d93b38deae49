"""Which column of a numeric table plays which role."""

from bayes_srgm.data.cells import is_number
from bayes_srgm.data.reading.headers import PERIOD_LABELS, series_role, unit_of, words_of
from bayes_srgm.data.reading.options import ROLES, RUNNING
from bayes_srgm.data.reading.table import Table
from bayes_srgm.errors import DataError
from bayes_srgm.wording import option

type Roles = dict[str, int]

_RIVALS = ({*ROLES[:4], "total", "indicator"}, {"time", "lengths"}, *({name, f"cumulative_{name}"} for name in RUNNING))


def assign_roles(table: Table) -> Roles:
    """Named columns, then the others by their headers."""
    named = {role: table.find(column) for role, column in table.options.named_roles.items()}
    taken = {*named.values(), *map(table.find, table.options.covariates)}
    settled = {role for rivals in _RIVALS if rivals & set(named) for role in rivals}
    found: dict[str, list[int]] = {}
    for j, header in enumerate(table.headers):
        if j not in taken and (role := series_role(header)) and role not in settled and any(table.texts(j)):
            found.setdefault(role, []).append(j)
    for role in {"fixed", "cumulative_fixed", "new_code", "cumulative_new_code"} & set(found):
        # These are extras, so a column that is in doubt or has gaps is left out rather than refused.
        if len(found[role]) > 1 or not all(map(is_number, table.texts(found[role][0]))):
            del found[role]
    for role, column in table.options.named_roles.items():
        if len({tuple(table.texts(j)) for j in table.namesakes(column)}) > 1:
            raise DataError(
                f"Several columns are headed {table.name(named[role])}; choose one by its position, from 1."
            )
    _drop_failure_numbers(table, found)
    counted = {"counts", "cumulative", "total"} & {*found, *named}
    if not counted and not {"failure_times", "gaps"} & {*found, *named}:
        # With no counts, a column of times can only time the failures.
        found = {new: found[old] for old, new in (("time", "failure_times"), ("lengths", "gaps")) if old in found}
        timing = [j for columns in found.values() for j in columns]
        others = [j for j in range(len(table.headers)) if j not in timing and table.holds_numbers(j)]
        may_count = any(not _runs_from_one(table, j) for j in others)
        if not found or may_count or any(_is_row_number(table, j) or table.holds_dates(j) for j in timing):
            raise DataError(
                "No column of faults was recognised among "
                f"{', '.join(map(table.name, range(len(table.headers))[:12]))}. Name one with {option('counts')}, "
                f"{option('cumulative')}, {option('failure_times')}, {option('gaps')} or {option('created')}."
            )
    if counted:
        _sort_out_times(table, found, "time" in named, bool({"effort", "cumulative_effort"} & set(named)))
    else:
        found = {role: columns for role, columns in found.items() if role in ("failure_times", "gaps")}
    return named | {role: _only(table, role, columns) for role, columns in found.items()}


def _runs_from_one(table: Table, column: int) -> bool:
    return table.texts(column) == [str(n + 1) for n in range(len(table.rows))]


def _is_row_number(table: Table, column: int) -> bool:
    """Failures at times 1, 2 and 3 are no row numbers, but weeks 1, 2 and 3 are."""
    header = table.headers[column]
    labels = unit_of(header) in PERIOD_LABELS or series_role(header) != "time"
    return len(table.rows) > 1 and labels and _runs_from_one(table, column)


def _drop_failure_numbers(table: Table, found: dict[str, list[int]]) -> None:
    """A column "failure" that runs 1, 2, 3 numbers the rows."""
    numbers = [j for j in found.get("counts", []) if _is_row_number(table, j)]
    singular = [j for j in numbers if table.headers[j].casefold().rstrip(" #") in ("failure", "fault")]
    dropped = numbers if {"failure_times", "gaps"} & set(found) else singular
    if dropped and not found["counts"][len(dropped) :]:
        del found["counts"]
    if {"failure_times", "gaps"} & set(found) and all(_is_row_number(table, j) for j in found.get("cumulative", [])):
        found.pop("cumulative", None)


def _sort_out_times(table: Table, found: dict[str, list[int]], time_named: bool, effort_named: bool) -> None:
    """Beside a column of weeks or dates, a column of hours is effort."""
    times = found.get("time", [])
    labels = [j for j in times if table.holds_dates(j)] or [
        j for j in times if unit_of(table.headers[j]) in PERIOD_LABELS
    ]
    hours = [j for j in times if j not in labels and unit_of(table.headers[j]) == "hour"]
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
    numeric = [j for j in columns if table.holds_numbers(j)] or columns
    stems = {tuple(words_of(table.headers[j], with_unit=False)) for j in numeric}
    plain = [j for j in numeric if tuple(words_of(table.headers[j])) in stems]
    if len(stems) == 1 and len(plain) == 1:
        return plain[0]
    if len({tuple(table.texts(j)) for j in numeric}) == 1:
        return numeric[0]
    argument = option("counts" if role == "total" else role)
    raise DataError(
        f"Columns {' and '.join(map(table.name, numeric))} could each be meant; choose one with {argument}."
    )
