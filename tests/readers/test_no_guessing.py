"""Files that could be misread in silence. Each gives the right result, or a refusal whose remedy gives it."""

import bz2
import gzip
import io
import lzma
import re
import shlex
import unicodedata

import numpy as np
import pandas as pd
import pytest

import bayes_srgm as srgm
from tests.helpers import INPUTS, ROOT

pytestmark = pytest.mark.filterwarnings("ignore::bayes_srgm.FitWarning")


def read(text, **options):
    return srgm.read(io.StringIO(text), **options)


def dated_by(released):
    return srgm.read(INPUTS / "export.csv", release="2.0", released=released)


@pytest.mark.parametrize(
    "name",
    [
        *("plain.csv", "row-numbers.csv", "planned-first.csv", "decimal-comma.csv", "digit-in-name.csv"),
        *("title-row.csv", "id-like-a-date.csv", "serial.csv", "epoch.csv", "map.json"),
    ],
)
def test_each_list_of_releases_gives_the_date(name):
    data = dated_by(INPUTS / f"released-{name}")
    assert "released on 2024-08-12" in data.about.understood and not data.about.warnings


def test_a_tag_that_is_spelled_otherwise_is_named():
    assert "the date of 'docs-v2.0.0'" in dated_by(INPUTS / "released-other-package.csv").about.understood


def test_two_rows_or_two_columns_that_could_give_the_date_are_refused(written):
    for source in (INPUTS / "released-twice.csv", written("Version,EU,US\n2.0,2024-08-12,2024-09-16\n")):
        with pytest.raises(srgm.DataError, match=r'2\.0 has two dates.*released="2024-08-12"'):
            dated_by(source)
    assert srgm.read(INPUTS / "export.csv", release="1.9", released=INPUTS / "released-twice.csv").released


@pytest.mark.parametrize(
    ("name", "options", "total", "intervals", "still_open"),
    [
        ("repeated-id.csv", {}, 4, 1, {"Critical": 1, "High": 1, "Low": 0}),
        ("year-week-numbers.csv", {}, 48, 7, None),
        ("year-dot-week.csv", {}, 48, 7, None),
        ("year-dash-week.csv", {}, 48, 7, None),
        ("year-and-week.csv", {}, 39, 6, None),
        ("year-and-week.csv", {"time": "Week"}, 39, 6, None),
        ("week-wraps.csv", {}, 39, 6, None),
        ("week-wraps.csv", {"lengths": "Week"}, 39, 6, None),
        ("history-log.csv", {"where": "Event=raised"}, 4, 14, None),
        ("releases-side-by-side.csv", {"cumulative": "B defects"}, 21, 6, None),
        ("excluded-row-no-date.csv", {"where": "Team=web"}, 3, 3, {}),
        ("hint-row-with-id.csv", {}, 3, 3, {"High": 1, "Low": 1}),
        ("hint-row-with-id.csv", {"exclude": "Title=Example title"}, 3, 3, {"High": 1, "Low": 1}),
        ("chinese-resolution.csv", {}, 3, 3, {"1": 0, "2": 1}),
        ("russian-finished-date.csv", {}, 3, 4, {}),
        ("name-value-fields.json", {}, 3, 3, {"Critical": 1, "Major": 0}),
        ("name-value-fields.json", {"columns": "type=Type"}, 3, 3, {"Critical": 1, "Major": 0}),
        ("bare-severity-labels.json", {}, 4, 2, {"High": 0, "blocker": 1, "major": 0, "minor": 0}),
        (
            "bare-severity-labels.json",
            {"severity_column": "labels"},
            4,
            2,
            {"High": 0, "blocker": 1, "major": 0, "minor": 0},
        ),
    ],
)
def test_each_file_gives_its_faults_in_weeks(name, options, total, intervals, still_open):
    data = srgm.read(INPUTS / name, **options)
    assert (data.total, len(data), data.unit) == (total, intervals, "week")
    assert np.allclose(data.lengths[:-1], 1)
    if still_open is not None:
        assert data.bugs.open_counts() == still_open
        assert np.isinf(data.bugs.resolved).sum() == max(sum(still_open.values()), 1)


