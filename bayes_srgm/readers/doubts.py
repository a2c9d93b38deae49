"""What may be wrong with an export that reads without error."""

import re
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from bayes_srgm.data.severity import ranks_of
from bayes_srgm.doubts import Doubt
from bayes_srgm.readers.options import FIXED, OPEN
from bayes_srgm.readers.states import States, states_of
from bayes_srgm.readers.table import Table
from bayes_srgm.vocabulary import dialects
from bayes_srgm.wording import ON_THE_COMMAND, first_few, listing, option, plain, plural, quoted

_BURST = 20
_BURST_LENGTH = pd.Timedelta(minutes=10)
_BURST_SHARE = 0.02
_LONG_SILENCE = pd.Timedelta(weeks=4)
_ALIKE = {
    "type": re.compile(r"\b(type|kind)\b"),
    "severity": re.compile(r"\b(severity|sev|priority|prio|criticality|impact|urgency|importance)\b"),
    "resolved": re.compile(r"\b(resol|clos|fix|complet|done|solved|verif)"),
}
_NOUNS = {"type": "types", "severity": "severities", "resolved": "resolution dates"}


def _remedy() -> str:
    if ON_THE_COMMAND.get():
        how = "each further file with --page"
    else:
        how = "read a list of the files"
    return f"Export the rest too, and give {how}."


def shortfalls(table: Table) -> list[Doubt]:
    """The doubts that the export is only a part: by its own word, by its number of rows, or since all are open."""
    pages = [paging for _, paging in table.pages]
    sizes = {size for size, _ in table.pages}
    total = max(paging.total for paging in pages)
    marks = {"", *map(plain, table.headers), *(["fields"] if pages[0].nested else [])}
    caps = {cap for mark, limits in dialects.CAPS.items() if mark in marks for cap in limits}
    seen = ""
    if total > len(table.rows):
        seen = f"The export holds only {len(table.rows):,} of {total:,} issues, so it has only some of the bugs."
    elif not total and all(paging.goes_on and not paging.ends for paging in pages):
        seen = "The export says that it is one page of several, so it has only some of the bugs."
    elif not any(paging.total or paging.ends for paging in pages) and len(sizes) == 1 and sizes <= caps:
        seen = (
            f"The export has exactly {min(sizes):,} rows{' a file' if len(pages) > 1 else ''}, where its tracker "
            "stops by default, so it may be cut short."
        )
    doubts = [Doubt("partial-export", seen, _remedy())] if seen else []
    if _all_open(replace(table, rows=table.rows[:100])) and _all_open(table):
        seen = (
            "Every row of the export is open. If fixed bugs were left out, the counts are too low, and most of all the "
            "early ones."
        )
        doubts.append(Doubt("partial-export", seen, "Export every state (gh: --state all)."))
    return doubts


def _all_open(table: Table) -> bool:
    states = states_of(table)
    return bool(states.columns) and bool(states.are(OPEN).all())


def likely_import(created: pd.DatetimeIndex) -> list[Doubt]:
    """The doubt if many bugs were created within minutes.

    Nobody finds twenty bugs in ten minutes. Dates with no clock time of their own cannot show it.
    """
    moments = created.sort_values()
    if (moments - moments.normalize()).nunique() == 1:
        return []
    moments = moments[moments != moments.normalize()]
    within = moments.searchsorted(moments + _BURST_LENGTH) - np.arange(len(moments))
    if within.max() < max(_BURST, _BURST_SHARE * len(created)):
        return []
    first = moments[within.argmax()]
    last = moments[within.argmax() + within.max() - 1]
    minutes = plural(int((last - first) / pd.Timedelta(minutes=1)) + 1, "minute")
    seen = (
        f"{within.max():,} bugs were created within {minutes} on {first:%Y-%m-%d}, so they look imported, and were "
        "found at other times."
    )
    day_after = str(last.date() + pd.Timedelta(days=1))
    return [Doubt("imported-bugs", seen, f"To count only what came later, give {option('start', day_after)}.")]


def likely_cut_by_date(created: pd.DatetimeIndex, last: pd.Timestamp) -> list[str]:
    """A warning, if nothing was created for a long time before the file's last date.

    A quiet last stretch is strong evidence for shipping, and an export cut by creation date has a false one.
    """
    if last - created.max() < max(_LONG_SILENCE, (last - created.min()) / 4):
        return []
    return [
        f"Nothing was created after {created.max():%Y-%m-%d}, but the file's dates go on to {last:%Y-%m-%d}, so that "
        "stretch counts as testing that found nothing. If testing or the export stopped earlier, say when with "
        f"{option('end')}."
    ]


def with_unknown_statuses(table: Table, states: States) -> Table:
    """The table, with a note on each status that is not known.

    A bug that is wrongly taken as fixed can make the advice to ship, so that is a doubt.
    """
    unknown = states.unknown()
    if not unknown:
        return table
    taken = first_few([f"{quoted(name)} as {state} ({count:,})" for (name, state), count in unknown.most_common()], 12)
    table = table.noting(
        f"took statuses that are not known by their other fields: {taken} ({option('statuses')} changes that)"
    )
    fixed = sorted({name for name, state in unknown if state == FIXED})
    if not fixed:
        return table
    seen = f"Bugs with the status {listing(fixed)} were taken as fixed, by their resolution or its date."
    remedy = (
        f"If they are still open, say so with {option('statuses', f'{fixed[0]}=open')}, and if not, with "
        f"{option('statuses', f'{fixed[0]}=fixed')}."
    )
    return table.warning(Doubt("unknown-status", seen, remedy))


def with_columns_passed_over(table: Table, used: Mapping[str, Collection[int]]) -> Table:
    """Columns that look like a type, a severity or a resolution date, and were not used as anything."""
    sample = replace(table, rows=table.rows[:: max(1, len(table.rows) // 500)])
    taken = {j for columns in used.values() for j in columns} | set(table.columns("category", "resolution", "status"))
    for role in _ALIKE:
        chosen = role in table.options.named_columns or (role == "type" and table.options.types)
        alike = [j for j in range(len(table.headers)) if j not in taken and _looks_like(sample, j, role, used[role])]
        names = first_few(list(dict.fromkeys(map(table.name, alike))), 4)
        if alike and (used[role] or chosen):
            table = table.noting(
                f"did not take {_NOUNS[role]} from {names} ({option('columns', f'{role}=COLUMN')} changes that)"
            )
        elif alike:
            table = table.warning(
                f"No {_NOUNS[role]} are used, though {names} may hold them. If so, name it with {option('columns')} "
                f"{role}=COLUMN."
            )
    return table


def _looks_like(table: Table, column: int, role: str, rivals: Collection[int]) -> bool:
    values = Counter(filter(None, table.texts(column)))
    kindred = table.columns(role, *{"severity": ["impact", "priority"], "resolved": ["closed"]}.get(role, []))
    if role == "resolved":
        return table.holds_dates(column) and (
            column in kindred or bool(_ALIKE[role].search(plain(table.headers[column])))
        )
    if values and (column in kindred or _ALIKE[role].search(plain(table.headers[column]))):
        return True
    if rivals or not 1 < len(values) <= 20 or table.holds_numbers(column) or column in table.columns("labels"):
        return False
    if role == "type":
        return any(plain(name) in dialects.BUG_WORDS for name in values)
    return 2 * len(ranks_of(values)) > len(values)
