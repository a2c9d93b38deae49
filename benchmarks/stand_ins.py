"""Servers on the loopback address that answer as the trackers' published descriptions say, traps included."""

import base64
import datetime as dt
import json
import re
import threading
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, parse_qsl, urlencode, urlsplit

TOKEN = "a-token-for-the-stand-in"
START = dt.datetime(2025, 3, 3)


@dataclass
class Item:
    id: int
    created: dt.datetime
    updated: dt.datetime
    is_bug: bool = True
    state: str = "open"
    """open, fixed or duplicate."""
    private: bool = False
    moved: bool = False
    """Whether it went to another project. GitLab keeps a closed issue behind; the others keep nothing."""
    labels: tuple = ()
    """Any beside that of a bug."""
    labelled: bool = True
    """Whether a bug has the label of one."""


def items(count, hours=5.0):
    """Every fifth is a task, and every seventh is private."""
    times = [START + dt.timedelta(hours=hours * n) for n in range(count)]
    states = ("open", "fixed", "fixed", "duplicate")
    return [
        Item(n + 1, t, t + dt.timedelta(days=2), n % 5 != 4, states[n % 4], n % 7 == 6) for n, t in enumerate(times)
    ]


def stamp(moment):
    return f"{moment:%Y-%m-%dT%H:%M:%SZ}"


def closed_at(item):
    return None if item.state == "open" else stamp(item.updated)


class StandIn:
    """A tracker. `interrupt` may answer any request in its place, with a status, a body and headers.

    `names` gives the present name of a label, a version or a status. Renaming one changes no issue's time.
    """

    tracker = path = variable = ""

    def __init__(self, held):
        self.items, self.requests, self.interrupt = held, [], lambda path, parameters: None
        self.names = {}
        stand_in = self

        class Handler(BaseHTTPRequestHandler):
            def answer(self):
                url, size = urlsplit(self.path), int(self.headers.get("Content-Length") or 0)
                parameters = dict(parse_qsl(url.query)) | (json.loads(self.rfile.read(size)) if size else {})
                parameters |= {name: own for name, own in parse_qs(url.query).items() if name.endswith("[]")}
                stand_in.requests.append((self.command, url.path, parameters, dict(self.headers)))
                status, body, headers = stand_in.interrupt(url.path, parameters) or stand_in.answer(
                    url.path, parameters, stand_in.token_in(self.headers)
                )
                content = body.encode() if isinstance(body, str) else json.dumps(body).encode()
                self.send_response(status)
                for name, value in {"Content-Length": len(content), **headers}.items():
                    self.send_header(name, str(value))
                self.end_headers()
                self.wfile.write(content)

            do_GET = do_POST = answer

            def log_message(self, *arguments):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self._server.handle_error = lambda *arguments: None  # a client that has had enough hangs up
        self.origin = f"http://127.0.0.1:{self._server.server_port}"
        self.address = self.origin + self.path

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *error):
        self._server.shutdown()
        self._server.server_close()

    def token_in(self, headers):
        kind, _, value = headers.get("Authorization", "").partition(" ")
        return headers.get("PRIVATE-TOKEN") or (
            base64.b64decode(value).decode().partition(":")[2] if kind == "Basic" else value
        )

    def visible(self, token, since=None, *, with_moved=False):
        since = since and dt.datetime.fromisoformat(since).replace(tzinfo=None)
        rows = [one for one in self.items if (token == TOKEN or not one.private) and (with_moved or not one.moved)]
        return [one for one in rows if not since or one.updated >= since]

    def name(self, first_name):
        return self.names.get(first_name, first_name)

    def labels_of(self, one):
        return list(map(self.name, ["bug"] * (one.is_bug and one.labelled) + list(one.labels)))

    def link(self, path, parameters):
        return {"Link": f'<{self.origin}{path}?{urlencode(parameters, doseq=True)}>; rel="next"'}


NOT_FOUND = (404, {"message": "Not Found"}, {})


