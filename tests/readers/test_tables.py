"""Reading tables of counts and of failure times."""

import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import bayes_srgm as srgm
from bayes_srgm import limits
from benchmarks.sources import cases, count_series, pysrat_files
from tests.helpers import INPUTS

PLAIN = "Week,Faults,CPU hours\n1,15,2.45\n2,9,1.96\n3,4,0.98\n"
DAT = """SYSTEM 7: a flight program, tested in 1985
The table gives one row for each of 3 weeks.

   Test       Number of     Execution
   Week       Failures      Time (hours)
   ----       ---------     ---------
     1           15           2.45
     2            9           1.96
     3            4           0.98
"""
SAME_TABLE = {
    "plain": PLAIN,
    "marked": "\ufeff" + PLAIN,
    "utf-16": PLAIN.encode("utf-16"),
    "utf-16, unmarked": PLAIN.encode("utf-16-be"),
    "code page": ("Итоги испытаний за три недели\n" + PLAIN).encode("cp1251"),
    "tabs": PLAIN.replace(",", "\t").replace("\n", "\r\n"),
    "old Mac": PLAIN.replace("\n", "\r"),
    "decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "declared separator": "sep=|\n" + PLAIN.replace(",", "|"),
    "upper case": PLAIN.upper(),
    "title, blanks and total": "Weekly faults\nVersion,3\n\n"
    + PLAIN.replace("\n2", "\n,,\n2")
    + "Total,28,5.39\nExported by the tracker\n",
    "unlabelled total": PLAIN + ",28,5.39\n",
    "units": PLAIN.replace("\n", "\n-,(count),(h)\n", 1),
    "full width": PLAIN.replace("15", "１５"),
    "labelled weeks": "Week,Bugs,Effort\nWeek 1,15,2.45\nWeek 2,9,1.96\nWeek 3,4,0.98\n",
    "calendar weeks": "week,defects,hours\n31,15,2.45\n32,9,1.96\n33,4,0.98\n",
    "cumulative": "t,cumulativeFaults,cum_effort\n0,0,0\n1,15,2.45\n2,24,4.41\n3,28,5.39\n",
    "spaces": "week faults effort\n1 15 2.45\n2 9 1.96\n3 4 0.98\n",
    "preamble": DAT,
    "json records": pd.read_csv(io.StringIO(PLAIN)).to_json(orient="records"),
    "json columns": pd.read_csv(io.StringIO(PLAIN)).to_json(),
    "json lines": pd.read_csv(io.StringIO(PLAIN)).to_json(orient="records", lines=True),
    "spreadsheet": (INPUTS / "spreadsheet.csv").read_bytes(),
}


def assert_is_the_table(data):
    assert (data.counts.tolist(), data.time.tolist()) == ([15, 9, 4], [1, 2, 3])
    np.testing.assert_allclose(data.effort, [2.45, 1.96, 0.98])
    assert all(line.startswith("- ") for line in data.about.understood.splitlines()[1:])


@pytest.mark.parametrize("form", SAME_TABLE)
def test_one_table_in_many_forms(written, form):
    assert_is_the_table(srgm.read(written(SAME_TABLE[form])))


def test_frames_streams_and_named_columns(written):
    frame = pd.read_csv(io.StringIO(PLAIN))
    for source in (frame, frame.set_index("Week"), io.StringIO(PLAIN), io.BytesIO(PLAIN.encode())):
        assert_is_the_table(srgm.read(source))
    assert_is_the_table(srgm.read(written(PLAIN.split("\n", 1)[1]), time=1, counts=2, effort=3))
    assert_is_the_table(
        srgm.read(
            written("Woche;Fehler;Std\n" + PLAIN.split("\n", 1)[1].replace(",", ";")),
            counts="fehler",
            effort="Std",
        )
    )


