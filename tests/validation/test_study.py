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