class GitHub(StandIn):
    tracker, path, variable = "github", "/acme/app", "GH_ENTERPRISE_TOKEN"
    has_types = True

    def __init__(self, held):
        super().__init__(held)
        self.releases = [{"tag_name": "draft"}, {"tag_name": "v1.0", "published_at": "2025-03-20T10:00:00Z"}]

    def answer(self, path, parameters, token):
        if token not in ("", TOKEN):
            return 401, {"message": "Bad credentials"}, {}
        if path == "/api/v3/user":  # as for a build's own token
            return 403, {"message": "Resource not accessible by integration"}, {}
        if path == "/api/v3/repos/acme/app/releases":
            return self.page_of_releases(path, parameters)
        if path == "/api/v3/search/issues" and parameters["q"] == "repo:acme/app is:issue":
            return 200, {"total_count": len(self.visible(TOKEN)), "incomplete_results": False, "items": []}, {}
        single = re.fullmatch(r"/api/v3/repos/acme/app/issues/(\d+)", path)
        if single:
            found = [self.issue(one) for one in self.visible(TOKEN) if one.id == int(single[1])]
            return (200, found[0], {}) if found else (410, {"message": "This issue was deleted"}, {})
        if path not in ("/api/v3/repos/acme/app/issues", "/api/v3/repositories/7/issues"):
            return NOT_FOUND
        if int(parameters.get("page", 1)) > 10:
            return 422, {"message": "Use cursor based pagination"}, {}
        rows = self.visible(TOKEN, parameters.get("since"))
        if parameters.get("state") != "all":
            rows = [one for one in rows if one.state == "open"]
        if "labels" in parameters:
            rows = [one for one in rows if parameters["labels"] in self.labels_of(one)]
        start, size = int(parameters.get("after", 0)), min(int(parameters.get("per_page", 30)), 100)
        body = list(map(self.issue, rows[start : start + size]))
        body += [body[0] | {"number": 10**7 + start, "pull_request": {"url": "x"}}] if body else []
        more = start + size < len(rows)
        return (
            200,
            body,
            self.link("/api/v3/repositories/7/issues", parameters | {"after": start + size}) if more else {},
        )

    def page_of_releases(self, path, parameters):
        page, size = int(parameters.get("page", 1)), min(int(parameters.get("per_page", 30)), 100)
        if page * size > 1000:
            return 422, {"message": "Only the first 1000 results are available."}, {}
        more = self.link(path, parameters | {"page": page + 1}) if page * size < len(self.releases) else {}
        return 200, self.releases[(page - 1) * size : page * size], more

    def issue(self, one):
        return {
            "number": one.id,
            "title": "A title that nobody needs",
            "type": {"name": "Bug" if one.is_bug else "Task"} if self.has_types else None,
            "state": "open" if one.state == "open" else "closed",
            "state_reason": {"fixed": "completed", "duplicate": "duplicate"}.get(one.state),
            "labels": [{"name": name} for name in self.labels_of(one)],
            "milestone": {"title": self.name("1.0")},
            "created_at": stamp(one.created),
            "updated_at": stamp(one.updated),
            "closed_at": closed_at(one),
        }


class GitLab(StandIn):
    tracker, path, variable = "gitlab", "/acme/web/app/-/issues", "GITLAB_TOKEN"
    most_counted, most_offset = 10_000, 50_000
    access_level = 20
    """The token's role: 10 is a Guest, and 20 a Reporter."""
    configured_origin = None
    """The origin that its links name, which behind a proxy is not the one that was asked."""

    def answer(self, path, parameters, token):
        if token not in ("", TOKEN) or (path == "/api/v4/user" and not token):
            return 401, {"message": "401 Unauthorized"}, {}
        if path == "/api/v4/user":
            return 200, {"id": 1}, {}
        if path == "/api/v4/projects/acme%2Fweb%2Fapp":
            return (
                200,
                {"permissions": {"project_access": {"access_level": self.access_level}, "group_access": None}},
                {},
            )
        if path != "/api/v4/projects/acme%2Fweb%2Fapp/issues":
            return NOT_FOUND
        rows = self.visible(token if self.access_level > 10 else "", parameters.get("updated_after"), with_moved=True)
        rows = [one for one in rows if stamp(one.created) >= parameters.get("created_after", "")]
        if "iids[]" in parameters:
            rows = [one for one in rows if str(one.id) in parameters["iids[]"]]
        page, size = int(parameters.get("page", 1)), min(int(parameters.get("per_page", 20)), 100)
        if (page - 1) * size > self.most_offset:
            return 405, {"error": "Offset pagination has a maximum allowed offset"}, {}
        headers = {"x-total": len(rows)} if len(rows) <= self.most_counted else {}
        headers["x-next-page"] = page + 1 if page * size < len(rows) else ""
        if headers["x-next-page"]:
            link = self.link(path, parameters | {"page": page + 1})["Link"]
            headers["Link"] = link.replace(self.origin, self.configured_origin or self.origin)
        return 200, [self.issue(one, token) for one in rows[(page - 1) * size : page * size]], headers

    def issue(self, one, token):
        return {
            "iid": one.id,
            "issue_type": "issue",
            "severity": "UNKNOWN",
            "state": "opened" if one.state == "open" and not one.moved else "closed",
            "labels": self.labels_of(one) + ["chore"] * (not one.is_bug),
            "milestone": {"title": self.name("1.0")},
            "moved_to_id": 10**6 + one.id if one.moved else None,
            "_links": {"closed_as_duplicate_of": "x" if one.state == "duplicate" and token else None},
            "created_at": stamp(one.created),
            "updated_at": stamp(one.updated),
            "closed_at": closed_at(one),
        }