def test_a_show_stopper_is_worse_than_critical():
    assert srgm.read(INPUTS / "show-stopper.csv").of_severity("Critical+").total == 2


@pytest.mark.parametrize(
    ("header", "periods", "unit", "last_day"),
    [
        ("Week", "2024W51 2024W52 2025W01", "week", "2025-01-05"),
        ("KW", "51/2024 52/2024 1/2025", "week", "2025-01-05"),
        ("Week", "2024.49 2024.5 2024.51", "week", "2024-12-22"),
        ("Week", "2024.9 2024.10 2024.11", "week", "2024-03-17"),
        ("Week", "202451.0 202452.0 202501.0", "week", "2025-01-05"),
        ("Week", "2.02451E+05 202'452 W202501", "week", "2025-01-05"),
        ("Year,Week", "2024.0,51.0 2024.0,52.0 2025.0,1.0", "week", "2025-01-05"),
        ("YearWeek", "202451 202452 202501", "week", "2025-01-05"),
        ("Period", "202451 202452 202501", "week", "2025-01-05"),
        ("Week", "202452 202453 202501", "week", "2025-01-12"),
        ("Month", "202411 202412 202501", "month", "2025-01-31"),
        ("Month", "2024.09 2024.1 2024.11", "month", "2024-11-30"),
        ("Period", "202411 202412 202501", "month", "2025-01-31"),
        ("Year,Month", "2024,Nov 2024,Dec 2025,Jan", "month", "2025-01-31"),
        ("Year,Month", "2024,11 ,12 2025,1", "month", "2025-01-31"),
        ("Month", "11 12 1", "month", None),
        ("Day", "20241230 20241231 20250101", "day", "2025-01-01"),
    ],
)
def test_calendar_periods_are_dates_however_they_are_spelled(header, periods, unit, last_day):
    rows = [f"{period},{count}" for period, count in zip(periods.split(), (9, 4, 2), strict=True)]
    data = read("\n".join([f"{header},Bugs", *rows]))
    assert (data.counts.tolist(), data.time.tolist()) == ([9, 4, 2], [1, 2, 3])
    assert (data.unit, data.date_of(data.end)) == (unit, last_day)


def test_a_total_or_a_slip_does_not_turn_calendar_weeks_back_into_numbers():
    assert read("Week,Bugs\n202451,9\n202452,4\n202501,2\n,15\n").time.tolist() == [1, 2, 3]
    with pytest.raises(srgm.DataError, match="'202561' is no calendar week"):
        read("Week,Bugs\n202451,9\n202452,4\n202561,2\n")


def test_hours_that_look_like_years_are_still_hours():
    assert read("Hours,Bugs\n2010.5,4\n2024.25,3\n2030.5,1\n").end == 2030.5


@pytest.mark.parametrize(
    ("name", "shape"),
    [("grid-yes-no-column.csv", (4, 3)), ("grid-odd-marks.csv", (5, 4)), ("grid-id-last.csv", (4, 3))],
)
def test_each_grid_gives_its_faults_and_testers(name, shape):
    assert srgm.read(INPUTS / name).detections.shape == shape


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (INPUTS / "grid-x-and-o.csv", "what O means"),
        (
            (INPUTS / "grid-yes-no-column.csv").read_bytes().replace(b"Confirmed", b"Checked"),
            "'Checked' holds yes and no",
        ),
        (b"Fault,T1,T2,T3\nF1,?,1,0\nF2,?,0,1\n", "'T1'.*is no mark"),
        (INPUTS / "no-dates-two-hours.csv", "no creation date"),
        (gzip.compress(b"RDX3\nX\n\0\0\0\3\0\4\3\1", mtime=0), "data file of R"),
        (lzma.compress(b"week,bugs\n1,4\n")[:30], "truncated or damaged"),
    ],
)
def test_refusals_name_the_cause(source, cause):
    with pytest.raises(srgm.DataError, match=cause):
        srgm.read(io.BytesIO(source) if isinstance(source, bytes) else source)


