"""Reading trackers' exports, which have one row a bug."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayes_srgm as srgm
from tests.helpers import INPUTS

# Most of these small exports have no types of issue.
pytestmark = pytest.mark.filterwarnings("ignore:No column of issue types")

SEEDED = settings(derandomize=True, deadline=None, database=None)


@pytest.mark.parametrize(
    ("name", "options", "counts", "said"),
    [
        ("jira.csv", {}, [3, 1, 0, 1], "left out 2 rows of other types"),
        ("jira.csv", {"types": ["bug", "Story"]}, [3, 1, 1, 1], "left out 1 row of other types"),
        ("jira.csv", {"period": "month"}, [5], "by month"),
        (
            "jira.csv",
            {"start": "2025-03-10", "end": "2025-04-13"},
            [1, 0, 1, 0, 0],
            "4 rows outside the dates",
        ),
        ("jira.csv", {"exclude": {"Priority": "minor"}}, [3, 0, 0, 1], "by the filter on Priority"),
        ("github-rest.json", {}, [2, 1], "1 row of pull requests"),
        ("github-rest.json", {"labels": "bug"}, [1, 1], "1 row without the label"),
        ("gh-powershell.json", {}, [2, 0, 1], "by week"),
        ("ambiguous-dates.csv", {"date_order": "dmy"}, [2, 0, 0, 0, 1], "2025-05-01"),
    ],
)
def test_the_sample_exports(name, options, counts, said):
    data = srgm.read(INPUTS / name, **options)
    assert data.counts.tolist() == counts
    assert said in data.about.understood


def test_a_part_period_counts_for_its_real_length():
    assert srgm.read(INPUTS / "jira.csv").time.tolist() == pytest.approx([1, 2, 3, 3 + 1 / 7])
    assert srgm.read(INPUTS / "jira.csv", end="2025-03-27").end == pytest.approx(3 + 4 / 7)
    by_month = srgm.read(INPUTS / "jira.csv", period="month", start="2025-02-15", end="2025-04-15")
    assert (by_month.counts.tolist(), by_month.lengths.tolist()) == ([0, 5, 0], pytest.approx([0.5, 1, 0.5]))


DAYS = ["2025-03-18T09:00:00Z", "2025-03-03T23:30:00-08:00", "2025-03-04T09:00:00.000+0100"]
EXPORTS = {
    "GitLab": "Title,Issue ID,State,Created At (UTC),Updated At (UTC),Labels,Time Spent\n"
    'a,1,Open,2025-03-18 09:00:00,2025-05-01 09:00:00,"bug,ui",0\nb,2,Open,2025-03-03 '
    "09:00:00,2025-05-01 09:00:00,bug,0\n"
    "Total wrong,3,Open,2025-03-04 09:00:00,2025-05-01 09:00:00,bug,0\n",
    "Bugzilla": '"Bug ID","Type","Opened","Changed"\n7,"defect","2025-03-18 15:27:25","2025-06-01"\n'
    '8,"defect","2025-03-03 15:27:25","2025-06-01"\n'
    '9,"enhancement","2025-03-12 10:00:00","2025-06-01"\n10,"defect","2025-03-04 01:00:00","2025-06-01"\n',
    "Azure DevOps": 'ID,Work Item Type,Title,Comment Count,Created Date\n1,Bug,a,2,"3/18/2025 2:05:00 PM"\n'
    '2,Bug,b,0,"3/3/2025 9:00:00 AM"\n'
    '3,Task,c,0,"3/12/2025 9:00:00 AM"\n4,Bug,d,1,"3/4/2025 9:00:00 AM"\n',
    "German dates": "id;created\n1;18.03.2025 10:00\n2;03.03.2025 10:00\n3;04.03.2025 10:00\n",
    "written dates": 'id,created\n1,"Mar 18, 2025"\n2,"Mar 3, 2025"\n3,"Mar 4, 2025"\n',
    "dates alone": "date\n2025-03-18\n2025-03-03\n2025-03-04\n",
    "Jira's API": json.dumps(
        {
            "issues": [
                {"key": f"A-{n}", "fields": {"created": day, "issuetype": {"name": "Bug"}}}
                for n, day in enumerate(DAYS)
            ]
        }
    ),
    "Azure's API": json.dumps(
        {
            "value": [
                {"id": n, "fields": {"System.CreatedDate": day, "System.WorkItemType": "Bug"}}
                for n, day in enumerate(DAYS)
            ]
        }
    ),
    "Bugzilla's API": json.dumps({"bugs": [{"id": n, "creation_time": day} for n, day in enumerate(DAYS)]}),
    "overlapping pages": "".join(
        json.dumps([{"number": n, "created_at": DAYS[n]} for n in page]) for page in ([0, 1], [1, 2])
    ),
}
EXPORTS["Jira, with repeated headers"] = (
    "Issue key,Labels,Labels,Created\nA-1,ui,x,18/Mar/25 1:00 PM\nA-2,,,03/Mar/25 1:00 PM\nA-3,x,,04/Mar/25 1:00 PM\n"
)


@pytest.mark.parametrize("name", EXPORTS)
@pytest.mark.filterwarnings("ignore:(Every row of the export is open|Nothing was created after)")
def test_each_trackers_export(written, name):
    data = srgm.read(written(EXPORTS[name]))
    assert np.trim_zeros(data.counts, "b").tolist() == [2, 0, 1]
    assert data.date_of(data.end) == {"GitLab": "2025-05-01", "Bugzilla": "2025-06-01"}.get(name, "2025-03-18")


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ((INPUTS / "ambiguous-dates.csv").read_text(), {}, "ambiguous.*date_order="),
        ((INPUTS / "bugzilla-no-creation-date.csv").read_text(), {}, "'changeddate'.*Opened"),
        ("id,created\n1,2025-03-03\n2,2205-03-04\n3,2025-03-20\n", {}, r"Row 3 \(id 2\).*not a date between"),
        (
            "id,created\n1,2025-03-03\n2,2052-03-04\n3,2025-03-20\n",
            {},
            r"Row 3 \(id 2\).*years from the other dates",
        ),
        ("id,created\n1,2025-03-03\n2,0025-03-04\n", {}, "not a date between"),
        ("id,created\n1,2025-03-03\n2,\n", {}, "missing"),
        ("id,created\n1,13/03/2025\n2,03/14/2025\n", {}, "mixes day-first and month-first"),
        ("id,created\n1,13/03/2025\n", {"date_order": "mdy"}, "not a date"),
        ("id,created\n1,2025-03-03\n", {"end": "2190-01-01", "period": "day"}, "Too many days"),
        ("id,type,created\n1,Story,2025-03-03\n", {}, "types="),
        ("id,labels,created\n1,bug,2025-03-03\n", {"labels": "bugs"}, "Did you mean 'bug'"),
    ],
)
def test_refusals_name_the_cause_and_the_cure(written, text, options, cause):
    with pytest.raises(srgm.DataError, match=cause):
        srgm.read(written(text), **options)


@SEEDED
@given(
    st.lists(st.integers(0, 400 * 24), min_size=1, max_size=30),
    st.randoms(use_true_random=False),
    st.sampled_from(["day", "week", "month"]),
)
def test_the_order_of_rows_does_not_matter(hours, random, period):
    frame = pd.DataFrame({"id": range(len(hours)), "created": pd.Timestamp("2024-01-10") + pd.to_timedelta(hours, "h")})
    shuffled = frame.iloc[random.sample(range(len(frame)), len(frame))]
    first, second = (srgm.read(rows, period=period) for rows in (frame, shuffled))
    assert first.to_frame().equals(second.to_frame())
    periods = frame["created"].dt.to_period(period[0].upper())
    assert (
        first.counts.tolist()
        == periods.value_counts().reindex(pd.period_range(periods.min(), periods.max()), fill_value=0).tolist()
    )


HEADERS = st.sampled_from(
    [
        "week",
        "date",
        "time",
        "fault",
        "indicator",
        "faults",
        "cumulative",
        "effort",
        "FT",
        "IF",
        "T",
        "FC",
        "created",
        "id",
        "type",
        "labels",
        "total",
        "x",
        "",
    ]
)
CELLS = st.one_of(
    st.sampled_from(
        [
            "",
            "0",
            "1",
            "2",
            "7",
            "1,5",
            "1.234",
            "-3",
            "1e308",
            "NaN",
            "Bug",
            "Total",
            "2025-03-03",
            "2025-04-01",
            "3/4/25",
            '"',
            "45719",
        ]
    ),
    st.text(max_size=6),
)


@settings(SEEDED, max_examples=1500)
@given(
    st.lists(HEADERS, max_size=4),
    st.lists(st.lists(CELLS, min_size=1, max_size=4), max_size=5),
    st.sampled_from(",;\t "),
    st.booleans(),
)
def test_any_table_is_read_or_refused(headers, rows, delimiter, square):
    import io

    rows = [(row * 4)[: len(headers)] for row in rows] if square else rows
    text = "\n".join(delimiter.join(row) for row in [headers, *rows])
    try:
        data = srgm.read(io.BytesIO(text.encode()))
    except srgm.DataError as error:
        assert str(error)
    else:
        assert data.total == data.cumulative[-1] >= 0


@SEEDED
@given(st.lists(st.integers(1, 500), min_size=3, max_size=40), st.sampled_from([60.0, 3600.0, 1 / 24]))
def test_binning_and_trend_do_not_depend_on_the_time_unit(gaps, unit):
    first, second = (srgm.read(pd.DataFrame({"IF": [gap * scale for gap in gaps]})) for scale in (1, unit))
    assert first.binned(25).counts.tolist() == second.binned(25).counts.tolist()
    assert srgm.laplace(first).iloc[-1] == pytest.approx(srgm.laplace(second).iloc[-1], abs=1e-9)
