"""GitHub, and its Enterprise Server."""

import os
from collections.abc import Iterator
from typing import Any

import httpx
import pandas as pd

from bayes_srgm.errors import DataError
from bayes_srgm.trackers.adapter import Adapter, Issue, in_utc, name_of, names_of, root, segments_of
from bayes_srgm.trackers.connection import is_loopback

_LISTING = {"state": "all", "per_page": 100, "sort": "created", "direction": "asc"}


class GitHub(Adapter):
    """The adapter for GitHub and GitHub Enterprise."""

    title = "GitHub"
    variables: tuple[str, ...] = ("GH_TOKEN", "GITHUB_TOKEN")
    hides_issues = False

    def locate(self, address: httpx.URL) -> httpx.URL:
        parts = segments_of(address)
        if len(parts) < 2:
            raise DataError("Give the address of a repository, as in https://github.com/owner/name.")
        self._repository = f"repos/{parts[0]}/{parts[1].removesuffix('.git')}"
        if address.host in ("github.com", "www.github.com"):
            return httpx.URL("https://api.github.com")
        # A token for github.com must not go to another host. In a build, the token is that of the build's own server.
        is_own = is_loopback(address.host) or httpx.URL(os.environ.get("GITHUB_SERVER_URL", "")).host == address.host
        self.variables = ("GH_ENTERPRISE_TOKEN", "GITHUB_ENTERPRISE_TOKEN", *(self.variables if is_own else ()))
        return root(address, "api", "v3")

    def identify(self) -> None:
        if self.token:  # a build's token is no user, and gets 403; a bad one gets 401
            self.connection.if_offered("user")

    def _listed(self, since: pd.Timestamp | None, filters: dict[str, Any]) -> Iterator[Any]:
        for page in self.connection.pages(f"{self._repository}/issues", since=in_utc(since), **_LISTING, **filters):
            yield from (item for item in page.body if not item.get("pull_request"))

    def issues(self, since: pd.Timestamp | None) -> Iterator[Issue]:
        for item in self._listed(since, self.filters(*_LISTING, "since", "page")):
            yield {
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

    def no_longer_wanted(self, since: pd.Timestamp) -> set[Any]:
        if self.query:
            return {item["number"] for item in self._listed(since, {})}
        return set()

    def release_dates(self, issues: list[Issue]) -> dict[str, str]:
        releases = self.connection.if_offered(f"{self._repository}/releases", per_page=100) or []
        return {one["tag_name"]: one["published_at"][:10] for one in releases if one.get("published_at")}
