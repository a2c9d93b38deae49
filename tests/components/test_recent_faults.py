"""The field model rewards testing and never its absence, and says of a later day what it will say on that day."""

from dataclasses import replace

import numpy as np
import pymc as pm
import pytest
import xarray as xr
from scipy import stats

import bayes_srgm as srgm
from bayes_srgm.components.field_priors import EarlierRelease, Further
from bayes_srgm.components.recent_faults import mean_recent_faults
from tests.helpers import ROOT, assert_mean, export, fit, pinned

pytestmark = pytest.mark.filterwarnings("ignore::bayes_srgm.FitWarning")
AFTER_RELEASE = [4, 4, 3, 3, 3, 2, 2, 2, 2, 2] + [1] * 14 + [0, 0]
DYING = pinned(m=400, a=0.08)
DYING_WITH_EFFORT = pinned(m=400, r=0.08 / 40)


@pytest.fixture(scope="module")
def team():
    return srgm.learn_field({"1.0": srgm.FaultCounts([6] * 16 + AFTER_RELEASE, released=16)})


def dying(weeks, effort=None):
    counts = np.diff(np.round(-400 * np.expm1(-0.08 * np.arange(weeks + 1))))
    return srgm.FaultCounts(counts, effort=effort and [effort] * weeks)


def escapes(result, *at, **plan):
    return result.residual_faults(*at, lifetime=26, **plan).to_numpy().ravel()


def test_the_recent_count_is_a_rate_over_exposure():
    def recent(counts, effort=None, usual=None):
        return mean_recent_faults([srgm.FaultCounts(counts, effort=effort)], usual)

    assert recent([9] * 7 + [2] * 13) == 27
    assert recent([15] * 2) == pytest.approx(31 * 13 / 2)
    assert recent([20] * 10 + [0] * 13, [40] * 10 + [0] * 13) == pytest.approx(201 * 13 / 10)
    assert recent([20] * 10 + [1] * 13, [40] * 10 + [2] * 13) == pytest.approx(214 * 13 / 10.65)
    assert recent([1] * 20, [2] * 20, usual=40) == pytest.approx(21 * 13)


def test_a_short_record_has_the_spread_of_its_rate():
    priors = pinned(field_level=1.0, release_factor=1.0, field_steadiness=1e6, field_time=20.0, field_shape=1.0)
    priors["within_reach"] = srgm.Prior("LogitNormal", mu=-30, sigma=1e-5)
    priors["field_size_effect"] = srgm.Prior("Normal", mu=0, sigma=1e-9)
    no_size_effect = srgm.learn_field().priors | {"size_effect": srgm.Prior("Normal", mu=0, sigma=1e-9)}
    field = replace(srgm.learn_field(), priors=no_size_effect)
    drawn = escapes(fit(srgm.FaultCounts([15, 15]), "goel-okumoto", priors=priors, field=field, draws=5000))
    of_missing_weeks = stats.gamma(31, scale=11 / 2)
    mean = 2 * (31 + of_missing_weeks.mean())
    assert_mean(drawn, mean)
    assert drawn.var() == pytest.approx(mean + 4 * of_missing_weeks.var(), rel=0.06)


def test_waiting_is_of_use(team):
    early, late = (fit(dying(weeks), "goel-okumoto", priors=DYING, field=team) for weeks in (20, 60))
    assert np.median(escapes(early, 60)) == pytest.approx(np.median(escapes(late)), rel=0.2)
    decision = early.decide(residual=60, lifetime=26)
    assert not decision.ship and decision.out_of_reach is None and 20 < decision.release_time.best < 60


