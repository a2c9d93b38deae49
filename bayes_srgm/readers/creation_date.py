"""Whether a table is a list of bugs, and if so, which column gives the date of each."""

from dataclasses import replace

from bayes_srgm.data.dates import is_serial
from bayes_srgm.errors import DataError
from bayes_srgm.readers.found_again import holds_detections
from bayes_srgm.readers.roles import naming_faults
from bayes_srgm.readers.table import Table
from bayes_srgm.vocabulary.dialects import BUG_WORDS
from bayes_srgm.vocabulary.headers import item_role, series_role, words_of
from bayes_srgm.wording import option


def creation_column(table: Table) -> int | None:
    """The column that dates each bug, or None if the table is not a list of bugs."""
    if "created" in table.options.named_columns:
        return table.columns("created")[0]
    if table.options.named_roles or holds_detections(table):
        return None
    dates = _date_columns(table)
    created = _headed_as_created(table, dates)
    if _is_table_of_counts(table, created, dates):
        return None
    candidates = created or _bare_date_columns(table, dates)
    if not candidates:
        _refuse_likely_creation_date(table, dates)
        _refuse_dates_of_change(table, dates)
        _refuse_undated_export(table, dates)
        return None
    if not created and not _lists_items(table):
        _refuse_possible_counts(table, candidates[0], dates)
    if len(candidates) > 1 and len({tuple(table.texts(column)) for column in candidates}) > 1:
        names = " and ".join(map(table.name, candidates))
        choices = " or ".join(option("created", table.handle(column)) for column in candidates)
        raise DataError(f"Both {names} could be the date of each bug; choose one with {choices}.")
    return candidates[0]


def _date_columns(table: Table) -> set[int]:
    # An export can have hundreds of empty columns, which are not worth reading to the end.
    first_rows = replace(table, rows=table.rows[:1000])
    dates = set()
    for column, header in enumerate(table.headers):
        looked_at = table if item_role(header) else first_rows
        if looked_at.holds_dates(column):
            dates.add(column)
    return dates


def _lists_items(table: Table) -> bool:
    """Whether it has a column that only a list of single items would have."""
    return bool(table.columns("id", "type"))


def _headed_as_created(table: Table, dates: set[int]) -> list[int]:
    """The columns whose headers say that they date a bug's report, and whose values could be dates."""
    created = []
    for column in table.well_filled(table.columns("created")):
        is_date = column in dates or is_serial(table.texts(column)[0])
        if is_date or (_lists_items(table) and not table.holds_numbers(column)):
            created.append(column)
    # The tracker's own date of creation outranks a date of discovery that people fill in.
    trackers_own = [column for column in created if not {"found", "detected"} & set(words_of(table.headers[column]))]
    return trackers_own or created


def _numeric_roles(table: Table) -> set[str | None]:
    """The roles that its columns of numbers would have in a table of counts or times.

    Beside an id and a status, hours and counts of lines describe one bug, and have none.
    """
    describes_bugs = table.columns("id") and table.columns("status")
    return {
        series_role(header)
        for column, header in enumerate(table.headers)
        if series_role(header)
        and table.holds_numbers(column)
        and not (item_role(header) == "id" or (describes_bugs and BUG_WORDS.isdisjoint(words_of(header))))
    }


def _is_table_of_counts(table: Table, created: list[int], dates: set[int]) -> bool:
    has_counts = bool(_numeric_roles(table) & {"counts", "cumulative", "total"})
    looks_like_export = created and (_lists_items(table) or len(table.headers) > 4 or set(created) - dates)
    return has_counts and not looks_like_export


def _bare_date_columns(table: Table, dates: set[int]) -> list[int]:
    """The columns that are headed only as a date. Beside an empty column of counts, the table is a damaged one."""
    for column, header in enumerate(table.headers):
        if series_role(header) == "counts" and not any(table.texts(column)):
            return []
    return [column for column in table.columns("dated") if column in dates]


def _refuse_possible_counts(table: Table, date_column: int, dates: set[int]) -> None:
    for column in range(len(table.headers)):
        if column not in dates and table.holds_numbers(column):
            raise DataError(
                f"Column {table.name(column)} may count the faults of each date: if so, name it with "
                f"{naming_faults(table, column)}. If each row is one bug, give "
                f"{option('created', table.handle(date_column))}."
            )


def _refuse_likely_creation_date(table: Table, dates: set[int]) -> None:
    """A header such as forge_created_at may date the bug, or something else, such as its author's account."""
    likely = [column for column in sorted(dates) if {"created", "creation"} & set(words_of(table.headers[column]))]
    if likely and _lists_items(table):
        raise DataError(
            f"Column {table.name(likely[0])} may be the date on which each bug was reported. If so, name it with "
            f"{option('created', table.handle(likely[0]))}."
        )


def _refuse_dates_of_change(table: Table, dates: set[int]) -> None:
    changed = dates & set(table.columns("updated", "resolved", "closed"))
    if changed:
        raise DataError(
            f"Column {table.name(min(changed))} tells when a bug last changed, not "
            "when it was found. Export the creation date too (Bugzilla: Opened, or opendate; Jira: Created; "
            f"Azure DevOps: Created Date). If another column has it, name that with {option('created')}."
        )


def _refuse_undated_export(table: Table, dates: set[int]) -> None:
    roles = {item_role(header) for header in table.headers} & {"id", "type", "summary", "status", "resolution"}
    if _numeric_roles(table):
        return
    has_keys = any(not table.holds_numbers(column) for column in table.columns("id"))
    if len(roles) > 1 or has_keys:
        if dates:
            advice = f", or name it, perhaps with {option('created', table.handle(min(dates)))}"
        else:
            advice = ""
        raise DataError(
            "This looks like an export with one row a bug, but it has no creation date. Export that column too "
            f"(Jira: Created; Azure DevOps: Created Date; Bugzilla: Opened; gh: createdAt){advice}."
        )
