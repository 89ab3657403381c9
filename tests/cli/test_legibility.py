"""Every page in a real browser: on paper, on a phone, and in JupyterLab's themes."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from click.testing import CliRunner
from figure_helpers import contrast
from helpers import write_program
from jupyter_core.paths import jupyter_path
from long_names import LEVELS, MISS, long_named

from vvlib._base import blocks
from vvlib._base.states import Verdict
from vvlib.cli import cli
from vvlib.report.pages.layout import Frame
from vvlib.report.pages.offline import Offline

pytestmark = pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")

CHECKS = Path(__file__).with_name("legibility.js").read_text(encoding="utf-8")
# Pixels between margins of 15 mm.
PAPERS = {"A4": 680, "Letter": 702}


@pytest.fixture(scope="module")
def tab():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-background-networking"]
        )
        yield browser.new_page()


@pytest.fixture(scope="module")
def pages(tmp_path_factory, winch_reports):
    """A report with long names and its portfolio, a complete one, and an analyst's wide outputs."""
    folder, (spec, frames) = tmp_path_factory.mktemp("long"), long_named()
    good = write_program(folder / MISS, spec, **frames)
    broken = write_program(folder / LEVELS[0], {"responses": {MISS: {"tolerance": MISS}}})
    out = folder / "out"
    done = CliRunner().invoke(cli, ["run", str(good), str(broken), "--out", str(out)])
    assert (out / "index.html").exists() and len(list(out.glob(f"{MISS}/0*.html"))) == 6, (
        done.output
    )
    (out / "wide.html").write_bytes(Frame(MISS, "", {}).page("wide.html", MISS, wide_outputs()))
    return [*sorted(out.rglob("*.html")), *sorted(winch_reports[1].rglob("*.html"))]


def wide_outputs():
    frame = pd.DataFrame(np.random.default_rng(1).normal(size=(30, 20))).add_prefix(MISS)
    fit = sm.OLS(frame.iloc[:, 0], frame.iloc[:, 1:4]).fit()
    tables = [frame.iloc[:3, :columns].to_html() for columns in (4, 7, 9, 20)]
    tables.append(frame.iloc[:, :2].groupby(LEVELS * 10).describe().to_html())
    summaries = f"{fit.summary().as_html()}<pre>{fit.summary()}</pre>"
    return Offline(Path(), {}, str, "").fit("".join(tables) + summaries, {})


def check(tab, call):
    return tab.evaluate(f"(\n{CHECKS}).{call}")


def show(tab, media, width):
    tab.emulate_media(media=media)
    tab.set_viewport_size({"width": width, "height": 900})


def unfold(tab):
    tab.evaluate("document.querySelectorAll('details').forEach(one => one.open = true)")


def faint(tab):
    def over(ground, css):
        *rgb, alpha = [*map(float, re.findall(r"[\d.]+", css)), 1][:4]
        return alpha * np.array(rgb) / 255 + (1 - alpha) * ground

    inks = {(colour, *layers): text for text, colour, layers in check(tab, "inks()")}
    assert inks
    for (colour, *layers), text in inks.items():
        ground = np.ones(3)
        for layer in layers:
            ground = over(ground, layer)
        if (ratio := contrast(over(ground, colour), ground)) < 4.5:
            yield f"contrast {ratio:.1f}: {text}"


def test_every_page_is_whole_on_paper_and_on_a_phone_and_has_contrast(tab, pages):
    faults = {}
    for page in pages:
        tab.goto(page.as_uri())
        seen = {}
        for paper, width in PAPERS.items():
            show(tab, "print", width)
            seen[paper] = check(tab, "clipped()") + check(tab, "folded()") + check(tab, "small(8)")
        show(tab, "screen", 390)
        unfold(tab)
        seen["phone"] = check(tab, "clipped()") + check(tab, "small(9)") + list(faint(tab))
        faults |= {(page.parent.name, page.name, on): each[:3] for on, each in seen.items() if each}
    assert not faults
    assert not any("...</td>" in page.read_text("utf-8") for page in pages if page.name[0] == "0")


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="Poppler is not installed")
@pytest.mark.parametrize("paper", PAPERS)
def test_no_heading_or_head_of_a_table_ends_a_printed_page(tab, paper):
    table = blocks.Table(["HEAD"], [["row " * 90]] * 2, "CAPTION")
    section = blocks.to_html([blocks.Heading("HEADING"), blocks.Details("SUMMARY", [table])])
    # Each starts a little lower on its page, so that the foot falls at every place in it.
    body = "".join(
        f'<div style="break-before: page; height: {gap}px">top</div>{section}'
        for gap in range(700, 1020, 12)
    )
    tab.set_content(Frame("FOOT", "", {}).page("index.html", "Title", body).decode())
    tab.emulate_media(media="print")
    read = subprocess.run(
        ["pdftotext", "-layout", "-", "-"],
        input=tab.pdf(format=paper),
        capture_output=True,
        check=True,
    )
    sheets = [sheet.partition("FOOT")[0].split() for sheet in read.stdout.decode().split("\f")]
    assert {words[-1] for words in sheets if words} == {"top", "row"}


@pytest.mark.parametrize("theme", ["light", "dark"])
def test_results_have_contrast_in_jupyterlab(tab, theme):
    static = next(filter(Path.is_dir, map(Path, jupyter_path("nbconvert/templates/lab/static"))))
    css = "".join(
        (static / f"{name}.css").read_text("utf-8") for name in ("index", f"theme-{theme}")
    )
    tones = dict.fromkeys(["plain", *blocks.TONES.values()])
    shown = blocks.Blocks(
        blocks.Heading("heading"),
        (
            kind("first", *more)
            for t in tones
            for kind, *more in ((blocks.Finding, t), (blocks.Banner, "text", t))
        ),
        blocks.Note("note with `code`"),
        blocks.Details(
            "summary", [blocks.Table(["a", "b"], [[v, "1"] for v in Verdict], "caption")]
        ),
    )
    tab.set_content(
        f"<style>{css}{blocks.STYLE}</style><body style='background: var(--jp-layout-color0)'>"
        f"<div class='jp-RenderedHTMLCommon'>{blocks.to_html(shown)}</div>"
    )
    show(tab, "screen", 1000)
    unfold(tab)
    assert not list(faint(tab))
