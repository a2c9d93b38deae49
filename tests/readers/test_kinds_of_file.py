"""Exports and tables as they really come: the right faults, or a warning or refusal that names the cause."""

import csv
import datetime as dt
import gzip
import io
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
from babel.dates import format_datetime
from hypothesis import given, settings
from hypothesis import strategies as st

import bayes_srgm as srgm
from bayes_srgm.readers.versions import version_key
from tests.helpers import INPUTS

pytestmark = pytest.mark.filterwarnings("ignore::bayes_srgm.FitWarning")
SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=150)


def read(text, **options):
    return srgm.read(io.StringIO(text if isinstance(text, str) else json.dumps(text)), **options)


@pytest.mark.parametrize(
    ("name", "options", "counts", "said"),
    [
        ("duplicates.csv", {}, [1, 1, 1], "left out 3 duplicate or invalid reports"),
        ("duplicates.csv", {"keep_invalid": True}, [2, 2, 2], ""),
        ("duplicates-github.json", {}, [1, 0, 1], "1 duplicate"),
        ("mantis-feature.csv", {}, [1, 0, 1], "enhancements"),
        ("repeated-column-filter.csv", {"where": {"Affects versions": "2.0"}}, [2, 1, 1], ""),
        ("repeated-column-filter.csv", {"release": "2.0"}, [1, 0, 1], "earliest affected version is 2.0"),
        ("list-field-filter.json", {"where": {"versions": "2.0"}}, [1, 1, 1], ""),
        ("summary-starts-with-hash.csv", {}, [1, 1, 1], ""),
        ("bugzilla-url-is-a-pull.json", {}, [1, 1, 1], ""),
        ("github-untyped-bugs.json", {}, [1, 1, 1], ""),
        ("gitlab-tasks-and-label.json", {"labels": "bug"}, [1, 0, 1], ""),
        ("semicolons-with-long-text.csv", {}, [1, 0, 1], ""),
        ("semicolons-with-long-text.csv", {"separator": ";"}, [1, 0, 1], ""),
        ("jira-french.csv", {}, [1, 0, 0, 0, 1], "2025-03-04"),
        ("jira-spanish.csv", {}, [1, 0, 0, 0, 0, 1], "2025-11-04"),
        ("jira-rss.xml", {}, [1, 0, 1], ""),
        ("open-date-header.csv", {}, [2, 0, 1], "Open_Date"),
        ("year-first-two-digits.csv", {"date_order": "ymd"}, [2, 1, 1, 1, 0, 1, 1], "2025-04-15"),
        ("year-month-dates.csv", {}, [40, 31, 22, 9], "month"),
        ("hourly-dates.csv", {"period": "day"}, [12, 1], "added up"),
        ("column-legend-counts.dat", {}, [7, 4, 5, 1], "week 4"),
        ("wrapped-columns.dat", {}, [4, 5, 4, 4, 2, 2, 1], "further block"),
        ("wrapped-columns.dat", {"time": 1, "cumulative": 2}, [4, 5, 4, 4, 2, 2, 1], ""),
        ("unlabelled-total-row.csv", {}, [15, 9, 4], "totals"),
        ("total-label-not-first.csv", {}, [15, 9, 4], "totals"),
        ("type-called-kind.json", {}, [1, 1, 0], "1 enhancement, 1 task, 1 proposal"),
        ("type-called-kind.json", {"where": "kind=bug"}, [1, 1, 0], "by the filter on kind"),
        ("type-crash.csv", {}, [2, 1], "1 Story"),
        ("severity-field-rarely-filled.csv", {}, [3, 1, 1], "did not take severities from 'Custom field (Severity)'"),
        ("alm-defect-id.csv", {}, [2, 1], "Detected on Date"),
        ("jira-html-export.xls", {}, [1, 1, 1], "1 Task"),
        ("bug-list.ods", {}, [1, 1, 1], "1 Task"),
        ("bug-list.parquet", {}, [1, 1, 1], "1 Task"),
        ("xml-copied-from-browser.xml", {}, [1, 1], ""),
        ("perceval.jsonl", {}, [1, 1], "1 row of pull requests"),
        ("shift-jis.json", {}, [1, 1], "cp932"),
        ("jira-polish.csv", {}, [1, 1], "2025-02-12"),
        ("section-rows.xlsx", {}, [2, 1], "left out 2 heading rows"),
        ("chinese-defect-log.csv", {}, [1, 1], "时间"),
    ],
)
def test_each_kind_of_file(name, options, counts, said):
    data = srgm.read(INPUTS / name, **options)
    assert data.counts.tolist() == counts
    assert said in data.about.understood


