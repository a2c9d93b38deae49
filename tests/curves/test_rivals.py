"""The usual rival models, against their differential equations, and wherever a curve is used."""

import numpy as np
import pymc as pm
import pytest
from scipy import stats
from scipy.integrate import quad, solve_ivp

import bayes_srgm as srgm
from bayes_srgm.curves.rivals import CURVES
from tests.helpers import fit

TIMES = np.arange(1.0, 21)
ANY_DATA = srgm.FaultCounts([3] * 20)
NAMES = [curve.name for curve in CURVES]


def curve_at(model, params, times=TIMES):
    return srgm.estimate_at(ANY_DATA, model, params).mean_value(times)


def solved(slope, start=0.0):
    return solve_ivp(slope, (0, 20), [start], t_eval=TIMES, rtol=1e-11, atol=1e-11, method="DOP853").y[0]


def inflected(rate, beta, t):
    return rate / (1 + beta * np.exp(-rate * t))


# The parameters, the faults a(t) and the detection rate b(t) of m'(t) = b(t) (a(t) - m(t)).
EQUATIONS = [
    ("yamada-exponential", {"N": 90, "r": 2, "b": 0.1}, lambda t: 90, lambda t: 0.2 * np.exp(-0.1 * t)),
    ("yamada-rayleigh", {"N": 90, "r": 2, "b": 0.02}, lambda t: 90, lambda t: 0.04 * t * np.exp(-0.01 * t**2)),
    ("yamada-imperfect-1", {"N": 90, "b": 0.2, "alpha": 0.03}, lambda t: 90 * np.exp(0.03 * t), lambda t: 0.2),
    ("yamada-imperfect-2", {"N": 90, "b": 0.2, "alpha": 0.03}, lambda t: 90 * (1 + 0.03 * t), lambda t: 0.2),
    ("yamada-imperfect-2", {"N": 9e6, "b": 1e-6, "alpha": 0.5}, lambda t: 9e6 * (1 + 0.5 * t), lambda t: 1e-6),
    (
        "pnz",
        {"N": 90, "b": 0.3, "alpha": 0.03, "beta": 4},
        lambda t: 90 * (1 + 0.03 * t),
        lambda t: inflected(0.3, 4, t),
    ),
    *(
        (
            "pham-zhang",
            {"N": 30, "c": 60, "b": 0.3, "alpha": alpha, "beta": 4},
            lambda t, alpha=alpha: 60 + 30 * (1 - np.exp(-alpha * t)),
            lambda t: inflected(0.3, 4, t),
        )
        for alpha in (0.1, 0.3, 2.0)  # the printed formula is 0/0 at the middle one
    ),
    ("zhang-teng-pham", {"N": 90, "b": 0.3, "alpha": 4, "k": 0.6}, lambda t: 90, lambda t: 0.6 * inflected(0.3, 4, t)),
]


@pytest.mark.parametrize(("model", "params", "faults", "rate"), EQUATIONS)
def test_it_solves_its_differential_equation(model, params, faults, rate):
    assert curve_at(model, params) == pytest.approx(solved(lambda t, m: rate(t) * (faults(t) - m)), rel=1e-7)


@pytest.mark.parametrize(
    ("model", "params", "rate"),
    [
        ("teng-pham", {"b": 0.3, "c": 4}, lambda t: inflected(0.3, 4, t)),
        ("v-tub", {"a": 1.05, "b": 1.3}, lambda t: 1.3 * np.log(1.05) * t**0.3 * 1.05 ** (t**1.3)),
        ("testing-coverage", {"a": 0.1, "b": 1.5}, lambda t: 1.5 * 0.1**1.5 * t**0.5),
    ],
)
def test_a_random_environment_is_the_mean_of_the_solutions_over_a_gamma_law(model, params, rate):
    """In the environment η, m'(t) = η b(t) (N - m(t))."""
    environment = stats.gamma(1.7, scale=1 / 2.5)

    def mean_found(t):
        hazard = quad(rate, 0, t)[0]
        return 90 * environment.expect(lambda eta: 1 - np.exp(-eta * hazard))

    times = np.array([1.0, 7.5, 20])
    ours = curve_at(model, {"N": 90, "alpha": 1.7, "beta": 2.5, **params}, times)
    assert ours == pytest.approx([mean_found(t) for t in times], rel=1e-6)


