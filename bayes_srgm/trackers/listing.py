"""Listing a project's issues: all of them, or the changes to an earlier list, where those are sure to give the same."""

from itertools import batched
from typing import TYPE_CHECKING, Any

import pandas as pd

from bayes_srgm import limits
from bayes_srgm.errors import DataError
from bayes_srgm.parallel import counting
from bayes_srgm.wording import option

if TYPE_CHECKING:
    from bayes_srgm.trackers.adapter import Adapter, Issue

type Listing = tuple[list[Issue], int]
"""The issues in the order of their ids, and how many of them had to be listed."""

# A change that is being written as a fetch starts can carry an earlier time.
_OVERLAP = pd.Timedelta(minutes=10)
_NO_NAMES = {"id", "key", "created", "updated", "resolved", "closed", "moved_to_id", "linked_originals"}
_MOST_WITNESSES = 20


def whole(adapter: "Adapter") -> Listing:
    """Every issue, or a DataError. An issue that is deleted meanwhile shifts the pages, so a second try is fair."""
    for _ in range(2):
        found = _listed(adapter, None)
        stated = adapter.count() if adapter.stated is None else adapter.stated
        if stated is None or len(found) >= stated * (1 - adapter.slack):
            return _in_order(adapter, found), len(found)
    raise DataError(
        f"{adapter.title} counts {stated:,} issues but listed only {len(found):,}, so the data would not be whole. "
        "Try again, or narrow the query."
    )


def updated(adapter: "Adapter", earlier: list["Issue"], fetched_at: str) -> Listing | None:
    """The earlier issues with their changes; None unless that is sure to equal a full fetch.

    Two things change no issue's time. A deletion, or a move away, shows in the tracker's count. The renaming of a
    label, a version or a status shows on any issue that has it, so one such witness of each name is read again.
    """
    count = adapter.count_for_update()
    if count is None:
        return None
    changed = _listed(adapter, pd.Timestamp(fetched_at).tz_localize(None) - _OVERLAP)
    if adapter.stated is not None and len(changed) < adapter.stated:
        return None
    unchanged = {issue["id"]: issue for issue in earlier if issue["id"] not in changed}
    if len(unchanged) + len(changed) != count or not _keep_their_names(adapter, unchanged):
        return None
    return _in_order(adapter, unchanged | changed), len(changed)


def _listed(adapter: "Adapter", since: pd.Timestamp | None) -> dict[Any, "Issue"]:
    found = {}
    with counting(f"Fetching issues from {adapter.title}") as advance:
        for number, issue in enumerate(adapter.issues(since)):
            limits.require_within(number, limits.ROWS, "issues", f"Narrow them with {option('query')}.")
            found[issue["id"]] = issue
            advance()
    return found


def _in_order(adapter: "Adapter", issues: dict[Any, "Issue"]) -> list["Issue"]:
    return adapter.finished([issues[number] for number in sorted(issues)])


def _keep_their_names(adapter: "Adapter", issues: dict[Any, "Issue"]) -> bool:
    """Whether a witness of each name is still as it was. With very many names, a full fetch is as quick."""
    seen: set[tuple[str, Any]] = set()
    witnesses = []
    for number, issue in issues.items():
        names = _names_in(issue)
        if not names <= seen:
            seen |= names
            witnesses.append(number)
    if len(witnesses) > _MOST_WITNESSES + len(issues) / 100:
        return False
    now = {issue["id"]: issue for some in batched(witnesses, 100) for issue in adapter.with_ids(some)}
    return all(number in now and now[number].items() <= issues[number].items() for number in witnesses)


def _names_in(issue: "Issue") -> set[tuple[str, Any]]:
    values = {field: value for field, value in issue.items() if field not in _NO_NAMES}
    names = {(field, name) for field, own in values.items() for name in (own if isinstance(own, list) else [own])}
    return names | {("project", str(issue.get("key")).rpartition("-")[0])}
