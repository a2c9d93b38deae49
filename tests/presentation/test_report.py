"""The report, as a file."""

import re
from dataclasses import replace

import matplotlib.pyplot as plt
import pytest

import bayes_srgm as srgm
from tests.helpers import ROOT, fit

HOSTILE = "<script>alert(1)</script> $\\frac$"


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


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