@pytest.mark.parametrize(
    "source",
    [
        INPUTS / "dates-across.csv",
        INPUTS / "dates-across-japanese.xlsx",
        INPUTS / "progress-japanese.csv",
        *(
            pd.DataFrame([[1, 6, 1], [2, 9, 5], [3, 4, 7], [4, 3, 4], [5, 1, 3]], columns=headers.split(";"))
            for headers in (
                "Woche;Gefundene Fehler;Behobene Fehler",
                "Semaine;Anomalies détectées;Anomalies corrigées",
                "Semana;Errores encontrados;Errores corregidos",
                "Semana;Defeitos;Defeitos corrigidos",
                "Tydzień;Liczba błędów;Naprawione",
                "Неделя;Найдено ошибок;Исправлено",
                "周;发现缺陷数;已修复",
            )
        ),
    ],
)
def test_tables_in_other_languages_and_with_their_dates_across(source):
    data = srgm.read(source)
    assert (data.counts.tolist(), data.fixed.tolist()) == ([6, 9, 4, 3, 1], [1, 5, 7, 4, 3])
    assert data.unit == ("week" if isinstance(source, pd.DataFrame) else "day")


def test_a_slip_in_a_turned_table_is_named_by_its_column():
    with pytest.raises(srgm.DataError, match=r"Column 4 .*row 'Bugs found': 'x'"):
        read((INPUTS / "dates-across.csv").read_text().replace("9,4,3", "9,x,3"))


@pytest.mark.parametrize("name", ["bug-list.ods", "bug-list.parquet", "section-rows.xlsx"])
def test_a_truncated_binary_file_is_refused(name):
    with pytest.raises(srgm.DataError, match=r"not a readable|damaged"):
        srgm.read(io.BytesIO((INPUTS / name).read_bytes()[:900]))


def test_a_stray_cell_at_the_far_corner_of_a_sheet_is_refused(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD900000"] = "faults", 1
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(srgm.DataError, match="stray cells"):
        srgm.read(tmp_path / "far.xlsx")


def test_a_legend_of_gaps():
    data = srgm.read(INPUTS / "column-legend-gaps.dat")
    assert (data.total, data.end, data.unit) == (4, 191, "second")


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("no-date-column.csv", {}, "no creation date.*Created"),
        ("defect-list-without-dates.csv", {}, "no creation date"),
        ("template-hint-row.csv", {}, "Row 2.*is not a date"),
        ("wrapped-with-a-typo.dat", {"time": 2, "cumulative": 1}, "'3.O0' is not a number"),
        ("year-first-two-digits.csv", {}, "ambiguous.*ymd"),
        ("cumulative-with-a-slip.csv", {}, "almost never falls.*row 9"),
        ("duplicates.csv", {"where": {"Status": "Gone"}}, "Its values are: 'Closed', 'Open'"),
        ("duplicates.csv", {"release": "1.0"}, "names no affected versions"),
        ("list-field-filter.json", {"release": "3.0"}, "The versions are: '1.9', '2.0'"),
        ("list-field-filter.json", {"release": 1.10}, "as text"),
    ],
)
def test_refusals(name, options, cause):
    with pytest.raises(srgm.DataError, match=cause):
        srgm.read(INPUTS / name, **options)