def test_what_was_left_out_is_said(written):
    said = srgm.read(written("Report\nweek,faults,owner\n1,4,Ops\n2,2,Dev\nTotal,6,\n")).about.understood
    for part in ("counts from 'faults'", "1 row above the table", "1 row of totals", "column 'owner'"):
        assert part in said


def test_workbook_sheets(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    page = book.create_sheet("Weekly")
    for row in (
        ["Results"],
        [],
        [None, "Week", "Faults", "Effort"],
        [None, 1, 15, 2.45],
        [None, 2, 9, 1.96],
        [None, 3, 4, 0.98],
    ):
        page.append(row)
    book.save(path := tmp_path / "book.xlsx")
    assert_is_the_table(srgm.read(path, sheet="weekly"))
    with pytest.raises(srgm.DataError, match="sheet=: Sheet, Weekly"):
        srgm.read(path)
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(srgm.DataError, match="not a readable xlsx"):
        srgm.read(path)


@pytest.mark.parametrize(
    "text",
    [
        "failure time\n1.5\n4\n4\n10\n",
        "Time\n1,5\n4\n4\n10\n",
        "Time Between Failures (s)\n1.5\n2.5\n0\n6\n",
        "FN,IF,FT\n1,1.5,1.5\n2,2.5,4\n3,0,4\n4,6,10\n",
        "Failure Number,Failure Interval Length,Day of Failure\n1,1.5,1\n2,2.5,1\n3,0,2\n4,6,2\n",
        "System X\nThe times between failures, as logged\n\n 1  1.5\n 2  2.5\n 3  0\n 4  6\n",
        "failure,time\n1,1.5\n2,4\n3,4\n4,10\n",
        "Data of system X\n\nFailure   Time Between\nNumber    Failures\n  1   1.5\n  2   2.5\n  3   0\n  4   6\n",
        "time,fault,indicator\n1.5,0,1\n2.5,0,1\n0,0,1\n6,0,1\n2,0,0\n",
    ],
)
def test_failure_times(written, text):
    data = srgm.read(written(text))
    assert (data.times.tolist(), data.end) == ([1.5, 4, 4, 10], 12 if "indicator" in text else 10)
    assert srgm.read(written(text), end=30).end == 30


def test_thousands_marks(written):
    assert srgm.read(written('week,faults\n1,"1,204"\n2,998\n')).counts.tolist() == [1204, 998]
    assert srgm.read(written("n;failure time\n1;1.204\n2;2.998\n"), decimal=",").times.tolist() == [
        1204,
        2998,
    ]


def test_dated_counts_fill_gaps_and_take_any_order(written):
    data = srgm.read(written("week ending,bugs\n2025-03-30,2\n2025-03-09,4\n2025-03-16,7\n"))
    assert (data.counts.tolist(), data.date_of(data.end)) == ([4, 7, 0, 2], "2025-03-30")
    assert srgm.read(written("month,bugs\n2025-01,4\n2025-02,7\n2025-04,1\n")).time.tolist() == [1, 2, 3, 4]
    assert srgm.read(written("date,bugs\n45719,4\n45720,1\n45727,2\n"), period="week").counts.tolist() == [
        5,
        2,
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("week,faults\n", "empty"),
        ("week,faults\n1,4\n2,-1\n", r"Row 3 \(week 2\).*negative"),
        ("week,faults\n1,4\n2,1.5\n", "whole number"),
        ("week,faults\n1,4\n2,NaN\n", "missing"),
        ("week,faults\n1,4\n2,\n3,1\n", "missing"),
        ("week,faults\n1,4\n2,many\n", "'many' is not a number"),
        ("week,faults\n1,4\n3,2\n2,1\n", "backwards"),
        ("time,fault\n1,4\n2,2\n4,1\n3,1\n5,0\n", "backwards"),
        ("failure time\n4\n2\n", "gaps="),
        ("3\n1\n4\n", "counts="),
        ("t,n\n1,3\n2,1\n", "counts="),
        ("System X\nNumber of failures: 2\n\n1  3\n2  30\n", "counts="),
        ("date,Virheet\n2025-03-03,4\n2025-03-10,2\n", "counts=.*created="),
        ("Bug #,date\n7,2025-03-03\n3,2025-03-10\n", "counts=.*created="),
        ("week,faults\n1,2\n2,5\n3,9\n4,12\n5,14\n6,15\n", "counts= or cumulative="),
        ("week,total bugs\n1,2\n2,5\n", "counts= or cumulative="),
        ("week,bugs,defects\n1,2,4\n2,1,3\n", "choose one with counts="),
        ("T,FC,CFC\n1,5,5\n2,3,9\n", "does not agree"),
        ("n;failure time\n1;1.204\n2;2.998\n", "decimal="),
        ("week,faults\n1,4\n2,1,5\n", "Row 3 has 3 cells"),
        ('week,faults,note\n1,4,"open\n2,1,x\n', "never closed"),
        ('[{"faults": 1},', "JSON is broken"),
        (b"\x89PNG\0\0\0\0\1\2\3\4\5\6\7\xff\xfe\x80\x81", "not a text file"),
        ((INPUTS / "cumulative-falls.csv").read_bytes(), "week 3"),
    ],
)
def test_refusals_name_the_cause(written, text, cause):
    with pytest.raises(srgm.DataError, match=cause) as caught:
        srgm.read(written(text))
    assert "\n" not in str(caught.value)


