"""Simulated data, and studies of estimators on it."""

import importlib

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayes_srgm as srgm
from tests.helpers import assert_mean, suited

TRUTH = {"m": 120, "p": 0.1}
SMALL = {"methods": ["lse", "posterior"], "replicates": 6, "seed": 1, "progress": False}


def small(**options):
    return srgm.study("hgdm-constant", TRUTH, 15, **SMALL | options)


@pytest.mark.parametrize("model", srgm.models()["name"])
def test_simulated_counts_have_the_models_mean(model, hourly):
    data = suited(hourly, model)
    point = srgm.estimate(data, model, "map")
    params = {name: value for name, value in point.params.items() if name != "expected_m"}
    assert_mean(
        [srgm.simulate(model, params, 25, new_code=data.new_code, seed=seed).total for seed in range(150)],
        point.fitted[-1],
    )


def test_simulated_times_follow_the_curve():
    data = srgm.simulate("weibull", {"m": 5000, "a": 0.2, "b": 1.5}, end=8, seed=1)
    law = stats.weibull_min(1.5, scale=5)
    assert stats.kstest(law.cdf(data.times) / law.cdf(8), "uniform").pvalue > 0.001
    assert abs(data.total - 5000 * law.cdf(8)) < 4 * data.total**0.5
    assert srgm.simulate("jelinski-moranda", {"m": 30, "a": 1}, end=100, seed=1).total == 30
    gaps = np.diff(srgm.simulate("geometric", {"lambda0": 50, "phi": 0.99}, end=100, seed=1).times, prepend=0)
    assert stats.kstest(gaps * 50 * 0.99 ** np.arange(gaps.size), "expon").pvalue > 0.001


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"m": 9}, "needs a value for p"),
        ({"m": 9, "p": 2}, "from 0 to 1"),
        ({"m": 9, "pp": 1}, "Did you mean"),
    ],
)
def test_a_wrong_truth_is_refused(params, message):
    with pytest.raises(srgm.DataError, match=message):
        srgm.simulate("hgdm-constant", params, 5)


def test_figures_follow_from_the_runs_and_failures_are_counted():
    options = {"methods": ["mle"], "cuts": [4], "replicates": 16, "workers": 1}
    runs = small(**options, raw=True).query("parameter == 'm'")
    row = small(**options).set_index("parameter").loc["m"]
    answered = runs.dropna()
    assert 0 < row["failures"] == (runs["status"] == "no-finite-optimum").sum() == 16 - len(answered)
    assert (row["bias"], row["bias_se"]) == pytest.approx(
        (answered["estimate"].mean() - 120, stats.sem(answered["estimate"]))
    )
    assert row["rmse"] == pytest.approx(np.sqrt(np.mean((answered["estimate"] - 120) ** 2)))
    assert row["coverage"] == np.mean((answered["lower"] <= 120) & (answered["upper"] >= 120))


@pytest.mark.slow
def test_results_are_the_same_on_local_workers_and_on_dask():
    from distributed import Client, LocalCluster

    alone = small(workers=1)
    pd.testing.assert_frame_equal(alone, small(workers=2))
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster,
        Client(cluster) as client,
    ):
        pd.testing.assert_frame_equal(alone, small(workers=client))
        tests = [
            srgm.backtest(srgm.load_dataset("kim"), "weibull", folds=2, seed=1, workers=w).table for w in (client, 1)
        ]
    pd.testing.assert_frame_equal(*tests)


def test_an_interrupted_study_resumes_without_redoing_work(tmp_path, monkeypatch):
    module, path, calls = importlib.import_module("bayes_srgm.validation.study"), tmp_path / "study.jsonl", []
    whole, replicate = small(workers=1), module._replicate

    def interrupted(*arguments):
        calls.append(arguments[-1].seed)
        if len(calls) == 4:
            raise KeyboardInterrupt
        return replicate(*arguments)

    monkeypatch.setattr(module, "_replicate", interrupted)
    with pytest.raises(KeyboardInterrupt):
        small(workers=1, checkpoint=path)
    path.write_text(path.read_text() + '{"replicate": 3, "ro')
    pd.testing.assert_frame_equal(small(workers=1, checkpoint=path), whole)
    assert (len(calls), len(set(calls))) == (7, 6)
    with pytest.raises(srgm.DataError, match=r"other settings \(cuts\)"):
        small(workers=1, checkpoint=path, cuts=[9])


def test_another_file_is_never_taken_for_a_checkpoint(written):
    path = written("week,faults\n1,2\n")
    with pytest.raises(srgm.DataError, match="not a study's checkpoint"):
        small(checkpoint=path)
    assert path.read_text() == "week,faults\n1,2\n"


def test_another_model_is_fitted_to_the_same_data_and_judged_on_m_alone():
    truth = {"m": 300, "a": 0.2}

    def by_hand(data):
        return srgm.estimate(data, "weibull", "mle")

    methods = ["mle", ("weibull", "mle"), by_hand, ("goel-okumoto", "posterior"), ("ensemble", "posterior")]
    runs = srgm.study(
        "delayed-s", truth, 20, methods=methods, replicates=2, seed=1, workers=1, progress=False, raw=True
    )
    assert runs.groupby("method")["parameter"].unique().map(list).to_dict() == {
        "mle": ["m", "a"],
        **{name: ["m"] for name in ("weibull by mle", "by_hand", "goel-okumoto by posterior", "ensemble by posterior")},
    }
    m = runs.query("parameter == 'm'").pivot_table("estimate", "replicate", "method")
    assert m["weibull by mle"].tolist() == m["by_hand"].tolist() != m["mle"].tolist()
    assert (m["goel-okumoto by posterior"] > 1.2 * m["mle"]).all()  # it takes the slow start for a long tail
    with pytest.raises(srgm.DataError, match="power-law has none"):
        srgm.study("delayed-s", truth, 20, methods=[("power-law", "mle")])


def test_a_users_own_estimator_is_scored_and_its_errors_are_failures(tmp_path):
    def found(data):
        if data.total % 2:
            raise ValueError("odd")
        return {"m": (data.total, data.total, 2 * data.total)}

    options = {"workers": 1, "replicates": 12, "checkpoint": tmp_path / "study.jsonl"}
    row = small(methods={"mine": found}, **options).squeeze()
    runs = small(methods={"mine": found}, raw=True, **options)
    assert 0 < row["failures"] == (runs["status"] == "failed: ValueError: odd").sum() < 12
    assert (row["parameter"], row["coverage"]) == ("m", 1)
    assert row["bias"] == pytest.approx(runs["estimate"].mean() - 120) and row["bias"] < 0
    with pytest.raises(srgm.DataError, match="code of mine has changed"):
        small(methods={"mine": lambda data: {"m": data.total}}, **options)
    wrong = small(methods=[lambda data: "many"], workers=1, raw=True)
    assert wrong["status"].str.contains("must return").all()
