"""Redmine."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any
from urllib.parse import quote

import httpx
import pandas as pd

from bayes_srgm.errors import DataError
from bayes_srgm.trackers.adapter import Adapter, Issue, in_utc, name_of, root, segments_of
from bayes_srgm.trackers.connection import RefusedError, Token
from bayes_srgm.vocabulary.headers import item_role

_LISTING = {"status_id": "*", "sort": "id", "limit": 100, "include": "relations"}


class Redmine(Adapter):
    """The adapter for Redmine."""

    title = "Redmine"
    variables = ("REDMINE_API_KEY",)

    def locate(self, address: httpx.URL) -> httpx.URL:
        parts = segments_of(address)
        if "projects" not in parts[:-1]:
            raise DataError("Give the address of a project, as in https://redmine.example.org/projects/name.")
        self._project = parts[parts.index("projects") + 1]
        return root(address, *parts[: parts.index("projects")])

    def credentials(self, token: Token) -> Mapping[str, str]:
        return {"X-Redmine-API-Key": token.secret}

    def identify(self) -> None:
        try:
            if self.token:
                self.connection.get("users/current.json")
        except RefusedError as error:
            if error.status != 403:
                raise
            raise DataError(
                "This Redmine has its API switched off, so it would leave out private issues. An administrator can "
                "switch it on under Administration, Settings, API."
            ) from None

    def _page(self, **parameters: Any) -> Any:
        filters = self.filters(*_LISTING, "project_id", "offset", "updated_on")
        return self.connection.get("issues.json", project_id=self._project, **_LISTING | parameters, **filters).body

    @cached_property
    def _versions(self) -> list[Any]:
        return (self.connection.if_offered(f"projects/{quote(self._project)}/versions.json") or {}).get("versions", [])

    @cached_property
    def _version_names(self) -> dict[str, str]:
        return {str(version["id"]): version["name"] for version in self._versions}

    def issues(self, since: pd.Timestamp | None) -> Iterator[Issue]:
        offset = 0
        while True:
            page = self._page(offset=offset, updated_on=since and f">={in_utc(since)}")
            self.stated = page["total_count"]
            yield from (_issue(item, self._version_names) for item in page["issues"])
            if not page["issues"] or (offset := offset + len(page["issues"])) >= page["total_count"]:
                return

    def with_ids(self, ids: Sequence[int]) -> Iterator[Issue]:
        parameters: dict[str, Any] = {**_LISTING, "issue_id": ",".join(map(str, ids))}
        items = self.connection.get("issues.json", project_id=self._project, **parameters).body["issues"]
        return (_issue(item, self._version_names) for item in items)

    def count(self) -> int:
        return self._page(limit=1)["total_count"]

    def release_dates(self, issues: list[Issue]) -> dict[str, str]:
        """The date of a version that is still open is only a plan."""
        return {
            one["name"]: one["due_date"] for one in self._versions if one.get("due_date") and one["status"] != "open"
        }


def _issue(item: Any, versions: dict[str, str]) -> Issue:
    relations = item.get("relations") or []
    issue = {
        "id": item["id"],
        "tracker": name_of(item["tracker"]),
        "status": name_of(item["status"]),
        "is_closed": item["status"].get("is_closed"),
        "priority": name_of(item.get("priority")),
        "category": name_of(item.get("category")),
        "target_version": name_of(item.get("fixed_version")),
        "closed_as_duplicate_of": any(
            one["relation_type"] == "duplicates" and one["issue_id"] == item["id"] for one in relations
        )
        or None,
        "created": item["created_on"],
        "updated": item.get("updated_on"),
        "closed": item.get("closed_on"),
    }
    # Redmine has no severity, affected version or resolution of its own, so teams add them.
    for field in item.get("custom_fields") or []:
        role = item_role(field["name"])
        if role in ("severity", "version", "resolution"):
            values = field.get("value") if field.get("multiple") else [field.get("value")]
            issue[role] = [versions.get(x, x) if role == "version" else x for x in values or [] if x]
    return issue
