"""Backtests, and the comparison of models by their forecasts."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayes_srgm as srgm
from bayes_srgm.numerics.scores import crps, score_forecast
from bayes_srgm.validation.baseline import baseline_forecast

QUIET = {"seed": 1, "workers": 1, "progress": False}


def test_crps_equals_its_integral():
    draws = np.random.default_rng(0).poisson(6, 500)
    assert crps(draws, 4) == pytest.approx(sum((np.mean(draws <= k) - (k >= 4)) ** 2 for k in range(50)))


def test_u_is_uniform_for_a_calibrated_forecast_of_small_counts():
    rng = np.random.default_rng(0)
    draws = rng.poisson(0.7, 20_000)
    assert (
        stats.kstest(
            [score_forecast(draws, rng.poisson(0.7), 0.9, rng.random())["u"] for _ in range(400)], "uniform"
        ).pvalue
        > 0.001
    )


def test_nothing_after_a_cut_reaches_its_fit():
    daily = srgm.load_dataset("musa-sys1-daily")
    effort, later = 1 + np.arange(96) % 3, np.arange(96) >= 60
    changed = srgm.FaultCounts(daily.counts + 40 * later, daily.time, effort + 9 * later)
    longer = srgm.FaultCounts([*changed.counts, *[7] * 300], None, [*changed.effort, *[50] * 300])
    forecasts = [
        srgm.backtest(data, cuts=[60, 70], **QUIET).table.loc[0, ["median", "lower", "upper"]].tolist()
        for data in (srgm.FaultCounts(daily.counts, daily.time, effort), longer)
    ]
    assert forecasts[0] == forecasts[1]


def test_nothing_after_a_cut_reaches_a_fit_of_failure_times(kim):
    other = srgm.FailureTimes([*kim.times[kim.times <= 10], 13, 400], 900)
    first, second = (
        srgm.backtest(data, "weibull", "drift", cuts=[10, 12], **QUIET).table.loc[0] for data in (kim, other)
    )
    assert first[["median", "lower", "upper"]].equals(second[["median", "lower", "upper"]])


@pytest.mark.slow
def test_a_backtest_scores_what_came_whatever_the_workers(hourly):
    result = srgm.backtest(hourly, "goel-okumoto", cuts=[10, 15, 20], **QUIET)
    assert result.table["observed"].tolist() == [hourly.counts[k : k + 5].sum() for k in (10, 15, 20)]
    assert result.prequential == pytest.approx(result.table["log_score"].sum())
    assert result.u_distance == pytest.approx(stats.kstest(result.table["u"], "uniform").statistic)
    pd.testing.assert_frame_equal(
        result.table, srgm.backtest(hourly, "goel-okumoto", cuts=[10, 15, 20], **QUIET | {"workers": 2}).table
    )


def test_a_failed_fold_is_counted():
    result = srgm.backtest(srgm.FaultCounts([0, 0, 6, 4, 2, 1]), "goel-okumoto", cuts=[2, 4], **QUIET)
    assert (result.failures, np.isnan(result.prequential)) == (1, True)
    assert "1 fit failed" in result.verdict
    assert result.to_dict()["prequential"] is None


def test_compare_ranks_by_forecasts_and_leaves_incomparable_scores_blank():
    data = srgm.simulate("delayed-s", {"m": 2000, "a": 0.25}, 20, seed=1)
    models = {
        "true": {"model": "delayed-s"},
        "wrong": {"model": "musa-okumoto"},
        "pool": {"model": "hgdm-exponential", "likelihood": "overdispersed"},
    }
    table = srgm.compare(data, models, folds=3, **QUIET)
    assert table.loc["true", "rank"] < table.loc["wrong", "rank"] == 3
    assert table.loc["true", "aic"] == pytest.approx(srgm.estimate(data, "delayed-s").aic)
    assert table.loc["true", "loo"] == pytest.approx(-table.loc["true", "aic"] / 2, abs=1.5)
    assert np.isnan(table.loc["pool", "loo"])


def test_compare_never_scores_binned_times_against_times(kim):
    table = srgm.compare(
        kim,
        {"times": {"model": "weibull"}, "binned": {"model": "weibull", "likelihood": "drift"}},
        folds=2,
        **QUIET,
    )
    assert table["aic"].notna().to_dict() == {"times": True, "binned": False}
    assert table["loo"].isna().all()


def test_compare_never_ranks_a_failed_fit(hourly):
    import pytensor.tensor as pt

    broken = srgm.Curve(
        "broken", {"a": srgm.Parameter(srgm.Prior("HalfNormal", sigma=1))}, hazard=lambda t, a: pt.log(-a * t)
    )
    table = srgm.compare(hourly, [broken, "goel-okumoto"], folds=2, **QUIET)
    assert table["rank"].isna().to_dict() == {"goel-okumoto": False, "broken": True}
    assert "no probability" in table.loc["broken", "problem"]


def test_the_baseline_carries_the_rate_on_with_the_spread_of_its_own_errors(hourly):
    steady, jumpy = srgm.FaultCounts([10] * 40), srgm.FaultCounts(([18] * 4 + [2] * 4) * 4 + [10] * 10)
    narrow, wide = (srgm.interval(baseline_forecast(data, data.end + 3)) for data in (steady, jumpy))
    assert (narrow.median, wide.median) == pytest.approx((30, 30), abs=2)
    assert wide.upper / wide.lower > 1.5 * narrow.upper / narrow.lower
    result = srgm.backtest(hourly, "goel-okumoto", cuts=[20], **QUIET)
    rival = crps(np.log1p(baseline_forecast(hourly.until(20), 25)), np.log1p(hourly.counts[20:].sum()))
    assert result.skill == pytest.approx(result.log_crps / rival)
    assert f"{result.skill:.2f} times that of simply carrying on the recent rate" in result.verdict


def test_the_samplers_options_reach_every_refit(hourly):
    """Twenty draws fail the checks, so each refit that got them says so."""
    few = {"draws": 10, "chains": 2, "seed": 1, "workers": 1, "progress": False}
    assert srgm.backtest(hourly, "weibull", folds=2, **few).failures == 2
    assert srgm.replay(hourly, model="weibull", looks=2, **few).table["problem"].str.contains("worth only").all()
    assert "worth only" in srgm.compare(hourly, "weibull", folds=2, **few).loc["weibull", "problem"]
