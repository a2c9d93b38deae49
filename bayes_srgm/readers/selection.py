"""Which rows of an export are faults. The decisions come in this order: headings, older copies, filters,
hints, pull requests and moved issues, types, labels, and then reports that proved to be no fault."""

import re
from collections import Counter

import numpy as np

from bayes_srgm.data.dates import is_date
from bayes_srgm.errors import DataError, unknown_name
from bayes_srgm.readers.options import INVALID
from bayes_srgm.readers.states import states_of
from bayes_srgm.readers.table import Table
from bayes_srgm.vocabulary import dialects
from bayes_srgm.vocabulary.dialects import names_a_bug
from bayes_srgm.wording import first_few, listing, option, plain, plural, tally


def labels_of(table: Table) -> list[tuple[str, ...]]:
    """The labels of each row."""
    return table.values(table.columns("labels"), ",;")


def without_headings(table: Table) -> Table:
    """The table without the rows that hold only a section's name, as a list kept by hand may have."""
    alone = np.array([len(row) - row.count("") == 1 and not is_date(row[-1]) for row in table.rows])
    if len(table.headers) < 3 or not alone.any() or 2 * alone.sum() > alone.size:
        return table
    lines = first_few([str(table.lines[row]) for row in np.flatnonzero(alone)], 5)
    note = f"left out {plural(int(alone.sum()), 'heading row')} (row {lines})"
    return table.keeping(~alone).noting(note)


def _without_hints(table: Table, created: int) -> Table:
    """The table without a template's row of hints, whose date is a placeholder such as <the day found>."""
    return table.keeping([not re.fullmatch(r"<\D*>", text) for text in table.texts(created)], "of hints")


def only_faults(table: Table, created: int) -> Table:
    """The table with only the rows that count as faults. `created` is the column of their dates."""
    table = _without_hints(table.filtered(), created)
    table = _with_labels(_of_types(issues_only(table)))
    table = table if table.options.keep_invalid or not table.rows else _without_invalid(table)
    if not table.rows:
        raise DataError(f"No bug is left to count: {'; '.join(table.notes)}.")
    return table


def type_column(table: Table) -> int | None:
    """The column of issue types. Of several, it is the one that names most bugs."""

    def bugs_named(column: int) -> int:
        return sum(count for name, count in Counter(table.texts(column)).items() if names_a_bug(name))

    return max(table.columns("type"), key=lambda j: (bugs_named(j), any(table.texts(j))), default=None)


def issues_only(table: Table) -> Table:
    """The table without pull requests, and without the issues that were moved to another project."""
    for column in table.columns("moved_to"):
        table = table.keeping([not text for text in table.texts(column)], "moved to another project")
    for column in table.columns("pull_request"):
        table = table.keeping([t.casefold() in ("", "false") for t in table.texts(column)], "of pull requests")
    # A link marks a pull request only if it is the row's own: Bugzilla's url is any link.
    numbers = [j for j in table.columns("id") if plain(table.headers[j]) == "number"]
    for link in [j for j, header in enumerate(table.headers) if plain(header) in ("url", "html url")]:
        pulls = [match[1] if (match := re.search(r"/pull/(\d+)$", url)) else None for url in table.texts(link)]
        if numbers:
            table = table.keeping(
                [pull != own for pull, own in zip(pulls, table.texts(numbers[0]), strict=True)], "of pull requests"
            )
        elif all(pull or "/issues/" in url for pull, url in zip(pulls, table.texts(link), strict=True)):
            table = table.keeping([not pull for pull in pulls], "of pull requests")
    return table


def _of_types(table: Table) -> Table:
    wanted = [name.casefold() for name in table.options.types]
    column = type_column(table)
    if wanted == ["all"]:
        return table
    if column is None:
        table.options.refuse("types", because="the file has no column of issue types")
        return _untyped(table)
    types = table.texts(column)
    present = sorted(set(table.texts(column)))
    for name in wanted:
        if name not in map(str.casefold, present):
            raise unknown_name("issue type", name, present)
    if wanted:
        return _only_types(table, types, [name.casefold() in wanted for name in types])
    of_bugs = set(filter(names_a_bug, present))
    untyped = [plain(name) in dialects.UNTYPED for name in types]
    bugs = [name in of_bugs for name in types]
    if names_a_bug(table.headers[column]) and not of_bugs & {
        name for name in present if plain(name) in dialects.BUG_WORDS
    }:
        # "Defect Type" holds kinds of bug, such as UI or logic error.
        return _only_types(table, types, [plain(name) not in dialects.REQUESTS for name in types])
    if all(untyped):
        return _untyped(table)
    # A row with no telling type goes by its labels.
    by_label = [bool(table.options.labels) or any(map(names_a_bug, own)) for own in labels_of(table)]
    kept = [bug or (vague and labelled) for bug, vague, labelled in zip(bugs, untyped, by_label, strict=True)]
    if not any(kept):
        raise DataError(
            f"No row of column {table.name(column)} is a bug or a defect. Choose with {option('types')} from "
            f"{listing(present, 12)}, or count every row with {option('types', 'all')}."
        )
    typed = [keep or vague for keep, vague in zip(kept, untyped, strict=True)]
    rest = [keep for keep, stays in zip(kept, typed, strict=True) if stays]
    return _only_types(table, types, typed).keeping(rest, "with no type and no label of a bug")


def _only_types(table: Table, types: list[str], kept: list[bool]) -> Table:
    others = Counter(name or "with none" for name, stays in zip(types, kept, strict=True) if not stays)
    return table.keeping(kept, f"of other types ({tally(others)}; {option('types')} changes that)")


def _untyped(table: Table) -> Table:
    rows = len(table.rows)
    for column in table.columns("severity"):
        table = table.keeping([plain(t) not in dialects.REQUESTS for t in table.texts(column)], "of enhancements")
    # Bugzilla calls every report a bug, but a list of "defects" holds nothing else.
    of_defects = any(plain(table.headers[j]).startswith(tuple(dialects.DEFECT)) for j in table.columns("id", "status"))
    labelled = all(any(map(names_a_bug, own)) for own in labels_of(table))
    if table.options.labels or len(table.rows) < rows or of_defects or labelled:
        return table
    warning = (
        "No column of issue types was recognised, so every row counts as a fault. If some are tasks or requests, "
        f"choose the bugs with {option('labels')} or {option('where')}; if none are, say so with "
        f"{option('types', 'all')}."
    )
    return table.warning(warning)


def _with_labels(table: Table) -> Table:
    if not table.columns("labels"):
        table.options.refuse("labels", because="the file has no column of labels")
        return table
    labels = [{label.casefold() for label in own} for own in labels_of(table)]
    present = set().union(*labels)
    wanted = {label.casefold() for label in table.options.labels}
    missing = wanted - present
    if missing and missing == wanted:
        raise unknown_name("label", min(missing), sorted(present)[:50])
    if missing:
        table = table.warning(f"No row has the label {listing(sorted(missing))}, so only the other labels count.")
    if wanted:
        return table.keeping([bool(wanted & row) for row in labels], "without the label")
    if present:
        return table.noting(f"counted every label ({option('labels')} narrows that)")
    return table


def _without_invalid(table: Table) -> Table:
    states = states_of(table)
    verdicts = states.verdicts()
    if not verdicts:
        return table
    reports = plural(verdicts.total(), "duplicate or invalid report")
    note = f"left out {reports} ({tally(verdicts)}; {option('keep_invalid', True)} keeps them)"
    return table.keeping(~states.are(INVALID)).noting(note)
