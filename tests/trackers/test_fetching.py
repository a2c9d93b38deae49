"""Fetching, against stand-ins on the loopback address."""

import datetime as dt
import json
import threading
import time
from dataclasses import replace

import httpx
import numpy as np
import pandas as pd
import pytest

import bayes_srgm as srgm
from bayes_srgm import limits
from bayes_srgm.trackers import azure, connection, gitlab, jira
from benchmarks import stand_ins
from benchmarks.stand_ins import START, TOKEN, items

pytestmark = pytest.mark.filterwarnings("ignore::bayes_srgm.FitWarning")
KINDS = [stand_ins.GitHub, stand_ins.GitLab, stand_ins.JiraCloud, stand_ins.JiraDataCenter, stand_ins.Azure]


@pytest.fixture
def waits(monkeypatch):
    slept = []
    monkeypatch.setattr(connection.time, "sleep", slept.append)
    return slept


@pytest.fixture(params=KINDS, ids=lambda kind: kind.__name__)
def server(request, monkeypatch, waits):
    """Each tracker's caps are lowered, on both sides, so that 450 issues pass them."""
    for module, name in ((gitlab, "MOST_OFFSET"), (jira, "MOST_OFFSET"), (azure, "MOST_IDS")):
        monkeypatch.setattr(module, name, 200)
    with request.param(items(450)) as running:
        running.most_offset = running.most_matches = 200
        monkeypatch.setenv(running.variable, TOKEN)
        yield running


def read(server, source=None):
    """GitLab has no type for bugs, so they go by their label."""
    labels = {"labels": "bug"} if server.tracker == "gitlab" else {}
    return srgm.read(source, **labels) if source else srgm.read(server.address, tracker=server.tracker, **labels)


def only(kind):
    return pytest.mark.parametrize("server", [kind], indirect=True, ids=[kind.__name__])


