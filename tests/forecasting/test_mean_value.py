"""The fitted curve m(t) and its slope, against closed forms."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import bayes_srgm as srgm
from tests.helpers import export, fit, mean_curve, suited

pytestmark = pytest.mark.filterwarnings("ignore::bayes_srgm.FitWarning")
TIMES = np.array([0, 0.3, 1, 7.25, 18.9, 19, 19.5, 33.3, 200])


def columns(result, *names):
    return (result.draws.flat[name][:, None] for name in names)


def table(answer):
    return answer.to_numpy().reshape(-1, answer.sizes["time"])


@pytest.mark.parametrize("law", ["standard", "least-squares", "overdispersed", "drift"])
def test_it_is_the_curve_itself_under_every_law(ohba, law):
    result = fit(ohba, "weibull", law, draws=100)
    m, a, b = columns(result, "m", "a", "b")
    np.testing.assert_allclose(table(result.mean_value(TIMES)), -m * np.expm1(-((a * TIMES) ** b)), rtol=1e-6)
    np.testing.assert_allclose(result.mean_value(np.inf).to_numpy().ravel(), m[:, 0])
    inside = TIMES[1:5]
    slope = m * b * a * (a * inside) ** (b - 1) * np.exp(-((a * inside) ** b))
    np.testing.assert_allclose(table(result.intensity(inside)), slope, rtol=1e-3)


@pytest.mark.parametrize("law", ["standard", "overdispersed"])
def test_under_a_pool_it_is_m_times_the_share_found(ohba, law):
    result = fit(ohba, "hgdm-constant", law, draws=100)
    m, p = columns(result, "m", "p")
    np.testing.assert_allclose(table(result.mean_value(TIMES)), m * (1 - (1 - p) ** TIMES), rtol=1e-6)


def test_it_follows_the_effort_recorded_and_then_the_plan(ohba):
    result = fit(ohba, "effort-constant", draws=100)
    m, r = columns(result, "m", "r")
    spent = np.interp(TIMES, ohba.edges, np.append(0, ohba.effort.cumsum())) + 7 * np.maximum(TIMES - 19, 0)
    np.testing.assert_allclose(table(result.mean_value(TIMES, effort=7)), -m * np.expm1(-r * spent), rtol=1e-6)


def test_it_stands_still_in_idle_time_and_takes_dates():
    data = srgm.read(export(), end="2025-05-25", idle="2025-03-03..2025-03-16")
    result = fit(data, "goel-okumoto", draws=100, day_of_week=False)
    before, during, after = table(result.mean_value(["2025-03-02", "2025-03-12", "2025-03-20"])).T
    assert before == pytest.approx(during) and (after > during).all()
    assert not result.intensity("2025-03-10").any()


def test_failure_times_and_a_curve_with_no_total(kim):
    point = srgm.estimate(kim, "power-law")
    a, b = point.params["a"], point.params["b"]
    assert point.mean_value(TIMES) == pytest.approx((a * TIMES) ** b)
    assert point.intensity(5.5) == pytest.approx(a * b * (a * 5.5) ** (b - 1), rel=1e-4)
    assert isinstance(point.mean_value(3), float)


@pytest.mark.parametrize("model", srgm.models()["name"])
def test_every_models_curve_passes_through_its_fitted_values_and_has_no_step_at_the_end(ohba, model):
    point = srgm.estimate(suited(ohba, model), model, "map")
    assert point.mean_value(ohba.time) == pytest.approx(point.fitted)
    assert point.mean_value(19 + 1e-6) == pytest.approx(point.mean_value(19), abs=1e-3)


def test_imperfect_debugging_goes_on_by_hous_equation():
    data = srgm.FaultCounts([30, 26, 20, 17, 11])
    point = srgm.estimate(data, "hgdm-imperfect", "map")
    longer = srgm.FaultCounts([1] * 30)
    assert point.mean_value(longer.time) == pytest.approx(mean_curve(longer, "hgdm-imperfect", point.params))


def test_an_ensembles_draws_are_its_members_with_the_second_wave_after_the_end(ensemble):
    plain = ensemble.mean_value(TIMES, second_wave=False)
    member = ensemble.idata.sample_stats["member"].to_numpy().ravel()
    for number, one in enumerate(ensemble.fits.values()):
        own = one.mean_value(TIMES, second_wave=False)[:, : (member == number).sum() // 4]
        assert table(plain)[member == number] == pytest.approx(table(own))
    wave = (ensemble.idata.posterior["second_wave"] * ensemble.idata.posterior["wave_size"]).to_numpy().reshape(-1, 1)
    come = stats.gamma.cdf(2 * np.maximum(TIMES - 19, 0) / 19, 2)
    np.testing.assert_allclose(table(ensemble.mean_value(TIMES) - plain), wave * come, atol=1e-6)


def test_the_band_holds_a_known_curve_nine_times_in_ten():
    truth, times = {"m": 200, "a": 0.1}, np.array([3.5, 15])
    held = []
    for seed in range(100):
        draws = fit(srgm.simulate("goel-okumoto", truth, 20, seed=seed), "goel-okumoto", draws=400).mean_value(times)
        lower, upper = np.quantile(table(draws), [0.05, 0.95], axis=0)
        held.append((lower <= -200 * np.expm1(-0.1 * times)) & (-200 * np.expm1(-0.1 * times) <= upper))
    assert np.mean(held, axis=0) == pytest.approx(0.9, abs=0.09)


def test_detections_expect_the_faults_found_by_the_last_tester():
    rng = np.random.default_rng(0)
    data = srgm.FaultCounts.from_detections(rng.random((300, 10)) < rng.beta(1, 5, (300, 1)))
    result = fit(data)
    assert float(result.mean_value(10).mean()) == pytest.approx(data.total, rel=0.02)
    ahead = result.mean_value(15) - result.mean_value(10)
    assert float(ahead.mean()) == pytest.approx(float(result.forecast(15).mean()), rel=0.05)


def test_refusals():
    result = fit(srgm.read(export()), "goel-okumoto", draws=100)
    with pytest.raises(srgm.DataError, match="before the start"):
        result.mean_value(-1)
    with pytest.raises(srgm.DataError, match="takes no severity"):
        result.mean_value(3, severity="Major")


def test_the_plots_draw_the_curve_of_a_fit_and_of_an_estimate(ohba, logistic):
    point = srgm.estimate(ohba, "goel-okumoto")
    ax = srgm.plots.curves({"paper": point, "ours": logistic}, ax=Figure().subplots())
    found, paper, ours = ax.lines[:3]
    assert found.get_ydata().tolist() == ohba.cumulative.tolist() and ax.get_xlabel() == "Time (weeks)"
    assert paper.get_ydata() == pytest.approx(point.mean_value(paper.get_xdata()))
    at_end = srgm.interval(logistic.mean_value(19))
    assert (ours.get_ydata()[-1], ax.collections[0].get_paths()[0].vertices[:, 1].max()) == (at_end[0], at_end[2])
    ahead = srgm.plots.forecast(point, until=30, ax=Figure().subplots())
    assert ahead.lines[1].get_ydata()[-1] == pytest.approx(point.mean_value(30))
    median = srgm.plots.counts(point, ax=Figure().subplots()).patches[-1].get_data().values
    assert median == pytest.approx(stats.poisson.median(np.diff(point.fitted, prepend=0)), abs=1)
