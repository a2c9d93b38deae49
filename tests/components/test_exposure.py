"""Time in which nobody tested is no evidence: idle spans, intervals with no effort, and quiet days of the week."""

import numpy as np
import pandas as pd
import pytest

import bayes_srgm as srgm
from bayes_srgm.data.trend import recent_rate, shows_growth
from tests.helpers import assert_mean, export, fit, pinned

pytestmark = pytest.mark.filterwarnings("ignore::bayes_srgm.FitWarning")
FITS = [(None, None), ("goel-okumoto", "drift"), ("hgdm-logistic", "standard"), ("effort-linear", "overdispersed")]


def assert_same_answers(paused, plain, lost):
    assert paused.total_faults().equals(plain.total_faults())
    assert paused.forecast(paused.data.end + 7).equals(plain.forecast(plain.data.end + 7))
    for target in ({}, {"residual": 20, "lifetime": 26, "field_use": 0.1}, {"costs": srgm.Costs(110, 1, 20, 26)}):
        ours, theirs = paused.decide(**target), plain.decide(**target)
        assert (ours.ship, ours.reason, ours.terms) == (theirs.ship, theirs.reason, theirs.terms)
        pd.testing.assert_frame_equal(ours.table.assign(time=ours.table["time"] - lost), theirs.table)


@pytest.mark.parametrize(("model", "law"), FITS)
@pytest.mark.parametrize("rows", [[19, 19], [0, 9, 9]])
def test_weeks_with_no_effort_change_no_answer(ohba, model, law, rows):
    paused = srgm.FaultCounts(np.insert(ohba.counts, rows, 0), effort=np.insert(ohba.effort, rows, 0))
    plain = srgm.FaultCounts(ohba.counts, effort=ohba.effort)
    assert_same_answers(fit(paused, model, law, draws=400), fit(plain, model, law, draws=400), len(rows))
    assert recent_rate(paused) == pytest.approx(recent_rate(plain))
    assert srgm.laplace(paused).iloc[-1] == pytest.approx(srgm.laplace(plain).iloc[-1])


def test_a_named_freeze_changes_no_answer_of_long_data():
    counts = srgm.load_dataset("musa-sys1-daily").counts
    paused = srgm.FaultCounts([*counts[:40], *[0] * 9, *counts[40:], 0, 0]).with_idle(["41..49", (106, 107)])
    assert_same_answers(fit(paused), fit(srgm.FaultCounts(counts)), 11)


def test_a_holiday_is_no_growth(command, tmp_path):
    table = pd.DataFrame({"date": pd.date_range("2025-10-13", periods=12, freq="7D"), "bugs": [20] * 10 + [1, 0]})
    assert shows_growth(srgm.read(table))
    data = srgm.read(table, idle=["2025-12-22..2026-01-04"])
    assert (data.idle, data.total, shows_growth(data)) == (((10, 12),), 201, False)
    table.to_csv(path := tmp_path / "bugs.csv", index=False)
    printed = " ".join(command("analyze", path, "--idle", "2025-12-22..2026-01-04").split())
    assert "nobody tested for 2 weeks" in printed and "no reliability growth" in printed


def test_a_freeze_to_come_finds_nothing_but_use_after_release_goes_on():
    plain = fit(srgm.read(export(), end="2025-05-25"))
    frozen = fit(srgm.read(export(), end="2025-05-25", idle="2025-05-26..2025-06-08"))
    assert (frozen.forecast("2025-06-08") == 0).all()
    assert (frozen.forecast("2025-06-22") == plain.forecast("2025-06-08")).all()
    assert (frozen.residual_faults(lifetime=2) == plain.residual_faults(lifetime=2)).all()
    assert "Nobody tests for 2 weeks of the time to come, as was stated." in frozen.assumptions()


