"""One run of a project, and its reports: as a page, on paper and as a workbook."""

import html
import io
import itertools
import re
import shutil
import unicodedata

import openpyxl
import pypdf
import pytest
from playwright.sync_api import sync_playwright

import gwcube as gw
from gwcube.project.file import TABLES
from tests.report.site import BLIND, HOT, RISING, TITLE, WELLS, lab, write_site

BENZENE = lab().query("analyte == 'benzene'")
LATEST = BENZENE.query("date > '2014'").set_index("well")["value"].str.replace("<.*", "0", regex=True).astype(float)
HEADLINE = f"Benzene exceeds 50 ug/L at {(LATEST > 50).sum()} of 30 wells in 2014."
AUTHORS_WORDS = ("<i>Works</i>", "2015-01-31", "Pumping began.", "<u>It goes on.</u>", "=The tank was pulled.")
OPTIONS = {key for keys in TABLES.values() for key in keys if "_" in key.strip("_")}


def text_of(pdf):
    return [" ".join(page.extract_text().split()) for page in pdf.pages]


def check_for_the_regulator(text):
    assert all(words in text for words in (HEADLINE, *AUTHORS_WORDS))
    assert not re.search(rf"`|--\w|\b({'|'.join(OPTIONS)})\b|Needs a look|\b(Give|Set) ", text)


def check_words(results, summary):
    page = (results / "report.html").read_text("utf-8")
    text = html.unescape(re.sub(r"<[^>]*>", "", re.sub(r"(?s)<(script|style).*?</\1>", "", page)))
    assert summary["findings"][:2] == [f"Record high of benzene at {RISING}.", HEADLINE]
    assert summary["findings"][-1] == "Groundwater flows mainly toward the east in 2014."
    check_for_the_regulator(text)
    for words in (
        f"{HOT} (",
        "its mass is falling",
        "The hydraulic gradient is about 0.004 (90% interval: ",
        f"For benzene, that holds for {RISING} (32 ug/L)",
        "Variogram: nugget",
        "Mapped at the well",
    ):
        assert words in text
    assert not re.search(r"""(src|href)=["'](?!data:|#)|url\((?!#)|https?://""", page)
    notices = re.findall("<li>(.*?)</li>", (results / "checks.html").read_text("utf-8"))
    assert len(notices) == len(set(notices)) > 4 and any("<code>porosity</code>" in one for one in notices)


def check_workbook(path):
    book = openpyxl.load_workbook(path)
    assert {"Findings", "Latest round", "Trends", "Plume", "Plume changes", "Map areas"} <= set(book.sheetnames)
    assert {cell.data_type for sheet in book for row in sheet for cell in row} <= {"s", "n", "b"}
    check_for_the_regulator(" ".join(text for _, text in book["Findings"].values))
    rows = list(book["Latest round"].iter_rows(min_row=2, max_row=31))
    assert {row[0].value: row[2].value for row in rows if row[2].font.bold} == LATEST[LATEST > 50].to_dict()
    assert rows[0][0].value == HOT
    head, *rows = book["Results"].values
    results = {(row[1], head[at]): row[at] for row in rows if row[0] == "benzene" for at in range(4, 9)}
    assert results == {
        (one.well, one.date): one.value if "<" in one.value else float(one.value) for one in BENZENE.itertuples()
    }


def share_filled(page):
    """Give the share of a page down to its lowest paragraph above the footer."""
    heights = []
    page.extract_text(visitor_text=lambda text, matrix, *_: text.strip() and heights.append(matrix[5]))
    return 1 - min(height for height in heights if height > 40) / page.mediabox.height


def check_pdf(path):
    pdf = pypdf.PdfReader(path)
    pages = text_of(pdf)
    for words in ("<b>Ours</b> &", "$x^2$", HEADLINE, "=1+1</script><img"):
        assert words in pages[0]
    check_for_the_regulator(whole := " ".join(pages))
    assert list(pdf.pages[0].mediabox[2:]) == [612, 792]
    for kind in ("Figure", "Table"):
        numbers = list(map(int, re.findall(rf"{kind} (\d+)\. ", whole)))
        assert numbers == list(range(1, len(numbers) + 1)) and len(numbers) > 6
    first_map = next(page for page in pages if "Figure 1. " in page)
    assert "limit, 50 ug/L" in first_map  # the legend is text, so the figure is no picture
    assert "cannot tell if the limit is met" in first_map
    assert min(map(share_filled, pdf.pages)) > 1 / 3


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
    assert wells.filter(has_text=f"{BLIND}: <100").get_attribute("fill") == "#ffd84d"
    labels = boxes(drawn.locator(".label"))
    assert len(labels) > 15
    assert not any(overlap(a, b) for a, b in itertools.combinations(labels, 2))
    assert {arrow.get_attribute("transform").partition("rotate")[2] for arrow in drawn.locator(".arrow").all()} <= {
        f"({turn})" for turn in (0, -10, -20, -340, -350)
    }
    assert drawn.locator(".level").count() > 2
    assert drawn.locator(".place").all_text_contents() == ["<i>Yard</i>"]

    wells.filter(has_text=f"{RISING}: 32 ug/L").click()
    assert viewer.locator(".opened figcaption").text_content().startswith(f"{RISING} record high; increasing")
    assert viewer.locator(".opened td").all_text_contents()[:4] == ["2014-06-01", "32", "2013-06-01", "16"]
    assert [viewer.locator(f".opened .{part}").count() for part in ("sample", "limit", "trend", "levels")] == [
        5,
        1,
        1,
        1,
    ]

    picture = drawn.locator(".raster").get_attribute("href")
    viewer.get_by_role("slider").fill("0")
    assert viewer.locator("output").text_content() == "2010"
    assert drawn.locator(".raster").get_attribute("href") != picture
    assert wells.filter(has_text=f"{RISING}: 2 ug/L").count() == 1

    width = drawn.locator(".raster").bounding_box()["width"]
    viewer.get_by_label("Zoom in").click()
    drawn.hover()
    page.keyboard.down("Control")
    page.mouse.wheel(0, -200)
    page.wait_for_function(f"document.querySelector('.raster').getAttribute('width') > {2.5 * width}")
    page.keyboard.up("Control")
    left, box = float(drawn.locator(".raster").get_attribute("x")), drawn.bounding_box()
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] / 2 + 80, box["y"] + box["height"] / 2)
    page.mouse.up()
    assert float(drawn.locator(".raster").get_attribute("x")) == pytest.approx(left + 80, abs=1.5)

    scrolled, zoomed = page.evaluate("scrollY"), drawn.locator(".raster").get_attribute("width")
    page.mouse.wheel(0, 150)
    page.wait_for_function(f"scrollY > {scrolled}")
    assert drawn.locator(".raster").get_attribute("width") == zoomed

    page.locator("#latest tbody td").nth(2).click(position={"x": 2, "y": 2})
    assert (viewer.locator(".opened b").text_content(), viewer.locator("output").text_content()) == (HOT, "2014")


