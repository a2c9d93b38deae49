"""The search for a point estimate: whether it can be trusted, and how a user steers it."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import bayes_srgm as srgm
from benchmarks.printed_formulas import FORMULAS
from benchmarks.search import by_scipy, short_series


@pytest.fixture(scope="module")
def tandem(outside):
    return srgm.read_groups(outside / "tandem.csv", "release")["1"]


def test_v_tub_on_tandem_reaches_the_known_optimum(tandem):
    point = srgm.estimate(tandem, "v-tub", "lse")
    assert point.sse <= 22.39
    assert (point.status, point.starts_agree) == ("converged", True)


def test_ntds_gives_the_published_estimates(outside):
    first = srgm.read(outside / "ntds.csv", gaps="interval_days").until(250)
    assert len(first) == 26
    assert srgm.estimate(first, "goel-okumoto").params == pytest.approx({"m": 33.99, "a": 0.00579}, rel=1e-3)
    assert srgm.estimate(first, "jelinski-moranda").params == pytest.approx({"m": 31.2, "a": 0.00685}, rel=1e-3)


@pytest.mark.parametrize("model", FORMULAS)
def test_it_is_as_good_as_scipy_on_a_series_that_starts_late(model, outside):
    data = short_series()["dmetrics3"]
    by_squares, by_likelihood = (srgm.estimate(data, model, method) for method in ("lse", "mle"))
    assert by_squares.sse <= 1.005 * by_scipy(data, model, "lse", starts=6)
    assert -by_likelihood.loglik <= 0.01 + by_scipy(data, model, "mle", starts=6)
    assert "failed" not in (by_squares.status, by_likelihood.status)


def test_a_held_parameter_stays_and_the_rest_are_optimal(ohba):
    def sse(a):
        return ((500 * -np.expm1(-a * ohba.time) - ohba.cumulative) ** 2).sum()

    point = srgm.estimate(ohba, "goel-okumoto", "lse", hold={"m": 500})
    best = minimize_scalar(sse, bounds=(0, 1), options={"xatol": 1e-10})
    assert point.params == pytest.approx({"m": 500, "a": best.x}, rel=1e-5)
    assert (point.parameter_count, point.status, str(point.standard_errors()["m"])) == (1, "converged", "held")
    assert point.refitted(ohba.until(15)).params["m"] == 500


def test_a_bound_binds_and_says_so(ohba):
    bounded = srgm.estimate(ohba, "goel-okumoto", "lse", bounds={"m": (None, 500)})
    assert bounded.params == pytest.approx(srgm.estimate(ohba, "goel-okumoto", "lse", hold={"m": 500}).params)
    assert (bounded.status, str(bounded.standard_errors()["m"])) == ("bound", "at a bound")
    assert bounded.params["m"] <= 500 == pytest.approx(bounded.intervals().loc["m", "upper"])
    wide = srgm.estimate(ohba, "goel-okumoto", "lse", bounds={"a": (0, 1), "N": (100, 5000)})
    assert wide.params == pytest.approx(srgm.estimate(ohba, "goel-okumoto", "lse").params, rel=1e-4)


def test_a_bound_gives_an_answer_where_there_is_no_finite_optimum():
    rising = srgm.FaultCounts([1, 2, 3, 4, 5, 6, 7, 8])
    assert srgm.estimate(rising, "goel-okumoto").status == "no-finite-optimum"
    point = srgm.estimate(rising, "goel-okumoto", bounds={"m": (0, 1e5)})
    assert (point.status, point.params["m"]) == ("bound", pytest.approx(1e5))


def test_one_start_descends_from_where_it_is_put_and_does_not_claim_agreement(tandem):
    near_the_best = {"m": 100, "a": 1.15, "b": 2.2, "alpha": 0.05, "beta": 0.005}
    point = srgm.estimate(tandem, "v-tub", "lse", start=near_the_best, starts=1)
    assert point.sse <= 22.39
    assert (point.starts, point.starts_agree) == (1, False)
    assert "there may be a better one" in point.message
    assert srgm.estimate(tandem, "pnz", "lse", start={"b": 0.2}, starts=100).starts == 100


def test_starts_that_do_not_agree_raise_a_warning(ohba, monkeypatch):
    monkeypatch.setattr("bayes_srgm.numerics.optimum._AGREEMENT", -1e-9)
    monkeypatch.setattr("bayes_srgm.numerics.optimum._MOST_STARTS", 20)
    with pytest.warns(srgm.FitWarning, match="starts came to this value"):
        assert not srgm.estimate(ohba, "goel-okumoto").starts_agree


def test_printed_parameters_are_scored_without_a_search(ohba):
    printed = {"N": 380, "b": 0.18, "alpha": 0.001, "beta": 2.9}
    point = srgm.estimate_at(ohba, "pnz", printed)
    assert point.sse == pytest.approx(((FORMULAS["pnz"](ohba.time, *printed.values()) - ohba.cumulative) ** 2).sum())
    assert (point.status, point.params["m"], point.parameter_count) == ("given", 380, 4)
    with pytest.raises(srgm.DataError, match="searched for"):
        point.standard_errors()


@pytest.mark.parametrize(
    ("steering", "cause"),
    [
        ({"start": {"bb": 1}}, "Did you mean 'b'"),
        ({"start": {"b": -1}}, "from 0 to inf"),
        ({"start": [0.2]}, "takes a dict"),
        ({"starts": 0}, "1 or more"),
        ({"bounds": {"b": (1, 0)}}, "no room"),
        ({"bounds": {"b": 1}}, "must be a pair"),
        ({"bounds": {"b": (0, 1)}, "hold": {"b": 2}}, "outside its bounds"),
        ({"hold": {"m": "many"}}, "needs a number"),
    ],
)
def test_wrong_steering_is_refused(ohba, steering, cause):
    with pytest.raises(srgm.DataError, match=cause):
        srgm.estimate(ohba, "pnz", "lse", **steering)


def test_missing_printed_parameters_are_named(ohba):
    with pytest.raises(srgm.DataError, match="needs a value for alpha, beta"):
        srgm.estimate_at(ohba, "pnz", {"m": 380, "b": 0.18})
