"""The time to fix a bug, and the bugs that will be open."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats

import bayes_srgm as srgm
from tests.helpers import export, fit, pinned

pytestmark = pytest.mark.filterwarnings("ignore::bayes_srgm.FitWarning")


@pytest.fixture(scope="module")
def tracked():
    return fit(srgm.read(export(), end="2025-05-25"), "goel-okumoto", "overdispersed")


def test_the_time_to_fix_is_recovered_although_it_is_censored():
    result = fit(srgm.read(export(3000, median_days=60).drop(columns="Priority"), end="2025-03-16"), "goel-okumoto")
    row = result.time_to_fix(0.99).loc["all"]
    assert row["lower"] < 60 / 7 < row["upper"] < 1.3 * row["lower"]
    assert isinstance(srgm.build_fixing(result.data), pm.Model)


def test_open_bugs_follow_each_bugs_own_chance():
    frame = export(1500).drop(columns="Priority")
    result = fit(srgm.read(frame, end="2025-03-16"), "goel-okumoto", priors=pinned(m=1500, a=0.1))
    end = pd.Timestamp("2025-03-17")
    ages = (end - frame["Created"][(frame["Created"] < end) & (frame["Resolved"] >= end)]) / pd.Timedelta(weeks=1)
    assert (result.open_faults() == len(ages)).all()
    rng, draws = np.random.default_rng(0), result.posterior.fixing.flat
    law, pace = (
        stats.lognorm(draws["sigma"][:, None], scale=np.exp(draws["log_median"][:, None])),
        rng.gamma(3, 1 / 3, (4000, 1)),
    )
    old = (rng.random((4000, len(ages))) < (law.sf(ages.to_numpy() + 4) / law.sf(ages.to_numpy())) ** pace).sum(axis=1)
    times = np.linspace(0.005, 3.995, 400)
    exact = old + rng.poisson((150 * np.exp(-0.1 * (10 + times)) * 0.01 * law.sf(4 - times) ** pace).sum(axis=1))
    assert srgm.interval(result.open_faults(14)) == pytest.approx(srgm.interval(exact), rel=0.08)


def test_later_resolutions_are_unseen_and_impossible_ones_are_set_aside():
    frame = export()
    later = frame["Resolved"] >= "2025-03-17"
    whole, blind = srgm.read(frame), srgm.read(frame.assign(Resolved=frame["Resolved"].mask(later)))
    first, second = (fit(data.until(10), "goel-okumoto", draws=400).open_faults(14) for data in (whole, blind))
    assert first.equals(second)
    frame.loc[3, "Resolved"] = pd.Timestamp("2024-01-01")
    data = srgm.read(frame)
    assert "1 bug resolved before being reported (row 4)" in data.about.understood
    assert (data.total, np.isnan(data.bugs.resolved).sum()) == (whole.total, 1)


def test_a_table_of_faults_corrected_has_open_faults(outside):
    table, data = pd.read_csv(outside / "musa-t1-weekly.csv"), srgm.read(outside / "musa-t1-weekly.csv")
    result = fit(data.until(14), "goel-okumoto", "drift")
    assert (result.open_faults() == (table["cum_detected"] - table["cum_corrected"])[13]).all()
    assert srgm.interval(result.open_faults(16)).upper > 0
    assert "more faults fixed than had been found" in srgm.FaultCounts([2, 3], fixed=[3, 1]).about.warnings[0]


def test_severity_and_open_bugs_are_summarised_and_saved(tracked, tmp_path):
    tracked.save(tmp_path / "fit.nc")
    fields = srgm.load(tmp_path / "fit.nc").summary(severity="Major").to_dict()
    assert fields == tracked.summary(severity="Major").to_dict()
    assert sum(row["open"] for row in fields["severity"].values()) == int(tracked.open_faults().max())
    assert "Bugs open" in repr(tracked.decide())
