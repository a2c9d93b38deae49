"""The second wave of faults: its law, its place in the model, and how it joins the other answers."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayes_srgm as srgm
from benchmarks.chances import windows
from benchmarks.fitting import quietly
from benchmarks.scoring import targets
from benchmarks.sources import looks, other_series
from tests.helpers import INPUTS, ROOT, assert_mean, fit, pinned

WAVE = {"second_wave": True}


def arrived(share_of_time):
    return 1 - (1 + 2 * share_of_time) * np.exp(-2 * share_of_time)


def wave_law(mean, counts):
    """A quarter of the time, a Poisson count with an exponential mean, which is geometric; otherwise nothing."""
    return 0.75 * (counts == 0) + 0.25 * stats.geom.pmf(counts + 1, 1 / (1 + mean))


def words(answer):
    return " ".join(repr(answer).split())


@pytest.fixture(scope="module")
def known(hourly):
    return fit(hourly, "goel-okumoto", priors=pinned(m=200, a=0.1))


@pytest.fixture(scope="module")
def size(hourly):
    return (hourly.counts[15:].sum() + 1) / 10 * 25


@pytest.mark.parametrize(("at", "lifetime"), [(25, 25), (25, 3), (37.3, 0.4), (40, 10), (30, np.inf)])
def test_escapes_have_their_closed_form(known, size, at, lifetime):
    by_retirement = arrived((at + lifetime) / 25 - 1) if lifetime < np.inf else 1
    wave, own = size * (by_retirement - arrived(at / 25 - 1)), 200 * np.exp(-0.1 * at) * -np.expm1(-0.1 * lifetime)
    draws, counts = known.residual_faults(at, lifetime=lifetime, **WAVE), np.arange(2000)
    exact = np.convolve(wave_law(wave, counts), stats.poisson.pmf(counts, own))[: counts.size].cumsum()
    assert_mean(draws, own + wave / 4)
    for level in (0.25, 0.5, 0.9, 0.98):
        most = np.searchsorted(exact, level)
        assert_mean(draws <= most, exact[most])


def test_means_and_reliability_have_their_closed_forms(known, size):
    wave, own = size * arrived(2 / 25), 200 * (np.exp(-2.5) - np.exp(-2.7))
    assert_mean(known.expected_faults(27, **WAVE), own + wave / 4)
    assert_mean(known.reliability(2, **WAVE), np.exp(-own) * wave_law(wave, 0))
    costs = srgm.Costs(0, 0, 1, lifetime=2)
    assert_mean(known.cost(costs, 25, **WAVE), own + wave / 4)


def test_a_wave_is_not_drawn_from_a_fixed_pool(logistic):
    draws = logistic.forecast(25, **WAVE)
    for count in (int(draws.median()), int(draws.quantile(0.8))):
        assert_mean(draws == count, np.exp(logistic.log_score(25, count, **WAVE)))


def test_answers_with_a_wave_read_one_future(ensemble):
    escapes = ensemble.residual_faults(30, lifetime=26, **WAVE)
    assert (escapes == ensemble.forecast(56, **WAVE) - ensemble.forecast(30, **WAVE)).all()
    assert (escapes >= ensemble.residual_faults(30, lifetime=26, second_wave=False)).all()
    assert (ensemble.forecast(np.inf, **WAVE) == ensemble.residual_faults(**WAVE)).all()
    release = ensemble.release_time(residual=100, **WAVE)
    assert ensemble.probability_at_most(100, release.best, **WAVE) == pytest.approx(0.905, abs=0.01)


def test_only_effort_uses_up_a_wave(ensemble, ohba):
    def wave(ask, *arguments, **plan):
        return ask(*arguments, **plan, **WAVE) - ask(*arguments, **plan, second_wave=False)

    twice = 2 * ohba.effort[-4:].mean()
    assert (wave(ensemble.forecast, 24, effort=twice) == wave(ensemble.forecast, 29)).all()
    assert (wave(ensemble.forecast, np.inf, effort=[twice, 0]) == wave(ensemble.forecast, 21)).all()
    assert (wave(ensemble.residual_faults, 60, effort=0) == wave(ensemble.residual_faults, 19)).all()


def test_the_classes_of_severity_add_up_and_the_summary_agrees_with_itself():
    result = fit(srgm.read(INPUTS / "jira.csv"))
    later, classes = 1.7 * result.data.end, result.data.bugs.classes
    parts = [result.forecast(later, severity=name, **WAVE) for name in classes]
    assert len(classes) > 1 and (sum(parts) == result.forecast(later, **WAVE)).all()
    said = result.summary(severity=classes[0]).to_dict()
    assert said["severity"][classes[0]]["escapes"]["upper"] == said["decision"]["table"][0]["escapes_upper"]


def test_it_is_in_the_default_model_and_says_that_the_data_tells_little(ensemble):
    assert ensemble.priors.loc[("weibull", "wave_chance"), "prior"] == "Beta(alpha=1, beta=3)"
    assert_mean(ensemble.idata.posterior["second_wave"], 0.25)
    assert {"wave_chance", "wave_size"} <= {variable.name for variable in ensemble.model.free_RVs}
    added = ensemble.total_faults() - ensemble.total_faults(second_wave=False)
    assert (added.where(ensemble.idata.posterior["second_wave"] == 0, 0) == 0).all() and added.mean() > 20
    for target in ({"residual": 40}, {"reliability": 0.5}, {"costs": srgm.Costs(10, 1, 20, 26)}, {}):
        assert "allow for a second wave of faults, with a chance of about 25%" in words(ensemble.decide(**target))
    assert "The data tells little about it" in words(ensemble.summary())
    assert "second_wave=True allows for that" in words(ensemble.decide(second_wave=False))
    assert "A second wave" not in words(ensemble.summary(second_wave=False))


def test_it_is_off_elsewhere_unless_asked_for(known, ohba):
    assert not known.decide().second_wave
    assert "wave" not in words(fit(ohba, priors="releases").decide())
    assert not fit(ohba, priors={"drift": srgm.Prior.between(0.1, 0.5)}).decide().second_wave
    with pytest.raises(srgm.DataError, match="no place in a point estimate"):
        srgm.estimate(ohba, "weibull", **WAVE)


@pytest.mark.parametrize("model", [None, "weibull"])
def test_a_switch_in_a_question_gives_what_the_option_of_the_fit_does(hourly, model):
    on, off = (fit(hourly, model, second_wave=wave, draws=400) for wave in (True, False))
    assert off.summary(**WAVE).to_dict() == on.summary().to_dict()
    assert on.summary(second_wave=False).to_dict() == off.summary().to_dict()


@pytest.mark.parametrize("model", [None, "weibull"])
def test_it_takes_the_users_priors(hourly, model):
    priors = {"wave_chance": srgm.Prior("Beta", alpha=900, beta=100)} | pinned(wave_size=500)
    result = fit(hourly, model, priors=priors)
    assert_mean(result.total_faults() - result.total_faults(second_wave=False), 450)


def test_pooled_releases_take_it(hourly):
    with quietly():
        pooled = srgm.fit_releases({"a": hourly, "b": hourly.until(20)}, seed=1, **WAVE)
    assert pooled.fits["a"].decide().second_wave and "release_1::wave_size" in pooled.model.named_vars


def test_a_fit_saved_without_it_keeps_its_draws_and_says_so():
    old = srgm.load(ROOT / "tests/fixtures/format-1-ensemble.nc")
    assert not old.decide().second_wave and old.decide(**WAVE).second_wave
    assert sum("saved before a second wave" in warning for warning in old.warnings) == 1


def test_a_dip_in_the_chances_is_explained(hourly):
    likely = fit(hourly, priors={"wave_chance": srgm.Prior("Beta", alpha=9, beta=1)})
    assert "later release can look worse" in words(likely.decide(residual=3, lifetime=2))
    assert "look worse" not in words(likely.decide(residual=3))


def test_a_long_silence_ships():
    assert fit(srgm.FaultCounts([8, 4, 2, 1, *[0] * 60])).decide().ship


def test_the_command_has_the_switch(command):
    def decided(*flags):
        return command("analyze", "ohba", "--residual", 40, "--lifetime", 10, *flags, "--json")["decision"]

    assert (decided()["second_wave"], decided("--no-second-wave")["second_wave"]) == (True, False)
    assert decided("--model", "goel-okumoto", "--second-wave")["second_wave"]


def test_a_replay_forecasts_as_its_decision_does(hourly):
    table = srgm.replay(hourly, looks=[12], seed=1, workers=1, progress=False).table
    assert (
        table["forecast_upper"][0]
        == table["escapes_upper"][0]
        == fit(hourly.until(12)).decide().table["escapes_upper"][0]
    )


def test_a_chance_is_not_taken_for_the_switch(known):
    with pytest.raises(srgm.DataError, match=r"True or False; got 0\.3"):
        known.decide(second_wave=0.3)


@pytest.mark.slow
def test_it_brings_the_chances_closer_to_what_happened_outside_the_corpus(outside):
    said = {True: [], False: []}
    for data in other_series().values():
        for seen in looks(data):
            result = fit(seen)
            for (start, end, came), wave in product(windows(data, seen, [0]), said):
                said[wave] += targets(result.residual_faults(lifetime=end - start, second_wave=wave), came, seen.total)
    allowed, left_out = (pd.DataFrame(rows) for rows in said.values())
    assert allowed["Brier score"].mean() < left_out["Brier score"].mean()
    assert allowed.query("chance >= 0.9")["met"].mean() >= 0.9
