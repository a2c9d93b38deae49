"""A paper's table of comparison, from Python and from the command."""

import numpy as np
import pandas as pd
import pytensor.tensor as pt
import pytest

import bayes_srgm as srgm
from benchmarks.printed_formulas import FORMULAS

QUIET = {"workers": 1, "progress": False}


def test_each_criterion_follows_its_definition():
    data = srgm.FaultCounts([0, 9, 14, 11, 12, 6, 7, 3, 4, 1, 2, 1])
    row = srgm.goodness_of_fit(data, ["zhang-teng-pham"], **QUIET).loc["zhang-teng-pham"]
    y, n, k = data.cumulative, 12, 4
    m = FORMULAS["zhang-teng-pham"](data.time, *row["params"].values())
    e = m - y
    r2 = 1 - (e**2).sum() / ((y - y.mean()) ** 2).sum()
    means = np.diff(m, prepend=0)
    loglik = sum(
        x * np.log(mean) - mean - np.log(np.arange(1.0, x + 1)).sum()
        for x, mean in zip(data.counts, means, strict=True)
    )
    expected = {
        "k": k,
        "sse": (e**2).sum(),
        "mse": (e**2).sum() / (n - k),
        "rmse": np.sqrt((e**2).sum() / (n - k)),
        "msf": (e**2).mean(),
        "sae": abs(e).sum(),
        "mae": abs(e).sum() / (n - k),
        "prr": ((e / m) ** 2).sum(),
        "pp": ((e[1:] / y[1:]) ** 2).sum(),
        "r2": r2,
        "adjusted_r2": 1 - (1 - r2) * (n - 1) / (n - k - 1),
        "bias": e.mean(),
        "variation": e.std(ddof=1),
        "rmspe": np.sqrt(e.mean() ** 2 + e.var(ddof=1)),
        "theil": 100 * np.sqrt((e**2).sum() / (y**2).sum()),
        "aic": 2 * k - 2 * loglik,
        "bic": k * np.log(n) - 2 * loglik,
        "k_printed": 6,
        "mse_printed": (e**2).sum() / (n - 6),
        "aic_printed": 12 - 2 * loglik,
    }
    assert row[list(expected)].to_dict() == pytest.approx(expected, rel=1e-5)


def test_a_failed_fit_keeps_its_row_and_each_data_set_has_its_own(ohba, kim):
    table = srgm.goodness_of_fit({"weeks": ohba, "times": kim}, ["hgdm-constant", "delayed-s"], holdout=0.2, **QUIET)
    assert table.index.tolist() == [(name, x) for name in ("weeks", "times") for x in ("hgdm-constant", "delayed-s")]
    failed = table.loc["times", "hgdm-constant"]
    assert (failed["status"], failed["holdout_status"], failed["params"]) == ("failed", "failed", {})
    assert "counts" in failed["message"] and np.isnan(failed["sse"])
    assert table["sse"].notna().sum() == table["holdout_sse"].notna().sum() == 3


@pytest.mark.parametrize("holdout", [4, 0.2])
def test_the_holdout_is_scored_from_a_fit_that_never_saw_it(ohba, holdout):
    row = srgm.goodness_of_fit(ohba, "logistic", holdout=holdout, **QUIET).iloc[0]
    early = srgm.estimate(ohba.until(15), "logistic", "lse")
    errors = FORMULAS["logistic"](ohba.time[15:], *early.params.values()) - ohba.cumulative[15:]
    assert (row["holdout_sse"], row["holdout_bias"]) == pytest.approx(((errors**2).sum(), errors.mean()))
    assert row["sse"] == pytest.approx(srgm.estimate(ohba, "logistic", "lse").sse)


def test_the_holdout_of_a_model_in_effort_takes_the_effort_that_was_spent(ohba):
    row = srgm.goodness_of_fit(ohba, "effort-constant", holdout=4, **QUIET).iloc[0]
    m, r = srgm.estimate(ohba.until(15), "effort-constant", "lse").params.values()
    errors = m * -np.expm1(-r * ohba.effort.cumsum()) - ohba.cumulative
    assert row["holdout_sse"] == pytest.approx((errors[15:] ** 2).sum())


def test_workers_take_a_users_curve_and_each_rows_own_arguments(ohba, capsys):
    rate = srgm.Parameter(srgm.Prior("LogNormal", mu=-2, sigma=1))
    own = srgm.Curve("mine", {"a": rate}, hazard=lambda t, a: a * t - pt.log1p(a * t))
    models = {"mine": own, "delayed-s": {}, "held": {"model": "pnz", "hold": {"m": 400}}}
    table = srgm.goodness_of_fit(ohba, models, "mle", workers=2)
    assert table.loc["mine", "aic"] == pytest.approx(table.loc["delayed-s", "aic"])
    assert (table.loc["held", "params"]["m"], str(table.loc["held", "standard_errors"]["m"])) == (400, "held")
    assert "3 of 3" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"models": ["pnzz"]}, "Did you mean 'pnz'"),
        ({"models": []}, "at least one"),
        ({"models": ["pnz", "pnz"]}, "same name"),
        ({"models": {"pnz": {"bound": {}}}}, "Did you mean 'bounds'"),
        ({"method": "lsq"}, "lse"),
        ({"holdout": 18}, "too few"),
        ({"holdout": 2.5}, "number of rows"),
        ({"starts": 0}, "1 or more"),
    ],
)
def test_wrong_arguments_are_errors_and_not_failed_rows(ohba, arguments, cause):
    with pytest.raises(srgm.DataError, match=cause):
        srgm.goodness_of_fit(ohba, **arguments, **QUIET)