@pytest.mark.parametrize(
    ("idle", "cause"),
    [("5..2", "first day or interval before its last"), ("1..3", "all of the data"), ("x", "no dates")],
)
def test_bad_idle_spans_are_refused(idle, cause):
    with pytest.raises(srgm.DataError, match=cause):
        srgm.FaultCounts([5, 3, 1]).with_idle(idle)


def working_days(days, off=(5, 6), start="2025-01-06"):
    dates = pd.date_range(start, periods=days)
    return pd.DataFrame({"date": dates, "bugs": 8 * ~dates.day_of_week.isin(off)})


@pytest.mark.parametrize(("days", "off"), [(7, (5, 6)), (14, (5, 6)), (28, (5, 6)), (69, (5, 6)), (27, (4, 5))])
def test_a_steady_rate_on_working_days_is_no_growth(days, off):
    data = srgm.read(working_days(days, off))
    assert not shows_growth(data)
    assert (srgm.laplace(data).iloc[-1], recent_rate(data).rate) == pytest.approx((0, 40 / 7), abs=1e-6)


@pytest.mark.parametrize("model", [None, "hgdm-constant"])
def test_a_forecast_skips_the_weekend_but_use_after_release_does_not(model, tmp_path):
    result = fit(srgm.read(working_days(54)), model)  # it ends on a Friday
    weekend, monday = np.diff(result.expected_faults([54, 56, 57]).mean(("chain", "draw")))
    assert weekend < 0.5 and 5 < monday < 9
    assert 0.6 * 2 * 40 / 7 < result.residual_faults(lifetime=2).mean() < 2 * 40 / 7
    assert "Saturdays and Sundays count for" in " ".join(repr(result.summary()).split())
    result.save(tmp_path / "fit.nc")
    assert srgm.load(tmp_path / "fit.nc").summary().to_dict() == result.summary().to_dict()


def test_quiet_days_have_their_closed_form():
    data = srgm.read(working_days(31))  # it ends on a Wednesday
    result = fit(data, "goel-okumoto", priors=pinned(m=900, a=0.01, quiet_day=0.25))
    weights = np.where(np.arange(36) % 7 < 5, 1, 0.25) * 7 / 5.5
    assert_mean(result.forecast(35), 900 * -np.diff(np.exp(-0.01 * weights.cumsum()[[30, 34]]))[0])
    assert_mean(result.residual_faults(lifetime=4), 900 * np.exp(-0.01 * weights[:31].sum()) * -np.expm1(-0.04))


def test_a_part_week_counts_for_its_working_days():
    days = working_days(72, start="2025-01-04")  # its weeks start on Saturdays, and the last is a weekend alone
    bugs = pd.DataFrame({"Type": "Bug", "Created": days["date"].repeat(days["bugs"])})
    data = srgm.read(bugs, start="2025-01-04", end="2025-03-16")
    assert data.counts.tolist() == [40] * 10 + [0]
    with_it, without = (fit(data, "goel-okumoto", day_of_week=on) for on in (None, False))
    whole_weeks = fit(data.until(10), "goel-okumoto")
    assert "quiet_day" in with_it.priors.index and "quiet_day" not in whole_weeks.priors.index
    rates = [float(result.residual_faults(lifetime=1).mean()) for result in (with_it, whole_weeks, without)]
    assert rates[0] == pytest.approx(rates[1], abs=0.6) and rates[2] < rates[1] - 1.5


def test_days_that_never_have_effort_stay_free():
    table = working_days(28).assign(effort=lambda table: table["bugs"])
    result = fit(srgm.read(table), "effort-constant", priors=pinned(m=900, r=0.001))
    a_week = 900 * np.exp(-0.16) * -np.expm1(-0.04)
    assert_mean(result.forecast(35), a_week)
    assert_mean(result.residual_faults(lifetime=7), a_week)
    assert (result.forecast(35) == result.forecast(33)).all()
    assert (result.forecast(35, effort=[8] * 7 + [0]) > result.forecast(33, effort=[8] * 7 + [0])).any()