def issues(count, first=0, **fields):
    day = dt.date(2025, 3, 3)
    return [
        {"id": n, "type": "Bug", "created": str(day + dt.timedelta(n % 20)), **fields}
        for n in range(first, first + count)
    ]


def graphql(nodes, more):
    page = {"pageInfo": {"hasNextPage": more}, "edges": [{"node": node} for node in nodes]}
    return {"data": {"repository": {"issues": page}}}


@pytest.mark.parametrize(
    ("source", "options", "doubt"),
    [
        (INPUTS / "first-page-only.json", {}, "only 3 of 240 issues"),
        (INPUTS / "open-only-gh.json", {}, "Every row of the export is open"),
        (INPUTS / "bulk-import.csv", {}, "60 bugs .* look imported.*start=.2025-03-04"),
        ([{"id": 1, "created": "2025-03-03"}], {}, "every row counts"),
        (
            INPUTS / "duplicates.csv",
            {"exclude": {"Resolution": "Duplicates"}},
            "No row has 'Duplicates'.*'Duplicate', 'Fixed'",
        ),
        ({"issues": issues(3), "isLast": False}, {}, "one page of several"),
        ({"issues": issues(3), "total_count": 9}, {}, "only 3 of 9"),
        (graphql(issues(3), True), {}, "one page of several"),
        (issues(1000), {}, "exactly 1,000 rows"),
        (issues(30, number=7), {}, "exactly 30 rows"),
    ],
)
def test_doubts_are_warned_of_and_kept(source, options, doubt):
    with pytest.warns(srgm.FitWarning) as caught:
        data = read(source, **options) if isinstance(source, dict | list) else srgm.read(source, **options)
    assert [str(w.message) for w in caught] == list(data.about.warnings)
    assert pd.Series(data.about.warnings).str.contains(doubt).any()


def test_pages_are_read_as_one_and_then_are_whole():
    for pages in (
        [{"issues": issues(3), "total": 5}, {"issues": issues(3, 2, labels=["ui"]), "total": 5}],
        [graphql(issues(3), True), graphql(issues(2, 3), False)],
    ):
        for data in (srgm.read([io.StringIO(json.dumps(page)) for page in pages]), read(pages)):
            assert (data.total, data.about.warnings) == (5, ())
    with pytest.raises(srgm.DataError, match="not pages of one export"):
        srgm.read([INPUTS / "jira.csv", INPUTS / "spreadsheet.csv"])


@pytest.mark.parametrize(
    ("fields", "counts"),
    [
        ({"resolution": x}, False)
        for x in ("DUPLICATE", "Not A Problem", "NOTABUG", "no change required", "Doublon", "重複")
    ]
    + [({"resolution": x}, True) for x in ("Won't Fix", "Cannot Reproduce", "WORKSFORME", "unable to duplicate")]
    + [
        ({"status": "RESOLVED INVALID"}, False),
        ({"state": "closed", "labels": ["status: duplicate"]}, False),
        ({"state": "open", "labels": ["duplicate"]}, True),
        ({"state": "closed", "labels": ["invalid-input"], "state_reason": "not_planned"}, True),
    ],
)
def test_what_is_a_fault(fields, counts):
    assert read(issues(1) + issues(1, 1, **fields)).total == 1 + counts


def test_xml_entities_are_refused_and_gzip_is_opened():
    with pytest.raises(srgm.DataError, match="defines entities"):
        read('<?xml version="1.0"?><!DOCTYPE rss [<!ENTITY a "aaaa">]><rss>&a;</rss>')
    assert srgm.read(io.BytesIO(gzip.compress((INPUTS / "jira.csv").read_bytes()))).total == 5


def test_a_month_name_with_two_meanings_needs_its_language():
    text = "type,created\nBug,03/lip/25\nBug,20/lip/25\n"
    with pytest.raises(srgm.DataError, match="language="):
        read(text)
    assert [read(text, language=code).to_summary()["end_date"] for code in ("pl", "hr")] == ["2025-07-20", "2025-06-20"]


