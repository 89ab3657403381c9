"""Several responses share a figure and its caption, and what decides is drawn for them all."""

from xml.etree import ElementTree

import pandas as pd
import pytest
from helpers import rng
from matplotlib.figure import Figure

import vvlib
from vvlib._base.blocks import Blocks
from vvlib._base.blocks.chart import Chart
from vvlib.analyses.multiples import MOST_DRAWN, small_multiples

NAMES = [f"y{k}" for k in range(MOST_DRAWN + 2)]


@pytest.fixture(scope="module")
def study():
    """Its last response is far off."""
    sides = {
        side: pd.DataFrame(rng(n).normal(size=(n, len(NAMES))), columns=NAMES).assign(
            site=["north", "south"] * (n // 2)
        )
        for side, n in (("live", 16), ("sim", 60))
    }
    sides["sim"][NAMES[-1]] += 9
    keys = {
        "format": 1,
        "factors": {"site": {"levels": ["north", "south"]}},
        "responses": {name: {"tolerance": 3} for name in NAMES},
    }
    return vvlib.load(keys, **sides)


def charts(result):
    return [block for block in result._blocks().unfolded() if isinstance(block, Chart)]


def drawn(result):
    return [panel.partition(":")[0] for chart in charts(result) for panel in chart.shown]


def texts(chart):
    root = ElementTree.fromstring(chart.svg())
    return [text.text for text in root.iterfind(".//{*}text")]


def test_every_response_has_its_intervals_drawn_once_for_all_pages(study):
    assert drawn(study.intervals()) == NAMES
    assert len(charts(study.intervals())) <= 2
    assert charts(study.intervals()) == charts(study.intervals())


def test_past_a_limit_the_worst_are_drawn_and_the_page_says_so(study):
    result = study.agreement()
    assert drawn(result) == [*NAMES[: MOST_DRAWN - 1], NAMES[-1]]
    assert f"Of {len(NAMES)} responses, the {MOST_DRAWN} with the worst" in str(result)
    assert NAMES[-2] in result.plot(NAMES[-2], Figure().subplots()).get_xlabel()


def bars(ax, rows):
    ax.barh(rows, [1, 2])
    ax.set_ylabel("site")


def merged(study, captions, rows=(["north", "south"],) * 3):
    parts = {
        name: Blocks(Chart({"bars": lambda ax, own=own: bars(ax, own)}, caption))
        for name, caption, own in zip(NAMES, captions, rows, strict=False)
    }
    (figure,), left = small_multiples(study._program, parts, every=False)
    assert not any(left.values())
    return figure


def test_a_caption_says_each_thing_once_and_of_whom(study):
    captions = ["Bars of y0. Grey is live.", "Bars of y1. Some are cut. Grey is live."]
    assert merged(study, [*captions, "Bars of y2. Grey is live."]).caption == (
        "Bars of y0, y1 and y2. Grey is live. For y1: some are cut."
    )


def test_panels_have_titles_and_share_only_the_names_that_are_the_same(study):
    rows = ["north", "south"], ["north", "south"], ["south", "north"]
    written = texts(merged(study, ["Bars."] * 3, rows))
    assert written.count("north") == 2 and set(NAMES[:3]) <= set(written)
    assert texts(merged(study, ["Bars."] * 3)).count("north") == 1


def test_text_that_looks_like_svg_stays_as_it_is():
    title = '<g id="a_1" style="x" y="0.12345">'
    assert title in texts(Chart({"": lambda ax: ax.set_title(title)}, ""))
