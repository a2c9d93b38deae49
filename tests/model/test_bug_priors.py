"""The priors of the severities' shares and of the time to fix can be seen and changed, like any other."""

import numpy as np
import pytest

import bayes_srgm as srgm
from tests.helpers import assert_mean, export, fit, pinned

pytestmark = pytest.mark.filterwarnings("ignore::bayes_srgm.FitWarning")
NAMES = ["severity_share", "severity_steadiness", "fix_log_median", "fix_sigma", "fix_shift", "fix_pace"]


@pytest.fixture(scope="module")
def tracked():
    return srgm.read(export(), end="2025-05-25")


def test_they_show_where_the_data_has_a_use_for_them(tracked, logistic):
    assert fit(tracked, "weibull", draws=100).priors.index[-6:].tolist() == NAMES
    assert set(NAMES) <= set(fit(tracked, draws=100).priors.loc["weibull"].index)
    assert not set(NAMES) & set(logistic.priors.index)
    assert "pace" in [variable.name for variable in srgm.build_fixing(tracked).free_RVs]


def test_the_time_to_fix_follows_its_priors(tracked):
    narrow = {"fix_log_median": srgm.Prior("Normal", mu=np.log(9), sigma=1e-4)}
    narrow["fix_shift"] = srgm.Prior("Normal", mu=0, sigma=1e-4)
    assert fit(tracked, "weibull", priors=narrow).time_to_fix()["median"].tolist() == pytest.approx([9] * 4, rel=0.01)


def test_with_no_pace_of_fixing_every_bug_stays_open(tracked):
    result = fit(tracked, "weibull", priors=pinned(fix_pace=1e-9))
    assert (result.open_faults(30) == result.open_faults() + result.forecast(30)).all()


def test_the_shares_follow_their_priors(tracked):
    priors = pinned(severity_steadiness=1e6) | {"severity_share": srgm.Prior("Dirichlet", a=1e6)}
    result = fit(tracked, "weibull", priors=priors)
    assert_mean(result.expected_faults(30, severity="Blocker") / result.expected_faults(30) > 0.24, 1)
    assert srgm.build_severity(tracked, priors)["earlier_share"].owner.inputs[-1].eval().tolist() == [1e6] * 4


def test_they_leave_the_growth_model_alone_and_are_saved_and_named(tracked, tmp_path, command):
    priors = {"fix_pace": srgm.Prior.between(2, 4)}
    result = fit(tracked, priors=priors, draws=400)
    assert (result.residual_faults() == fit(tracked, draws=400).residual_faults()).all()
    result.save(tmp_path / "fit.nc")
    loaded = srgm.load(tmp_path / "fit.nc")
    assert loaded.priors.equals(result.priors) and (loaded.open_faults(30) == result.open_faults(30)).all()
    assert (loaded.idata["fixing/posterior"]["pace"] > 1).all()
    export().to_csv(tmp_path / "export.csv", index=False)
    fields = command("analyze", tmp_path / "export.csv", "--prior", "fix_pace=2..4", "--json")
    assert fields["priors"]["weibull"]["fix_pace"] == priors["fix_pace"].to_dict()
    assert "but for those given for fix_pace" in fields["priors_from"]


@pytest.mark.parametrize(
    ("priors", "cause"),
    [
        ({"severity_share": srgm.Prior.between(1, 2)}, "same kind as its default, Dirichlet"),
        ({"fix_pace": srgm.Prior("Poisson", mu=1)}, "same kind as its default, Gamma"),
        ({"a": srgm.Prior("Dirichlet", a=1)}, "a is one number"),
        ({"fix_pase": srgm.Prior.between(1, 2)}, "Did you mean 'fix_pace'"),
    ],
)
def test_refusals(tracked, ohba, priors, cause):
    with pytest.raises(srgm.DataError, match=cause):
        fit(tracked, "weibull", priors=priors)
    with pytest.raises(srgm.DataError, match="no use for a prior on fix_pace"):
        fit(ohba, priors=pinned(fix_pace=1))
