"""The papers' analysis tools."""

import numpy as np
import pytest
from scipy import stats

import bayes_srgm as srgm
from bayes_srgm.papers.criteria import ks_distance
from tests.helpers import fit

STEPS = np.arange(1, 400)
RANDOM = np.random.default_rng(0).uniform(size=(400, 3))


def brute_shape(chances):
    bends = np.diff(np.append(0, 1 - np.cumprod(1 - chances)), 2)
    return "s-shaped" if (bends > 1e-13).any() else "exponential"


def test_theorems_of_hou_1994_match_second_differences():
    seen = set()
    for a, b, p in RANDOM * [3, 12, 1]:
        first, second = srgm.shapes.exponential_learning(a, p), srgm.shapes.logistic_learning(a, b, p)
        assert first == brute_shape(p * (1 - np.exp(-a * STEPS)))
        assert second == brute_shape(p / (1 + b * np.exp(-np.minimum(a * STEPS, 700))))
        seen.add((first, second))
    assert len(seen) == 4
    assert srgm.shapes.exponential_learning(np.log((1 + 2**0.5) / 1), 0.5) == "linear-exponential"


def test_theorems_of_hou_1995_match_second_differences():
    from tests.helpers import mean_curve

    for a, b, p in RANDOM[:100] * [1, 8, 1] - [0, 5, 0]:
        assert srgm.shapes.imperfect_reliability(p, a, b) == brute_shape(p / (1 + np.exp(-a * STEPS - b)))
        found = mean_curve(srgm.FaultCounts(STEPS), "hgdm-imperfect", {"m": 100, "p": p, "a": a, "b": b})
        assert found[-1] <= srgm.shapes.imperfect_bound(100, a, b)
        assert (np.diff(np.append(0, found), 2) < 1e-9).all()


def test_probability_of_an_s_shape_is_the_share_of_draws_that_meet_the_theorem(hourly, kim):
    result = fit(srgm.FaultCounts([9, 12, 10, 9, 6, 5, 3, 3]), "hgdm-logistic")
    draws = result.draws.flat
    share = np.mean(
        [
            srgm.shapes.logistic_learning(*x) == "s-shaped"
            for x in zip(draws["a"], draws["b"], draws["p_lt"], strict=True)
        ]
    )
    assert 0.05 < share < 0.95
    assert srgm.shapes.probability_s_shaped(result) == pytest.approx(share)
    assert srgm.shapes.probability_s_shaped(fit(kim, "goel-okumoto")) == 0


def test_criteria(ohba):
    point = srgm.estimate(ohba.by_effort(), "goel-okumoto", "lse")
    scores = srgm.criteria(point)
    assert scores["ae"] == pytest.approx(0.5721, abs=5e-4)
    assert scores["r2"] == pytest.approx(1 - 2997.22 / ((ohba.cumulative - ohba.cumulative.mean()) ** 2).sum())
    assert scores["bic"] - scores["aic"] == pytest.approx(2 * np.log(19) - 4)


def test_kolmogorov_smirnov_allows_for_fitted_parameters():
    data = srgm.load_dataset("musa-sys2")
    point = srgm.estimate(data, "goel-okumoto")
    plain = stats.kstest(data.times, stats.truncexpon(point.params["a"] * data.end, scale=1 / point.params["a"]).cdf)
    result = srgm.kolmogorov_smirnov(point, 99, seed=1)
    assert result.statistic == pytest.approx(plain.statistic) == ks_distance(point)
    assert result.p_value < plain.pvalue


def test_relative_error_curve(ohba):
    data = ohba.by_effort()
    errors = srgm.relative_errors(srgm.estimate(data, "delayed-s"))["relative_error"]
    m, a = srgm.estimate(data.until(data.time[11]), "delayed-s").params.values()
    assert errors[data.time[11]] == pytest.approx(m * stats.gamma.cdf(a * data.end, 2) / 328 - 1)
    assert errors.iloc[-1] == pytest.approx(0, abs=1e-5)


def test_detection_rates(ohba):
    point = srgm.estimate(ohba, "effort-constant")
    np.testing.assert_allclose(srgm.rates.detection(point)["estimate"], point.params["r"] * ohba.effort)
    exact = np.round(1e8 * np.diff(1 - np.exp(-0.04 * ohba.effort.cumsum()), prepend=0))
    np.testing.assert_allclose(
        srgm.rates.detection_from_data(srgm.FaultCounts(exact, effort=ohba.effort)), 0.04, rtol=1e-4
    )
    odd = srgm.rates.detection_from_data(srgm.FaultCounts([0, 2, 0, 9]))
    assert (np.isnan(odd[2]), odd[3], odd[4] < 0) == (True, np.inf, True)


def test_reliability_measures_follow_hou_1995(ohba):
    point = srgm.estimate(ohba, "hgdm-imperfect", "lse")
    m, p, a, b = (point.params[name] for name in ("m", "p", "a", "b"))
    good = 1 - 1 / (1 + np.exp(a * ohba.time + b))
    table = srgm.rates.reliability_measures(point)
    np.testing.assert_allclose(table["R1"], (good * ohba.counts).cumsum() / m, atol=1e-7)
    np.testing.assert_allclose(table["R2"], 1 - np.cumprod(1 - good * p), atol=1e-7)
