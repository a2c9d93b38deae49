"""Azure DevOps."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import batched
from typing import Any
from urllib.parse import quote

import httpx
import pandas as pd

from bayes_srgm.errors import DataError
from bayes_srgm.trackers.adapter import Adapter, Issue, in_utc, root, segments_of
from bayes_srgm.trackers.connection import RefusedError, Token

# Those of the service and of Server 2022, of Server 2020, and of Server 2019.
_VERSIONS = ("7.0", "6.0", "5.0")
_FIELDS = {
    "type": "System.WorkItemType",
    "state": "System.State",
    "reason": "System.Reason",
    "resolved_reason": "Microsoft.VSTS.Common.ResolvedReason",
    "severity": "Microsoft.VSTS.Common.Severity",
    "priority": "Microsoft.VSTS.Common.Priority",
    "tags": "System.Tags",
    "area": "System.AreaPath",
    "found_in": "Microsoft.VSTS.Build.FoundIn",
    "created": "System.CreatedDate",
    "updated": "System.ChangedDate",
    "resolved": "Microsoft.VSTS.Common.ResolvedDate",
    "closed": "Microsoft.VSTS.Common.ClosedDate",
}
MOST_IDS = 19_000
"""A query may match at most 20,000."""
_BATCH = 200


class Azure(Adapter):
    """The adapter for the work items of Azure DevOps."""

    title = "Azure DevOps"
    variables = ("AZURE_DEVOPS_EXT_PAT", "SYSTEM_ACCESSTOKEN")

    def locate(self, address: httpx.URL) -> httpx.URL:
        parts = segments_of(address)
        parts = parts[: next((j for j, part in enumerate(parts) if part.startswith("_")), len(parts))]
        needed = 1 if address.host.endswith(".visualstudio.com") else 2  # that host names the organization itself
        if len(parts) < needed:
            raise DataError("Give the address of a project, as in https://dev.azure.com/organization/project.")
        self._name = parts[-1]
        self._wit = f"{quote(parts[-1])}/_apis/wit"
        self._versions = list(_VERSIONS)
        self._categories: dict[str, dict[str, str]] = {}
        return root(address, *parts[:-1])

    def credentials(self, token: Token) -> Mapping[str, str]:
        return token.basic("")

    def identify(self) -> None:
        if self.token:
            self.connection.if_offered("_apis/connectionData")

    def _ask(self, call: str, question: Mapping[str, Any], **parameters: Any) -> Any:
        """The answer to a call, in the newest version of the API that this server has."""
        while True:
            version = {"api-version": self._versions[0]}
            try:
                return self.connection.search(f"{self._wit}/{call}", question, **version, **parameters).body
            except RefusedError as error:
                if error.status != 400 or "version" not in error.reason.casefold() or len(self._versions) == 1:
                    raise
                del self._versions[0]

    def _ids(self, since: pd.Timestamp | None) -> list[int]:
        conditions = ["[System.TeamProject] = '" + self._name.replace("'", "''") + "'"]
        conditions += [f"({self.query})"] if self.query else []
        conditions += [f"[System.ChangedDate] >= '{in_utc(since)}'"] if since is not None else []
        ids: list[int] = []
        while True:
            where = " AND ".join([*conditions, f"[System.Id] > {ids[-1] if ids else 0}"])
            question = {"query": f"SELECT [System.Id] FROM WorkItems WHERE {where} ORDER BY [System.Id] ASC"}
            parameters: dict[str, Any] = {"$top": MOST_IDS, "timePrecision": "true"}
            found = [int(one["id"]) for one in self._ask("wiql", question, **parameters)["workItems"]]
            if not found:
                return ids
            if ids and found[-1] <= ids[-1]:
                raise DataError(
                    "The work items do not come in order of their ids; give the query as a condition alone."
                )
            ids += found

    def issues(self, since: pd.Timestamp | None) -> Iterator[Issue]:
        ids = self._ids(since)
        self.stated = len(ids)
        for some in batched(ids, _BATCH):
            yield from self.with_ids(some)

    def with_ids(self, ids: Sequence[int]) -> Iterator[Issue]:
        # No fields are named, since one that the organization lacks would fail the whole call.
        items = self._ask("workitemsbatch", {"ids": list(ids), "errorPolicy": "omit"})["value"]
        for item in filter(None, items):
            issue = {"id": item["id"]} | {name: item["fields"].get(field) for name, field in _FIELDS.items()}
            yield issue | {"state_category": self._categories_of(issue["type"]).get(issue["state"])}

    def _categories_of(self, kind: str) -> dict[str, str]:
        """The category of each state of a type of work item."""
        if kind not in self._categories:
            preview = "" if self._versions[0] == _VERSIONS[0] else "-preview.1"
            version: dict[str, Any] = {"api-version": self._versions[0] + preview}
            states = self.connection.if_offered(f"{self._wit}/workitemtypes/{quote(kind, safe='')}/states", **version)
            self._categories[kind] = {state["name"]: state.get("category") for state in (states or {}).get("value", [])}
        return self._categories[kind]

    def count(self) -> int:
        return len(self._ids(None))
