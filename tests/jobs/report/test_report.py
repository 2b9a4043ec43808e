"""The demo's report and workbook, in a real browser."""

import re
import shutil
from pathlib import Path

import openpyxl
import pytest
from playwright.sync_api import expect, sync_playwright
from pypdf import PdfReader

from gridlife_jobs.presentation.blocks import Listing, Section
from gridlife_jobs.presentation.columns import numbers, words
from gridlife_jobs.report.rendering import rendered
from lakes import table

FIGURES = (
    "Mission profile, Junction of, Load cycles, Damage by part, Unreliability, Weibull plot: "
    "transformer, Separation, "
    "TFDI, Bathtub, Seasons, SAIDI, SAIFI, Backtest, By scenario, worst buses, By month, Convergence, "
    "what-if, Cost"
)


@pytest.fixture(scope="module")
def browser():
    if not (path := shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")):
        pytest.skip("no Chromium on the PATH")
    with sync_playwright() as playwright:
        flags = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
        yield playwright.chromium.launch(executable_path=path, args=flags)


@pytest.fixture
def show(browser):
    """Opens a file, and fails the test if the page complains or asks for anything."""
    page, faults = browser.new_page(), []
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on(
        "request",
        lambda request: request.is_navigation_request() or request.url[:5] == "data:" or faults.append(request.url),
    )

    def opened(file):
        page.goto(Path(file).resolve().as_uri())
        page.wait_for_selector("body[data-ready]")
        return page

    yield opened
    page.close()
    assert faults == []


def listing(page, title):
    return page.locator(".listing", has=page.locator(f"h4:text-is('{title}')"))


def page_of(own, folder):
    """The file of a report with one table."""
    content = {"sections": {"s": Section([own])}, "titles": {"s": "S"}, "findings": {}, "synthetic": {}, "missing": {}}
    (folder / "r.html").write_text(rendered(study="<i>", description="", day=None, inputs="{}", **content))
    return folder / "r.html"


def first_cells(own):
    return own.locator("tbody td:first-child").all_text_contents()


@pytest.mark.engines
def test_the_demos_report_has_every_figure_and_fits_a_phone(demo, show):
    page = show(demo.folder / "report.html")
    assert page.locator(".card h2").all_text_contents() == [
        "Failures to expect",
        "Money and energy at risk",
        "What to do this year",
        "How sure we are",
        "What to measure next",
        "Since the last run",
    ]
    assert not re.search(r"\w_\w|`", page.inner_text("#findings"))
    assert not re.search(
        r"_igbt|_diode|dc_link|wear_out", "".join(page.locator("#lifetime, #outages").all_text_contents())
    )
    page.get_by_label("Look up an asset").fill("ATTIC-roofs")
    page.keyboard.press("Enter")
    assert {"Failures by asset", "What to replace", "Records by converter"} <= set(
        page.locator("#lookup h4").all_text_contents()
    )
    history = page.locator("#lookup h4:has-text('Latest outages') + div td:first-child").all_text_contents()
    assert len(history) == 20
    assert all(name.startswith("attic-roofs-") for name in history)
    page.get_by_label("Look up an asset").fill("feeder-034")
    page.keyboard.press("Enter")
    logged = table("outages", lake=demo.folder / "lake").query("component_id == 'feeder-034'")["start_time"]
    shown = page.locator("#lookup h4:has-text('Latest outages') + div td:nth-child(2)").all_text_contents()
    assert shown == logged.nlargest(20).dt.strftime("%Y-%m-%d %H:%M").tolist()
    captions = "\n".join(page.locator("figcaption").all_text_contents())
    assert [name for name in FIGURES.split(", ") if name not in captions] == []
    assert page.evaluate("[...document.images].every((image) => image.naturalWidth > 0)")
    badges = [page.locator(f"#{job} .badge").inner_text() for job in ("lifetime", "forecast")]
    assert badges == ["synthetic weather, converters", "synthetic weather"]
    assert "out of date" not in page.content()
    page.set_viewport_size({"width": 360, "height": 700})
    page.evaluate("document.querySelectorAll('details').forEach((each) => { each.open = true; })")
    assert page.evaluate("document.documentElement.scrollWidth") == 360

    page.set_viewport_size({"width": 1280, "height": 800})
    too_wide = "[...document.querySelectorAll('.listing .scroll')].filter((it) => it.scrollWidth > it.clientWidth)"
    assert page.evaluate(f"{too_wide}.map((it) => it.previousElementSibling.innerText)") == []

    health, own = table("component_health", lake=demo.folder / "lake"), listing(page, "Components")
    for _ in range(2):
        own.get_by_role("button", name="Outages so far").click()
    assert first_cells(own)[0] == health.set_index("component_id")["outages"].idxmax()
    own.get_by_role("searchbox").fill("WORSENING feeder")
    assert set(first_cells(own)) == set(health.query("trend == 'worsening'")["component_id"])


@pytest.mark.engines
def test_the_workbook_holds_the_pages_tables_unrounded(demo, show):
    book, page = openpyxl.load_workbook(demo.folder / "report.xlsx"), show(demo.folder / "report.html")
    assert book.sheetnames == ["Findings", *page.locator(".listing h4").all_text_contents()]
    lives = table("converter_life", "b10_years", lake=demo.folder / "lake")
    rows = list(book["Lives by the physics alone"].values)
    assert [row[rows[0].index("B10, years")] for row in rows[1:]] == pytest.approx(lives["b10_years"].tolist(), 1e-14)


def test_tables_sort_by_value_search_every_page_and_show_ids_as_typed(show, tmp_path):
    ids = ["<b>x</b>", "</script><img src=x>", "a  &amp; b", *(f"c{k}" for k in range(3, 50))]
    own = Listing("Fleet", [words("Asset", ids), numbers("Size", [None, float("inf"), *range(1002, 1050)])])
    fleet = listing(show(page_of(own, tmp_path)), "Fleet")
    assert first_cells(fleet) == ids[:20]
    fleet.get_by_role("button", name="Size").click()
    assert first_cells(fleet) == ids[2:22]
    for _ in range(2):
        fleet.get_by_role("button", name="Next").click()
    assert first_cells(fleet) == [*ids[42:], ids[1], ids[0]]
    fleet.get_by_role("searchbox").fill("<b>")
    assert first_cells(fleet) == ["<b>x</b>"]
    fleet.get_by_role("searchbox").fill("nothing")
    expect(fleet.get_by_text("No row matches")).to_be_visible()
    for typed, shown in (("<B>x</b>", "<b>x</b>"), ("c", "No asset has the id “c”")):
        fleet.page.get_by_label("Look up an asset").fill(typed)
        fleet.page.keyboard.press("Enter")
        assert shown in fleet.page.inner_text("#lookup div >> nth=0")


def test_a_printed_table_has_its_headings_on_every_page(show, tmp_path):
    own = Listing("Fleet", [words("Asset", [f"c{k}" for k in range(20)])])
    show(page_of(own, tmp_path)).pdf(path=tmp_path / "r.pdf", width="21cm", height="8cm")
    pages = [page.extract_text().split() for page in PdfReader(tmp_path / "r.pdf").pages]
    with_rows = [page for page in pages if any(re.fullmatch(r"c\d+", word) for word in page)]
    assert len(with_rows) > 1
    assert all("Asset" in page for page in with_rows)


def test_jobs_that_have_not_run_get_a_hint(run, show):
    run("adequacy", "--grid", "rts79", "--network", "none")
    text = show(run("report").out.strip()).inner_text("#findings")
    assert all(
        words in text for words in ("1,200 MWh", "gridlife plan makes one", "gridlife outages needs an outage log")
    )
    assert "Since" not in text

    run("adequacy", "--grid", "rts79", "--network", "none", "--load-uncertainty", 0.05)
    text = show(run("report").out.strip()).inner_text("#findings")
    assert "went from 1,200 MWh a year to 1,800 MWh a year. That follows changes in its settings." in text