def is_in_sight(page, locator):
    box = locator.bounding_box()
    return box["y"] > -1 and box["y"] + box["height"] < page.viewport_size["height"] + 1


def check_first_screen_and_keyboard(page):
    assert is_in_sight(page, page.locator(".finding.grave p").first)
    name, viewer = WELLS["well"][1], page.locator("#analyte-1")

    def tab_to(selector, key="Tab"):
        for _ in range(60):
            page.keyboard.press(key)
            if page.locator(":focus").and_(page.locator(selector)).count():
                return
        pytest.fail(f"The keyboard does not reach {selector}")

    tab_to(f"#latest a:has-text('{name}')")
    page.keyboard.press("Enter")
    assert viewer.locator(".opened b").text_content() == name and is_in_sight(page, viewer.locator(".opened figure"))
    tab_to(".map", "Shift+Tab")
    width = float(viewer.locator(".raster").get_attribute("width"))
    page.keyboard.press("+")
    assert float(viewer.locator(".raster").get_attribute("width")) == pytest.approx(1.6 * width)
    tab_to("[type=range]", "Shift+Tab")
    page.keyboard.press("ArrowLeft")
    assert viewer.locator("output").text_content() == "2013"
    tab_to("summary")
    page.keyboard.press("Enter")
    assert viewer.locator("details[open]").count() == 1


def check_print(page):
    """The map is zoomed in, and most sections are folded."""
    titles = page.locator("summary").all_text_contents()
    printed = " ".join(text_of(pypdf.PdfReader(io.BytesIO(page.pdf()))))
    letters = unicodedata.normalize("NFKC", printed).replace(" ", "")
    assert all(words.replace(" ", "") in letters for words in (*titles, "Variogram: nugget", "A map shows the median"))
    assert all(printed.count(name) >= 3 for name in WELLS["well"][1:])  # in the latest round, and two charts
    assert page.locator("#analyte-1 .map .well").count() == 30
    assert page.locator("details[open]").count() == 1


def check_on_a_phone(page):
    viewer, table = page.locator("#analyte-1"), page.locator("#latest .scroll")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    table.evaluate("box => box.scrollLeft = 80")
    lefts = [table.locator(cell).first.bounding_box()["x"] for cell in ("th", "td")]
    assert table.evaluate("box => box.scrollLeft") > 0 and lefts == [table.bounding_box()["x"]] * 2
    table.locator("tbody tr").nth(1).locator("td").first.tap()
    assert is_in_sight(page, viewer.locator(".opened figure"))

    viewer.locator(".map").evaluate("map => map.scrollIntoView()")
    scrolled, touch = page.evaluate("scrollY"), page.context.new_cdp_session(page)
    width = float(viewer.locator(".raster").get_attribute("width"))

    def move(*fingers):
        for step, kind in enumerate(["touchStart", *["touchMove"] * 5]):
            points = [
                {"x": x + step * east, "y": y + step * south, "id": at}
                for at, (x, y, east, south) in enumerate(fingers)
            ]
            touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
        touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})

    move((150, 200, -10, 0), (200, 200, 10, 0))
    page.wait_for_function(f"document.querySelector('.raster').getAttribute('width') > {2 * width}")
    assert page.evaluate("scrollY") == scrolled
    move((180, 300, 0, -30))
    page.wait_for_function(f"scrollY > {scrolled + 50}")


@pytest.mark.slow
def test_the_reports_say_what_exceeds_work_offline_and_keep_text_as_text(tmp_path):
    summary = gw.run(write_site(tmp_path))
    results = tmp_path / "results"
    check_words(results, summary)
    check_workbook(results / "report.xlsx")
    check_pdf(results / "report.pdf")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("Chromium is not installed, so the page was not driven")
    with sync_playwright() as playwright:
        browser, faults = playwright.chromium.launch(executable_path=chromium), []

        def opened(width, height, **device):
            page = browser.new_page(offline=True, viewport={"width": width, "height": height}, **device)
            page.set_default_timeout(20_000)
            for event in ("console", "pageerror", "dialog"):
                page.on(event, lambda fault: faults.append(fault))
            page.goto((results / "report.html").as_uri())
            page.wait_for_selector("body.ready")
            return page

        check_in_browser(opened(1280, 800))
        check_first_screen_and_keyboard(page := opened(1280, 800))
        check_print(page)
        check_on_a_phone(opened(360, 700, is_mobile=True, has_touch=True))
        assert faults == []
