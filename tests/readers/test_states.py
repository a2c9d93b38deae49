"""Open, fixed or no fault, and how severe: as the tracker means it."""

import datetime as dt
import io
import json
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayes_srgm as srgm
from tests.helpers import INPUTS

pytestmark = pytest.mark.filterwarnings("ignore::bayes_srgm.FitWarning")


def read(text, **options):
    return srgm.read(io.StringIO(text), **options)


def open_fixed_undated(data):
    resolved = data.bugs.resolved
    return tuple(int(kind(resolved).sum()) for kind in (np.isinf, np.isfinite, np.isnan))


@pytest.mark.parametrize(
    ("name", "states", "open_by_class"),
    [
        ("fixed-after-last-report.csv", (0, 4, 0), {"High": 0, "Low": 0}),
        ("reopened-custom-status.csv", (3, 1, 0), {"High": 2, "Low": 1}),
        ("done-custom-status.csv", (1, 1, 2), {"High": 0, "Low": 1}),
        ("all-done-custom-status.csv", (0, 0, 3), {"High": 0}),
        ("reopened-stale-verdict.csv", (2, 1, 0), {"High": 1, "Low": 1}),
        ("severity-field-rarely-filled.csv", (3, 2, 0), {"Critical": 2, "Minor": 1}),
        ("defect-prefixed-headers.csv", (1, 1, 1), {"High": 1, "Low": 0}),
        ("listed-twice-newer-state.csv", (0, 2, 0), {}),
        ("linear-completed.csv", (1, 2, 0), {"High": 1, "Low": 0, "Urgent": 0}),
        ("placeholder-closed-date.csv", (2, 1, 0), {}),
        ("epoch-resolution-date.json", (1, 1, 0), {}),
        ("mixed-offsets.csv", (1, 2, 0), {}),
        ("moved-issue.csv", (2, 1, 0), {"High": 1, "Low": 1}),
    ],
)
def test_each_kind_of_file(name, states, open_by_class):
    data = srgm.read(INPUTS / name)
    assert (open_fixed_undated(data), data.bugs.open_counts(), data.about.warnings) == (states, open_by_class, ())


def test_resolution_dates_keep_their_day_and_their_lag():
    linear, epoch, zones = (
        srgm.read(INPUTS / name) for name in ("linear-completed.csv", "epoch-resolution-date.json", "mixed-offsets.csv")
    )
    assert list(map(linear.date_of, linear.bugs.resolved[:2])) == ["2025-03-05", "2025-03-06"]
    assert epoch.date_of(epoch.bugs.resolved[0]) == "2025-03-05"
    assert (zones.bugs.resolved[0] - zones.bugs.reported[0]) * 168 == pytest.approx(2)


@pytest.mark.parametrize(
    ("name", "severity"), [("reopened-custom-status.csv", "High"), ("severity-field-rarely-filled.csv", "Critical")]
)
def test_the_gate_holds_while_severe_bugs_are_open(name, severity):
    fit = srgm.fit(srgm.read(INPUTS / name, end="2025-06-30"), "goel-okumoto", draws=200)
    decision = fit.decide(open_faults=0, severity=severity)
    assert not decision.ship and f"2 {severity} bugs open" in decision.reason


def test_a_part_of_an_export_never_ships():
    bugs = [{"id": n, "type": "Bug", "created": f"2025-03-{n + 3:02}", "resolved": "2025-03-20"} for n in range(9)]
    whole, part = (read(json.dumps({"issues": bugs, "total": total}), end="2025-06-30") for total in (9, 240))
    yes, no = (srgm.fit(data, "goel-okumoto", draws=200).decide(open_faults=0) for data in (whole, part))
    assert yes.ship and not no.ship and "only some of the bugs" in no.reason


OWN_STATUSES = """Type,Status,Resolution,Created,Resolved
Bug,With vendor,Fixed,2025-03-03,2025-03-05
Bug,Parked,,2025-03-04,
Bug,Closed,Deferred,2025-03-04,2025-03-05
Bug,Rejected,,2025-03-05,2025-03-06
"""