@pytest.mark.parametrize("library", [gzip, lzma, bz2])
def test_a_compressed_table_opens(library):
    assert srgm.read(io.BytesIO(library.compress(b"week,bugs\n1,4\n2,3\n"))).total == 7


@pytest.mark.parametrize(
    ("source", "totals"),
    [
        (INPUTS / "releases-side-by-side.csv", [37, 21]),
        (INPUTS / "history-log.csv", [4, 4]),
        (INPUTS / "prefixed-created-at.csv", [3]),
        (INPUTS / "ambiguous-dates.csv", [3, 3]),
        ("Week,Release 1\n1,16\n2,24\n3,27\n4,33\n", [33]),
        ("Week,Release 1\n1,16\n2,8\n3,3\n4,6\n", [33]),
        ("week,bugs,defects\n1,2,4\n2,1,3\n", [3, 7]),
        ("date,Virheet\n2025-03-03,4\n2025-03-10,9\n2025-03-17,11\n", [11, 3]),
        ("Hours,Bugs\n8,5\n6,3\n7,1\n", [9]),
        ("id,Opened,Reported\n1,2025-03-03,2025-03-04\n2,2025-03-05,2025-03-05\n", [2, 2]),
        ("Key,Status,Seen\nA-1,Open,2025-03-03\nA-2,Done,2025-03-04\n", [2]),
    ],
)
def test_each_remedy_that_a_refusal_spells_out_gives_the_right_total(command, written, source, totals):
    path = written(source) if isinstance(source, str) else source
    remedies = re.findall(r"--[a-z-]+ (?:'[^']+'|(?!for\b|or\b)[\w=]+)", command("inspect", path, status=2))
    assert [command("inspect", path, *shlex.split(remedy), "--json")["faults"] for remedy in remedies] == totals


def test_a_running_total_that_is_named_as_counts_is_warned_of():
    (warning,) = srgm.read(INPUTS / "releases-side-by-side.csv", counts="A defects").about.warnings
    assert 'there are 37: give cumulative="A defects"' in warning


def test_a_row_that_is_left_out_neither_blocks_the_file_nor_sets_its_end():
    rows = ["Bug,2.0,2025-03-03", "Bug,2.0,2025-03-14", "Task,2.0,2052-03-04", "Task,2.0,soon", "Bug,1.0,"]
    text = "\n".join(["Type,Version,Created", *rows])
    data = read(text, release="2.0")
    assert (data.total, data.date_of(data.end)) == (2, "2025-03-14")
    with pytest.raises(srgm.DataError, match=r"Row 6.*missing"):
        read(text)


def test_a_title_that_was_edited_later_is_one_bug():
    text = "Key,Type,Title,Created,Updated\nA-1,Bug,New,2025-03-03,2025-03-09\nA-1,Bug,Old,2025-03-03,2025-03-04\n"
    assert read(text).total == 1


def test_inspect_names_every_column_that_was_not_used(command, tmp_path):
    others = [f"Field {letter}" for letter in "ABCDEFGHIJKLMNOPQRSTUVWXYZ"]
    frame = pd.DataFrame({"Key": ["A-1"], "Type": "Bug", "Created": "2025-03-03"} | dict.fromkeys(others, "text"))
    frame.to_csv(path := tmp_path / "wide.csv", index=False)
    assert command("inspect", path, "--json")["unused_columns"] == others
    assert ", ".join(map(repr, others)) in command("inspect", path)


@pytest.mark.parametrize("folder", ["status-not-used-this-week", "utf16-settings"])
def test_settings_as_teams_have_them(command, monkeypatch, folder):
    monkeypatch.chdir(INPUTS / folder)
    assert command("inspect", "--json")["faults"] == 88


def test_the_readers_code_holds_no_words_of_other_scripts():
    for folder in ("readers", "vocabulary", "trackers"):
        for path in (ROOT / "bayes_srgm" / folder).glob("*.py"):
            letters = {letter for letter in path.read_text(encoding="utf-8") if letter.isalpha()}
            assert [letter for letter in letters if not unicodedata.name(letter).startswith("LATIN")] == [], path
