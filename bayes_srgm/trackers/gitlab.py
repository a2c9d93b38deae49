"""GitLab."""

from collections.abc import Iterator, Mapping
from typing import Any
from urllib.parse import quote

import httpx
import pandas as pd

from bayes_srgm.errors import DataError
from bayes_srgm.trackers.adapter import Adapter, Issue, in_utc, name_of, names_of, root
from bayes_srgm.trackers.connection import Token

_LISTING = {"state": "all", "per_page": 100, "order_by": "created_at", "sort": "asc"}
MOST_OFFSET = 40_000
"""GitLab refuses offsets past 50,000, so the listing starts again from the last date."""


class GitLab(Adapter):
    """The adapter for GitLab."""

    title = "GitLab"
    variables = ("GITLAB_TOKEN", "GITLAB_PRIVATE_TOKEN")

    def locate(self, address: httpx.URL) -> httpx.URL:
        path = address.path.split("/-/")[0].strip("/").removesuffix(".git")
        if not path:
            raise DataError("Give the address of a project, as in https://gitlab.com/group/name.")
        self._project = f"projects/{quote(path, safe='')}"
        return root(address, "api", "v4")

    def credentials(self, token: Token) -> Mapping[str, str]:
        return {"PRIVATE-TOKEN": token.secret}

    def identify(self) -> None:
        if self.token:
            self.connection.if_offered("user")

    @property
    def _filters(self) -> dict[str, Any]:
        return self.filters(*_LISTING, "updated_after", "page")

    def _listed(self, since: pd.Timestamp | None, filters: dict[str, Any]) -> Iterator[Any]:
        parameters = {**_LISTING, **filters, "updated_after": in_utc(since)}
        first = True
        while True:
            offset = 0
            for page in self.connection.pages(f"{self._project}/issues", **parameters):
                self.stated = _total(page.headers) if first else None
                yield from page.body
                offset = offset + len(page.body)
                if offset >= MOST_OFFSET and page.next_page:
                    break
            else:
                return
            if parameters.get("created_after") == page.body[-1]["created_at"]:
                raise DataError(f"Over {MOST_OFFSET:,} issues were created at one moment, so GitLab cannot list them.")
            parameters["created_after"] = page.body[-1]["created_at"]
            first = False

    def issues(self, since: pd.Timestamp | None) -> Iterator[Issue]:
        for item in self._listed(since, self._filters):
            yield {
                "id": item["iid"],
                "type": item.get("issue_type"),
                "state": item["state"],
                "severity": None if item.get("severity") == "UNKNOWN" else item.get("severity"),
                "labels": names_of(item.get("labels")),
                "milestone": name_of(item.get("milestone")),
                "closed_as_duplicate_of": bool((item.get("_links") or {}).get("closed_as_duplicate_of")) or None,
                "created": item["created_at"],
                "updated": item.get("updated_at"),
                "closed": item.get("closed_at"),
            }

    def count(self) -> int | None:
        return _total(self.connection.get(f"{self._project}/issues", state="all", per_page=1, **self._filters).headers)

    def no_longer_wanted(self, since: pd.Timestamp) -> set[Any]:
        if self.query:
            return {item["iid"] for item in self._listed(since, {})}
        return set()

    def release_dates(self, issues: list[Issue]) -> dict[str, str]:
        releases = self.connection.if_offered(f"{self._project}/releases", per_page=100) or []
        return {one["tag_name"]: one["released_at"][:10] for one in releases if one.get("released_at")}


def _total(headers: Mapping[str, str]) -> int | None:
    """GitLab gives none above 10,000."""
    return int(headers["x-total"]) if headers.get("x-total") else None
