"""Doubts: each withholds a yes, is named first, can be accepted, and is rare on good data."""

import pickle
import subprocess
import sys

import pandas as pd
import pytest

import bayes_srgm as srgm
from bayes_srgm.data.silence import abrupt_silence, doubts_of
from bayes_srgm.doubts import KINDS
from benchmarks import doubts as benchmark
from tests.helpers import INPUTS, ROOT, fit

pytestmark = pytest.mark.filterwarnings("ignore::bayes_srgm.FitWarning")
START = pd.Timestamp("2025-01-06")
END = "2025-06-01"
FALLING = [30, 25, 21, 18, 15, 13, 11, 9, 8, 6, 5, 5, 4, 3, 3, 2, 2, 1, 2, 1, 1]
STOPPING = [15] * 8 + [0] * 13
QUICK = ["--model", "goel-okumoto", "--residual", 60, "--lifetime", 4]


def bugs(weekly, weeks_earlier=0, **columns):
    days = [7 * (week - weeks_earlier) + n % 5 for week, count in enumerate(weekly) for n in range(count)]
    return pd.DataFrame({"Type": "Bug", "Created": START + pd.to_timedelta(days, "D"), **columns})


def names(data):
    return [doubt.name for doubt in doubts_of(data)]


CASES = {
    "a version stops": ("silence", [bugs(STOPPING, Version="2.0"), bugs([4] * 21, Version="2.1")], {"release": "2.0"}),
    "an old file": ("silence", [bugs(STOPPING)], {}),
    "reports name no version": (
        "few-reports",
        [bugs(FALLING, Version="2.0"), bugs([0] * 8 + [12] * 13, Version="")],
        {"release": "2.0"},
    ),
    "far fewer than usual": (
        "few-reports",
        [bugs([4, 3, 3, 2, 1, 1, 1, 0, 1, 0, 0, 1], Version="2.0"), bugs([12] * 61, 40, Version="1.0")],
        {"release": "2.0"},
    ),
    "a candidate that was released": (
        "prereleases",
        [bugs(FALLING, Version="2.0"), bugs([9] * 21, Version="2.0-rc1")],
        {"release": "2.0", "released": {"2.0-rc1": "2025-01-01"}},
    ),
    "bugs with no label": (
        "filtered-bugs",
        [bugs(FALLING, Labels="bug"), bugs([0] * 12 + [6] * 9, Labels="")],
        {"labels": "bug"},
    ),
    "bugs with no team yet": (
        "filtered-bugs",
        [bugs(FALLING, Team="web"), bugs([0] * 12 + [6] * 9, Team="")],
        {"where": "Team=web"},
    ),
    "issues that nobody has sorted": (
        "filtered-bugs",
        [bugs(FALLING, Type="", Labels="bug"), bugs([0] * 12 + [6] * 9, Type="", Labels="")],
        {"labels": "bug"},
    ),
    "a later version is out": (
        "release-date",
        [bugs(FALLING, Version="2.0")],
        {"release": "2.0", "released": {"2.0.1": "2025-04-01"}},
    ),
    "another version's date": (
        "release-date",
        [bugs(FALLING, Version="2.0")],
        {"release": "2.0", "released": {"2.0": "2024-01-01"}},
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_each_doubt_withholds_a_yes_until_it_is_accepted(case):
    name, frames, options = CASES[case]
    result = fit(srgm.read(pd.concat(frames), end=END, **options), "goel-okumoto")
    no, yes = (result.decide(residual=60, lifetime=4, accept=accept) for accept in (None, name))
    assert [doubt.name for doubt in result.doubts] == [name] and result.doubts[0] in result.warnings
    assert not no.ship and f"the doubt '{name}' stands" in no.reason
    assert yes.ship and f"sets aside the doubt '{name}'" in yes.reason
    assert not result.decide(residual=60, lifetime=4, accept="token").ship


@pytest.mark.parametrize(
    ("frames", "options"),
    [
        ([bugs(FALLING, Version="2.0"), bugs([12] * 61, 40, Version="1.0")], {"release": "2.0"}),
        ([bugs(FALLING, Team="web"), bugs([9] * 21, Team="app")], {"where": "Team=web"}),
        ([bugs(FALLING, Labels="ui"), bugs([9] * 21, Labels="db")], {"labels": "ui"}),
        ([bugs(FALLING, Type="", Labels="bug"), bugs([9] * 21, Type="", Labels="question")], {"labels": "bug"}),
        ([bugs(STOPPING)], {"idle": "2025-03-03..2025-06-01"}),
        ([bugs([30, 18, 11, 7, 4, 2, 1, 1])], {}),
    ],
)
def test_a_gradual_fall_a_named_break_and_a_filter_that_is_meant_raise_none(frames, options):
    assert names(srgm.read(pd.concat(frames), end=END, **options)) == []


def test_a_straggler_does_not_hide_a_silence_and_an_earlier_look_has_none():
    assert abrupt_silence(srgm.FaultCounts([15] * 8 + [0, 0, 1] + [0] * 10)).start == 8
    assert names(srgm.read(bugs(STOPPING), end=END).until(8)) == []


@pytest.mark.parametrize("seed", range(5))
def test_a_stale_file_never_turns_a_no_into_a_yes(seed):
    counts = srgm.simulate("goel-okumoto", {"m": 400, "a": 0.06}, 20, seed=seed).counts
    for weeks in (0, 3, 6, 13, 26):
        assert not fit(srgm.FaultCounts([*counts, *[0] * weeks]), draws=400).decide(residual=25, lifetime=13).ship


def test_a_versions_own_prereleases_count_and_are_named():
    export = pd.concat([bugs([2] * 16, Version="2.0"), bugs([10] * 16, Version="2.0-rc1")])
    data = srgm.read(export, release="2.0")
    assert data.total == 192 and "prereleases too (160 of 2.0-rc1)" in data.about.understood
    assert srgm.read(export, release="2.0-rc1").total == srgm.read(export[32:], release="2.0").total == 160
    apart = srgm.read(export, release="2.0", released={"2.0-rc1": "2025-01-01"})
    assert apart.total == 32 and "released in their own right (160 of 2.0-rc1)" in apart.about.understood
    assert {name: one.total for name, one in srgm.read_groups(export, released={"1.0": "2024-01-01"}).items()} == {
        "2.0": 192
    }
    assert names(srgm.read_groups(export)["2.0"]) == ["prereleases"]


@pytest.mark.parametrize("catch_all", ["Future", "3.x", "Backlog 2026"])
def test_a_catch_all_is_not_the_latest_release(catch_all):
    frames = [bugs(FALLING, 20, Version="1.0"), bugs([12] * 21, Version="2.0"), bugs([3, 2, 1, 1], Version=catch_all)]
    pooled = srgm.fit_releases(srgm.read_groups(pd.concat(frames)), draws=200, seed=1)
    assert f"on the latest, 2.0, alone. No single release is meant by '{catch_all}'" in pooled.summary().judged


@pytest.mark.parametrize("tag", ["beta-2.0", "rc/2.0", "sprint-2", "v2.0-rc1"])
def test_a_tag_of_something_else_does_not_date_a_version(tag):
    data = srgm.read(bugs(FALLING, Version="2.0"), release="2.0", released={tag: "2025-03-03"})
    assert data.released is None and "does not have 2.0, so it is taken as still in testing" in data.about.warnings[0]


def test_copies_that_disagree_on_severity_are_a_doubt():
    frame = pd.DataFrame({"Key": "A-1", "Type": "Bug", "Priority": ["Critical", "Low"], "Created": "2025-03-03"})
    assert names(srgm.read(frame)) == ["repeated-id"]


def test_a_doubt_bars_only_the_targets_that_it_could_flatter():
    frame = bugs(FALLING, Status="With vendor", Resolution="Fixed").assign(Resolved=lambda own: own["Created"])
    result = fit(srgm.read(frame, end=END), "goel-okumoto")
    assert result.decide(residual=60).ship and not result.decide(open_faults=0).ship


def test_no_growth_is_a_doubt_and_a_failed_fit_cannot_be_accepted(hourly):
    flat = fit(srgm.FaultCounts([5] * 12), "goel-okumoto")
    assert [doubt.name for doubt in flat.decide(residual=10**6).doubts] == ["no-growth"]
    assert flat.decide(residual=10**6, accept=["no-growth"]).ship
    with pytest.raises(srgm.DataError, match="'failed-fit' cannot be accepted"):
        fit(hourly, "goel-okumoto", draws=20).decide(residual=200, accept="failed-fit")
    with pytest.raises(srgm.DataError, match="Did you mean 'silence'"):
        flat.decide(accept="silent")


def test_a_modules_doubt_names_it():
    modules = {"core": srgm.FaultCounts(FALLING), "web": srgm.FaultCounts(STOPPING)}
    decision = srgm.fit_releases(modules, seed=1).decide(residual=500, lifetime=4)
    assert not decision.ship and decision.doubts[0].startswith("In web: The faults stop abruptly")


def test_doubts_come_first_everywhere_and_are_saved(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.concat(CASES["bugs with no label"][1]).to_csv("bugs.csv", index=False)
    flags = ["analyze", "bugs.csv", "--labels", "bug", *QUICK, "--gate"]
    text = command(*flags, "--save", "fit.nc", "--report", "r.html", status=3)
    assert text.index("Doubts\n- filtered-bugs: ") < text.index("Decision") and "--accept filtered-bugs" in " ".join(
        text.split()
    )
    assert command(*flags, "--markdown", status=3).startswith("## Doubts\n\n- filtered-bugs: ")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert page.index("<li>filtered-bugs: ") < page.index("Do not ship yet.")
    reopened = command("analyze", "fit.nc", *QUICK[2:], "--gate", "--json", status=3)
    assert next(iter(reopened)) == "doubts" and reopened["doubts"][0]["name"] == "filtered-bugs"
    assert pickle.loads(pickle.dumps(srgm.load("fit.nc"))).doubts[0].name == "filtered-bugs"
    (tmp_path / "bayes-srgm.toml").write_text('accept = ["filtered-bugs"]')
    assert command("analyze", "fit.nc", *QUICK[2:], "--gate", "--json")["doubts"][0]["accepted"]
    assert command("replay", *flags[1:-1], "--looks", 2, "--workers", 1, "--json")["looks"][-1]["ship"]


def test_the_manual_explains_every_doubt():
    page = (ROOT / "docs/doubts.md").read_text(encoding="utf-8")
    assert [name for name in KINDS if f"| `{name}` |" not in page] == []


@pytest.mark.slow
def test_files_are_written_and_the_gate_holds_when_the_pipe_closes(tmp_path):
    flags = [
        "analyze",
        INPUTS / "export.csv",
        "--model",
        "goel-okumoto",
        "--report",
        "r.html",
        "--csv",
        "a.csv",
        "--gate",
    ]
    with subprocess.Popen(
        [sys.executable, "-m", "bayes_srgm", *flags], cwd=tmp_path, stdout=subprocess.PIPE
    ) as process:
        process.stdout.close()
    assert process.returncode == 3 and {path.name for path in tmp_path.iterdir()} == {"r.html", "a.csv"}


@pytest.mark.slow
def test_doubts_are_rare_on_good_data(outside):
    assert benchmark.rates(benchmark.corpus().values())["share"] <= 0.05
    assert benchmark.rates(benchmark.simulated())["share"] <= 0.05
    assert benchmark.rates(benchmark.ship_day_exports())["share"] <= 0.15
