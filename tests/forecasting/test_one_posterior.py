"""Every answer is a function of one posterior. Seeded cases mix models, laws, components, plans and classes."""

import numpy as np
import pandas as pd
import pytest

import bayes_srgm as srgm
from tests.helpers import export, fit

pytestmark = pytest.mark.filterwarnings("ignore::bayes_srgm.FitWarning")

LAWS = ("standard", "overdispersed", "drift")
PERFECT = (None, "goel-okumoto", "weibull", "hgdm-logistic", "hgdm-constant")
MODELS = (*PERFECT, "goel-okumoto-imperfect", "hgdm-imperfect")
KINDS = ("plain", "effort", "fitted effort", "new code", "covariates", "classes", "by day")


def case(seed):
    """A fit, a plan for it, and a choice of classes."""
    rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    rows = int(rng.choice([12, 20, 60]))
    amounts, planned = rng.uniform(1, 5, rows), rng.choice([0, 1.5, 6], 4).tolist()
    counts = rng.poisson(300 / rows * np.exp(-2.5 * np.arange(rows) / rows) * amounts / 3)
    models, options, plan = MODELS, {"second_wave": bool(rng.integers(2))}, {}
    if kind == "plain":
        data = srgm.FaultCounts(counts)
    elif kind == "effort":
        data, plan = srgm.FaultCounts(counts, effort=amounts), {"effort": planned}
        options["effort_curve"] = "observed"
    elif kind == "fitted effort":
        data, plan, models = srgm.FaultCounts(counts, effort=amounts), {"effort": planned}, ("effort-constant",)
        options["effort_curve"] = "exponential"
    elif kind == "new code":
        data, plan, models = srgm.FaultCounts(counts, new_code=amounts), {"new_code": [*planned, 0]}, PERFECT
        options["new_code"] = True
    elif kind == "covariates":
        data, models = srgm.FaultCounts(counts, covariates={"hours": amounts}), PERFECT
        plan, options["covariates"] = {"covariates": {"hours": planned}}, True
    elif kind == "classes":
        data = srgm.read(export(seed=seed), end="2025-05-21", idle="2025-06-02..2025-06-11")
        plan = {"severity": rng.choice(data.bugs.classes, rng.integers(1, 4), replace=False).tolist()}
    else:
        days = pd.date_range("2025-01-06", periods=40)
        data = srgm.FaultCounts(rng.poisson(12 * 0.95 ** np.arange(40) * (days.day_of_week < 5)), days)
    return fit(data, models[rng.integers(len(models))], rng.choice(LAWS), draws=400, **options), plan, rng


@pytest.mark.parametrize("seed", range(28))
def test_the_rule_holds_draw_for_draw(seed):
    result, plan, rng = case(seed)
    end, classes = result.data.end, plan.get("severity")
    times = np.sort(end + np.append(0, rng.uniform(0, [1, 3, end, 3 * end])))

    lifetimes = [*np.sort(rng.uniform(0, [0.2, 0.5, 1, 3, end, 20 * end])), np.inf]
    escapes = np.array([result.residual_faults(times, lifetime=lifetime, **plan) for lifetime in lifetimes])
    assert escapes.min() >= 0 and (np.diff(escapes, axis=0) >= 0).all()
    assert (escapes[-1] == result.residual_faults(times, **plan)).all()
    assert (np.diff(result.forecast(times, **plan)) >= 0).all()

    residual = result.residual_faults(severity=classes)
    assert (escapes[-1, ..., 0] == residual).all()
    assert (result.data.of_severity(classes).total + residual == result.total_faults(classes)).all()
    assert (result.idata.posterior["total_faults"] == result.total_faults()).all()
    if not result.specifications[0].curve.introduction:
        found, left = result.forecast(times, severity=classes), result.residual_faults(times, severity=classes)
        assert (found + left == residual).all()

    lifetime, most = rng.choice(lifetimes[2:]), int(rng.integers(30))
    decision = result.decide(residual=most, lifetime=lifetime, **plan)
    for row in decision.table.itertuples():
        escaping = srgm.interval(result.residual_faults(row.time, lifetime=lifetime, **plan))
        assert (row.escapes, row.escapes_lower, row.escapes_upper) == escaping
        assert (row.caught, row.caught_lower, row.caught_upper) == srgm.interval(result.forecast(row.time, **plan))
        assert row.chance == result.probability_at_most(most, row.time, lifetime=lifetime, **plan)


def test_the_summary_never_finds_or_lets_escape_more_than_remain(ensemble):
    said = ensemble.summary().to_dict()
    for row in said["decision"]["table"]:
        assert max(row["escapes_upper"], row["caught_upper"]) <= said["residual_faults"]["upper"]
        assert max(row["escapes"], row["caught"]) <= said["residual_faults"]["median"]


def test_stating_a_default_changes_nothing(ensemble, ohba):
    usual = ensemble.summary(residual=20, lifetime=26).to_dict()
    stated = {"effort": [2.26, 2.26], "second_wave": True, "field_use": 1, "confidence": 0.9}
    assert ensemble.summary(residual=20, lifetime=26, **stated).to_dict() == usual
    priors = {"dispersion": ensemble.specifications[0].priors["dispersion"]}
    assert fit(ohba, "ensemble", "drift", priors).total_faults().equals(ensemble.total_faults())
    grown = fit(srgm.FaultCounts([9, 14, 10, 4, 12, 5], new_code=[900, 500, 0, 700, 100, 0]))
    assert grown.forecast(9, new_code=[0, 0]).equals(grown.forecast(9))


@pytest.mark.parametrize("model", [None, "changing-code"])
def test_code_planned_for_a_later_day_finds_nothing_before_it(model):
    rng = np.random.default_rng(0)
    code = rng.uniform(0, 100, 250) * (np.arange(250) < 150)
    result = fit(
        srgm.simulate("changing-code", {"m": 100, "mu": 0.04, "theta": 0.05}, 250, new_code=code, seed=1), model
    )
    plan = {"new_code": [0] * 9 + [20_000, 0]}
    before, after = (result.expected_faults([255, 259, 262], **own).mean(("chain", "draw")) for own in ({}, plan))
    np.testing.assert_allclose(after[:2], before[:2], rtol=0.15)
    assert after[2] > before[2] + 30