class JiraCloud(StandIn):
    tracker, path, variable = "jira", "/jira/software/c/projects/APP/issues", "JIRA_API_TOKEN"
    deployment, api = "Cloud", "/rest/api/3"
    may_read_users = True
    """A scoped token may have read:jira-work without read:jira-user."""
    bug_type = "Bug"
    """The type's name in the account's language."""
    links_backwards = False
    """Whether the team links each original to its duplicate, and resolves that one as a duplicate."""

    def answer(self, path, parameters, token):
        if path == "/rest/api/2/serverInfo":
            return 200, {"deploymentType": self.deployment}, {}
        if path == f"{self.api}/myself":
            if token == TOKEN and not self.may_read_users:
                return 401, {"code": 401, "message": "Unauthorized; scope does not match"}, {}
            return (200, {"name": "tester"}, {}) if token == TOKEN else (401, "", {})
        if path == f"{self.api}/field":
            names = {"customfield_6": "Impact", "customfield_7": "Severity", "customfield_8": "Sprint"}
            return 200, [{"id": key, "name": name} for key, name in names.items()], {}
        if path == f"{self.api}/project/APP/versions":
            return 200, [{"name": self.name("1.0"), "released": True, "releaseDate": "2025-03-20"}], {}
        if "project = " not in (jql := parameters.get("jql", "")):
            return 400, {"errorMessages": ["Unbounded JQL queries are not allowed here."]}, {}
        minutes, after = re.search(r"updated >= -(\d+)m", jql), re.search(r"id > (\d+)", jql)
        since = minutes and stamp(dt.datetime.now(dt.UTC) - dt.timedelta(minutes=int(minutes[1])))
        rows = self.visible(token, since) if token in ("", TOKEN) else []
        chosen = re.search(r"id in \((.*?)\)", jql)
        if chosen:
            rows = [one for one in rows if str(one.id) in chosen[1].split(", ")]
        status, body = self.search(path, parameters, [one for one in rows if one.id > int(after[1])] if after else rows)
        return status, body, {} if token in ("", TOKEN) else {"X-Seraph-LoginReason": "AUTHENTICATED_FAILED"}

    def search(self, path, parameters, rows):
        if path == "/rest/api/3/search/approximate-count":
            return 200, {"count": len(rows)}
        if path != "/rest/api/3/search/jql":
            return 410, {"errorMessages": ["The requested API has been removed."]}
        start, size = int(parameters.get("nextPageToken", 0)), min(int(parameters.get("maxResults", 50)), 100)
        more = {"nextPageToken": str(start + size)} if start + size < len(rows) else {}
        return 200, {"issues": [self.issue(one, parameters) for one in rows[start : start + size]], **more}

    def issue(self, one, parameters):
        # Each duplicate is that of the issue before it, which is fixed.
        other = {"duplicate": one.id - 1, "fixed": one.id + 1 if one.id % 4 == 3 else None}.get(one.state)
        is_outward = (one.state == "duplicate") != self.links_backwards
        link = {"type": {"name": "Duplicate"}, "outwardIssue" if is_outward else "inwardIssue": {"id": str(other)}}
        resolution = "Duplikat" if one.state == "duplicate" and self.links_backwards else "Done"
        fields = {
            "issuetype": {"name": self.bug_type, "untranslatedName": "Bug"} if one.is_bug else {"name": "Task"},
            "status": {
                "name": self.name("With vendor"),
                "statusCategory": {"key": "new" if one.state == "open" else "done"},
            },
            "resolution": None if one.state == "open" else {"name": resolution},
            "issuelinks": [link] if other else [],
            "labels": list(one.labels),
            "versions": [{"name": self.name("1.0")}],
            "customfield_6": f"A description that nobody needs, of issue {one.id}",
            "customfield_7": {"value": "High" if one.id % 2 else "Low"},
            "created": f"{one.created:%Y-%m-%dT%H:%M:%S}.000+0100",
            "updated": f"{one.updated:%Y-%m-%dT%H:%M:%S}.000+0100",
            "resolutiondate": closed_at(one),
        }
        wanted = parameters.get("fields", "").split(",")
        return {"id": str(one.id), "key": f"APP-{one.id}", "fields": {name: fields.get(name) for name in wanted}}


