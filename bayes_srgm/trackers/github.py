"""GitHub, and its Enterprise Server."""

import os
from collections.abc import Iterator, Sequence
from typing import Any

import httpx
import pandas as pd

from bayes_srgm.doubts import Doubt
from bayes_srgm.errors import DataError
from bayes_srgm.trackers.adapter import Adapter, Issue, in_utc, name_of, names_of, root, segments_of
from bayes_srgm.trackers.connection import RefusedError, is_loopback

_LISTING = {"state": "all", "per_page": 100, "sort": "created", "direction": "asc"}
# The listing of releases, which starts with the newest, is refused after a thousand.
_PAGES_OF_RELEASES = 10


class GitHub(Adapter):
    """The adapter for GitHub and GitHub Enterprise."""

    title = "GitHub"
    variables: tuple[str, ...] = ("GH_TOKEN", "GITHUB_TOKEN")

    def locate(self, address: httpx.URL) -> httpx.URL:
        parts = segments_of(address)
        if len(parts) < 2:
            raise DataError("Give the address of a repository, as in https://github.com/owner/name.")
        self._name = f"{parts[0]}/{parts[1].removesuffix('.git')}"
        self._repository = f"repos/{self._name}"
        if address.host in ("github.com", "www.github.com"):
            return httpx.URL("https://api.github.com")
        # A token for github.com must not go to another host. In a build, the token is that of the build's own server.
        is_own = is_loopback(address.host) or httpx.URL(os.environ.get("GITHUB_SERVER_URL", "")).host == address.host
        self.variables = ("GH_ENTERPRISE_TOKEN", "GITHUB_ENTERPRISE_TOKEN", *(self.variables if is_own else ()))
        return root(address, "api", "v3")

    def identify(self) -> None:
        if self.token:  # a build's token is no user, and gets 403; a bad one gets 401
            self.connection.if_offered("user")

    def doubts(self) -> list[Doubt]:
        """There are none, since whoever can see a repository can see all its issues."""
        return []

    def issues(self, since: pd.Timestamp | None) -> Iterator[Issue]:
        filters = self.filters(*_LISTING, "since", "page")
        for page in self.connection.pages(f"{self._repository}/issues", since=in_utc(since), **_LISTING, **filters):
            yield from (_issue(item) for item in page.body if not item.get("pull_request"))

    def with_ids(self, ids: Sequence[int]) -> Iterator[Issue]:
        items = (self.connection.if_offered(f"{self._repository}/issues/{number}") for number in ids)
        return map(_issue, filter(None, items))

    def count_for_update(self) -> int | None:
        """Only the search gives a count, and it does not take the listing's filters."""
        if self.query:
            return None
        try:
            found = self.connection.get("search/issues", q=f"repo:{self._name} is:issue", per_page=1).body
        except RefusedError:
            return None
        return None if found.get("incomplete_results") else found["total_count"]

    def release_dates(self, issues: list[Issue]) -> dict[str, str]:
        path = f"{self._repository}/releases"
        releases = self.connection.if_offered(path, most_pages=_PAGES_OF_RELEASES, per_page=100) or []
        out = [one for one in releases if one.get("published_at") and not one.get("prerelease")]
        return {one["tag_name"]: one["published_at"][:10] for one in out}


def _issue(item: Any) -> Issue:
    return {
        "id": item["number"],
        "type": name_of(item.get("type")),
        "state": item["state"],
        "state_reason": item.get("state_reason"),
        "labels": names_of(item.get("labels")),
        "milestone": name_of(item.get("milestone")),
        "created": item["created_at"],
        "updated": item.get("updated_at"),
        "closed": item.get("closed_at"),
    }