@pytest.mark.parametrize(
    ("weeks", "later", "plan", "with_field"),
    [(20, 28, None, True), (4, 9, None, True), (16, 46, None, True), (16, 30, 10, True), (16, 30, 10, False)],
)
def test_the_chances_of_a_later_day_average_to_todays(team, weeks, later, plan, with_field):
    """The curve is known, so that its futures can be drawn here. What is refitted is all that follows from them."""
    data = dying(weeks, plan and 40)
    model, priors = ("effort-constant", DYING_WITH_EFFORT) if plan else ("goel-okumoto", DYING)
    options = {"priors": priors, "field": team if with_field else None, "draws": 500}
    planned = {"effort": plan} if plan else {}
    today = fit(data, model, **options | {"draws": 2500})
    forecast = escapes(today, later, **planned)
    targets = np.quantile(forecast, [0.2, 0.5, 0.8])
    futures = today.forecast(np.arange(weeks, later + 1), **planned).to_numpy()[0, :30]
    chances = []
    for seed, future in enumerate(futures):
        effort = plan and [40] * weeks + [plan] * (later - weeks)
        longer = srgm.FaultCounts(np.append(data.counts, np.diff(future)), effort=effort)
        then = srgm.fit(longer, model, seed=seed, **options)
        # Without a field model, use is as hard as testing has lately been.
        field_use = None if with_field else 40 / plan
        drawn = then.residual_faults(lifetime=26, field_use=field_use).to_numpy().ravel()
        chances.append((drawn[:, None] <= targets).mean(axis=0))
    said = (forecast[:, None] <= targets).mean(axis=0)
    error = np.sqrt(np.var(chances, axis=0, ddof=1) / len(chances) + said * (1 - said) / forecast.size)
    assert (np.abs(np.mean(chances, axis=0) - said) < 4 * error).all()


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("with_field", [True, False])
def test_shorter_or_thinner_testing_at_the_same_rate_earns_no_yes(team, seed, with_field):
    rng = np.random.default_rng(seed)
    rate = 10 * int(rng.integers(1, 4))
    field = team if with_field else None
    whole = fit(srgm.FaultCounts([rate] * 23, effort=[40] * 23), field=field, draws=500)
    target = {"residual": int(np.quantile(escapes(whole), 0.6)), "lifetime": 26}
    assert not whole.decide(**target).ship and not whole.decide().ship
    weeks = int(rng.integers(1, 13))
    shorter = srgm.FaultCounts([rate] * weeks)
    thinner = srgm.FaultCounts([rate] * weeks + [rate // 10] * 13, effort=[40] * weeks + [4] * 13)
    for data in (shorter, thinner):
        result = fit(data, field=field, draws=500)
        assert not result.decide(**target).ship and not result.decide().ship


def test_with_no_field_model_a_yes_that_comes_from_thin_testing_is_withheld():
    thin = fit(srgm.FaultCounts([20] * 10 + [1] * 13, effort=[40] * 10 + [2] * 13), draws=500)
    for target in ({"residual": 80, "lifetime": 26}, {"reliability": 0.7, "mission": 0.1}):
        decision = thin.decide(**target)
        assert not decision.ship and "its busiest stretch had 20 times the recent effort" in decision.reason


def test_the_cases_that_once_shipped(team):
    assert not any(fit(srgm.FaultCounts([15] * weeks), field=team).decide().ship for weeks in (1, 2, 13))
    thin = fit(srgm.FaultCounts([20] * 10 + [1] * 13, effort=[40] * 10 + [2] * 13), field=team)
    assert not thin.decide().ship and "an effort of 40" in " ".join(thin.summary().assumptions)


def test_testing_that_is_thin_throughout_is_set_beside_the_earlier_releases_effort(tmp_path):
    earlier = srgm.FaultCounts([6] * 16 + AFTER_RELEASE, effort=[40] * 42, released=16)
    srgm.learn_field({"1.0": earlier}).save(path := tmp_path / "field.json")
    assert not fit(srgm.FaultCounts([1] * 16, effort=[2] * 16), field=path).decide().ship
    assert fit(srgm.FaultCounts([1] * 16, effort=[40] * 16), field=path).decide().ship


def test_a_plan_that_stops_testing_gains_nothing_by_waiting(team):
    result = fit(dying(20, 40), "effort-constant", priors=DYING_WITH_EFFORT, field=team)
    assert (escapes(result, 60, effort=0) == escapes(result)).all()
    assert escapes(result).mean() > escapes(result, 60, effort=10).mean() > escapes(result, 60).mean()


def test_classes_add_up_at_a_later_release_and_a_short_record_of_one_does_not_ship(team):
    data = srgm.read(export(), end="2025-05-25")
    result = fit(data, field=team, draws=500)
    assert (sum(escapes(result, 40, severity=name) for name in data.bugs.classes) == escapes(result, 40)).all()
    target = {"residual": int(np.median(escapes(result, severity="Critical"))), "lifetime": 26, "severity": "Critical"}
    assert not any(fit(data.until(weeks), field=team, draws=500).decide(**target).ship for weeks in (2, 5, 10))


@pytest.mark.parametrize(("weeks", "rates"), [(5, (10, 10, 10)), (16, (10, 10, 10)), (16, (3, 9, 18))])
def test_modules_have_the_escapes_of_their_release(team, weeks, rates, tmp_path):
    modules = {name: srgm.FaultCounts([rate] * weeks) for name, rate in zip("abc", rates, strict=True)}
    pooled = srgm.fit_releases(modules, field=team, seed=1)
    of_modules = sum(escapes(module) for module in pooled.fits.values())
    as_one = fit(srgm.FaultCounts([30] * weeks), "weibull", "overdispersed", field=team)
    np.testing.assert_allclose(*(np.quantile(x, [0.1, 0.5, 0.9]) for x in (of_modules, escapes(as_one))), rtol=0.1)
    decision = pooled.decide()
    assert decision.table["escapes"][0] == pytest.approx(np.median(of_modules), abs=1)
    assert (decision.ship, decision.most) == (False, 41)
    assert str(pooled.summary()).count("Users will meet and report") == 1
    assert pooled.decide(field=team).table.equals(decision.table)
    assert pooled.decide(successive=True).table["escapes"][0] > 1.2 * np.median(of_modules) * rates[-1] / 30
    pooled.save(tmp_path / "modules.nc")
    assert srgm.load(tmp_path / "modules.nc").decide().table.equals(decision.table)


def test_set_data_reaches_the_recent_count(team):
    busy = srgm.FaultCounts([15] * 16)
    direct = fit(busy, "goel-okumoto", field=team)
    model = srgm.build(srgm.FaultCounts([1] * 16), "goel-okumoto", field=team)
    of_field = fit(srgm.FaultCounts([1] * 16), "goel-okumoto", field=team).draws.posterior
    pm.set_data({"faults_found": busy.counts}, model=model)
    drawn = of_field | {name: direct.draws.posterior[name] for name in ("m", "a", "expected_found")}
    posterior = xr.Dataset({name: (("chain", "draw"), values) for name, values in drawn.items()})
    stats_ = xr.Dataset({"diverging": (("chain", "draw"), np.zeros_like(drawn["a"], bool))})
    result = srgm.from_pymc(xr.DataTree.from_dict({"posterior": posterior, "sample_stats": stats_}), model, seed=1)
    assert stats.ks_2samp(escapes(result), escapes(direct)).pvalue > 0.001
    assert not result.decide().ship


def after(**escapes_by_name):
    rows = [
        EarlierRelease(name[1:].replace("_", "."), 99, count, count, Further(20, 1, 0.1), 52, (count,) * 8)
        for name, count in escapes_by_name.items()
    ]
    return replace(srgm.learn_field(), earlier=tuple(rows))


@pytest.mark.parametrize(
    ("version", "most", "named"),
    [("2.0", 78, "release '1.0'"), ("1.1", 78, "release '1.0'"), ("1.0.3", 3, "'1.0.1', '1.0.2'"), ("", 78, "'1.0'")],
)
def test_like_is_compared_with_like(version, most, named):
    data = srgm.FaultCounts([5] * 16)
    data.about = replace(data.about, release=version)
    decision = fit(data, "goel-okumoto", field=after(v1_0=78, v1_0_1=3, v1_0_2=3)).decide()
    assert decision.most == most and named in decision.reason


def test_a_patch_is_not_flattered_by_a_major_release():
    data = srgm.FaultCounts([5] * 16)
    data.about = replace(data.about, release="1.0.1")
    decision = fit(data, "goel-okumoto", field=after(v1_0=900)).decide()
    assert not decision.ship and decision.chance_worse is None


def test_a_yes_says_that_it_is_a_comparison_and_names_the_severe_bugs_open():
    bugs = export()
    bugs.loc[bugs.index[:8], ["Priority", "Resolved"]] = ["Blocker", None]
    decision = fit(srgm.read(bugs, end="2025-05-25"), "goel-okumoto", field=after(v1_0=9000)).decide()
    assert decision.ship and "only a comparison" in decision.reason and "Still open: 8 Blocker bugs" in decision.reason
    assert "Minor" not in decision.reason


def test_releases_with_no_dates_keep_their_order():
    lengths = {"c": 10, "a": 60, "b": 30}
    earlier = {name: srgm.FaultCounts([6] * 16 + [1] * weeks, released=16) for name, weeks in lengths.items()}
    assert [release.name for release in srgm.learn_field(earlier).earlier] == list(lengths)


def test_a_fit_of_format_3_follows_the_count_at_release():
    old = srgm.load(ROOT / "tests/fixtures/format-3-field.nc")
    assert np.median(escapes(old, 50 * old.data.end)) < np.median(escapes(old)) / 2
    assert "as saved" not in " ".join(old.warnings)


def test_a_fit_of_format_3_says_so_if_its_recent_count_was_another(tmp_path):
    tree = srgm.load(ROOT / "tests/fixtures/format-3-field.nc").idata.copy()
    tree.attrs = tree.attrs | {"bayes_srgm": tree.attrs["bayes_srgm"].replace('"recent": 52.57', '"recent": 12.57')}
    tree.to_netcdf(tmp_path / "thin.nc", engine="h5netcdf")
    assert "are as saved, and too low" in " ".join(srgm.load(tmp_path / "thin.nc").warnings)