class JiraDataCenter(JiraCloud):
    path, deployment, api, most_offset = "/browse/APP", "Server", "/rest/api/2", 10_000

    def search(self, path, parameters, rows):
        start, size = int(parameters.get("startAt", 0)), min(int(parameters.get("maxResults", 50)), 70)
        if path != "/rest/api/2/search" or start + size > self.most_offset:
            return 500, {"errorMessages": ["Result window is too large"]}
        return 200, {"total": len(rows), "issues": [self.issue(one, parameters) for one in rows[start : start + size]]}


class Azure(StandIn):
    tracker, path, variable = "azure", "/acme/Our%20App/_workitems", "AZURE_DEVOPS_EXT_PAT"
    most_matches = 20_000
    newest_api = 7.1
    lacks = ()
    """The fields that this organization does not have."""

    def answer(self, path, parameters, token):
        if token != TOKEN:
            return 203, "<html>Sign in</html>", {}
        if float(parameters.get("api-version", "1.0")[:3]) > self.newest_api:
            message = "The requested REST API version is out of range for this server."
            return 400, {"message": message}, {}
        if set(self.lacks) & set(parameters.get("fields", ())):
            return 400, {"message": f"TF51535: Cannot find field {self.lacks[0]}."}, {}
        if path.endswith("/states"):
            return (
                200,
                {"value": [{"name": "Parked", "category": "InProgress"}, {"name": "Live", "category": "Completed"}]},
                {},
            )
        if path == "/acme/Our%20App/_apis/wit/wiql" and "[System.TeamProject] = 'Our App'" in (
            query := parameters["query"]
        ):
            since, after = re.search(r"ChangedDate\] >= '(.*?)'", query), re.search(r"Id\] > (\d+)", query)
            ids = [one.id for one in self.visible(token, since and since[1]) if one.id > int(after[1] if after else 0)]
            if len(ids := ids[: int(parameters.get("$top", len(ids)))]) > self.most_matches:
                return 400, {"message": "VS402337: The number of work items returned exceeds the size limit"}, {}
            return 200, {"workItems": [{"id": number} for number in ids]}, {}
        if not path.endswith("/workitemsbatch"):
            return NOT_FOUND
        if len(wanted := set(parameters["ids"])) > 200:
            return 400, {"message": "VS403474"}, {}
        return 200, {"value": [self.work_item(one) for one in self.visible(token) if one.id in wanted]}, {}

    def work_item(self, one):
        fields = {
            "System.Title": "A title that nobody needs",
            "System.Tags": "; ".join(self.labels_of(one)),
            "System.WorkItemType": "Bug" if one.is_bug else "Task",
            "System.State": "Parked" if one.state == "open" else "Live",
            "System.Reason": "Duplicate" if one.state == "duplicate" else "New",
            "System.CreatedDate": stamp(one.created),
            "System.ChangedDate": stamp(one.updated),
            "Microsoft.VSTS.Common.ClosedDate": closed_at(one),
        }
        return {"id": one.id, "fields": {name: value for name, value in fields.items() if value}}