@pytest.mark.parametrize(
    ("model", "params", "slope", "start"),
    [
        ("gompertz", {"k": 0.05}, lambda t, m: 0.3 * m * np.log(90 / m), 90 * 0.05),
        ("logistic", {"k": 8}, lambda t, m: 0.3 * m * (1 - m / 90), 90 / 9),
        ("pham-zhang-ifd", {"d": 0.2}, lambda t, m: (0.09 * t / (1 + 0.3 * t) - 0.2 / (1 + 0.2 * t)) * (90 - m), 0),
    ],
)
def test_curves_that_do_not_rise_from_zero_solve_their_equations_too(model, params, slope, start):
    point = srgm.estimate_at(ANY_DATA, model, {"N": 90, "b": 0.3, **params})
    expected = solved(slope, start)
    assert point.fitted == pytest.approx(expected, rel=1e-7)
    assert point.mean_value(TIMES) == pytest.approx(expected, rel=1e-7)


def test_a_law_of_counts_puts_the_faults_of_time_zero_in_the_first_interval():
    curve = 90 / (1 + 8 * np.exp(-0.3 * TIMES))
    point = srgm.estimate_at(ANY_DATA, "logistic", {"m": 90, "b": 0.3, "k": 8}, "mle")
    assert point.loglik == pytest.approx(stats.poisson.logpmf(3, np.diff(curve, prepend=0)).sum())


def test_a_law_of_counts_expects_nothing_while_the_ifd_curve_is_negative():
    params = {"m": 90, "b": 0.3, "d": 0.2}
    curve = 90 * (1 - np.exp(-0.3 * TIMES) * (1 + 0.5 * TIMES + 0.06 * TIMES**2))
    counts = np.where(curve > 0, 3, 0)
    means = np.diff(np.maximum(curve, 0), prepend=0)
    point = srgm.estimate_at(srgm.FaultCounts(counts), "pham-zhang-ifd", params, "mle")
    assert curve[0] < 0
    assert point.loglik == pytest.approx(stats.poisson.logpmf(counts, means).sum())
    assert srgm.estimate_at(ANY_DATA, "pham-zhang-ifd", params, "mle").loglik == -np.inf


@pytest.mark.parametrize("model", NAMES)
def test_it_fits_forecasts_decides_and_is_saved(model, hourly, tmp_path):
    fitted = fit(hourly, model)
    assert fitted.diagnose().ok
    assert fitted.has_total == (model not in ("yamada-imperfect-1", "yamada-imperfect-2", "pnz"))
    expected = fitted.mean_value(35) - fitted.mean_value(25)
    assert float(fitted.forecast(35).mean()) == pytest.approx(float(expected.mean()), rel=0.1)
    assert fitted.release_time(srgm.Costs(testing=1, fix_in_test=1, fix_in_field=20, lifetime=30)).best >= hourly.end
    fitted.save(tmp_path / "fit.nc")
    assert srgm.load(tmp_path / "fit.nc").decide().to_dict() == fitted.decide().to_dict()
    built = srgm.build(hourly, model)
    assert isinstance(built, pm.Model) and len(built.free_RVs) == len(fitted.spec.free_variables)


@pytest.mark.parametrize("model", NAMES)
def test_its_default_priors_do_not_depend_on_the_unit_of_time(model, hourly):
    in_seconds = srgm.FaultCounts(hourly.counts, 3600 * hourly.time)
    in_hours, in_seconds = (fit(data, model).mean_value(1.5 * data.end) for data in (hourly, in_seconds))
    assert float(in_seconds.median()) == pytest.approx(float(in_hours.median()), rel=0.02)


@pytest.mark.filterwarnings("ignore:.*starts came to this value")
@pytest.mark.parametrize("model", NAMES)
def test_it_takes_failure_times(model):
    data = srgm.load_dataset("musa-sys2")
    point = srgm.estimate(data, model)
    assert point.mean_value(data.end) == pytest.approx(data.total, rel=1e-3)  # as at any MLE of an NHPP with a scale


def test_yamadas_curves_level_off_below_m():
    assert curve_at("yamada-exponential", {"m": 90, "r": 2, "b": 0.1}, 1e4) == pytest.approx(90 * (1 - np.exp(-2)))


@pytest.mark.parametrize(
    ("other", "ours"),
    [
        ("generalized-goel", "weibull"),
        ("modified-duane", "pareto"),
        ("kapur-garg", "inflection-s"),
        ("schneidewind", "goel-okumoto"),
    ],
)
def test_other_names_are_accepted_but_not_listed(other, ours, hourly):
    assert srgm.estimate(hourly, other).spec.name == ours
    assert other not in srgm.models()["name"].tolist()
