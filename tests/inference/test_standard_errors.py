"""Standard errors and intervals of point estimates."""

import copy
import math

import numpy as np
import pytest

import bayes_srgm as srgm
from benchmarks.standard_errors import coverage

TRUTH = {"m": 3000, "a": 0.2}


def test_an_mles_are_from_the_information_in_closed_form():
    data = srgm.load_dataset("musa-sys2")
    point = srgm.estimate(data, "goel-okumoto")
    m, a, n, end = point.params["m"], point.params["a"], data.total, data.end
    left = np.exp(-a * end)
    information = [[n / m**2, end * left], [end * left, n / a**2 - m * end**2 * left]]
    expected = np.sqrt(np.linalg.inv(information).diagonal())
    assert list(point.standard_errors().values()) == pytest.approx(expected, rel=1e-3)


def test_those_of_least_squares_match_the_spread_of_simulated_estimates():
    points = [
        srgm.estimate(srgm.simulate("delayed-s", TRUTH, 20, seed=seed), "delayed-s", "lse", starts=3)
        for seed in range(150)
    ]
    for name in TRUTH:
        spread = np.std([point.params[name] for point in points], ddof=1)
        stated = np.mean([point.standard_errors()[name] for point in points])
        # The spread of 150 estimates is known to 6%, and a dispersion that is never below 1 adds about 6%.
        assert stated / spread == pytest.approx(1.06, abs=0.2)


@pytest.mark.slow
def test_intervals_cover_where_the_textbooks_do_not():
    table = coverage("delayed-s, 300 faults", 100)
    assert (table["lse: textbook"] < 0.6).all()
    assert (table.drop(columns="lse: textbook") >= 0.9 - 3 * 0.03).all(axis=None)


def test_a_parameter_at_a_bound_has_a_reason_and_the_others_have_those_of_the_smaller_model(ohba):
    errors = srgm.estimate(ohba, "pnz", "lse").standard_errors()
    nested = srgm.estimate(ohba, "inflection-s", "lse").standard_errors()
    assert math.isnan(errors["alpha"])
    assert {str(errors["alpha"]), f"{errors['alpha']:.3f}", repr(copy.deepcopy(errors)["alpha"])} == {"at a bound"}
    assert [errors[name] for name in ("m", "b", "beta")] == pytest.approx(list(nested.values()), rel=1e-3)


@pytest.mark.parametrize("method", ["lse", "mle"])
def test_confounded_parameters_are_not_identified_but_the_others_are(method):
    data = srgm.simulate("testing-coverage", {"m": 5000, "a": 0.2, "b": 2.5, "alpha": 0.8, "beta": 1}, 30, seed=1)
    point = srgm.estimate(data, "testing-coverage", method)
    errors = point.standard_errors()
    assert (point.status, point.parameter_count, point.printed_parameter_count) == ("ridge", 4, 5)
    assert (str(errors["a"]), str(errors["beta"])) == ("not identified", "not identified")
    held = srgm.estimate(data, "testing-coverage", method, hold={"beta": 1})
    assert (held.status, held.parameter_count) == ("converged", 4)
    assert errors["m"] == pytest.approx(held.standard_errors()["m"], rel=0.05)


def test_no_finite_optimum_is_said_in_place_of_a_number():
    point = srgm.estimate(srgm.FaultCounts([1, 2, 3, 4, 5, 6, 7, 8]), "goel-okumoto", "lse")
    assert str(point.standard_errors()["m"]) == "no finite optimum"
    assert point.intervals().loc["m", "upper"] == np.inf
