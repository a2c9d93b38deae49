"""GitLab."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any
from urllib.parse import quote

import httpx
import pandas as pd

from bayes_srgm.doubts import Doubt
from bayes_srgm.errors import DataError
from bayes_srgm.trackers.adapter import Adapter, Issue, in_utc, name_of, names_of, root
from bayes_srgm.trackers.connection import Token

_LISTING = {"state": "all", "per_page": 100, "order_by": "created_at", "sort": "asc"}
_REPORTER = 20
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
        self._user = (self.connection.if_offered("user") if self.token else None) or {}

    def doubts(self) -> list[Doubt]:
        remedy = f"{self.advice} It needs the role of Reporter or above, and the scope read_api."
        if not self.token:
            seen = (
                "No token was given, so only the issues that anyone can see are counted, and GitLab does not say which "
                "of them are duplicates."
            )
            return [Doubt("token", seen, remedy)]
        permissions = (self.connection.if_offered(self._project) or {}).get("permissions")
        if permissions is None or self._user.get("is_admin"):
            return []
        if any(access and access["access_level"] >= _REPORTER for access in permissions.values()):
            return []
        seen = "The token's role in this project is below Reporter, so confidential issues may be missing."
        return [Doubt("token", seen, remedy)]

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
        return map(_issue, self._listed(since, self._filters))

    def with_ids(self, ids: Sequence[int]) -> Iterator[Issue]:
        return map(_issue, self._listed(None, {"iids[]": list(ids)}))

    def count(self) -> int | None:
        return _total(self.connection.get(f"{self._project}/issues", state="all", per_page=1, **self._filters).headers)

    def release_dates(self, issues: list[Issue]) -> dict[str, str]:
        releases = self.connection.if_offered(f"{self._project}/releases", per_page=100) or []
        out = [one for one in releases if one.get("released_at") and not one.get("upcoming_release")]
        return {one["tag_name"]: one["released_at"][:10] for one in out}


def _issue(item: Any) -> Issue:
    return {
        "id": item["iid"],
        "type": item.get("issue_type"),
        "state": item["state"],
        "severity": None if item.get("severity") == "UNKNOWN" else item.get("severity"),
        "labels": names_of(item.get("labels")),
        "milestone": name_of(item.get("milestone")),
        "closed_as_duplicate_of": bool((item.get("_links") or {}).get("closed_as_duplicate_of")) or None,
        "moved_to_id": item.get("moved_to_id"),
        "created": item["created_at"],
        "updated": item.get("updated_at"),
        "closed": item.get("closed_at"),
    }


def _total(headers: Mapping[str, str]) -> int | None:
    """GitLab gives none above 10,000."""
    return int(headers["x-total"]) if headers.get("x-total") else None
