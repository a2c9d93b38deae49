"""The report in a real browser."""

import os
import shutil
from dataclasses import replace

import pytest

import bayes_srgm as srgm
from tests.helpers import export, fit

pytestmark = pytest.mark.slow
HOSTILE = """</script><img src=x onerror="document.title='owned'">{{7*7}}"""


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on the PATH.")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found)


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    data = srgm.read(export().replace({"Priority": {"Minor": HOSTILE}}), end="2025-05-25")
    data.about = replace(data.about, name=HOSTILE, warnings=(HOSTILE,))
    result, path = fit(data, "weibull", "drift"), tmp_path_factory.mktemp("report") / "report.html"
    srgm.write_report(result, path, command=HOSTILE, severity=[HOSTILE, "Major"])
    return result, path.as_uri()


def test_it_runs_alone_and_hostile_text_stays_text(browser, report):
    page, requests, errors = browser.new_page(), [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", errors.append)
    page.on("console", lambda message: errors.append(message.text))
    page.goto(report[1])
    assert ([url for url in requests if not url.startswith("data:")], errors) == ([report[1]], [])
    assert page.title() == page.inner_text("h1") == f"Release report: {HOSTILE}"
    assert (page.locator("img[src=x]").count(), page.locator("canvas").count()) == (0, 3)


def test_hovering_shows_dates_and_the_slider_moves_the_release(browser, report):
    page, result = browser.new_page(), report[0]
    page.goto(report[1])
    page.locator(".u-over").first.hover(position={"x": 30, "y": 40})
    page.wait_for_function("() => /^2025-\\d\\d-\\d\\d: \\d+ /.test(document.querySelector('.hover').textContent)")
    assert page.inner_text("output").startswith("If you release now")
    page.locator("input[type=range]").fill("6")
    said = page.inner_text("output")
    escapes = srgm.interval(
        result.residual_faults(said.split()[4].rstrip(","), lifetime=20, severity=[HOSTILE, "Major"])
    )
    assert "are {} ({} to {}).".format(*escapes) in said


def pictures_shown(page):
    return page.locator(".decision img:visible").count()


def test_it_reads_without_scripts_prints_and_fits_a_phone(browser, report):
    page = browser.new_page(java_script_enabled=False)
    page.goto(report[1])
    assert pictures_shown(page) == 2 and "ship" in page.inner_text(".verdict").lower()
    page = browser.new_page(viewport={"width": 360, "height": 740})
    page.goto(report[1])
    assert page.evaluate("() => document.documentElement.scrollWidth") <= 360
    page.emulate_media(media="print")
    assert pictures_shown(page) == 2 and not page.locator("input").is_visible()


@pytest.mark.parametrize("width", [700, 1000, 1400])
def test_the_decisions_table_shows_whole_on_a_wider_screen(browser, report, width):
    page = browser.new_page(viewport={"width": width, "height": 800})
    page.goto(report[1])
    assert page.locator(".decision .scrolls").evaluate("table => table.scrollWidth <= table.clientWidth")
