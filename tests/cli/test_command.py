"""The command, as its users run it."""

import io
import json
import re
import subprocess
import sys

import pandas as pd
import pytest
import typer

import bayes_srgm as srgm
from bayes_srgm.cli.main import app
from tests.helpers import INPUTS, ROOT, export, fit


def test_analyze_prints_the_same_answers_as_text_and_as_json(command, ensemble):
    fields, text = command("analyze", "ohba", "--json"), command("analyze", "ohba")
    assert list(fields)[:5] == ["total_faults", "residual_faults", "release_time", "diagnostics", "warnings"]
    assert fields["total_faults"] == srgm.interval(ensemble.total_faults())._asdict()
    assert {"median", "lower", "upper"} <= set(fields["release_time"])
    assert "{lower:,} to {upper:,}".format(**fields["total_faults"]) in text
    assert text.index("Do not ship yet.") < text.index("placeholder") < text.index("Total faults")
    assert fields["decision"] == json.loads(json.dumps(ensemble.decide().to_dict()))


def test_the_gate_and_the_replay(command, tmp_path):
    quick = ["musa-sys1-hourly", "--model", "goel-okumoto", "--lifetime", 10]
    assert "Ship now." in command("analyze", *quick, "--residual", 50, "--gate")
    assert "Do not ship yet." in command("analyze", *quick, "--residual", 0, "--gate", status=3)
    fields = command(
        "replay", *quick, "--residual", 50, "--looks", 2, "--workers", 1, "--plot", tmp_path / "r.png", "--json"
    )
    assert [look["followed"] for look in fields["looks"]] == [10, 0]
    assert (tmp_path / "r.png").read_bytes().startswith(b"\x89PNG")


def test_analyze_failure_times_with_costs_and_priors(command, written):
    path = written("failure time\n" + "\n".join(map(str, srgm.load_dataset("musa-sys2").times)))
    options = ["--model", "goel-okumoto", "--prior", "m=50..90", "--prior", "a=Gamma(alpha=2, beta=50000)"]
    fields = command("analyze", path, *options, "--cost-testing", 0.001, "--cost-fix", 1, "--cost-field", 90, "--json")
    assert fields["priors"]["goel-okumoto"]["a"] == {"distribution": "Gamma", "alpha": 2, "beta": 50000}
    assert fields["release_time"]["best"] > fields["data"]["end"]
    assert "Gamma(alpha=2" in command("analyze", path, *options)


def test_analyze_saves_reports_and_reopens(command, tmp_path):
    files = {
        flag: tmp_path / name for flag, name in (("--save", "fit.netcdf"), ("--report", "r.html"), ("--csv", "t.csv"))
    }
    first = command(
        "analyze",
        INPUTS / "jira.csv",
        "--model",
        "delayed-s",
        *(x for pair in files.items() for x in pair),
        "--json",
    )
    assert command("analyze", files["--save"], "--json") == first
    assert first["forecast"]["date"] == "2025-03-31"
    assert "--model delayed-s" in files["--report"].read_text(encoding="utf-8")
    assert pd.read_csv(files["--csv"]).loc[0, "median"] == first["total_faults"]["median"]


def test_analyze_with_covariates_a_plan_and_a_budget(command, outside):
    options = [
        "--covariates",
        "E,F",
        "--plan",
        "E=1,2",
        "--budget",
        10,
        "--price",
        "F=0.5",
        "--model",
        "weibull",
    ]
    fields = command("analyze", outside / "csfrat-ds1.csv", *options, "--json")
    assert "Covariate E follows the plan." in fields["assumptions"]
    assert sum(row["cost"] for row in fields["budget"]["activities"].values()) == pytest.approx(10)


def test_analyze_with_history(command, tmp_path):
    earlier = ROOT / "tests/fixtures/format-1-releases.nc"
    fields = command("analyze", INPUTS / "jira.csv", "--history", earlier, "--json")
    assert fields["priors"]["goel-okumoto"]["m"] == srgm.load(earlier).prior_for_next()["m"].to_dict()
    assert "whole" in command("analyze", earlier, "--report", tmp_path / "r.html")
    assert "count time in weeks" in command("analyze", "kim", "--history", earlier, status=2)


def test_analyze_by_release(command, outside):
    fields = command("analyze", outside / "tandem.csv", "--by", "release", "--model", "goel-okumoto", "--json")
    assert list(fields["releases"]) == ["1", "2", "3", "4"]
    assert fields["total_faults"]["median"] == 323 + fields["residual_faults"]["median"]


