"""A fit is not changed by its use, survives pickling and threads, and says what it did with each argument."""

import pickle
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import stats

import bayes_srgm as srgm
from tests.helpers import ROOT, export, fit, log_terms

RATE = {"a": srgm.Parameter(srgm.Prior("HalfNormal", sigma=1))}


def test_changing_an_answer_leaves_the_fit_alone(hourly):
    result = fit(hourly, "goel-okumoto", draws=400)
    before = result.summary().to_dict()
    for answer in (
        result.residual_faults(),
        result.total_faults(),
        result.forecast(np.inf),
        result.idata.posterior["a"],
    ):
        answer += 328
    result.warnings.append("mine")
    assert result.summary().to_dict() == before


def test_fits_and_estimates_pickle(ohba, ensemble, logistic):
    own = fit(ohba, srgm.Curve("tanh", RATE, fraction=lambda t, a: pt.tanh(a * t)), draws=400)
    for result in (ensemble, logistic, own, srgm.load(ROOT / "tests/fixtures/format-1-single.nc")):
        before = result.forecast(30)
        assert pickle.loads(pickle.dumps(result)).forecast(30).equals(before)
    releases = srgm.load(ROOT / "tests/fixtures/format-1-releases.nc")
    assert pickle.loads(pickle.dumps(releases)).table().equals(releases.table())
    point = srgm.estimate(ohba, "effort-linear", effort_curve="logistic")
    assert repr(pickle.loads(pickle.dumps(point))) == repr(point)


def test_fits_in_threads_leave_warnings_alone(hourly):
    models = ["weibull", "pareto", "gamma", "frechet"] * 2
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        before = list(warnings.filters)
        with ThreadPoolExecutor(4) as pool:
            totals = list(pool.map(lambda name: srgm.fit(hourly, name, seed=1, draws=400).summary().total, models))
        assert [
            f for f in warnings.filters if f not in before and f[0] == "ignore" and f[2] in (Warning, UserWarning)
        ] == []
        warnings.warn("still heard", srgm.FitWarning, stacklevel=1)
    assert str(caught[-1].message) == "still heard"
    assert totals[:4] == totals[4:]


@pytest.mark.parametrize("model", [None, "goel-okumoto"])
def test_no_growth_is_a_warning_of_the_fit(model):
    with pytest.warns(srgm.FitWarning) as caught:
        srgm.fit(srgm.FaultCounts([1, 2, 4, 8, 16, 32, 64]), model, seed=1)
    assert "no reliability growth yet" in str(caught[0].message)
    assert caught[0].filename == __file__


def test_a_failure_at_time_0_came_within_the_first_tick():
    data, law = srgm.FailureTimes([0, 2, 2.5, 7], 9), stats.lognorm(1 / 0.8, scale=4)
    expected = np.log(6 * law.cdf(0.5) / 0.5) + np.log(6 * law.pdf([2, 2.5, 7])).sum() - 6 * law.cdf(9)
    assert log_terms(data, "lognormal", {"m": 6, "a": 0.25, "b": 0.8}).sum() == pytest.approx(expected)
    real = srgm.load_dataset("musa-sys1")
    moved = fit(srgm.FailureTimes([0, *real.times[1:]], real.end), "lognormal")
    assert "1 failure at time 0" in moved.warnings[0]
    left = [srgm.interval(result.residual_faults()).median for result in (moved, fit(real, "lognormal"))]
    assert left[0] == pytest.approx(left[1], rel=0.2)


def test_confidence_reaches_a_reliability_target(logistic):
    sure = logistic.release_time(reliability=0.8, mission=1, confidence=0.95).best
    assert float((logistic.reliability(1, sure) >= 0.8).mean()) == pytest.approx(0.95, abs=0.005)
    with pytest.warns(srgm.FitWarning, match="no effect on a cost target"):
        logistic.release_time(srgm.Costs(1, 1, 9), confidence=0.5)
    with pytest.warns(srgm.FitWarning, match="A plan changes nothing"):
        logistic.residual_faults(effort=3)