def test_a_status_that_is_not_known_is_listed_and_can_be_mapped():
    data = read(OWN_STATUSES)
    assert "'With vendor' as fixed (1), 'Parked' as open (1)" in data.about.understood
    assert 'statuses="With vendor=open"' in data.about.warnings[0] and open_fixed_undated(data) == (1, 3, 0)
    mapped = read(OWN_STATUSES, statuses={"with vendor": "open", "Deferred": "open", "Rejected": "invalid"})
    assert (open_fixed_undated(mapped), mapped.about.warnings[1:]) == ((3, 0, 0), ())
    assert open_fixed_undated(read(OWN_STATUSES, statuses="Parked=fixed")) == (0, 3, 1)
    assert "No row has the status 'Parkd'" in read(OWN_STATUSES, statuses={"Parkd": "open"}).about.warnings[0]
    with pytest.raises(srgm.DataError, match="meaning of a status"):
        read(OWN_STATUSES, statuses={"Parked": "asleep"})


def test_a_column_that_looks_like_a_role_is_named_and_any_role_can_be_given():
    text = "Key,Sort,Phase,How bad,Closed by QA on,Created\nA-1,Bug,Open,High,,2025-03-03\n"
    text += "A-2,Story,Done,Low,2025-03-05,2025-03-04\nA-3,Bug,Done,Low,2025-03-06,2025-03-05\n"
    said = " ".join(read(text).about.warnings)
    assert all(f"though {name!r} may hold them" in said for name in ("Sort", "How bad", "Closed by QA on"))
    data = read(text, columns={"type": "Sort", "status": 3, "severity": "how bad", "resolved": "Closed by QA on"})
    assert (open_fixed_undated(data), data.bugs.open_counts(), data.about.warnings) == (
        (1, 1, 0),
        {"High": 1, "Low": 0},
        (),
    )
    with pytest.raises(srgm.DataError, match="role of a column"):
        read(text, columns={"colour": "Sort"})


def test_observation_ends_with_the_last_event_and_a_long_silence_is_named():
    text = "Type,Part,Created,Updated,Due Date\nBug,a,2025-03-03,2025-03-20,2025-12-01\nBug,b,2025-03-14,{},\n"
    whole, parts = read(text.format("")), srgm.read_groups(io.StringIO(text.format("")), "Part")
    assert [one.date_of(one.end) for one in (whole, *parts.values())] == ["2025-03-20"] * 3
    assert "Nothing was created after 2025-03-14" in read(text.format("2025-09-01")).about.warnings[0]
    assert not read(text.format("2025-09-01"), end="2025-04-01").about.warnings


def test_a_status_alone_gives_the_open_bugs_but_no_time_to_fix():
    data = srgm.read(INPUTS / "jira.csv")
    assert data.bugs.open_counts() == {"Blocker": 0, "Critical": 0, "Major": 1, "Minor": 0}
    with pytest.raises(srgm.DataError, match="does not say when bugs were resolved"):
        srgm.fit(data, "goel-okumoto", draws=200).decide(open_faults=0)


def jira_csv(n, state, severity, created, resolved):
    status, category, resolution = {
        "open": ("Backlog", "To Do", ""),
        "reopened": ("With vendor", "In Progress", "Not a Bug"),
        "fixed": ("Shipped to customers", "Done", ""),
        "invalid": ("Closed", "Done", "Duplicate"),
    }[state]
    return {
        "Issue key": f"AB-{n}",
        "Issue Type": "Bug",
        "Status": status,
        "Status Category": category,
        "Resolution": resolution,
        "Custom field (Severity)": "Low" * (n == 0),
        "Priority": severity,
        "Created": f"{created:%d/%b/%y %I:%M %p}",
        "Resolved": f"{resolved:%d/%b/%y %I:%M %p}" * (state != "open"),
    }


def jira_json(n, state, severity, created, resolved):
    category = {"open": "new", "reopened": "indeterminate"}.get(state, "done")
    fields = {
        "issuetype": {"name": "Fehler"},
        "status": {"name": "Beim Kunden", "statusCategory": {"key": category}},
        "resolution": None if state == "open" else {"name": "Duplikat" if state == "invalid" else "Behoben"},
        "priority": {"name": severity},
        "created": int(created.replace(tzinfo=dt.UTC).timestamp() * 1000),
        "resolutiondate": None if state == "open" else int(resolved.replace(tzinfo=dt.UTC).timestamp() * 1000),
    }
    return {"id": n, "fields": fields}


