"""One run of a project, and its three reports."""

import html
import itertools
import re
import shutil

import openpyxl
import pypdf
import pytest
from playwright.sync_api import sync_playwright

import gwcube as gw
from tests.report.site import HOT, RISING, TITLE, lab, write_site

LATEST = lab().query("analyte == 'benzene' and date > '2014'").set_index("well")["value"]
LATEST = LATEST.str.replace("<1", "0").astype(float)
HEADLINE = f"Benzene exceeds 50 ug/L at {(LATEST > 50).sum()} of 30 wells in 2014."


def check_words(page, summary):
    text = html.unescape(re.sub(r"<[^>]*>", "", re.sub(r"(?s)<script.*?</script>", "", page)))
    assert summary["findings"] == [HEADLINE, "Groundwater flows mainly toward the east in 2014."]
    for words in (
        HEADLINE,
        f"The highest are {HOT} (",
        "its mass is falling",
        "The hydraulic gradient is about 0.004 (90% interval: ",
        f"within the limit at {RISING} (32 ug/L)",
    ):
        assert words in text
    notices = re.findall("<li>(.*?)</li>", page)
    assert len(notices) == len(set(notices)) > 4
    assert not re.search(r"""(src|href)=["'](?!data:|#)|url\((?!#)|https?://""", page)


def check_workbook(path):
    book = openpyxl.load_workbook(path)
    assert {"Findings", "Latest round", "Trends", "Plume", "Plume changes", "Map areas"} <= set(book.sheetnames)
    assert {cell.data_type for sheet in book for row in sheet for cell in row} <= {"s", "n", "b"}
    rows = list(book["Latest round"].iter_rows(min_row=2, max_row=31))
    assert {row[0].value: row[2].value for row in rows if row[2].font.bold} == LATEST[LATEST > 50].to_dict()
    assert rows[0][0].value == HOT


def check_pdf(path):
    pages = pypdf.PdfReader(path).pages
    first = " ".join(pages[0].extract_text().split())
    assert all(words in first for words in ("<b>Ours</b> &", "$x^2$", HEADLINE, "=1+1</script><img"))
    assert sum(len(page.images) for page in pages) == 6  # two maps, the periods, the wells, and two of the plume


def boxes(locator):
    """Of the letters, without their white halo."""
    return locator.evaluate_all(
        "all => all.map(one => one.getBBox()).map(({x, y, width, height}) => ({x, y, width, height}))"
    )


def overlap(a, b):
    return all(a[at] < b[at] + b[size] and b[at] < a[at] + a[size] for at, size in (("x", "width"), ("y", "height")))


def check_in_browser(page):
    viewer = page.locator("#analyte-1")
    drawn, wells = viewer.locator(".map"), viewer.locator(".map .well")
    assert (page.title(), page.locator("img[src=x], h1 b, td b").count()) == (TITLE, 0)
    assert viewer.locator(".opened b").text_content() == HOT
    assert viewer.locator(".ticks span").all_text_contents()[-1] == "10,000"

    viewer.get_by_text("All", exact=True).click()
    assert wells.count() == 30
    labels = boxes(drawn.locator(".label"))
    assert len(labels) > 15
    assert not any(overlap(a, b) for a, b in itertools.combinations(labels, 2))
    assert {arrow.get_attribute("transform").partition("rotate")[2] for arrow in drawn.locator(".arrow").all()} <= {
        f"({turn})" for turn in (0, -10, -20, -340, -350)
    }
    assert drawn.locator(".level").count() > 2
    assert drawn.locator(".place").all_text_contents() == ["<i>Yard</i>"]

    wells.filter(has_text=f"{RISING}: 32 ug/L").click()
    assert viewer.locator(".opened figcaption").text_content().startswith(f"{RISING} increasing")
    assert [viewer.locator(f".opened .{part}").count() for part in ("sample", "limit", "trend", "levels")] == [
        5,
        1,
        1,
        1,
    ]

    picture = drawn.locator(".raster").get_attribute("href")
    viewer.get_by_label("Period").fill("0")
    assert viewer.locator("output").text_content() == "2010"
    assert drawn.locator(".raster").get_attribute("href") != picture
    assert wells.filter(has_text=f"{RISING}: 2 ug/L").count() == 1

    width = drawn.locator(".raster").bounding_box()["width"]
    viewer.get_by_label("Zoom in").click()
    drawn.hover()
    page.mouse.wheel(0, -200)
    page.wait_for_function(f"document.querySelector('.raster').getAttribute('width') > {2.5 * width}")
    left, box = float(drawn.locator(".raster").get_attribute("x")), drawn.bounding_box()
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] / 2 + 80, box["y"] + box["height"] / 2)
    page.mouse.up()
    assert float(drawn.locator(".raster").get_attribute("x")) == pytest.approx(left + 80, abs=1.5)

    page.locator(".round td a").first.click()
    assert viewer.locator(".opened b").text_content() == HOT
    page.set_viewport_size({"width": 360, "height": 700})
    page.wait_for_function("document.documentElement.scrollWidth <= 360")


def test_the_reports_say_what_exceeds_work_offline_and_keep_text_as_text(tmp_path):
    summary = gw.run(write_site(tmp_path))
    results = tmp_path / "results"
    check_words((results / "report.html").read_text("utf-8"), summary)
    check_workbook(results / "report.xlsx")
    check_pdf(results / "report.pdf")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("Chromium is not installed, so the page was not driven")
    with sync_playwright() as playwright:
        page, faults = playwright.chromium.launch(executable_path=chromium).new_page(offline=True), []
        page.set_default_timeout(20_000)
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda fault: faults.append(fault))
        page.goto((results / "report.html").as_uri())
        page.wait_for_selector("body.ready")
        check_in_browser(page)
        assert faults == []
