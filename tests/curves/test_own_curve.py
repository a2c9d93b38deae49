"""A user's own curve is right, or is refused with the reason."""

import numpy as np
import pytensor.tensor as pt
import pytest
from pytensor.conditional.op import ifelse

import bayes_srgm as srgm
from tests.helpers import assert_mean, fit, pinned

pytestmark = pytest.mark.filterwarnings("ignore::bayes_srgm.FitWarning")
RATE = {"a": srgm.Parameter(srgm.Prior.between(0.01, 0.5))}
TWO = RATE | {"r": srgm.Parameter(srgm.Prior.between(0.5, 5))}


def levelling(t, a, r):
    return 1 - pt.exp(-r * (1 - pt.exp(-a * t)))


@pytest.mark.parametrize("law", ["standard", "overdispersed", "drift"])
@pytest.mark.parametrize("binomial", [False, True])
def test_a_curve_that_levels_off_below_its_total_ends_there(ohba, law, binomial):
    result = fit(ohba, srgm.Curve("levelling", TWO, fraction=levelling, binomial=binomial), law, draws=400)
    assert (result.forecast(1e5) == result.forecast(np.inf)).all()
    assert (result.forecast(np.inf) == result.residual_faults()).all()
    costs = [result.cost(srgm.Costs(1, 1, 20, lifetime), 25) for lifetime in (1e5, np.inf)]
    np.testing.assert_allclose(*costs, rtol=1e-6)


def test_its_residual_is_what_the_curve_has_left(ohba):
    result = fit(ohba, srgm.Curve("levelling", TWO, fraction=levelling), priors=pinned(m=600, a=0.1, r=1))
    limit = 600 * (1 - np.exp(-1))
    assert float(result.mean_value(np.inf).mean()) == pytest.approx(limit, rel=1e-4)
    assert_mean(result.residual_faults(), limit - 600 * (1 - np.exp(-(1 - np.exp(-1.9)))))


def test_a_chance_of_detection_that_dies_away_ends_too(ohba):
    curve = srgm.Curve("tiring", TWO, detection=lambda i, a, r: r / 20 * pt.exp(-a * i))
    result = fit(ohba, curve, priors=pinned(a=0.1, r=2), draws=400)
    assert (result.forecast(1e5) == result.residual_faults()).all()
    assert (result.total_faults() < result.idata.posterior["m"]).all()


def test_a_slow_tail_still_finds_every_fault(ohba):
    curve = srgm.Curve("slow", RATE, hazard=lambda t, a: 0.1 * pt.log1p(a * t))
    point = srgm.estimate(ohba, curve, "map")
    assert point.mean_value(1e5) < 0.8 * point.params["m"]
    assert point.mean_value(np.inf) == pytest.approx(point.params["m"])


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ({"mean": lambda t, a: 100 * a * t * pt.exp(-t / 40)}, r"mean of the curve 'own' falls at t = 4\d"),
        ({"mean": lambda t, a: 100 * a * t - 5}, "is negative at t = .*with a = .*narrow a parameter"),
        ({"fraction": lambda t, a: a * t}, "is above 1"),
        ({"hazard": lambda t, a: pt.sqrt(a - 0.02) * t}, "is not a number"),
        ({"hazard": lambda t, a: pt.cumsum(a * pt.ones_like(t))}, "mixes times"),
        ({"fraction": lambda t, a: (t / t[-1]) ** a}, "mixes times"),
        ({"detection": lambda i, a: a * i / i.sum()}, "mixes times"),
        ({"hazard": lambda t, a: ifelse(t > 5, a * t, 2 * a * t)}, "pt.switch for a condition on t"),
        ({"hazard": lambda t, a: a * t if t > 5 else t}, "pt.switch for a condition on t"),
    ],
)
@pytest.mark.parametrize("call", [srgm.fit, srgm.build, srgm.estimate])
def test_formulas_that_make_no_growth_curve_are_refused(ohba, formula, cause, call):
    with pytest.raises(srgm.DataError, match=cause):
        call(ohba, srgm.Curve("own", RATE, **formula))


def test_a_condition_on_a_parameter_works(ohba):
    curve = srgm.Curve("either", RATE, hazard=lambda t, a: ifelse(a > 0.03, a * t, 0.03 * t))
    result = fit(ohba, curve, draws=100)
    m, a = (result.draws.flat[name] for name in ("m", "a"))
    assert a.min() < 0.03 < a.max()
    np.testing.assert_allclose(result.mean_value(7.5).to_numpy().ravel(), -m * np.expm1(-np.maximum(a, 0.03) * 7.5))


def test_a_formula_overflows_no_sooner_than_in_pytensor(ohba, tmp_path):
    curve = srgm.Curve("softplus", RATE, mean=lambda t, a: pt.log(1 + pt.exp(200 * a * t)) - np.log(2))
    result = fit(ohba, curve, draws=100)
    np.testing.assert_allclose(result.mean_value(500).to_numpy().ravel(), 1e5 * result.draws.flat["a"] - np.log(2))
    result.save(tmp_path / "fit.nc")
