"""Which rows of an export are faults. The decisions come in this order: pull requests, rows listed twice, types,
labels, and then reports that proved to be no fault."""

import re
from collections import Counter
from dataclasses import replace

import pandas as pd

from bayes_srgm.data.reading import dialects
from bayes_srgm.data.reading.dialects import names_a_bug, plain, verdict_of
from bayes_srgm.data.reading.headers import item_role
from bayes_srgm.data.reading.table import Table
from bayes_srgm.errors import DataError, unknown_name
from bayes_srgm.wording import listing, plural


def columns_of(table: Table, *roles: str) -> list[int]:
    return [j for role in roles for j, header in enumerate(table.headers) if item_role(header) == role]


def labels_of(table: Table) -> list[tuple[str, ...]]:
    return table.values(columns_of(table, "labels"), ",;")


def repeated(table: Table) -> list[bool]:
    if not (ids := columns_of(table, "id")):
        return [False] * len(table.rows)
    keys = pd.DataFrame({j: table.texts(j) for j in ids + columns_of(table, "created")})
    return (keys.duplicated() & (keys[ids] != "").any(axis=1)).tolist()


def only_faults(table: Table) -> Table:
    table = _without_pull_requests(table)
    table = table.keeping([not twice for twice in repeated(table)], "listed twice")
    table = _with_labels(_of_types(table))
    table = table if table.options.keep_invalid else _without_invalid(table)
    if not table.rows:
        raise DataError(f"No bug is left to count: {'; '.join(table.notes)}.")
    return table


def _without_pull_requests(table: Table) -> Table:
    for column in columns_of(table, "pull_request"):
        table = table.keeping([t.casefold() in ("", "false") for t in table.texts(column)], "of pull requests")
    # A link marks a pull request only if it is the row's own: Bugzilla's url is any link.
    numbers = [j for j in columns_of(table, "id") if plain(table.headers[j]) == "number"]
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
    wanted, columns = [name.casefold() for name in table.options.types], columns_of(table, "type")
    if wanted == ["all"]:
        return table
    if not columns:
        table.options.refuse("types", because="the file has no column of issue types")
        return _untyped(table)
    # Of several, the column that names bugs is the one with the types.
    column = max(columns, key=lambda j: any(map(names_a_bug, set(table.texts(j)))))
    types, present = table.texts(column), sorted(set(table.texts(column)))
    for name in wanted:
        if name not in map(str.casefold, present):
            raise unknown_name("issue type", name, present)
    if wanted:
        return table.keeping([name.casefold() in wanted for name in types], "of other types")
    untyped, bugs = [plain(name) in dialects.UNTYPED for name in types], list(map(names_a_bug, types))
    if not any(bugs) and plain(table.headers[column]) == "bug type":  # kinds of bug, such as UI or logic
        return table
    if all(untyped):
        return _untyped(table)
    # A row with no telling type goes by its labels.
    by_label = [bool(table.options.labels) or any(map(names_a_bug, own)) for own in labels_of(table)]
    kept = [bug or (vague and labelled) for bug, vague, labelled in zip(bugs, untyped, by_label, strict=True)]
    if not any(kept):
        raise DataError(
            f"No row of column {table.name(column)} is a bug or a defect. Choose with --types from "
            f"{listing(present, 12)}, or count every row with --types all."
        )
    typed = [keep or vague for keep, vague in zip(kept, untyped, strict=True)]
    rest = [keep for keep, stays in zip(kept, typed, strict=True) if stays]
    return table.keeping(typed, "of other types").keeping(rest, "with no type and no label of a bug")


def _untyped(table: Table) -> Table:
    rows = len(table.rows)
    for column in columns_of(table, "severity"):
        table = table.keeping([plain(t) not in dialects.REQUESTS for t in table.texts(column)], "of enhancements")
    if table.options.labels or len(table.rows) < rows:
        return table
    doubt = (
        "No column of issue types was recognised, so every row counts as a fault. If some are tasks or requests, "
        "choose the bugs with --labels or --where; if none are, say so with --types all."
    )
    return replace(table, warnings=(*table.warnings, doubt))


def _with_labels(table: Table) -> Table:
    if not columns_of(table, "labels"):
        table.options.refuse("labels", because="the file has no column of labels")
        return table
    labels = [{label.casefold() for label in own} for own in labels_of(table)]
    present, wanted = set().union(*labels), {label.casefold() for label in table.options.labels}
    if missing := wanted - present:
        raise unknown_name("label", min(missing), sorted(present)[:50])
    if wanted:
        return table.keeping([bool(wanted & row) for row in labels], "without the label")
    return table.noting("counted every label (--labels narrows that)") if present else table


def states(table: Table) -> list[bool | None]:
    """Whether each row is still open; None where the file does not say."""

    def is_open(status: tuple[str, ...], resolution: tuple[str, ...]) -> bool | None:
        words = [plain(text) for text in status]
        if any(word in dialects.CLOSED or word.split(" ")[0] in dialects.CLOSED for word in words):
            return False
        if any(word in dialects.OPEN for word in words):
            return True
        return all(plain(text) in ("", *dialects.OPEN) for text in resolution) if resolutions else None

    resolutions = [j for j in columns_of(table, "resolution") if "reason" not in plain(table.headers[j])]
    rows = list(zip(table.values(columns_of(table, "status")), table.values(resolutions), strict=True))
    known = {row: is_open(*row) for row in set(rows)}
    return [known[row] for row in rows]


def _without_invalid(table: Table) -> Table:
    no_fault = dialects.DUPLICATE | dialects.NOT_A_BUG

    def why(words: tuple[str, ...]) -> str:
        return next((word for word in words if verdict_of(word) in no_fault), "")

    verdicts, original = (
        table.values(columns_of(table, "resolution", "status")),
        table.values(columns_of(table, "duplicate_of")),
    )
    # A label is a verdict only once the report is closed.
    labels = [() if still_open else own for own, still_open in zip(labels_of(table), states(table), strict=True)]
    rows = [(*own, "duplicate" if of else "", *tags) for own, of, tags in zip(verdicts, original, labels, strict=True)]
    known = {row: why(row) for row in set(rows)}
    if not (counts := Counter(known[row] for row in rows if known[row])):
        return table
    kinds = ", ".join(f"{count:,} {word}" for word, count in counts.most_common())
    note = f"left out {plural(counts.total(), 'duplicate or invalid report')} ({kinds}; --keep-invalid keeps them)"
    return table.keeping([not known[row] for row in rows]).noting(note)