def test_versions_are_ordered_and_strays_do_not_set_the_start():
    ordered = ["1.9", "Release 1.10", "2.0-alpha2", "2.0-beta1", "2.0-beta10", "2.0-rc1", "2.0", "2.0.1", "trunk"]
    assert sorted(set(ordered), key=version_key) == ordered
    rows = [("2024-06-03", "1.10"), ("2025-03-04", "1.10"), ("2025-03-12", "1.10, 2.0"), ("2025-03-26", "1.10")]
    rows += [("2025-03-05", "1.10;1.9"), ("2025-04-20", "2.0"), ("2025-04-01", "")]
    frame = pd.DataFrame(rows, columns=["Created", "Affects Version/s"]).assign(Type="Bug")
    data, groups = srgm.read(frame, release="1.10"), srgm.read_groups(frame)
    assert data.counts.tolist() == groups["1.10"].counts.tolist() == [1, 1, 0, 1, 0, 0, 0]
    assert "left out 1 stray early report from before 2025-03-03" in data.about.understood
    assert list(groups) == list(srgm.read_groups(frame, "Affects Version/s")) == ["1.9", "1.10", "2.0"]
    assert srgm.read(frame, release="1.10", start="2024-06-03").total == 4
    assert {name: one.total for name, one in srgm.read_groups(frame, end="2025-03-16").items()} == {"1.9": 1, "1.10": 3}


def test_a_whole_export_splits_into_the_corpus_cases(outside):
    bugs = pd.read_csv(outside / "release-bugs.csv.gz", dtype=str).query("project == 'HDFS'")
    groups = srgm.read_groups(bugs, exclude={"resolution": ["Cannot Reproduce", "Incomplete", "Information Provided"]})
    cases = pd.read_csv(outside / "release-cases.csv", dtype={"version": str}).query("project == 'HDFS'")
    for case in cases.itertuples():
        data = groups[case.version]
        assert (data.date_of(0), data.until(case.weeks).total) == (case.start, case.seen)


def test_dates_and_durations_of_pandas_are_converted_with_a_unit():
    hours = pd.to_timedelta([1.5, 4, 30], "h")
    for times in (hours, pd.Series(hours), hours.to_numpy(), list(hours.to_pytimedelta())):
        data = srgm.FailureTimes(times, pd.Timedelta(hours=40))
        assert (data.times.tolist(), data.end, data.unit) == ([1.5, 4, 30], 40, "hour")
    dated = srgm.FailureTimes(pd.Timestamp("2025-03-03") + hours, end="2025-03-05")
    assert (dated.times[-1], dated.end, dated.unit) == (1.25, 3, "day")
    weekly = srgm.FaultCounts([5, 3, 1], pd.date_range("2025-03-09", periods=3, freq="7D"), hours)
    assert (weekly.time.tolist(), weekly.unit, weekly.date_of(3), weekly.effort[2]) == (
        [1, 2, 3],
        "week",
        "2025-03-23",
        30,
    )
    assert srgm.FaultCounts([5, 3], pd.period_range("2025-01", periods=2, freq="M")).describe().endswith("2025-02-28")
    framed = srgm.read(pd.DataFrame({"failure time": hours}))
    assert (framed.times.tolist(), framed.unit) == ([1.5, 4, 30], "hour")
    with pytest.raises(srgm.DataError, match="not dates or durations"):
        srgm.FaultCounts(hours)


