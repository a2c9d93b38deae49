"""A fit survives pickling and threads, and leaves the process's warning filters alone."""

import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytensor.tensor as pt

import bayes_srgm as srgm
from tests.helpers import ROOT, fit

RATE = {"a": srgm.Parameter(srgm.Prior("HalfNormal", sigma=1))}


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
