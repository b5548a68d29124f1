"""The reports in a real browser, with the network off."""

import pytest

from data_contracts.tables.conflicts import CONFLICTS
from data_contracts.tables.demand import OD_FORECAST
from tests.report.small_railway import SCRIPT_NAME
from tests.support import CHROMIUM

playwright = pytest.importorskip("playwright.sync_api")
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="chromium is not on PATH")


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture
def open_report(browser, railway):
    """Opens a report, and afterwards checks that it logged nothing, fetched nothing and ran no station's name."""
    page, complaints = browser.new_context(offline=True).new_page(), []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(str(error)))
    page.on("request", lambda request: request.is_navigation_request() or complaints.append(request.url))

    def opened(name):
        page.goto((railway.reports_dir / f"{name}.html").as_uri())
        page.wait_for_selector("body[data-ready]")
        return page

    yield opened
    assert not complaints and page.evaluate("window.broken") is None
    page.context.close()


def state(page, figure, name="shown"):
    return float(page.get_attribute(f"#{figure} .plot", f"data-{name}"))


@pytest.mark.parametrize("name", ["2026-03", "single"])
def test_every_chart_is_drawn_and_every_list_works(open_report, name):
    page = open_report(name)
    assert page.locator(".plot svg, .plot canvas").count() == page.locator("figure").count() > 7
    assert page.locator(".plot[data-shown='0']").count() == 0
    assert SCRIPT_NAME in page.locator("#occupation select[name=station] option").all_text_contents()
    for select in page.locator("select:visible").all():
        select.select_option(index=select.locator("option").count() - 1)
        select.select_option(index=0)
    page.wait_for_function("[...document.querySelectorAll('.plot')].every(plot => plot.childElementCount)")


def test_the_hour_filter_shows_that_hours_trips(open_report, railway):
    page, forecast = open_report("single"), railway.lake.read(OD_FORECAST, "single")
    assert state(page, "od") == pytest.approx(forecast["trips"].sum())
    page.fill("#od input[name=hour]", "7")
    assert state(page, "od") == pytest.approx(forecast.filter(hour=7)["trips"].sum())
    page.hover("#od canvas", position={"x": 140 + 66, "y": 112 + 154})
    assert SCRIPT_NAME in page.inner_text("#tip")


def test_the_diagram_marks_conflicts_until_they_are_resolved(open_report, railway):
    page, figure = open_report("single"), "time-distance"
    conflicts = railway.lake.read(CONFLICTS, "single").filter(timetable="planned")
    assert state(page, figure, "conflicts") == conflicts.height > 0
    span = state(page, figure, "span")
    page.click(f"#{figure} button[title='Zoom in']")
    assert state(page, figure, "span") == span / 2
    page.click(f"#{figure} button:text('Next conflict')")
    assert state(page, figure, "span") == 3600
    page.select_option(f"#{figure} select[name=to]", index=1)
    assert state(page, figure, "conflicts") < conflicts.height
    page.select_option(f"#{figure} select[name=to]", index=4)
    page.select_option(f"#{figure} select[name=view]", "resolved")
    assert state(page, figure, "conflicts") == 0 < state(page, figure)
