"""A tracker's issues at one time, whole. Saved, they read like any export."""

import json
import os
import re
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from bayes_srgm import limits
from bayes_srgm.doubts import doubts_among, with_saved_doubts
from bayes_srgm.errors import DataError, require_known, warn
from bayes_srgm.files import check_outputs
from bayes_srgm.saved_json import JsonFormat, write_json
from bayes_srgm.trackers.listing import updated, whole
from bayes_srgm.wording import option, plural

if TYPE_CHECKING:
    from bayes_srgm.trackers.adapter import Adapter

SNAPSHOT_FORMAT = JsonFormat(
    key="bayes_srgm_snapshot", version=2, noun="snapshot", remedy="Delete it, and fetch it again."
)
_HOSTS = {
    "github": r"(www\.)?github\.com",
    "gitlab": r"gitlab\..+",
    "jira": r".+\.atlassian\.(net|com)|jira\..+",
    "azure": r"dev\.azure\.com|.+\.visualstudio\.com",
    "redmine": r"redmine\..+",
}


@dataclass(frozen=True, repr=False)
class Snapshot:
    """A tracker's issues at one time, as `fetch` gives them. `read` takes it, or its file, as it would an export.

    Attributes
    ----------
    fetched_at
        In UTC. Observation ends then.
    signed_in
        Whether a token was given. The token itself is never kept.
    received
        How many of the issues this fetch had to ask for.
    """

    tracker: str
    address: str
    query: str | None
    fetched_at: str
    signed_in: bool
    warnings: list[str]
    release_dates: dict[str, str]
    received: int
    issues: list[dict[str, Any]]

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON."""
        doubts = [doubt.to_dict() for doubt in doubts_among(self.warnings)]
        return SNAPSHOT_FORMAT.stamped({"total": len(self.issues), "doubts": doubts, **vars(self)})

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it as JSON. An interrupted save leaves the old file whole.

        Parameters
        ----------
        path
            The file's name.
        """
        write_json(self.to_dict(), path)

    def __repr__(self) -> str:
        return f"{plural(len(self.issues), 'issue')} of {self.address}, as of {self.fetched_at}"


def is_address(source: object) -> bool:
    """Whether a source is a web address."""
    return isinstance(source, str) and re.match(r"(?i)https?://", source) is not None


def snapshot_of(document: dict[str, Any]) -> Snapshot:
    """The snapshot that a saved document holds, or a DataError."""
    return SNAPSHOT_FORMAT.parse(document, _from_fields)


def _from_fields(document: Mapping[str, Any]) -> Snapshot:
    saved = {field.name: document[field.name] for field in fields(Snapshot)}
    saved["warnings"] = list(with_saved_doubts(saved["warnings"], document.get("doubts")))
    snapshot = Snapshot(**saved)
    pd.Timestamp(snapshot.fetched_at)  # which fails if it is no time
    if len({issue["id"] for issue in snapshot.issues}) != document["total"]:
        raise ValueError("it does not hold as many issues as it says")
    return snapshot


def fetch(
    address: str,
    path: str | os.PathLike[str] | None = None,
    *,
    tracker: str | None = None,
    query: str | None = None,
    full: bool = False,
) -> Snapshot:
    """Fetch every issue of a project, or refuse. A token comes from the tracker's usual environment variable.

    Parameters
    ----------
    address
        Of a project on GitHub, GitLab, Jira, Azure DevOps or Redmine.
    path
        A file to keep the snapshot in. If it holds an earlier one, only what has changed is asked for, unless issues
        have been deleted or names changed. A fetch that fails leaves it as it was.
    tracker
        github, gitlab, jira, azure or redmine, where the address does not show it.
    query
        JQL for Jira, a WIQL condition for Azure DevOps, and otherwise the API's parameters, as in "labels=bug".
    full
        Ask for everything again, and replace any earlier snapshot.

    Returns
    -------
    Snapshot
        For `read` or `read_groups`.
    """
    check_outputs([Path(path)] if path else [], [])
    snapshot = fetched(address, tracker, query, _earlier(Path(path).expanduser(), full) if path else None)
    if path:
        snapshot.save(path)
    warn(*snapshot.warnings)
    return snapshot


def _earlier(path: Path, full: bool) -> Snapshot | None:
    if not path.is_file() or not path.stat().st_size:
        return None
    try:
        limits.require_within(path.stat().st_size, limits.FILE_BYTES, "bytes in the file")
        raw = path.read_bytes()
        if SNAPSHOT_FORMAT.key.encode() not in raw[:100]:
            raise DataError("It is no snapshot, so it is not replaced; choose another name.")
        return None if full else snapshot_of(json.loads(raw))
    except (OSError, ValueError) as error:
        raise DataError(f"Cannot update {path}. {error}") from None


def fetched(address: str, tracker: str | None, query: str | None, earlier: Snapshot | None = None) -> Snapshot:
    """A snapshot of a project now. With an earlier one, only what has changed is asked for."""
    tracker, address, adapter = _adapter(address, tracker, query or None)
    with closing(adapter.connection):
        if earlier and (earlier.tracker, earlier.address, earlier.query) != (tracker, address, adapter.query):
            raise DataError(
                f"That snapshot is of another project or query; choose another name, or give {option('full', True)}."
            )
        try:
            adapter.identify()
            doubts: list[str] = [*adapter.doubts()]
            is_same_view = earlier and (earlier.signed_in, earlier.warnings) == (bool(adapter.token), doubts)
            update = updated(adapter, earlier.issues, earlier.fetched_at) if earlier and is_same_view else None
            issues, received = update or whole(adapter)
            dates = adapter.release_dates(issues)
        except (KeyError, TypeError, AttributeError, IndexError):
            raise DataError(
                f"{address} does not answer as {adapter.title} does. Check the address and the tracker."
            ) from None
    if not issues:
        raise DataError(f"{address} lists no issues{' for that query' if query else ''}. {' '.join(doubts)}".strip())
    started = f"{adapter.connection.started:%Y-%m-%dT%H:%M:%SZ}"
    return Snapshot(tracker, address, adapter.query, started, bool(adapter.token), doubts, dates, received, issues)


def _adapter(address: str, tracker: str | None, query: str | None) -> tuple[str, str, "Adapter"]:
    import httpx

    from bayes_srgm.trackers import azure, github, gitlab, jira, redmine

    kinds = (github.GitHub, gitlab.GitLab, jira.Jira, azure.Azure, redmine.Redmine)
    adapters: dict[str, Any] = dict(zip(_HOSTS, kinds, strict=True))
    try:
        url = httpx.URL(address if is_address(address) else "").copy_with(fragment=None)
    except httpx.InvalidURL:
        url = httpx.URL("")
    # These messages do not repeat the address, which may hold a secret.
    if not url.host:
        raise DataError("That is not a project's address, which starts with https://.")
    if url.userinfo or url.query:
        raise DataError(
            "Give the project's address with no user, password or parameters. A token comes from the environment, "
            f"and a filter from {option('query')}."
        )
    tracker = tracker or next((name for name, hosts in _HOSTS.items() if re.fullmatch(hosts, url.host)), None)
    if tracker is None and address.startswith(os.environ.get("GITHUB_SERVER_URL", "").rstrip("/") + "/"):
        tracker = "github"  # a build names its own server
    if tracker is None:
        raise DataError(f"Say which tracker {url.host} is with {option('tracker')}: {', '.join(adapters)}.")
    require_known("tracker", tracker, adapters)
    return tracker, str(url).rstrip("/"), adapters[tracker](url, query)
