"""What each plot draws, against the answers that it is drawn from."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

import bayes_srgm as srgm
from tests.helpers import INPUTS, ROOT, export, fit


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def last_of(ax, label):
    return line_of(ax, label).get_ydata()[-1]


def line_of(ax, label):
    return next(line for line in ax.lines if line.get_label() == label)


def drawn(name, *arguments, **keywords):
    figure, ax = plt.subplots()
    assert getattr(srgm.plots, name)(*arguments, ax=ax, **keywords) is ax
    assert ax.get_xlabel()
    figure.canvas.draw()
    return ax


def saved(name):
    return srgm.load(ROOT / "tests" / "fixtures" / name)


def test_every_plot_is_tested_here():
    source = Path(__file__).read_text(encoding="utf-8")
    assert [name for name in srgm.plots.__all__ if f'drawn("{name}"' not in source] == []


def test_the_plots_of_forecasts_show_the_fits_own_answers(ohba, ensemble):
    assert last_of(drawn("forecast", ensemble, until=30), "median") == 328 + srgm.interval(ensemble.forecast(30)).median
    assert last_of(drawn("curves", {"ours": ensemble}), "ours, with its 90% band") == pytest.approx(
        srgm.interval(ensemble.mean_value(19)).median
    )
    assert line_of(drawn("counts", ensemble), "found").get_ydata().tolist() == ohba.counts.tolist()
    left = ensemble.residual_faults()
    ax = drawn("residual", ensemble)
    bars = ax.containers[0]
    edge = bars[-1].get_x() + bars[-1].get_width()
    assert sum(bar.get_height() for bar in bars) == pytest.approx(float((left < edge).mean()))
    assert ax.lines[0].get_xdata()[0] == srgm.interval(left).median


def test_the_plots_of_a_release_show_its_cost_its_reliability_and_its_chance(ensemble, logistic):
    costs = srgm.Costs(1, 1, 9)
    times, heights = line_of(drawn("cost", logistic, costs), "expected cost").get_data()
    assert heights == pytest.approx(logistic.cost(costs, times).mean(("chain", "draw")).to_numpy())
    times, heights = line_of(drawn("reliability", logistic, 2), "averaged").get_data()
    assert heights == pytest.approx(logistic.reliability(2, times).mean(("chain", "draw")).to_numpy())
    release = ensemble.release_time()
    times, heights = drawn("release_time", release).lines[0].get_data()
    assert heights == pytest.approx([float((release.draws <= time).mean()) for time in times])
    decision = ensemble.decide(residual=20, lifetime=26)
    ax = drawn("decision", decision)
    assert line_of(ax, "median").get_ydata().tolist() == decision.table["escapes"].tolist()
    assert last_of(ax, "target") == 20


def test_the_plots_of_rates_follow_the_papers_formulas(ohba):
    week = np.arange(1, 20)
    point = srgm.estimate_at(ohba, "hgdm-exponential", {"m": 500, "a": 0.3, "p_lt": 0.06})
    assert drawn("learning_rate", point).lines[0].get_ydata() == pytest.approx(
        0.06 * -np.expm1(-0.3 * ohba.effort * week)
    )
    point = srgm.estimate_at(ohba, "hgdm-imperfect", {"m": 500, "p": 0.05, "a": 0.2, "b": 1})
    assert drawn("introduction_rate", point).lines[0].get_ydata() == pytest.approx(1 / (1 + np.exp(0.2 * week + 1)))
    point = srgm.estimate_at(ohba, "goel-okumoto", {"m": 500, "a": 0.05})
    assert drawn("detection_rate", point).lines[0].get_ydata() == pytest.approx(np.full(19, 0.05))
    point = srgm.estimate(ohba, "effort-constant", effort_curve="logistic")
    ax, fitted = drawn("effort", point), point.params
    cumulative = fitted["N"] / (1 + fitted["A"] * np.exp(-fitted["alpha"] * np.arange(20)))
    assert line_of(ax, "estimate").get_ydata() == pytest.approx(np.diff(cumulative))
    assert line_of(ax, "recorded").get_ydata() == pytest.approx(ohba.effort)
    assert drawn("laplace", ohba).lines[0].get_ydata()[1:] == pytest.approx(srgm.laplace(ohba).to_numpy()[1:])


def test_the_plots_of_past_forecasts_show_their_tables(ohba):
    test = srgm.backtest(ohba, "goel-okumoto", folds=3, seed=1, workers=1, progress=False)
    ax = drawn("backtest", test)
    assert line_of(ax, "median").get_ydata().tolist() == test.table["median"].tolist()
    assert line_of(ax, "came, inside").get_ydata().tolist() == test.table.query("covered")["observed"].tolist()
    assert drawn("u_plot", test).lines[1].get_xdata()[1:-1] == pytest.approx(np.sort(test.table["u"]))
    levels, held = line_of(drawn("coverage", {"ours": test}), "ours").get_data()
    assert held == pytest.approx([np.mean(abs(test.table["u"] - 0.5) <= level / 2) for level in levels])
    looks = srgm.replay(ohba, model="goel-okumoto", looks=2, seed=1, workers=1, progress=False)
    assert line_of(drawn("replay", looks), "test on").get_ydata().tolist() == looks.table["found"].tolist()


def test_the_plots_of_estimates_and_of_priors_show_their_values(ohba, logistic):
    point = srgm.estimate(ohba, "hgdm-logistic")
    centres = drawn("estimators", {"MLE": point, "posterior": logistic}).lines[0].get_xdata()
    assert centres.tolist() == [point.params["m"], srgm.interval(logistic.draws.flat["m"]).median]
    ax = drawn("prior_posterior", logistic, "p_lt")
    outline = next(area for area in ax.collections if area.get_label() == "posterior").get_paths()[0].vertices
    span = srgm.interval(logistic.draws.flat["p_lt"], 0.8)
    assert span.lower < outline[outline[:, 1].argmax(), 0] < span.upper


def test_the_plots_of_a_project_show_its_record():
    bugs = export()
    data = srgm.read(bugs, end="2025-04-06")
    by_then = bugs[bugs["Created"] < "2025-04-07"]
    ax = drawn("open_faults", fit(data, "goel-okumoto"))
    assert (last_of(ax, "found"), last_of(ax, "open")) == (len(by_then), (by_then["Resolved"] >= "2025-04-07").sum())
    pooled = saved("format-1-releases.nc")
    assert drawn("releases", pooled).lines[0].get_xdata().tolist() == pooled.table()["median"].tolist()
    assert line_of(drawn("escapes", saved("format-3-field.nc")), "earlier releases").get_ydata().tolist() == [
        11,
        12,
        38,
    ]
    overlap = saved("format-3-detections.nc")
    times_found = np.bincount(overlap.data.detections.sum(axis=1), minlength=9)[1:]
    assert line_of(drawn("times_found", overlap), "found").get_ydata().tolist() == times_found.tolist()


def test_the_fan_shows_the_forecast(logistic):
    ax = srgm.plots.forecast(logistic, until=30)
    assert ax.get_xlabel() == "Time (weeks)"
    assert ax.collections[0].get_paths()[0].vertices[:, 1].max() == 328 + srgm.interval(logistic.forecast(30)).upper


def test_dated_data_gets_a_date_axis():
    from matplotlib.dates import num2date

    ax = srgm.plots.laplace(srgm.read(INPUTS / "jira.csv"))
    assert str(num2date(ax.lines[0].get_xdata()[0]).date()) == "2025-03-10"


def test_an_estimate_with_no_optimum_is_labelled_not_drawn(kim):
    ax = srgm.plots.estimators(
        {"MLE": srgm.estimate(kim, "goel-okumoto"), "MAP": srgm.estimate(kim, "goel-okumoto", "map")}
    )
    assert ax.get_yticklabels()[0].get_text() == "MLE (no-finite-optimum)"
    assert np.isnan(ax.lines[0].get_xdata()[0])
