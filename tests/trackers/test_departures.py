"""What each tracker does that a simple client would get wrong, against stand-ins on the loopback address."""

import datetime as dt
import json
import re
from dataclasses import replace

import numpy as np
import pytest

import bayes_srgm as srgm
from benchmarks import stand_ins
from benchmarks.stand_ins import START, TOKEN, Item, items
from tests.helpers import ROOT
from tests.trackers.test_fetching import KINDS, assert_holds, read

pytestmark = pytest.mark.filterwarnings("ignore::bayes_srgm.FitWarning")


@pytest.fixture
def serve(monkeypatch):
    running = []

    def start(kind, held=None, **behaviour):
        server = kind(items(250) if held is None else held).__enter__()
        running.append(server)
        vars(server).update(behaviour)
        monkeypatch.setenv(server.variable, TOKEN)
        return server

    yield start
    for server in running:
        server.__exit__()


def doubts(data):
    return [warning.name for warning in data.about.warnings if isinstance(warning, srgm.Doubt)]


def change(server, rng):
    """One thing that a team does to its tracker. Only an edit, a new issue and a move change any issue's time."""
    now = dt.datetime.now(dt.UTC).replace(tzinfo=None, microsecond=0)
    row = int(rng.integers(len(server.items)))
    kind = rng.choice(["edit", "add", "rename", "move", "delete", "withdraw"])
    if kind == "edit":
        state = str(rng.choice(["open", "fixed", "duplicate"]))
        server.items[row] = replace(server.items[row], state=state, is_bug=bool(rng.integers(2)), updated=now)
    elif kind == "add":
        server.items.append(Item(1 + max(1000, server.items[-1].id), now, now))
    elif kind == "rename":
        server.names[str(rng.choice(["bug", "rare", "1.0", "With vendor"]))] = f"name {rng.integers(10**6)}"
    elif kind == "move":
        server.items[row] = replace(server.items[row], moved=not server.items[row].moved, updated=now)
    elif kind == "delete":
        del server.items[row]
    else:
        server.releases = []


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.__name__)
def test_an_updated_snapshot_equals_a_full_fetch_whatever_has_changed(serve, tmp_path, kind, seed):
    rng = np.random.default_rng(seed)
    server = serve(kind)
    server.items[17] = replace(server.items[17], labels=("rare",))
    path = tmp_path / "bugs.json"
    srgm.fetch(server.address, path, tracker=server.tracker)
    partial_fetches = 0
    for _ in range(12):
        for _ in range(rng.integers(1, 3)):
            change(server, rng)
        updated = srgm.fetch(server.address, path, tracker=server.tracker)
        whole = srgm.fetch(server.address, tracker=server.tracker)
        assert (updated.issues, updated.release_dates) == (whole.issues, whole.release_dates)
        partial_fetches += updated.received < whole.received
    assert partial_fetches


def test_gitlab_without_a_token_or_with_a_guests_is_a_doubt_that_is_saved(serve, monkeypatch, tmp_path):
    server = serve(stand_ins.GitLab, access_level=10)
    srgm.fetch(server.address, path := tmp_path / "bugs.json", tracker="gitlab")
    data = read(server, path)
    assert doubts(data) == ["token"] and "Reporter" in data.about.warnings[0]
    monkeypatch.delenv(server.variable)
    data = read(server)
    assert doubts(data) == ["token"] and "duplicates" in data.about.warnings[0]


def test_a_snapshot_of_format_1_opens_and_its_lack_of_a_token_is_a_doubt():
    data = srgm.read(ROOT / "tests/fixtures/snapshot-1.json", labels="bug")
    assert (data.total, doubts(data)) == (13, ["token"])


def test_an_issue_that_gitlab_moved_is_not_counted_and_links_to_another_host_are_not_needed(serve):
    server = serve(stand_ins.GitLab, configured_origin="http://gitlab.invalid")
    server.items[0] = replace(server.items[0], moved=True)
    assert_holds(read(server), server.items[1:])


def test_recent_issues_of_the_type_bug_with_no_label_are_a_doubt(serve):
    held = [replace(one, labelled=one.id < 200) for one in items(250)]
    server = serve(stand_ins.GitHub, held)
    options = {"tracker": "github", "end": held[-1].updated}
    assert doubts(srgm.read(server.address, labels="bug", **options)) == ["filtered-bugs"]
    assert doubts(srgm.read(server.address, **options)) == []


def test_githubs_prereleases_date_nothing_and_its_releases_may_be_many(serve):
    releases = [{"tag_name": "v2.0", "prerelease": True, "published_at": "2025-04-01T00:00:00Z"}]
    releases += [{"tag_name": f"v1.0.{n}", "published_at": "2025-03-20T00:00:00Z"} for n in range(1200)]
    dates = srgm.fetch(serve(stand_ins.GitHub, releases=releases).address, tracker="github").release_dates
    assert len(dates) == 999 and "v2.0" not in dates


@pytest.mark.parametrize(
    ("severe", "mild"),
    [
        (("critical",), ("minor",)),
        (("P0",), ("P2",)),
        (("P-High",), ("P-Low",)),
        (("severity::1",), ("severity::3",)),
        (("priority: low", "severity: critical"), ("priority: high", "severity: minor")),
        (("critical",), ("P3",)),
    ],
)
def test_the_manuals_settings_work_on_ordinary_labels(serve, command, tmp_path, monkeypatch, severe, mild):
    held = [replace(one, labels=mild if one.id % 3 else severe) for one in items(120)]
    server = serve(stand_ins.GitHub, held)
    server.releases = []  # so that every bug counts, and not only those of the last cycle
    (settings,) = re.findall(r"```toml\n(.*?)```", (ROOT / "docs/trackers.md").read_text(encoding="utf-8"), re.S)
    (tmp_path / "bayes-srgm.toml").write_text(settings.replace("https://github.com/owner/name", server.address))
    monkeypatch.chdir(tmp_path)
    flags = ["--tracker", "github", "--end", "2025-03-30", "--model", "goel-okumoto", "--draws", 100]
    answer = command("analyze", server.address, *flags, "--json")
    (counted,) = (row for name, row in answer["severity"].items() if f" {name} faults" in answer["decision"]["target"])
    assert counted["found"] == sum(one.is_bug and one.state != "duplicate" and one.labels == severe for one in held)


@pytest.mark.parametrize(
    "behaviour", [{}, {"links_backwards": True}, {"may_read_users": False}, {"bug_type": "Virhe"}], ids=str
)
def test_jira_gives_each_bug_once_with_its_severity(serve, behaviour):
    server = serve(stand_ins.JiraCloud, **behaviour)
    snapshot = srgm.fetch(server.address, tracker="jira")
    data = srgm.read(snapshot)
    assert_holds(data, server.items)
    assert data.bugs.classes == ("High", "Low") and "nobody needs" not in json.dumps(snapshot.to_dict())


@pytest.mark.parametrize(
    "behaviour", [{"newest_api": 7.0}, {"newest_api": 5.0}, {"lacks": ("Microsoft.VSTS.Build.FoundIn",)}], ids=str
)
def test_an_older_or_a_plainer_azure_server_is_read(serve, behaviour):
    server = serve(stand_ins.Azure, **behaviour)
    assert_holds(read(server), server.items)


def test_a_trackers_own_old_date_is_no_slip(serve):
    long_ago = START - dt.timedelta(weeks=600)
    server = serve(stand_ins.GitHub, [Item(999, long_ago, long_ago), *items(50)])
    assert srgm.read(server.address, tracker="github").total == 31