def test_an_option_that_cannot_apply_is_refused(written):
    for option in ({"period": "day"}, {"labels": "bug"}, {"sheet": "A"}, {"end": 9}):
        with pytest.raises(srgm.DataError, match="does not apply"):
            srgm.read(written(PLAIN), **option)


def test_limits(written, tmp_path, monkeypatch):
    with (huge := tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(srgm.DataError, match="bytes in the file"):
        srgm.read(huge)
    monkeypatch.setattr(limits, "UNPACKED_WORKBOOK_BYTES", 1000)
    with zipfile.ZipFile(packed := tmp_path / "packed.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", "0" * 5000)
    with pytest.raises(srgm.DataError, match="unpacked workbook"):
        srgm.read(packed)
    monkeypatch.setattr(limits, "ROWS", 2)
    with pytest.raises(srgm.DataError, match="Too many rows"):
        srgm.read(written(PLAIN))


def test_all_33_sfrat_sheets(outside):
    sheets = list(pd.read_excel(outside / "sfrat.xlsx", None, engine="openpyxl").items())[:33]
    for name, frame in sheets:
        data = srgm.read(outside / "sfrat.xlsx", sheet=name)
        expected = (len(frame), frame["FT"].max()) if "FT" in frame else (frame["CFC"].max(), frame["T"].max())
        assert (data.total, data.end) == pytest.approx(expected), name
        assert isinstance(data, srgm.FailureTimes) == ("FT" in frame)


def test_pysrats_files():
    for path in pysrat_files("musa/*.csv") + pysrat_files("smetrics/tomcat5_[cjtw]*.csv"):
        frame, data = pd.read_csv(path), srgm.read(path)
        assert (data.total, data.end) == (
            frame.filter(["fault", "indicator"]).sum().sum(),
            frame["time"].sum(),
        ), path


def test_other_outside_files(outside):
    assert list(srgm.read(outside / "csfrat-ds1.csv").covariates) == ["E", "F", "C"]
    assert srgm.read(outside / "ntds.csv").times[:3].tolist() == [9, 21, 32]
    releases = srgm.read_groups(outside / "tandem.csv", "release")
    assert ([data.total for data in releases.values()], releases["1"].effort[1]) == (
        [100, 120, 61, 42],
        968 - 519,
    )
    assert srgm.read(outside / "tandem.csv", where={"release": 3}).total == 61
    assert len(list(cases(count_series()))) == 82
