"""The two kinds of data: what they accept, and what they refuse."""

import numpy as np
import pytest
from scipy import stats

import bayes_srgm as srgm
from bayes_srgm.data.trend import shows_growth
from tests.helpers import export


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: srgm.FaultCounts([]), "empty"),
        (lambda: srgm.FaultCounts([3, -1]), "negative: value 2"),
        (lambda: srgm.FaultCounts([3, 1.5]), "whole numbers"),
        (lambda: srgm.FaultCounts([3, np.nan]), "NaN"),
        (lambda: srgm.FaultCounts([3, 1], [2, 1]), "backwards"),
        (lambda: srgm.FaultCounts([3, 1], effort=[1]), "2 fault counts but 1 effort"),
        (lambda: srgm.FaultCounts(["a"]), "must be numbers"),
        (lambda: srgm.FaultCounts(np.ones(20_001)), "limit is 20,000"),
        (lambda: srgm.FailureTimes([]), "empty"),
        (lambda: srgm.FailureTimes([1, 3, 2]), "backwards"),
        (lambda: srgm.FailureTimes([1, 3], end=2), "before the last failure"),
        (lambda: srgm.load_dataset("obha"), "Did you mean 'ohba'"),
    ],
)
def test_bad_data_gets_one_line_that_names_the_cause(make, cause):
    with pytest.raises(srgm.DataError, match=cause) as caught:
        make()
    assert "\n" not in str(caught.value)
    assert isinstance(caught.value, ValueError)


def test_bundled_sets(ohba, kim, hourly):
    assert (ohba.total, len(ohba), ohba.about.known_total) == (328, 19, 358)
    assert ohba.by_effort().time[-1] == pytest.approx(47.65)
    assert (kim.total, kim.end) == (30, 18.735)
    assert hourly.counts[:9].tolist() == [27, 16, 11, 10, 11, 7, 2, 5, 3]
    listed = srgm.datasets()
    assert len(listed) == 3 + 2 * 16
    assert listed["source"].str.len().min() > 10


def test_idle_intervals_join_the_next_on_the_effort_axis():
    data = srgm.FaultCounts([1, 2, 3, 4], effort=[2, 0, 3, 0]).by_effort()
    assert (data.counts.tolist(), data.time.tolist()) == ([1, 9], [2, 5])


def test_binning_keeps_every_fault(kim):
    assert kim.binned(7).counts.tolist() == np.histogram(kim.times, np.linspace(0, kim.end, 8))[0].tolist()
    daily = srgm.load_dataset("musa-sys1-daily")
    assert (daily.binned(25).total, daily.binned(25).end) == (daily.total, daily.end)


def test_laplace_factor_matches_the_reference_values(ohba, kim):
    assert srgm.laplace(ohba).iloc[-1] == pytest.approx(-5.232, abs=5e-4)
    assert srgm.laplace(kim).iloc[-1] == pytest.approx(-0.116, abs=5e-4)


def test_laplace_factor_is_standard_normal_under_a_constant_rate_with_unequal_intervals():
    rng, ends = np.random.default_rng(0), np.array([1, 2, 7, 8, 20, 21.5])
    factors = [
        srgm.laplace(srgm.FaultCounts(rng.poisson(30 * np.diff(ends, prepend=0)), ends)).iloc[-1] for _ in range(500)
    ]
    assert stats.kstest(factors, "norm").pvalue > 0.001


def test_growth_is_seen_after_a_slow_start(kim):
    assert shows_growth(srgm.FaultCounts([0, 0, 1, 1, 2, 9, 30, 22, 9, 3]))
    assert not shows_growth(kim)


pytestmark = pytest.mark.filterwarnings("ignore::bayes_srgm.FitWarning")


def test_dates_follow_one_rule_everywhere():
    data = srgm.read(export(), end="25.05.2025", idle="24.12.2025..26.12.2025")
    assert data.date_of(data.end) == "2025-05-25" and data.date_of(data.idle[0][1]) == "2025-12-26"
    for text, day in {"03.04.2026": 3, "13/04/2026": 13, "04/13/2026": 13, "3 April 2026": 3, "Apr 3, 2026": 3}.items():
        assert data.date_of(data.time_of(text)) == f"2026-04-{day:02}"
    for ambiguous in (lambda: data.time_of("03/04/2026"), lambda: srgm.read(export(), end="03/04/2026")):
        with pytest.raises(srgm.DataError, match="Day and month are ambiguous"):
            ambiguous()
