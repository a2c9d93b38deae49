import re
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pytest

import bayes_srgm as srgm
from tests.helpers import INPUTS, ROOT, export, fit

HOSTILE = "<script>alert(1)</script> $\\frac$"


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def test_every_plot_draws_on_the_axes_given_and_labels_them(ohba, ensemble, logistic):
    test = srgm.backtest(ohba, "goel-okumoto", folds=3, seed=1, workers=1, progress=False)
    arguments = {
        "forecast": [ensemble],
        "counts": [ensemble],
        "curves": [ensemble],
        "residual": [ensemble],
        "cost": [logistic, srgm.Costs(1, 1, 9)],
        "reliability": [logistic],
        "release_time": [ensemble.release_time()],
        "prior_posterior": [logistic, "p_lt"],
        "laplace": [ohba],
        "learning_rate": [logistic],
        "introduction_rate": [srgm.estimate(ohba, "hgdm-imperfect", "lse")],
        "detection_rate": [ensemble],
        "effort": [srgm.estimate(ohba, "effort-constant", effort_curve="logistic")],
        "backtest": [test],
        "u_plot": [test],
        "open_faults": [fit(srgm.read(export()), "goel-okumoto")],
        "coverage": [{"ours": test}],
        "decision": [ensemble.decide()],
        "replay": [srgm.replay(ohba, model="goel-okumoto", looks=2, seed=1, workers=1, progress=False)],
        "estimators": [{"MLE": srgm.estimate(ohba, "hgdm-logistic"), "posterior": logistic}],
        "releases": [srgm.load(ROOT / "tests/fixtures/format-1-releases.nc")],
        "escapes": [srgm.load(ROOT / "tests/fixtures/format-3-field.nc")],
        "times_found": [srgm.load(ROOT / "tests/fixtures/format-3-detections.nc")],
    }
    assert set(arguments) == set(srgm.plots.__all__)
    for name, given in arguments.items():
        figure, ax = plt.subplots()
        assert getattr(srgm.plots, name)(*given, ax=ax) is ax
        assert ax.get_xlabel() and ax.has_data(), name
        figure.canvas.draw()
        plt.close(figure)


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


def test_the_report_stands_alone_leads_with_the_answer_and_keeps_text_as_text(tmp_path):
    data = srgm.FaultCounts([5, 6, 5, 7], covariates={HOSTILE: [1, 2, 3, 1]})
    data.about = replace(data.about, name=HOSTILE, unit=HOSTILE)
    result = fit(data, "weibull", covariates=True)
    srgm.write_report(result, path := tmp_path / "report.html", command=HOSTILE, reliability=0.8)
    page = path.read_text(encoding="utf-8")
    assert "&lt;script&gt;" in page
    assert all(source.startswith("data:image/png") for source in re.findall(r'(?:src|href)="([^"]*)', page))
    assert page.index("Do not ship yet.") < page.index("<img") < page.index("<table") < page.index("What to distrust")
    order = [
        page.index(text)
        for text in (
            "Testing has found 23",
            "no reliability growth",
            "How past forecasts",
            "Checks",
            "Assumptions",
            "rerun",
        )
    ]
    assert order == sorted(order)
    assert "<script>alert" not in page
    for shown in (
        data._repr_html_(),
        result._repr_html_(),
        result.release_time(reliability=0.5)._repr_html_(),
    ):
        assert "<script" not in shown
    assert "SSE" in srgm.estimate(data, "weibull")._repr_html_()


def test_the_report_of_several_releases_says_how_many_faults_remain(tmp_path):
    releases = srgm.load(ROOT / "tests/fixtures/format-1-releases.nc")
    srgm.write_report(releases, path := tmp_path / "report.html")
    assert f"About {srgm.interval(releases.residual_faults()).median} remain" in path.read_text(encoding="utf-8")
