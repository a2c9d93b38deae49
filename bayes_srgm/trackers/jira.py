"""Jira Cloud, and Jira Data Center."""

import json
import math
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any
from urllib.parse import quote

import httpx
import pandas as pd

from bayes_srgm.errors import DataError
from bayes_srgm.trackers.adapter import Adapter, Issue, name_of, names_of, root
from bayes_srgm.trackers.connection import RefusedError, Token
from bayes_srgm.vocabulary.dialects import DUPLICATE, DUPLICATE_OF, FIXED, verdict_of
from bayes_srgm.vocabulary.headers import item_role
from bayes_srgm.wording import option, plain

_FIELDS = (
    "issuetype status resolution priority labels components versions fixVersions issuelinks created updated "
    "resolutiondate"
)
_PROJECT_PAGE = re.compile(r"(.*?)(?:/jira/(?:software|core|servicedesk)(?:/c)?)?/(?:browse|projects)/([^/-]+)")
_DUPLICATES = DUPLICATE | DUPLICATE_OF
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
        try:
            if self.token:
                self.connection.get(f"{self._api}/myself")
        except RefusedError as error:
            # A token that is scoped to issues may not read its own user. Jira has recognised it all the same.
            if "scope" not in error.reason:
                raise

    @cached_property
    def _severities(self) -> list[str]:
        """The ids of the fields of severity, which teams add. An impact stands in only if there is none."""
        fields = self.connection.if_offered(f"{self._api}/field") or []
        severities = [one["id"] for one in fields if item_role(one["name"]) == "severity"]
        return severities or [one["id"] for one in fields if item_role(one["name"]) == "impact"]

    def _jql(self, *more: str) -> str:
        return " AND ".join([*self._conditions, *more])

    def issues(self, since: pd.Timestamp | None) -> Iterator[Issue]:
        changed = []
        if since is not None:  # a date in JQL would be taken in the user's own time zone
            now = max(self.connection.started or since, since)
            changed = [f"updated >= -{math.ceil((now - since) / pd.Timedelta(minutes=1)) + 60}m"]
        return self._search(changed)

    def with_ids(self, ids: Sequence[int]) -> Iterator[Issue]:
        with suppress(RefusedError):  # Jira refuses an id that no longer exists
            yield from self._search([f"id in ({', '.join(map(str, ids))})"])

    def _search(self, conditions: list[str]) -> Iterator[Issue]:
        fields = ",".join([*_FIELDS.split(), *self._severities])
        if self._is_cloud:
            return map(self._issue, self._of_cloud(conditions, fields))
        return map(self._issue, self._of_data_center(conditions, fields))

    def _of_cloud(self, conditions: list[str], fields: str) -> Iterator[Any]:
        jql = f"{self._jql(*conditions)} ORDER BY created ASC"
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

    def _of_data_center(self, conditions: list[str], fields: str) -> Iterator[Any]:
        after: list[str] = []
        offset = 0
        self.stated = None
        while True:
            jql = f"{self._jql(*conditions, *after)} ORDER BY id ASC"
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
        kind = fields.get("issuetype") or {}
        links = [link for link in fields.get("issuelinks") or [] if plain(link["type"]["name"]) in _DUPLICATES]
        # A choice from a list is an object. Free text is no severity, and is never kept.
        severities = [name_of(value) for value in map(fields.get, self._severities) if isinstance(value, dict)]
        return {
            "id": int(item["id"]),
            "key": item["key"],
            "type": kind.get("untranslatedName") or kind.get("name"),
            "status": name_of(status),
            "status_category": (status.get("statusCategory") or {}).get("key"),
            "resolution": name_of(fields.get("resolution")),
            "severity": next(filter(None, severities), None),
            "priority": name_of(fields.get("priority")),
            "labels": names_of(fields.get("labels")),
            "components": names_of(fields.get("components")),
            "versions": names_of(fields.get("versions")),
            "fix_versions": names_of(fields.get("fixVersions")),
            "linked_originals": [int(link["outwardIssue"].get("id", 0)) for link in links if "outwardIssue" in link],
            "created": fields["created"],
            "updated": fields.get("updated"),
            "resolved": fields.get("resolutiondate"),
        }

    def finished(self, issues: list[Issue]) -> list[Issue]:
        """The issues, with each duplicate marked. A link can point either way, so one of each pair always stays."""
        gone = {issue["id"] for issue in issues if verdict_of(issue["resolution"] or "") in DUPLICATE}
        linked = set()
        for issue in reversed(issues):
            is_closed = issue["status_category"] in ("done", None)
            may_be_duplicate = is_closed and plain(issue["resolution"] or "") not in FIXED
            if may_be_duplicate and set(issue["linked_originals"]) - gone:
                gone.add(issue["id"])
                linked.add(issue["id"])
        return [issue | {"closed_as_duplicate_of": issue["id"] in linked or None} for issue in issues]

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
