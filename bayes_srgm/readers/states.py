"""Whether each bug is open, fixed or no fault. The first of these that says anything decides:

1. the meaning that the user gave to its status;
2. its status category, or a flag such as `is_closed`;
3. its status's name;
4. its resolution, or the lack of one;
5. its resolution date, or the lack of one.

A bug that is not open is no fault if its resolution, its status or a label says so.
"""

from collections import Counter
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from bayes_srgm.readers.options import FIXED, INVALID, OPEN
from bayes_srgm.readers.table import Table
from bayes_srgm.vocabulary import dialects
from bayes_srgm.vocabulary.dialects import verdict_of
from bayes_srgm.wording import listing, plain

_NO_FAULT = dialects.DUPLICATE | dialects.NOT_A_BUG
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_TWO_STATES = {"open", "opened", "closed"}


class Evidence(NamedTuple):
    """Everything that one row says about the state of its bug."""

    category: tuple[str, ...]
    is_open: tuple[str, ...]
    is_closed: tuple[str, ...]
    status: tuple[str, ...]
    resolution: tuple[str, ...] | None
    """None if the export has no such column."""
    verdicts: tuple[str, ...]
    dated: bool


class Reading(NamedTuple):
    """The state of one bug, and the words that it was taken from."""

    state: str
    verdict: str = ""
    """The word that makes it no fault."""
    unknown_status: str = ""


@dataclass(frozen=True)
class States:
    """The state of each bug in an export."""

    readings: list[Reading]
    columns: list[int]
    """Those that say whether a bug is open. With none, the export does not say."""

    def are(self, state: str) -> np.ndarray:
        """Whether each bug is in this state."""
        return np.array([reading.state == state for reading in self.readings])

    def verdicts(self) -> Counter[str]:
        """The number of reports that proved to be no fault, by the word that says so."""
        return Counter(reading.verdict for reading in self.readings if reading.state == INVALID)

    def unknown(self) -> Counter[tuple[str, str]]:
        """Each status whose meaning had to be inferred, with how it was taken."""
        return Counter((one.unknown_status, one.state) for one in self.readings if one.unknown_status)


def state_of(bug: Evidence, meanings: dict[str, str]) -> Reading:
    """The state of one bug, by the rules at the top of this file. `meanings` are those that the user gave."""
    for name in bug.status:
        if meanings.get(plain(name)) in (OPEN, INVALID):
            return Reading(meanings[plain(name)], name)
    resolutions = [name for name in bug.resolution or () if plain(name) not in ("", "none", *dialects.OPEN)]
    said = [
        *(False for name in bug.status if plain(name) in meanings),
        *map(_means_open, bug.category),
        *(_TRUTH.get(plain(flag)) for flag in bug.is_open),
        *(not _TRUTH[plain(flag)] for flag in bug.is_closed if plain(flag) in _TRUTH),
        *map(_means_open, bug.status),
    ]
    is_open = next((answer for answer in said if answer is not None), None)
    unknown = bug.status[0] if bug.status and is_open is None else ""
    if is_open is None and bug.resolution is not None:
        is_open = not resolutions
    if is_open:
        return Reading(OPEN, unknown_status=unknown)
    for name in (*resolutions, *bug.status, *bug.verdicts):
        meaning = meanings.get(plain(name), INVALID if verdict_of(name) in _NO_FAULT else FIXED)
        if meaning != FIXED:
            return Reading(meaning, name, unknown)
    return Reading(OPEN if is_open is None and not bug.dated else FIXED, unknown_status=unknown)


def _marks_a_duplicate(relation: str) -> bool:
    return plain(relation.partition("#")[0]) in dialects.DUPLICATE_OF


def _means_open(status: str) -> bool | None:
    name = plain(status)
    if name in dialects.OPEN:
        return True
    if name in dialects.CLOSED or name.split(" ")[0] in dialects.CLOSED or verdict_of(name) in _NO_FAULT:
        return False
    return True if dialects.UNFINISHED.intersection(name.split()) else None


def resolution_dates(table: Table) -> list[int]:
    """The columns that say when a bug was resolved."""
    if "resolved" in table.options.named_columns:
        return table.columns("resolved")
    return [
        column
        for column in table.columns("resolved", "closed")
        if table.holds_dates(column) or not any(table.has_date(column))
    ]


def states_of(table: Table) -> States:
    """The state of each bug in a table."""
    rows = len(table.rows)
    dates = resolution_dates(table)
    flags = table.columns("is_closed") + [
        column for column in table.columns("closed", "resolved") if _is_flag(table, column)
    ]
    dates = [column for column in dates if column not in flags]
    # Beside a board's own statuses, a column of only "open" and "closed" is the tracker's flag.
    statuses = sorted(
        table.columns("status"), key=lambda column: not set(map(plain, table.texts(column))) <= _TWO_STATES
    )
    # A reason, as Azure DevOps and GitHub give one, can be a verdict, but open bugs have one too.
    reasons = [column for column in table.columns("resolution") if "reason" in plain(table.headers[column])]
    resolutions = [column for column in table.columns("resolution") if column not in reasons]
    fields = [table.columns("category"), table.columns("is_open"), flags, statuses]
    verdicts = zip(
        table.values(reasons),
        table.values(table.columns("duplicate_of")),
        table.values(table.columns("relations"), ","),
        table.values(table.columns("labels"), ",;"),
        strict=True,
    )
    evidence = zip(
        *map(table.values, fields),
        table.values(resolutions) if resolutions else [None] * rows,
        [
            (*reason, *(("duplicate",) if original or any(map(_marks_a_duplicate, related)) else ()), *labels)
            for reason, original, related, labels in verdicts
        ],
        np.any([[False] * rows, *(list(table.has_date(column)) for column in dates)], axis=0).tolist(),
        strict=True,
    )
    meanings = {plain(name): state for name, state in table.options.statuses.items()}
    reading = cache(lambda row: state_of(Evidence(*row), meanings))
    return States(
        list(map(reading, evidence)), [column for field in (*fields, resolutions) for column in field] or dates
    )


def unused_meanings(table: Table) -> list[str]:
    """A warning, if the user gave a meaning to a status that no row has. This week, none may be in that status."""
    present = {name for column in table.columns("status", "resolution") for name in set(table.texts(column)) if name}
    absent = [name for name in table.options.statuses if plain(name) not in map(plain, present)]
    if not absent:
        return []
    return [f"No row has the status {listing(absent)}. The statuses and resolutions are: {listing(sorted(present))}."]


def _is_flag(table: Table, column: int) -> bool:
    if table.holds_dates(column):
        return False
    values = {text.casefold() for text in set(table.texts(column))} - {""}
    return values <= _TRUTH.keys() and bool(values - {"0"})