def test_a_prior_on_m_that_the_total_passes_is_explained(ohba):
    result = fit(ohba, priors={"m": srgm.Prior("Uniform", lower=340, upper=380)})
    assert any("reaches outside the prior on m, 340 to 380" in warning for warning in result.warnings)


def test_prior_checks_catch_priors_that_contradict_the_data(hourly):
    assert all(check.ok for check in fit(hourly, "goel-okumoto", draws=400).check(prior=True))
    slow = fit(hourly, "goel-okumoto", priors={"a": srgm.Prior.between(0.001, 0.002)}, draws=400)
    assert "The priors are at odds with the data. The faults died away sooner" in " ".join(slow.warnings)


def test_a_saved_fit_never_opens_with_another_curve(tmp_path, hourly, monkeypatch):
    monkeypatch.setattr("bayes_srgm.curves.registry._registered", {})
    for name in ("goel-okumoto", "mine"):
        fit(hourly, srgm.Curve(name, RATE, fraction=lambda t, a: pt.tanh(a * t)), draws=400).save(tmp_path / name)
    srgm.register(srgm.Curve("mine", RATE, fraction=lambda t, a: a * t / (1 + a * t)))
    for name in ("goel-okumoto", "mine"):
        with pytest.raises(srgm.DataError, match=f"another formula than the one now called '{name}'"):
            srgm.load(tmp_path / name)


def test_a_huge_target_is_met_now(logistic):
    assert logistic.release_time(residual=10**23).advice == "Release now"


@pytest.mark.slow
def test_the_most_draws_allowed_fit_in_memory(tmp_path):
    script = f"""
import resource, bayes_srgm as srgm
for model in (None, "hgdm-logistic"):
    fit = srgm.fit(srgm.load_dataset("ohba"), model, seed=1, draws=25_000)
    fit.release_time(), fit.release_time(srgm.Costs(1, 1, 9), effort=3), fit.save({str(tmp_path / "fit.nc")!r})
    del fit
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""
    kilobytes = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert int(kilobytes) * (1 if sys.platform == "darwin" else 1024) < 2e9


def test_no_fit_or_summary_silences_every_warning_even_for_a_moment(hourly, monkeypatch):
    """Another thread could save that moment's filters, and restore them for good."""
    fit(hourly).summary()
    silenced, original = [], warnings.simplefilter

    def watched(action, category=Warning, *rest, **named):
        silenced.append(action == "ignore" and category is Warning)
        original(action, category, *rest, **named)

    monkeypatch.setattr(warnings, "simplefilter", watched)
    fit(hourly, seed=2).summary()
    assert silenced
    assert not any(silenced)


@pytest.mark.parametrize("likelihood", [pytest.param("standard", marks=pytest.mark.slow), "overdispersed", "drift"])
@pytest.mark.parametrize("model", ["goel-okumoto", "hgdm-constant"])
def test_a_prior_that_allows_absurd_counts_can_still_be_checked(hourly, model, likelihood):
    vague = fit(hourly, model, likelihood, {"m": srgm.Prior("LogNormal", mu=5, sigma=25)}, draws=400)
    assert vague.replicates(prior=True).counts.max() > 1e12
    assert 0.001 < vague.check(prior=True)[0].p_value < 0.999


@pytest.mark.slow
def test_the_most_draws_of_open_bugs_by_class_fit_under_4_gb(tmp_path):
    export(3000).to_csv(path := tmp_path / "bugs.csv", index=False)
    script = f"""
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9, 4 * 10**9))
flags = "--end 2025-05-25 --draws 25000 --open-faults 0 --severity Blocker"
sys.argv = ["bayes-srgm", "analyze", {str(path)!r}, *flags.split()]
from bayes_srgm.cli.main import run
run()
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0 and "Blocker bug" in done.stdout, done.stderr