def test_users_text_stays_text_in_csv_and_latex(ohba, tmp_path):
    table = srgm.goodness_of_fit(ohba, {"=1+1": "pnz", "[a_b] & 5% \\input{x}\n$#^~<": "delayed-s"}, **QUIET)
    srgm.write_table(table, tmp_path / "table.csv")
    srgm.write_table(table[["k", "sse"]], tmp_path / "table.tex")
    read = pd.read_csv(tmp_path / "table.csv")
    assert read["model"][0] == "'=1+1" and "alpha = at a bound" in read["standard_errors"][0]
    assert read["sse"].tolist() == pytest.approx(table["sse"].tolist())
    assert (tmp_path / "table.tex").read_text().splitlines()[4:6] == [
        r"=1+1 & 4 & $1571.4$ \\",
        r"{[}a\_b] \& 5\% \textbackslash{}input\{x\} \$\#\textasciicircum{}\textasciitilde{}"
        r"\textless{} & 2 & $3204.8$ \\",
    ]
    with pytest.raises(srgm.DataError, match=r"\.csv or \.tex"):
        srgm.write_table(table, tmp_path / "table.xlsx")


def test_the_command_gives_the_same_table_in_every_form(command, ohba, tmp_path):
    arguments = ["goodness-of-fit", "ohba", "--models", "pnz,delayed-s", "--holdout", 4, "--workers", 1]
    files = {"--csv": tmp_path / "t.csv", "--latex": tmp_path / "t.tex", "--plot": tmp_path / "t.png"}
    rows = command(*arguments, *(x for pair in files.items() for x in pair), "--json")["models"]
    table = srgm.goodness_of_fit(ohba, ["pnz", "delayed-s"], holdout=4, **QUIET)
    assert [row["holdout_sse"] for row in rows] == table["holdout_sse"].tolist()
    assert rows[0]["standard_errors"]["alpha"] == "at a bound"
    assert pd.read_csv(files["--csv"])["model"].tolist() == ["pnz", "delayed-s"]
    assert "m = 382.37" in files["--latex"].read_text() and files["--plot"].read_bytes().startswith(b"\x89PNG")
    assert "(at a bound)" in command(*arguments)
    assert "name just one" in command("goodness-of-fit", "ohba", "kim", "--plot", tmp_path / "x.png", status=2)


def test_the_estimate_command_steers_and_scores(command, ohba, written, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    written('model = "weibull"\nlikelihood = "drift"\n', "bayes-srgm.toml")  # which are for the team's posterior
    arguments = ["estimate", "ohba", "--model", "pnz", "--method", "lse"]
    fields = command(*arguments, "--hold", "m=400", "--bound", "b=..0.1", "--start-at", "beta=2", "--json")
    point = srgm.estimate(ohba, "pnz", "lse", hold={"m": 400}, bounds={"b": (None, 0.1)}, start={"beta": 2})
    assert {row["parameter"]: row["estimate"] for row in fields["parameters"]} == point.params
    assert [row["remark"] for row in fields["parameters"]][:2] == ["held", "at a bound"]
    printed = command(*arguments, "--at", "N=380,b=0.18,alpha=0.001,beta=2.9", "--json")
    assert printed["status"] == "given" and printed["criteria"]["sse"] > 1571.4
    assert "90% interval" in command(*arguments)
    assert "makes no search" in command(*arguments, "--at", "m=1", "--hold", "b=1", status=2)
    assert "needs a model" in command("estimate", "ohba", status=2)


def test_intervals_in_which_nobody_tested_are_no_observations():
    counts = [12, 9, 10, 7, 6, 6, 4, 3, 3, 1]
    with_a_break = srgm.FaultCounts([*counts[:4], 0, 0, *counts[4:]], effort=[1] * 4 + [0, 0] + [1] * 6)
    scores = ["sse", "mse", "mse_printed", "bic", "holdout_sse"]
    tables = [
        srgm.goodness_of_fit(data, ["goel-okumoto"], holdout=2, **QUIET)[scores]
        for data in (with_a_break, srgm.FaultCounts(counts, effort=[1] * 10))
    ]
    pd.testing.assert_frame_equal(*tables, rtol=1e-4)
