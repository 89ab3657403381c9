"""A reader follows a limitation from the first page to a row of the live file."""

import hashlib
import json
import shutil
from urllib.parse import unquote

import pandas as pd
import pytest
from helpers import EXAMPLES
from notebook_helpers import tags

from vvlib._base.figures import FILLS

DESK, PHONE = {"width": 1280, "height": 800}, {"width": 390, "height": 844}


@pytest.fixture(scope="module")
def browser():
    if not shutil.which("chromium"):
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-background-networking"]
        )


@pytest.fixture
def first_page(browser, winch_reports):
    def opened(viewport):
        page = browser.new_page(viewport=viewport)
        page.goto((winch_reports[1] / "index.html").as_uri())
        return page

    return opened


def on_screen(locator, viewport):
    box = locator.bounding_box()
    return all(
        box[start] >= 0 and box[start] + box[size] <= viewport[size]
        for start, size in (("x", "width"), ("y", "height"))
    )


@pytest.mark.parametrize("viewport", [DESK, PHONE], ids=["desk", "phone"])
def test_a_limitation_leads_to_a_live_row(first_page, viewport):
    page = first_page(viewport)
    page.locator(".vv-finding", has_text="Do not use it").get_by_role("link").click()
    heading = page.locator("h3:target")
    assert heading.inner_text().endswith("load: stretcher; wind: gale")
    assert on_screen(heading, viewport)
    assert "Outside" in page.locator("h3:target + .vv-finding").inner_text()
    band, bar = (
        page.locator(f"h3:target ~ .vv-gauge {s}").first.bounding_box() for s in ("rect", "line")
    )
    assert bar["x"] + bar["width"] < band["x"]
    cells = page.locator("h3:target ~ .vv-table tbody tr").first.locator("td")
    file, row, live = cells.all_inner_texts()[:3]
    assert on_screen(cells.nth(2), viewport)
    assert page.evaluate("document.documentElement.scrollWidth") <= viewport["width"]
    trial = pd.read_csv(EXAMPLES / "winch" / file).iloc[int(row) - 2]
    assert (trial.load, trial.wind, trial.recovery_time) == ("stretcher", "gale", float(live))


@pytest.mark.parametrize(
    ("viewport", "media"), [(DESK, "screen"), (PHONE, "screen"), (PHONE, "print")]
)
def test_the_red_cell_of_the_map_lies_under_its_link(first_page, viewport, media):
    page = first_page(viewport)
    page.emulate_media(media=media)
    cell = page.locator('.vv-map a[title*="stretcher · gale"]')
    colours = cell.evaluate(
        """link => {
          const image = link.closest('.vv-map').querySelector('img');
          const whole = image.getBoundingClientRect(), own = link.getBoundingClientRect();
          const pen = new OffscreenCanvas(whole.width, whole.height).getContext('2d');
          pen.drawImage(image, 0, 0, whole.width, whole.height);
          return [[own.left + 3, own.top + 3], [own.right - 4, own.bottom - 4]].map(([x, y]) =>
            [...pen.getImageData(x - whole.left, y - whole.top, 1, 1).data]);
        }"""
    )
    assert colours == [[*bytes.fromhex(FILLS["outside"][1:]), 255]] * 2
    cell.focus()
    page.keyboard.press("Enter")
    assert page.locator("h3:target").inner_text().endswith("load: stretcher; wind: gale")


def test_the_first_screen_has_the_recommendation_the_figure_and_the_map(first_page):
    page = first_page(DESK)
    for answer in ("Usable with", "Do not use it"):
        assert on_screen(page.locator(".vv > *", has_text=answer).first, DESK), answer
    for figure in ("Simulated against live", "Validity map"):
        assert on_screen(page.get_by_alt_text(figure), DESK), figure


def test_every_link_of_a_report_leads_somewhere(winch_reports):
    report = winch_reports[1].resolve()
    held = {page: list(tags(page)) for page in report.rglob("*.html")}
    anchors = {page: {a["id"] for _, a in each if "id" in a} for page, each in held.items()}
    for page, each in held.items():
        for link in (attributes for tag, attributes in each if tag == "a"):
            file, _, anchor = map(unquote, link["href"].partition("#"))
            target = (page.parent / file).resolve() if file else page
            assert target.is_file() and (not anchor or anchor in anchors[target]), (page, link)
    for name in ("04_comparison.html", "index.html"):
        assert any("#condition-6" in a.get("href", "") for _, a in held[report / name])


def test_the_manifest_covers_the_matched_table_and_the_attachments(winch_reports):
    manifest = json.loads((winch_reports[1] / "manifest.json").read_text())
    table = (winch_reports[1] / "evidence" / "matched.csv").read_bytes()
    assert manifest["outputs"]["evidence/matched.csv"] == hashlib.sha256(table).hexdigest()
    for name in ("inspection.md", "ratings.csv", "cases_reference.csv"):
        assert manifest["outputs"][f"attachments/{name}"] == manifest["inputs"][name]
