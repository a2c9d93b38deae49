"""Each answer is simulated once, and remembering it changes nothing."""

from collections import Counter

import numpy as np
import pytest

import bayes_srgm as srgm
from bayes_srgm.forecasting import curve_process, posterior, simulator
from bayes_srgm.forecasting.backlog import Backlog
from tests.helpers import export, fit

ANSWERS = ["found", "found_of_each_class", "expected", "escaping", "expected_in_use", "reliability", "time_to_residual"]


@pytest.fixture(scope="module")
def bugs():
    return srgm.read(export())


@pytest.mark.parametrize(
    "target",
    [{}, {"open_faults": 30}, {"residual": 5, "lifetime": 9}, {"reliability": 0.5}, {"costs": srgm.Costs(1, 1, 9)}],
    ids=lambda target: next(iter(target), "placeholder"),
)
def test_no_answer_is_simulated_twice_for_one_page(bugs, target, monkeypatch, tmp_path):
    calls = Counter()

    def count(owner, name, describe):
        original = getattr(owner, name)

        def counted(*arguments):
            calls[name, *describe(*arguments)] += 1
            return original(*arguments)

        monkeypatch.setattr(owner, name, counted)

    for name in ANSWERS:
        count(
            simulator.MemberSimulator,
            name,
            lambda own, *rest: (own, rest[-1].key, *(np.array(x).tobytes() for x in rest[:-1])),
        )
    count(Backlog, "open_at", lambda own, kind, times, *rest: (kind, times.tobytes()))
    count(curve_process, "simulate_paths", lambda projection, rng: (projection.plan.key,))
    srgm.write_report(fit(bugs, "weibull", "drift", draws=400), tmp_path / "page.html", backtest=False, **target)
    assert {"found", "escaping", "open_at", "simulate_paths"} <= {key[0] for key in calls}
    assert not [key[0] for key, times in calls.items() if times > 1]


def test_answers_are_the_same_whether_or_not_they_are_remembered(bugs, monkeypatch):
    times, worst = bugs.end + np.array([1.5, 4]), bugs.bugs.classes[0]

    def answers():
        result = fit(bugs, "weibull", "drift", draws=400)
        for _ in range(2):
            for severity in (None, worst):
                yield result.forecast(times, severity=severity)
                yield result.open_faults(times, severity=severity)
                for use in ({}, {"lifetime": 3}, {"lifetime": 3, "field_use": srgm.Prior.between(0.1, 2)}):
                    yield result.residual_faults(times, severity=severity, **use)

    remembered = list(answers())
    monkeypatch.setattr(posterior, "_KEPT_CELLS", 0)
    for kept, fresh in zip(remembered, answers(), strict=True):
        np.testing.assert_array_equal(kept, fresh)
