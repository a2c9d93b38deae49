"""Covariates: their effects, their plans, and the split of a budget between them."""

import itertools

import numpy as np
import pytest

import bayes_srgm as srgm
from benchmarks.sources import pysrat_files
from tests.helpers import fit

RNG = np.random.default_rng(0)


ACTIVITIES = {"hours": RNG.uniform(0, 10, 30), "meetings": RNG.uniform(0, 10, 30)}


TRUTH = {"m": 900, "a": 0.04, "effect_hours": 0.6, "effect_meetings": 0.0}


@pytest.fixture(scope="module")
def driven():
    return fit(
        srgm.simulate("goel-okumoto", TRUTH, 30, covariates=ACTIVITIES, seed=1),
        "goel-okumoto",
        covariates=True,
    )


def test_effects_are_recovered(driven):
    for name, value in TRUTH.items():
        assert abs(driven.draws.flat[name].mean() - value) < 4 * driven.draws.flat[name].std()
    assert driven.parameters().loc["effect_hours", "lower"] > 0.4


def test_a_forecast_follows_the_test_plan(driven):
    draws, plan = driven.draws.flat, {"hours": np.array([9, 1]), "meetings": np.array([5, 5])}

    def hazard(amounts):
        shift = sum(draws[f"effect_{k}"][:, None] * (amounts[k] - x.mean()) / x.std() for k, x in ACTIVITIES.items())
        return draws["a"] * np.exp(shift).sum(axis=1)

    expected = draws["m"] * np.exp(-hazard(ACTIVITIES)) * (1 - np.exp(-hazard(plan)))
    np.testing.assert_allclose(driven.expected_faults(32, covariates=plan).to_numpy().ravel(), expected, rtol=1e-6)


def test_the_budget_split_is_no_worse_than_any_on_a_grid(driven):
    def found(plan):
        return float(driven.expected_faults(31, covariates=plan).mean())

    best = srgm.split_budget(driven, 12, {"hours": 2})
    assert best.table["cost"].sum() <= 12 + 1e-6
    for hours, meetings in itertools.product(range(7), range(0, 10, 3)):
        if 2 * hours + meetings <= 12:
            assert found(best.plan) >= found({"hours": hours, "meetings": meetings}) * (1 - 1e-6)
    assert srgm.split_budget(driven, 1000).plan["hours"] == pytest.approx(ACTIVITIES["hours"].max())


def test_the_peers_covariate_files_fit(outside):
    sets = [srgm.read(outside / f"csfrat-ds{n}.csv") for n in (1, 2)]
    sets += [srgm.read(path, covariates=["tc", "cov"]) for path in pysrat_files("dmetrics/*.csv")]
    for data in sets:
        assert fit(data, "hgdm-constant", covariates=True).diagnose().ok
        assert srgm.estimate(data, "goel-okumoto", covariates=True).loglik > srgm.estimate(data, "goel-okumoto").loglik
