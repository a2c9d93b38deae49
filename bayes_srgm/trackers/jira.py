"""Jira Cloud, and Jira Data Center."""

import json
import math
import os
import re
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any
from urllib.parse import quote

import httpx
import pandas as pd

from bayes_srgm.errors import DataError
from bayes_srgm.trackers.adapter import Adapter, Issue, name_of, names_of, root
from bayes_srgm.trackers.connection import RefusedError, Token
from bayes_srgm.vocabulary.headers import item_role
from bayes_srgm.wording import option

_FIELDS = (
    "issuetype status resolution priority labels components versions fixVersions issuelinks created updated "
    "resolutiondate"
)
_PROJECT_PAGE = re.compile(r"(.*?)(?:/jira/(?:software|core|servicedesk)(?:/c)?)?/(?:browse|projects)/([^/-]+)")
_PAGE = 1000
MOST_OFFSET = 10_000
"""Some installations list no further, so the search starts again from the last id."""


class Jira(Adapter):
    """The adapter for Jira, in the cloud or on a server."""

    title = "Jira"
    variables = ("JIRA_API_TOKEN", "JIRA_PERSONAL_TOKEN", "JIRA_TOKEN")

    @property
    def advice(self) -> str:
        return f"{super().advice} For Jira Cloud, put its owner's address in JIRA_EMAIL too."

    def locate(self, address: httpx.URL) -> httpx.URL:
        page = _PROJECT_PAGE.match(address.path)
        own = re.sub(r"(?is)(^|\s)order\s+by\s[^\"']*$", "", self.query or "").strip()
        self._conditions = [*([f"project = {json.dumps(page[2])}"] if page else []), *([f"({own})"] if own else [])]
        if not self._conditions:
            raise DataError(
                f"Give a project's address, which ends as in /browse/APP, or some JQL with {option('query')}."
            )
        self._host = address.host
        self._dates: dict[str, str] = {}
        return root(address, (page[1] if page else address.path).strip("/"))

    def credentials(self, token: Token) -> Mapping[str, str]:
        email = os.environ.get("JIRA_EMAIL", "").strip()
        if email:
            return token.basic(email)
        return token.bearer()

    @cached_property
    def _is_cloud(self) -> bool:
        if self._host.endswith((".atlassian.net", ".atlassian.com")):
            return True
        return (self.connection.if_offered("rest/api/2/serverInfo") or {}).get("deploymentType") == "Cloud"

    @property
    def _api(self) -> str:
        return f"rest/api/{3 if self._is_cloud else 2}"

    def identify(self) -> None:
        if self.token:
            self.connection.get(f"{self._api}/myself")

    @cached_property
    def _severities(self) -> dict[str, str]:
        """Jira has no severity of its own, so teams add one."""
        fields = self.connection.if_offered(f"{self._api}/field") or []
        return {one["id"]: one["name"] for one in fields if item_role(one["name"]) == "severity"}

    def _jql(self, *more: str) -> str:
        return " AND ".join([*self._conditions, *more])

    def issues(self, since: pd.Timestamp | None) -> Iterator[Issue]:
        fields = ",".join([*_FIELDS.split(), *self._severities])
        changed = []
        if since is not None:  # a date in JQL would be taken in the user's own time zone
            now = max(self.connection.started or since, since)
            changed = [f"updated >= -{math.ceil((now - since) / pd.Timedelta(minutes=1)) + 60}m"]
        if self._is_cloud:
            listed = self._of_cloud(changed, fields)
        else:
            listed = self._of_data_center(changed, fields)
        yield from map(self._issue, listed)

    def _of_cloud(self, changed: list[str], fields: str) -> Iterator[Any]:
        jql = f"{self._jql(*changed)} ORDER BY created ASC"
        token = None
        seen = set()
        while True:
            page = self.connection.get(
                f"{self._api}/search/jql", jql=jql, fields=fields, maxResults=_PAGE, nextPageToken=token
            ).body
            yield from page["issues"]
            token = page.get("nextPageToken")
            if not token:
                return
            if token in seen:
                raise DataError(f"The pages of {self._host} do not come to an end.")
            seen.add(token)

    def _of_data_center(self, changed: list[str], fields: str) -> Iterator[Any]:
        after: list[str] = []
        offset = 0
        self.stated = None
        while True:
            jql = f"{self._jql(*changed, *after)} ORDER BY id ASC"
            size = min(_PAGE, MOST_OFFSET - offset)
            page = self.connection.get(
                f"{self._api}/search", jql=jql, fields=fields, maxResults=size, startAt=offset
            ).body
            self.stated = self.stated if after else page["total"]
            yield from page["issues"]
            if not page["issues"] or (offset := offset + len(page["issues"])) >= page["total"]:
                return
            if offset >= MOST_OFFSET:
                after = [f"id > {int(page['issues'][-1]['id'])}"]
                offset = 0

    def _issue(self, item: Any) -> Issue:
        fields = item["fields"]
        status = item["fields"].get("status") or {}
        self._dates |= _released([*(fields.get("versions") or []), *(fields.get("fixVersions") or [])])
        resolution = name_of(fields.get("resolution"))
        links = [link for link in fields.get("issuelinks") or [] if "outwardIssue" in link]
        is_duplicate = resolution != "Fixed" and any(name_of(link["type"]) == "Duplicate" for link in links)
        severities = [name_of(fields.get(own)) for own in self._severities]
        return {
            "id": int(item["id"]),
            "key": item["key"],
            "type": name_of(fields.get("issuetype")),
            "status": name_of(status),
            "status_category": (status.get("statusCategory") or {}).get("key"),
            "resolution": resolution,
            "severity": next(filter(None, severities), None),
            "priority": name_of(fields.get("priority")),
            "labels": names_of(fields.get("labels")),
            "components": names_of(fields.get("components")),
            "versions": names_of(fields.get("versions")),
            "fix_versions": names_of(fields.get("fixVersions")),
            "closed_as_duplicate_of": is_duplicate or None,
            "created": fields["created"],
            "updated": fields.get("updated"),
            "resolved": fields.get("resolutiondate"),
        }

    def count(self) -> int | None:
        if not self._is_cloud:
            return self.connection.get(f"{self._api}/search", jql=self._jql(), fields="key", maxResults=0).body["total"]
        try:
            return self.connection.search(f"{self._api}/search/approximate-count", {"jql": self._jql()}).body["count"]
        except RefusedError as error:
            if error.status in (403, 404, 405):
                return None
            raise

    @property
    def slack(self) -> float:
        return 0.01 if self._is_cloud else 0.0

    def release_dates(self, issues: list[Issue]) -> dict[str, str]:
        """Releasing a version changes none of its issues, so the projects are asked too."""
        for project in sorted({issue["key"].rpartition("-")[0] for issue in issues})[:50]:
            self._dates |= _released(self.connection.if_offered(f"{self._api}/project/{quote(project)}/versions") or [])
        return self._dates


def _released(versions: list[Any]) -> dict[str, str]:
    return {one["name"]: one["releaseDate"] for one in versions if one.get("released") and one.get("releaseDate")}