def test_the_other_commands(command, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"faults\n4\n2\n")))
    assert [row["faults"] for row in command("inspect", "-", "--json")["rows"]] == [4, 2]
    assert "2025-03-09" in command("inspect", INPUTS / "jira.csv")
    assert len(command("models", "--json")) == 50
    assert "Ohba (1984)" in command("datasets")
    quick = ["kim", "--folds", 2, "--workers", 1]
    assert len(command("backtest", *quick, "--model", "weibull", "--json")["forecasts"]) == 2
    assert "interval held in" in command("backtest", *quick, "--model", "weibull")
    assert [row["rank"] for row in command("compare", *quick, "--model", "weibull,pareto", "--json")["models"]] == [
        1,
        2,
    ]
    assert "lfo_gap" in command("compare", *quick, "--model", "weibull")
    assert "Give --data-dir" in str(command("reproduce", "--json"))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["analyze", "obha"], "Did you mean 'ohba'"),
        (["analyze", "absent.csv"], "No such file"),
        (["analyze", "ohba", "--model", "wiebull"], "Did you mean 'weibull'"),
        (["analyze", "ohba", "--cost-fix", 1], "needs all of"),
        (["analyze", "ohba", "--prior", "m=lots"], "Write the prior"),
        (["analyze", "ohba", "--save", "absent/fit.nc"], "folder does not exist"),
        (["inspect", INPUTS / "jira.csv", "--csv", INPUTS / "jira.csv"], "already an input"),
        (["inspect", INPUTS / "ambiguous-dates.csv"], "--date-order"),
    ],
)
def test_bad_input_prints_one_line_and_exits_2(command, arguments, cause):
    assert cause in command(*arguments, status=2)


def test_users_text_stays_text_in_the_terminal_and_in_csv(command, written, tmp_path):
    path = written("T,FC,=cmd(),[red]x[/red]\x1b[2J\n1,4,1,-2\n2,2,3,5\n")
    text = command("inspect", path, "--csv", tmp_path / "out.csv")
    assert "[red]x[/red]" in text
    assert "\x1b" not in text
    exported = pd.read_csv(tmp_path / "out.csv")
    assert (exported.columns[3], exported.iloc[0, 4]) == ("'=cmd()", -2)


@pytest.mark.parametrize(
    "arguments", [["--help"], ["--version"], ["analyze", "--help"], ["inspect", "ohba"], ["datasets"]]
)
def test_light_commands_do_not_import_pymc(arguments):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "bayes_srgm", *arguments], capture_output=True, text=True
    )
    assert (done.returncode, "bayes_srgm.cli.main" in done.stderr) == (0, True)
    assert "pymc" not in done.stderr and "pytensor" not in done.stderr


def test_every_public_name_loads():
    assert all(getattr(srgm, name) is not None for name in srgm.__all__)


@pytest.mark.parametrize(
    "name", ["", "analyze", "inspect", "compare", "backtest", "replay", "learn", "reproduce", "models"]
)
def test_help_has_placeholders_and_an_example(command, name):
    text = command(*name.split(), "--help")
    assert not re.search(r"<(bool|int|float|str|list)", text)
    assert ("Example: bayes-srgm" if name else "--install-completion") in text


def test_a_readers_warning_reaches_every_command_and_the_top_of_the_report(command, tmp_path):
    cut_short, quick = INPUTS / "first-page-only.json", ["--model", "goel-okumoto"]
    assert "Warning: The export holds only 3 of 240" in command("inspect", cut_short)
    assert "3 of 240" in command("analyze", cut_short, *quick, "--report", tmp_path / "r.html", "--json")["warnings"][0]
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert page.index("3 of 240") < page.index("Do not ship yet.")
    assert command("inspect", cut_short, "--page", INPUTS / "list-field-filter.json", "--json")["faults"] == 6


def test_severity_open_bugs_and_new_code_by_command(command, outside, tmp_path):
    export().to_csv(path := tmp_path / "bugs.csv", index=False)
    fields = command(
        "analyze", path, "--model", "weibull", "--severity", "Blocker,Critical", "--open-faults", 0, "--json"
    )
    assert fields["decision"]["target"] == "at most 0 Blocker or Critical bugs open"
    columns = ["--cumulative", "Faults", "--cumulative-effort", "Tester_Days", "--cumulative-new-code", "NCNCSL"]
    fields = command(
        "analyze",
        outside / "dalal-mcintosh.csv",
        *columns,
        "--model",
        "changing-code",
        "--plan-new-code",
        "5000,0",
        "--json",
    )
    assert fields["faults_per_new_code"]["lower"] < 0.0031 < fields["faults_per_new_code"]["upper"]
    assert "New code follows the plan, and then stays at 0 an interval." in fields["assumptions"]


def test_help_opens_with_examples_and_shows_few_flags_and_help_all_shows_every_one(command):
    short, whole = (set(re.findall(r"--[a-z][a-z-]+", command("analyze", flag))) for flag in ("--help", "--help-all"))
    options = typer.main.get_command(app).commands["analyze"].params
    assert len(short) <= 25 and {"--help-all", "--residual", "--release"} <= short
    assert {flag for option in options for flag in option.opts if flag.startswith("--")} <= whole
    text = command("analyze", "--help")
    assert text.index("Example:") < text.index("--model")


def test_the_ensembles_table_and_the_passed_checks_are_behind_verbose(command):
    brief, verbose = command("analyze", "ohba"), command("analyze", "ohba", "--verbose")
    for words in ("The curves in the ensemble", "Sampling went well", "scatter about as much"):
        assert words in verbose and words not in brief
    assert all(title in brief for title in ("Decision", "What to distrust", "Answers"))
    assert command("analyze", "ohba", "--json") == command("analyze", "ohba", "--json", "--verbose")
    failed = [check.verdict for check in fit(srgm.load_dataset("ohba"), "goel-okumoto").check() if not check.ok]
    printed = " ".join(command("analyze", "ohba", "--model", "goel-okumoto").split())
    assert failed and all(verdict in printed for verdict in failed)