def github(n, state, severity, created, resolved):
    closed = state in ("fixed", "invalid")
    return {
        "number": n,
        "state": "CLOSED" if closed else "OPEN",
        "stateReason": {"invalid": "DUPLICATE", "fixed": "COMPLETED", "reopened": "REOPENED"}.get(state),
        "labels": [{"name": "bug"}, {"name": f"severity: {severity}"}],
        "createdAt": f"{created.isoformat()}Z",
        "closedAt": f"{resolved.isoformat()}Z" if closed else "0001-01-01T00:00:00Z",
    }


def redmine(n, state, severity, created, resolved):
    return {
        "id": n,
        "tracker": {"name": "Bug"},
        "status": {
            "name": "Duplicate" if state == "invalid" else "Resolved",
            "is_closed": state in ("fixed", "invalid"),
        },
        "priority": {"name": severity},
        "created_on": created.isoformat(),
        "closed_on": None if state == "open" else resolved.isoformat(),
    }


def bugzilla(n, state, severity, created, resolved):
    return {
        "id": n,
        "is_open": state in ("open", "reopened"),
        "status": "ON_DEV",
        "resolution": {"fixed": "ERRATA", "invalid": "NOTABUG"}.get(state, ""),
        "severity": severity,
        "creation_time": created.isoformat(),
        "cf_last_resolved": None if state == "open" else resolved.isoformat(),
    }


def azure(n, state, severity, created, resolved):
    return {
        "ID": n,
        "Work Item Type": "Bug",
        "State": {"open": "New", "reopened": "Active"}.get(state, "Closed"),
        "Reason": {"invalid": "As Designed", "fixed": "Verified", "reopened": "Not fixed"}.get(state, "New"),
        "Microsoft.VSTS.Common.Severity": severity,
        "Created Date": str(created),
        "Closed Date": str(resolved) * (state in ("fixed", "invalid")),
    }


def by_hand(n, state, severity, created, resolved):
    return {
        "DEFECT_ID": f"D-{n}",
        "defect-status": {"open": "Open", "reopened": "Failed QA", "fixed": "Fixed", "invalid": "Not a bug"}[state],
        "DefectSeverity": severity,
        "Detected on Date": f"{created:%d.%m.%Y}",
        "Date of fix": f"{resolved:%d.%m.%Y}" if state != "open" else "-",
    }


BUG = st.tuples(
    st.sampled_from(["open", "reopened", "fixed", "invalid"]),
    st.sampled_from(["High", "Medium", "Low"]),
    st.integers(0, 24 * 60),
    st.integers(0, 24 * 30),
    st.booleans(),
)


@settings(derandomize=True, deadline=None, database=None, max_examples=250)
@given(
    st.lists(BUG, min_size=1, max_size=12),
    st.sampled_from([jira_csv, jira_json, github, redmine, bugzilla, azure, by_hand]),
    st.booleans(),
)
def test_known_bugs_in_any_trackers_shape_give_back_their_open_counts(bugs, shape, as_json):
    bugs, older, rows = [("fixed", "Low", 0, 1, False)] * 3 + bugs, [], []
    for n, (state, severity, hour, lag, twice) in enumerate(bugs):
        created = dt.datetime(2025, 3, 3) + dt.timedelta(hours=hour)
        rows.append(shape(n, state, severity, created, created + dt.timedelta(hours=lag)))
        older += [shape(n, "open", "Medium", created, created)] * twice
    flat = shape in (jira_csv, azure, by_hand) and not as_json
    data = read(pd.DataFrame(older + rows).to_csv(index=False) if flat else json.dumps(older + rows))
    states = Counter(state for state, *_ in bugs)
    assert open_fixed_undated(data) == (states["open"] + states["reopened"], states["fixed"], 0)
    still_open = Counter(severity for state, severity, *_ in bugs if state in ("open", "reopened"))
    assert +Counter(data.bugs.open_counts()) == still_open
