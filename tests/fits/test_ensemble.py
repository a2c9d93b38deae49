"""The default ensemble."""

import numpy as np
import pytest

import bayes_srgm as srgm
from bayes_srgm.fits import members as module
from tests.helpers import fit


def test_ohbas_known_total_is_inside_the_interval(ensemble):
    total = srgm.interval(ensemble.total_faults())
    assert total.lower <= 358 <= total.upper


def test_members_are_shown_and_use_effort(ensemble):
    members = ensemble.members()
    assert {"goel-okumoto", "hgdm-logistic"} <= set(members.index)
    assert members["weight"].sum() == pytest.approx(1)
    assert members.loc["pareto", "median"] > members.loc["inflection-s", "median"]
    assert ensemble.forecast(25, effort=5).mean() > 2 * ensemble.forecast(25, effort=0.5).mean()


@pytest.mark.parametrize("lost", [{"weibull"}, set(module.MEMBERS[1:])])
def test_a_failed_member_is_named_and_left_out(hourly, monkeypatch, lost):
    sample = module.sample

    def failing(spec, how):
        if spec.name in lost:
            raise srgm.FitError("It broke.")
        return sample(spec, how)

    monkeypatch.setattr(module, "sample", failing)
    with pytest.warns(srgm.FitWarning) as caught:
        result = srgm.fit(hourly, seed=1)
    assert {str(w.message) for w in caught} == {f"{name} was left out of the ensemble. It broke." for name in lost}
    assert set(result.members().index) == set(module.MEMBERS) - lost
    assert result.total_faults().shape == (4, 1000)


def test_no_growth_is_said_first_and_the_forecast_stands(kim):
    summary = fit(kim).summary()
    assert summary.warnings[0].startswith("The data shows no reliability growth")
    assert "not yet coming more slowly" in summary.sections()[0][1][0]
    assert summary.forecast.lower <= 30 / 5 <= summary.forecast.upper


def test_the_prior_is_blamed_only_where_it_decides(hourly):
    assert fit(hourly, "goel-okumoto").summary().warnings == []
    early = fit(srgm.FaultCounts([14, 12, 9, 8, 7, 5]), "pareto").summary()
    assert "does not yet pin down the total" in early.warnings[0]
    # The likelihood holds beta only in (1 - beta) phi and m / (1 - beta), so no data can identify it.
    assert "says little about beta:" in " ".join(fit(hourly, "goel-okumoto-imperfect").summary().warnings)


@pytest.mark.parametrize(
    ("counts", "failing"),
    [
        ([40, 2, 35, 1, 3, 25, 0, 18, 1, 0, 9, 0], "dispersion"),
        (np.round(np.r_[[1.2] * 10, [0.8] * 15, [1.2] * 15] * 60 * np.exp(-0.03 * np.arange(40))), "runs"),
        ([30, 22, 15, 11, 8, 6, 4, 3, 14, 16], "last stretch"),
    ],
)
def test_each_check_catches_its_fault(counts, failing):
    assert not {check.name: check.ok for check in fit(srgm.FaultCounts(counts), "goel-okumoto").check()}[failing]


def test_checks_pass_a_sound_model(hourly, ensemble):
    assert all(check.ok for check in fit(hourly, "goel-okumoto", "overdispersed").check() + ensemble.check())


@pytest.mark.parametrize(
    "data",
    [
        srgm.FaultCounts([3]),
        srgm.FaultCounts([0, 0, 1]),
        srgm.FaultCounts([5, 4, 3, 2], effort=[1, 0, 2, 0]),
        srgm.FaultCounts([900_000, 500_000, 200_000, 90_000]),
        srgm.FailureTimes([0, 2, 2], 9),
    ],
)
def test_awkward_data_gets_an_answer(data):
    summary = fit(data).summary()
    assert data.total <= summary.total.lower <= summary.total.upper
