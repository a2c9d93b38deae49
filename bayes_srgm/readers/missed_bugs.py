"""Doubts that recent bugs are missing from what is counted: by a filter, by their version, or since the file is old."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from bayes_srgm.data.counts import FaultCounts
from bayes_srgm.data.silence import abrupt_silence, doubt_of_silence
from bayes_srgm.doubts import Doubt
from bayes_srgm.readers.options import INVALID
from bayes_srgm.readers.selection import issues_only, labels_of, type_column
from bayes_srgm.readers.states import states_of
from bayes_srgm.readers.table import Table
from bayes_srgm.readers.versions import is_catch_all, kind_of_release, real_start, version_key
from bayes_srgm.vocabulary.dialects import UNTYPED, names_a_bug
from bayes_srgm.wording import first_few, listing, option, plain, plural

RECENT = pd.Timedelta(weeks=13)
_SHARE_THAT_MATTERS = 0.1
_MANY = 10
_FEW_OF_USUAL = 0.25
_EARLIER_VERSIONS = 10


def stale_file(all_rows: FaultCounts) -> list[Doubt]:
    """The doubt if rows of every kind and version stop abruptly, before the end that was asked for."""
    silence = abrupt_silence(all_rows)
    return [doubt_of_silence(silence, all_rows, "report")] if silence else []


def ends_after_fetch(fetched: pd.Timestamp, end: pd.Timestamp) -> list[Doubt]:
    """The doubt if observation is said to go on for days after a snapshot was taken."""
    if end - fetched < pd.Timedelta(days=2):
        return []
    seen = f"The snapshot was fetched on {fetched:%Y-%m-%d}, so the {(end - fetched).days:,} days since hold no bugs."
    return [Doubt("silence", seen, f"Fetch it again, or leave out {option('end')}.")]


def _has_risen(is_marked: np.ndarray, is_recent: np.ndarray) -> bool:
    """Whether many recent rows are marked, and clearly over twice the share of the earlier ones."""
    marked = int((is_marked & is_recent).sum())
    if marked < _MANY or is_recent.all():
        return False
    earlier = (is_marked[~is_recent].sum() + 1) / ((~is_recent).sum() + 2)
    doubled_odds = 2 * earlier / (1 + earlier)
    return bool(bdtrc(marked - 1, int(is_recent.sum()), doubled_odds) < 0.01)


def filtered_bugs(table: Table, is_recent: np.ndarray, is_counted: np.ndarray) -> list[str]:
    """The doubt if the filters leave out recent rows that look like bugs; only a warning if those are very few.

    A filter that picks one team or one component means to leave out the others' bugs, so those raise no doubt.
    """
    if is_counted.all():
        return []
    is_issue = np.isin(table.lines, issues_only(table).lines) & ~states_of(table).are(INVALID)
    looks_like_bug, is_unsorted = _kinds_of_row(table)
    is_left_out = is_issue & ~is_counted & _in_scope(table)
    missed = is_left_out & looks_like_bug & is_recent
    counted = int((is_counted & is_recent).sum())
    if missed.any():
        lines = first_few([str(table.lines[row]) for row in np.flatnonzero(missed)], 5)
        seen = (
            f"The filters leave out {plural(int(missed.sum()), 'row')} of the last 13 weeks that may be bugs, by their "
            f"type or a label (row {lines}), and count {counted:,}."
        )
        remedy = "Widen the filters, or give those issues the type, the label or the value that the filters ask for."
        if missed.sum() >= _SHARE_THAT_MATTERS * counted:
            return [Doubt("filtered-bugs", seen, remedy)]
        return [f"{seen} {remedy}"]
    unsorted = is_left_out & is_unsorted
    if _has_risen(unsorted[unsorted | is_counted], is_recent[unsorted | is_counted]):
        seen = (
            f"{(unsorted & is_recent).sum():,} rows of the last 13 weeks have no type and no label, which is far more "
            f"than before. They are left out, and {counted:,} are counted."
        )
        return [Doubt("filtered-bugs", seen, "Sort those issues, since some may be bugs.")]
    return []


def _kinds_of_row(table: Table) -> tuple[np.ndarray, np.ndarray]:
    """Whether each row is a bug by its type or a label, and whether it has neither a type nor a label."""
    column = type_column(table)
    types = [""] * len(table.rows) if column is None else table.texts(column)
    labels = labels_of(table)
    is_untyped = np.array([plain(name) in UNTYPED for name in types])
    by_type = np.array(list(map(names_a_bug, types)))
    by_label = np.array([any(map(names_a_bug, own)) for own in labels])
    return by_type | (is_untyped & by_label), is_untyped & np.array([not own for own in labels])


def _in_scope(table: Table) -> np.ndarray:
    """Whether each row could belong to the part of the project that the filters pick. An empty cell could."""
    options = table.options
    inside = np.ones(len(table.rows), bool)
    if options.labels and not any(map(names_a_bug, options.labels)):
        inside &= [all(map(names_a_bug, own)) for own in labels_of(table)]
    if options.types and not any(map(names_a_bug, options.types)):
        inside &= False
    for column, wanted in options.where.items():
        if not any(names_a_bug(str(value)) for value in np.ravel(wanted)):
            is_empty = [not own for own in table.values(table.namesakes(column))]
            inside &= table.matches(column, wanted) | is_empty
    for column, unwanted in options.exclude.items():
        inside &= ~table.matches(column, unwanted)
    return inside


@dataclass(frozen=True)
class Reports:
    """The date and the version of each bug in an export. The version is empty if a bug names none."""

    moments: pd.DatetimeIndex
    versions: np.ndarray
    end: pd.Timestamp

    @cached_property
    def _is_recent(self) -> np.ndarray:
        return self.moments >= self.end - RECENT

    def uncounted_prereleases(self, version: str, is_own: np.ndarray, prereleases: Sequence[str]) -> list[Doubt]:
        """The doubt if prereleases that are counted apart have more recent bugs than the version has."""
        theirs = int((np.isin(self.versions, prereleases) & self._is_recent).sum())
        own = int((is_own & self._is_recent).sum())
        if theirs <= own:
            return []
        seen = (
            f"In the last 13 weeks, {plural(theirs, 'bug')} named {listing(prereleases, 5)} and {own:,} named "
            f"{version}, but only the latter are counted."
        )
        remedy = (
            f"To count them all, give {option('release', version)}, with a list of releases that does not have those "
            "prereleases."
        )
        return [Doubt("prereleases", seen, remedy)]

    def few_reports(self, version: str, is_own: np.ndarray, released: Mapping[str, pd.Timestamp]) -> list[Doubt]:
        """The doubt if few reports name this version, while the project's others come as usual."""
        seen = self._more_name_none(version, is_own) or self._fewer_than_usual(version, is_own, released)
        remedy = "Check that this version was tested as usual, and that its bugs name it as their affected version."
        return [Doubt("few-reports", seen, remedy)] if seen else []

    def _more_name_none(self, version: str, is_own: np.ndarray) -> str:
        unnamed = np.isin(self.versions, ["", *filter(is_catch_all, set(self.versions))]) & ~is_own
        theirs = int((unnamed & self._is_recent).sum())
        own = int((is_own & self._is_recent).sum())
        if theirs < _MANY or theirs <= own:
            return ""
        last_year = self.moments >= self.end - 5 * RECENT
        has_history = (~unnamed & ~is_own).any()
        if _has_risen(unnamed[last_year], self._is_recent[last_year]) or (not has_history and own < theirs / 10):
            return f"In the last 13 weeks, only {plural(own, 'bug')} named {version}, and {theirs:,} named no release."
        return ""

    def _fewer_than_usual(self, version: str, is_own: np.ndarray, released: Mapping[str, pd.Timestamp]) -> str:
        """Earlier versions of its kind are taken at the same age, or on their day of release if that came sooner."""
        earlier = [name for name in set(self.versions) if name and version_key(name)[0] < version_key(version)[0]]
        earlier = [
            name for name in earlier if (kind_of_release(name) == "patch") == (kind_of_release(version) == "patch")
        ]
        age = max(self.end - real_start(self.moments[is_own]), RECENT)
        found = []
        for name in sorted(earlier, key=version_key)[-_EARLIER_VERSIONS:]:
            moments = self.moments[self.versions == name]
            until = min(real_start(moments) + age, released.get(name, self.end))
            found.append(int((moments < until).sum()))
        if not found or is_own.sum() >= _FEW_OF_USUAL * np.median(found):
            return ""
        others = int((self._is_recent & ~is_own).sum())
        year_before = ~self._is_recent & (self.moments >= self.end - 5 * RECENT)
        if others < max(_MANY, year_before.sum() / 4 / 4):  # the whole project has gone quiet
            return ""
        return (
            f"Only {plural(int(is_own.sum()), 'bug')} named {version}, where earlier versions had about "
            f"{np.median(found):,.0f} by this point, and the project had {others:,} others in the last 13 weeks."
        )
