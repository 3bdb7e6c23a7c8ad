"""The report in headless Chromium, opened from disk."""

import shutil
from datetime import timedelta
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

import pytest

from pv_pipeline.presentation.templating import page_of
from tests.presentation.pages import Page
from tests.presentation.warehouse import FIRST_DAY, complete, rated, report_of
from tests.services import missing

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
PLANT_CHARTS = {
    "performance",
    "history",
    "waterfall",
    "dirt",
    "life",
    "inverters",
    "availability",
    "failures",
    "survival",
    "plan",
}
MARKUP = "<i>\"A\"&amp;'B'</i>"
ODD_NAME = MARKUP + "</script><u>{{ 7 * 7 }} %{x} ../Süd"
# For each chart, the marks, bars and lines that have a size on the page.
MARKS = """charts => charts.map(chart => [
    chart.dataset.chart,
    [...chart.querySelectorAll(".cartesianlayer .trace path")]
        .filter(mark => mark.getBBox().width + mark.getBBox().height > 0).length,
])"""
CLIPPED_TEXTS = """charts => charts.flatMap(chart => {
    const frame = chart.getBoundingClientRect();
    return [...chart.querySelectorAll("text")].filter(text => {
        const box = text.getBoundingClientRect();
        return box.width && (box.left < frame.left - 1 || box.right > frame.right + 1
            || box.top < frame.top - 1 || box.bottom > frame.bottom + 1);
    }).map(text => text.textContent);
})"""


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    found = [path for name in ("chromium", "chromium-browser") if (path := shutil.which(name))]
    if not found:
        missing("Chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found[0], args=QUIET)


@pytest.fixture
def page(browser):
    """Fails the test that logs an error, or asks for anything but a file that is there."""
    faults = []

    def requested(request):
        if not request.url.startswith(("file:", "data:")):
            faults.append(request.url)

    page = browser.new_page(offline=True, viewport={"width": 1200, "height": 800})
    page.set_default_timeout(120_000)
    page.on("console", lambda line: line.type in ("error", "warning") and faults.append(line.text))
    page.on("pageerror", lambda error: faults.append(error.stack))
    page.on("requestfailed", lambda request: faults.append(request.url))
    page.on("request", requested)
    yield page
    page.close()
    assert faults == []


@pytest.fixture(scope="module")
def large_report(tmp_path_factory):
    plants = {f"plant {n}": rated(round((n * 7 % 60) / 25 - 0.4, 2)) for n in range(60)}
    plants |= {"unknown": {}, ODD_NAME: complete(ODD_NAME)}
    return report_of(tmp_path_factory.mktemp("large"), plants, currency=MARKUP)


def drawn_charts(page):
    marks = page.locator(".chart").evaluate_all(MARKS)
    assert [kind for kind, count in marks if not count] == []
    assert page.locator(".chart").evaluate_all(CLIPPED_TEXTS) == []
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    return {kind for kind, _ in marks}


def column(page, number):
    cells = page.locator(f".fleet tbody tr > :nth-child({number})").all_inner_texts()
    return [cell.split("\n")[0] for cell in cells]


def rates(page):
    return [None if c == "–" else float(c.replace("−", "-")) for c in column(page, 4)]


def test_the_demo_sorts_and_leads_to_drawn_charts_after_zipping(page, demo_fleet, tmp_path):
    archive = shutil.make_archive(tmp_path / "mail", "zip", demo_fleet / "warehouse" / "report")
    shutil.unpack_archive(archive, report := tmp_path / "received #1")
    page.goto((report / "index.html").as_uri())
    assert drawn_charts(page) == {"rates", "waterfall"}

    unsorted = rates(page)
    for descending in (False, True):
        page.get_by_role("button", name="Ageing").click()
        known = sorted((rate for rate in unsorted if rate is not None), reverse=descending)
        assert len(known) > 2
        assert rates(page) == known + [None] * unsorted.count(None)

    name = column(page, 1)[0]
    page.locator(".fleet tbody a").first.click()
    page.wait_for_url("**/plants/*")
    assert page.locator("h1").inner_text() == name
    assert drawn_charts(page) >= {"performance", "history", "waterfall", "life"}


def test_the_demo_shows_every_kind_of_chart_on_a_phone(page, demo_fleet):
    page.set_viewport_size({"width": 360, "height": 740})
    report = demo_fleet / "warehouse" / "report"
    page.goto((report / "index.html").as_uri())
    shown = drawn_charts(page)
    for file in sorted((report / "plants").iterdir()):
        html = file.read_text("utf-8")
        if any(f'data-chart="{kind}"' in html for kind in PLANT_CHARTS - shown):
            page.goto(file.as_uri())
            shown |= drawn_charts(page)
            for link in page.locator("a").evaluate_all("links => links.map(a => a.href)"):
                assert urlsplit(link).scheme == "file"
                assert Path(url2pathname(urlsplit(link).path)).is_file()
    assert shown >= PLANT_CHARTS


def test_a_large_fleet_is_sorted_and_searched_beyond_the_rows_shown(page, large_report):
    page.goto((large_report / "index.html").as_uri())
    assert drawn_charts(page) == {"histogram", "waterfall"}
    bars = page.locator("[data-chart=histogram]").evaluate("chart => chart.data.map(t => t.y)")
    assert [sum(counts) for counts in bars] == [36, 25]
    assert len(rates(page)) == 50

    page.get_by_role("button", name="Ageing").click()
    page.get_by_role("button", name="Ageing").press("Enter")
    assert rates(page)[:2] == [1.96, 1.92]
    page.get_by_role("button", name="Show 12 more").click()
    assert rates(page)[-2:] == [-0.4, None]

    page.get_by_role("searchbox").fill("PLANT 9")
    page.get_by_role("button", name="Plant").click()
    assert column(page, 1) == [f"plant {n}" for n in range(9, 60, 10)]
    page.get_by_role("searchbox").fill("no such plant")
    assert page.get_by_text("Nothing matches.").is_visible()


def test_markup_in_any_text_shows_as_plain_text(page, large_report):
    assert "u" not in Page(large_report).tags | Page(large_report, ODD_NAME).tags
    page.goto((large_report / "index.html").as_uri())
    page.locator(".fleet").get_by_role("link", name=ODD_NAME).click()
    page.wait_for_url("**/plants/*")
    assert page.title() == page.locator("h1").inner_text() == ODD_NAME
    assert drawn_charts(page) == PLANT_CHARTS
    for kind in ("waterfall", "inverters", "failures", "survival"):
        assert MARKUP in page.locator(f"[data-chart={kind}]").text_content()


def test_charts_are_redrawn_for_the_paper_and_then_for_the_screen(page, large_report):
    page.goto((large_report / page_of(ODD_NAME)).as_uri())
    chart = page.locator("[data-chart=performance] svg").first
    on_screen = chart.get_attribute("width")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.emulate_media(media="print")
    assert chart.get_attribute("width") == "680" != on_screen
    assert drawn_charts(page) == PLANT_CHARTS
    page.emulate_media(media="screen")
    page.evaluate("dispatchEvent(new Event('afterprint'))")
    assert chart.get_attribute("width") == on_screen


def test_a_wild_day_is_marked_at_the_edge_and_flattens_nothing(page, tmp_path):
    days = [
        {"date": FIRST_DAY + timedelta(day), "cpr": 7.0 if day == 50 else 0.8 + day % 11 / 100}
        for day in range(200)
    ]
    report = report_of(tmp_path, {"a": {"performance_daily": days}})
    page.goto((report / page_of("a")).as_uri())
    chart = page.locator("[data-chart=performance]")
    assert chart.evaluate("chart => chart.layout.yaxis.range[1]") < 100
    wild = chart.evaluate("chart => chart.data.find(trace => trace.name == 'Off the scale')")
    assert (wild["x"], wild["customdata"]) == (["2021-02-20"], [700])