DIALECTS = {
    "en": ("Summary", "Issue Type", "Resolution", "Created", "Bug", "Story", "Duplicate"),
    "fr": ("Résumé", "Type de ticket", "Résolution", "Création", "Anomalie", "Évolution", "Doublon"),
    "de": ("Zusammenfassung", "Vorgangstyp", "Lösung", "Erstellt", "Fehler", "Aufgabe", "Duplikat"),
    "es": ("Resumen", "Tipo de Incidencia", "Resolución", "Creada", "Error", "Tarea", "Duplicada"),
    "pt": ("Resumo", "Tipo de item", "Resolução", "Criado", "Defeito", "Tarefa", "Duplicado"),
    "pl": ("Temat", "Typ zagadnienia", "Rozwiązanie", "Data utworzenia", "Błąd", "Zadanie", "Duplikat"),
    "ru": ("Тема", "Тип задачи", "Резолюция", "Создано", "Ошибка", "Задача", "Дубликат"),
    "ja": ("要約", "課題タイプ", "解決状況", "作成日", "バグ", "タスク", "重複"),
    "zh": ("概要", "问题类型", "解决结果", "创建日期", "缺陷", "任务", "重复"),
}
PATTERNS = ["dd/MMM/yy h:mm a", "d MMMM y HH:mm", "y-MM-dd HH:mm", "y/M/d", "dd.MM.y", "EEE, d MMM y HH:mm:ss"]
SUMMARIES = st.sampled_from(["Crash", "# of rows", "Total is wrong", 'a, b; c|"d"\n1,2\n3,4\n5,6', "=1+1", "12"])


@SEEDED
@given(
    st.lists(st.tuples(st.integers(0, 24 * 300), st.sampled_from("bsd"), SUMMARIES), min_size=1, max_size=12),
    st.sampled_from(sorted(DIALECTS)),
    st.sampled_from(PATTERNS),
    st.sampled_from(",;\t|"),
    st.permutations(range(4)),
)
def test_an_export_in_any_dialect_gives_its_bugs_back(reports, language, pattern, separator, order):
    *headers, bug, story, duplicate = DIALECTS[language]
    reports, text = [(0, "b", "First"), *reports], io.StringIO()
    rows = [
        [
            summary,
            story if kind == "s" else bug,
            duplicate * (kind == "d"),
            format_datetime(dt.datetime(2025, 3, 3) + dt.timedelta(hours=hour), pattern, locale=language),
        ]
        for hour, kind, summary in reports
    ]
    csv.writer(text, delimiter=separator).writerows([row[j] for j in order] for row in [headers, *rows])
    weeks = [hour // 168 for hour, kind, _ in reports if kind == "b"]
    try:
        data = read(text.getvalue())
    except srgm.DataError as error:
        assert "language=" in str(error)
        data = read(text.getvalue(), language=language)
    assert data.counts.tolist() == np.bincount(weeks, minlength=len(data)).tolist()
    assert data.date_of(0) == "2025-03-03"


@SEEDED
@given(
    st.lists(st.integers(0, 60), min_size=5, max_size=30).filter(any),
    st.booleans(),
    st.sampled_from(["header", "legend"]),
    st.integers(1, 3),
    st.sampled_from(["", "Total", "unlabelled"]),
    st.sampled_from([",", ";", "\t", "    "]),
)
def test_a_table_in_any_layout_gives_its_counts_back_or_says_why_not(
    counts, running, heading, blocks, total, separator
):
    names = ["Week", "Cumulative failures" if running else "Failures"]
    cells = [[str(n + 1), str(x)] for n, x in enumerate(np.cumsum(counts) if running else counts)]
    height = -(-len(cells) // blocks)
    blocks = -(-len(cells) // height)
    rows = [[text for cell in cells[row::height] for text in cell] for row in range(height)]
    if total and blocks == 1 and not running and (total == "Total" or separator in ",;") and heading == "header":
        rows.append([total * (total == "Total"), str(sum(counts))])
    if heading == "legend":
        above, separator = [f"Column {n + 1}: {name}" for n, name in enumerate(names)] + [""], "\t"
    else:
        above = [separator.join(names * blocks)]
    try:
        data = read("\n".join([*above, *map(separator.join, rows)]) + "\n")
    except srgm.DataError as error:
        assert not running and "may be cumulative" in str(error)
    else:
        assert data.counts.tolist() == counts