def assert_holds(data, held):
    faults = [one for one in held if one.is_bug and one.state != "duplicate"]
    assert (
        data.counts.tolist()
        == np.bincount([(one.created - START).days // 7 for one in faults], minlength=len(data)).tolist()
    )
    assert np.isinf(data.bugs.resolved).sum() == sum(one.state == "open" for one in faults)


def test_every_issue_comes_past_the_caps_and_nothing_is_written(server):
    before = pd.Timestamp.now("UTC").tz_localize(None).floor("s")
    data = read(server)
    assert_holds(data, server.items)
    assert not data.about.warnings and f"fetched from {server.address}" in data.about.understood
    assert pd.Timedelta(0) <= data.about.calendar.moment(data.end) - before < pd.Timedelta(minutes=1)
    posted = {path.rpartition("/")[2] for method, path, *_ in server.requests if method != "GET"}
    assert posted <= {"wiql", "workitemsbatch", "approximate-count"}


def test_a_wrong_token_is_refused_and_not_shown(server, monkeypatch):
    monkeypatch.setenv(server.variable, "an-expired-token-123")
    with pytest.raises(srgm.DataError, match=f"did not accept the token.*{server.variable}") as caught:
        srgm.read(server.address, tracker=server.tracker)
    assert "expired" not in str(caught.value)


def test_a_later_fetch_asks_for_what_changed_and_equals_a_whole_one(server, tmp_path):
    path, now = tmp_path / "bugs.json", dt.datetime.now(dt.UTC).replace(tzinfo=None, microsecond=0)
    assert srgm.fetch(server.address, path, tracker=server.tracker).received == 450
    server.items[0] = replace(server.items[0], state="fixed", updated=now)
    server.items.append(stand_ins.Item(451, now, now))
    later = srgm.fetch(server.address, path, tracker=server.tracker)
    assert later.received == 2 and later.issues == srgm.fetch(server.address, tracker=server.tracker).issues
    assert_holds(read(server, path), server.items)
    assert TOKEN not in path.read_text() and "nobody needs" not in path.read_text()
    del server.items[5]  # which only a count can show
    srgm.fetch(server.address, path, tracker=server.tracker)
    assert_holds(read(server, path), server.items)


def test_a_failed_fetch_leaves_the_snapshot_whole(server, tmp_path, waits):
    srgm.fetch(server.address, path := tmp_path / "bugs.json", tracker=server.tracker)
    saved, asked = path.read_bytes(), len(server.requests)
    server.interrupt = lambda path, parameters: len(server.requests) > asked + 3 and (503, "", {})
    with pytest.raises(srgm.DataError, match="after 5 tries: it answered 503"):
        srgm.fetch(server.address, path, tracker=server.tracker, full=True)
    assert (path.read_bytes(), list(tmp_path.iterdir()), waits) == (saved, [path], [1, 2, 4, 8])


@only(stand_ins.GitHub)
def test_an_issue_that_leaves_the_query_leaves_the_snapshot_and_other_files_are_kept(server, tmp_path, written):
    options, path = {"tracker": "github", "query": "labels=bug"}, tmp_path / "bugs.json"
    assert len(srgm.fetch(server.address, path, **options).issues) == 360
    server.items[0] = replace(server.items[0], is_bug=False, updated=dt.datetime.now(dt.UTC).replace(tzinfo=None))
    assert len(srgm.fetch(server.address, path, **options).issues) == 359
    with pytest.raises(srgm.DataError, match="another project or query"):
        srgm.fetch(server.address, path, tracker="github")
    with pytest.raises(srgm.DataError, match="no snapshot, so it is not replaced"):
        srgm.fetch(server.address, written("week,bugs"), full=True, **options)
    path.write_text(json.dumps(json.loads(path.read_text()) | {"total": 400}))
    with pytest.raises(srgm.DataError, match="damaged"):
        srgm.read(path)


@pytest.mark.parametrize("server", [stand_ins.GitHub, stand_ins.JiraCloud], indirect=True)
def test_versions_come_with_their_dates(server):
    column = {"version_column": "milestone"} if server.tracker == "github" else {}
    (data,) = srgm.read_groups(server.address, tracker=server.tracker, **column).values()
    assert data.about.calendar.moment(data.released) == pd.Timestamp("2025-03-20")
    assert data.bugs.classes == (() if column else ("High", "Low"))


@only(stand_ins.JiraDataCenter)
def test_a_list_that_stops_short_of_its_count_is_refused(server):
    server.interrupt = lambda path, asked: (
        int(asked.get("startAt", 0)) > 100 and (200, {"total": 450, "issues": []}, {})
    )
    with pytest.raises(srgm.DataError, match="counts 450 issues but listed only 140"):
        srgm.read(server.origin, tracker="jira", query="project = APP ORDER BY priority")


@only(stand_ins.JiraCloud)
def test_a_token_that_expires_on_the_way_is_refused_and_none_is_warned_of(server, monkeypatch):
    expired = (200, {"issues": []}, {"X-Seraph-LoginReason": "AUTHENTICATED_FAILED"})
    server.interrupt = lambda path, parameters: "nextPageToken" in parameters and expired
    with pytest.raises(srgm.DataError, match="did not accept the token"):
        srgm.read(server.address, tracker="jira")
    server.interrupt = lambda path, parameters: None
    monkeypatch.delenv(server.variable)
    assert "only the issues that anyone can see" in srgm.read(server.address, tracker="jira").about.warnings[0]


@only(stand_ins.GitHub)
@pytest.mark.parametrize(
    ("status", "headers", "wait"),
    [
        (429, lambda now: {"Retry-After": 7}, 7),
        (403, lambda now: {"x-ratelimit-remaining": 0, "x-ratelimit-reset": int(now + 90)}, 90),
        (429, lambda now: {"RateLimit-Reset": int(now + 30)}, 30),
        (429, lambda now: {"X-RateLimit-Reset": pd.Timestamp(now + 40, unit="s", tz="UTC").isoformat()}, 40),
        (429, lambda now: {}, 60),
    ],
)
def test_a_rate_limit_is_waited_out_as_told(server, waits, status, headers, wait):
    server.interrupt = lambda path, parameters: len(server.requests) == 3 and (status, {}, headers(time.time()))
    assert_holds(srgm.read(server.address, tracker="github"), server.items)
    assert waits == [pytest.approx(wait, abs=3)]


@only(stand_ins.GitLab)
def test_a_token_reaches_no_other_origin(server):
    with stand_ins.GitLab([]) as other:
        for answer in ((302, "", {"Location": f"{other.origin}/x"}), (200, [], other.link("/x", {}))):
            server.interrupt = lambda path, parameters, answer=answer: path.endswith("issues") and answer
            with pytest.raises(srgm.DataError, match=f"{other.origin}, which was not followed"):
                srgm.read(server.address, tracker="gitlab")
        assert other.requests == []
    moved = (301, "", {"Location": "/api/v4/user?moved=1"})
    server.interrupt = lambda path, parameters: path.endswith("user") and not parameters and moved
    assert_holds(read(server), server.items)


def test_plain_http_carries_a_token_only_to_the_loopback_address():
    """A connection sends nothing when it is made."""
    with pytest.raises(srgm.DataError, match="unencrypted"):
        connection.Connection(httpx.URL("http://tracker.invalid"), connection.Token("X", TOKEN), {}, "")


@only(stand_ins.GitLab)
@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        ((400, {"message": f"The token {TOKEN} is odd"}, {}), r"400 .*The token \[token\] is odd"),
        ((200, "<html>Sign in</html>", {}), "no JSON"),
        ((200, {"something": "else"}, {}), "does not answer as GitLab does"),
        ((200, "[" + " " * 5000 + "]", {}), "Too many bytes in a reply"),
        ((429, "", {"Retry-After": 3600}), "wait of 60 minutes"),
        ((302, "", {"Location": "/api/v4/issues"}), "redirects without end"),
        ((200, [], {"Link": '</api/v4/issues>; rel="next"'}), "do not come to an end"),
    ],
)
def test_odd_replies_are_refused(server, monkeypatch, answer, cause):
    monkeypatch.setattr(limits, "REPLY_BYTES", 4000)
    server.interrupt = lambda path, parameters: path.endswith("issues") and answer
    with pytest.raises(srgm.DataError, match=cause):
        srgm.read(server.address, tracker="gitlab")


@only(stand_ins.GitLab)
def test_a_silent_tracker_is_given_up_on(server, monkeypatch):
    monkeypatch.setattr(connection, "TIMEOUT", 0.05)
    server.interrupt = lambda path, parameters: done.wait(30) and None
    done = threading.Event()
    with pytest.raises(srgm.DataError, match="timed out"):
        srgm.read(server.address, tracker="gitlab")
    done.set()


@only(stand_ins.GitLab)
@pytest.mark.parametrize(
    ("address", "options", "cause"),
    [
        ("{origin}/acme/app", {}, "Say which tracker"),
        ("{origin}/acme/app", {"tracker": "gitlub"}, "gitlab"),
        ("{origin}/acme/nothing", {"tracker": "gitlab"}, "404.*private project"),
        ("{origin}/acme/app?private_token=hush", {"tracker": "gitlab"}, "no user, password or parameters"),
        ("{address}", {"tracker": "gitlab", "query": "private_token=hush"}, "must hold no token"),
        ("{address}", {"tracker": "gitlab", "query": "state=opened"}, "cannot set state"),
        ("{address}", {"tracker": "gitlab", "query": "is:bug"}, "as in labels=bug"),
        ("{origin}", {"tracker": "jira"}, "some JQL"),
        ("bugs.csv", {"tracker": "jira"}, "no tracker's address"),
    ],
)
def test_refusals(server, address, options, cause):
    with pytest.raises(srgm.DataError, match=cause) as caught:
        srgm.read(address.format(**vars(server)), **options)
    assert "hush" not in str(caught.value)
