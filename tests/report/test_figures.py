"""Figures: drawn once, legible with long names, and true to the verdicts."""

import io
from itertools import product

import pandas as pd
import pytest
from figure_helpers import contrast, faults, written
from helpers import EXAMPLES, keys, rng, sides
from hypothesis import given
from hypothesis import strategies as st
from long_names import LEVELS, MISS, RANGE, SITE, long_named
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from PIL import Image

import vvlib
from vvlib._base import figures as style
from vvlib._base.blocks.chart import Chart
from vvlib.analyses.titles import abbreviated


def test_one_drawing_gives_both_images_and_the_same_svg():
    drawn = []

    def panel(ax):
        drawn.append(ax)
        ax.barh(["a level with a very long name indeed", "b"], [1, 2], label="live")
        ax.legend()
        return ax

    alone, both = (Chart({"y": panel}, "", size=(4, 2)) for _ in range(2))
    picture = Image.open(io.BytesIO(both.png())).convert("L")
    assert both.svg() == alone.svg() and len(drawn) == 2
    assert picture.size == (680, 340)
    assert picture.crop((0, 0, 1, 340)).getextrema() == (255, 255), "a label is clipped"


@pytest.fixture
def laid_out(monkeypatch):
    """Gives the figure of a chart as it is saved for a page."""
    seen = []

    def saving(figure, *_):
        seen.append((figure, [text for text, _ in written(figure)], faults(figure)))
        return b""

    def lay_out(chart):
        style.render(
            list(chart.panels.values()), chart.size, chart.columns, chart.sharey, png=False
        )
        return seen[-1]

    monkeypatch.setattr(style, "_svg", saving)
    return lay_out


def charts(result):
    return [block for block in result._blocks().unfolded() if isinstance(block, Chart)]


@pytest.fixture(scope="module")
def long_study():
    spec, frames = long_named()
    return vvlib.load(spec, **frames)


@pytest.mark.parametrize(
    "analysis",
    [
        "coverage",
        "points",
        "by_factor",
        "among_runs",
        "judge",
        "diagnose",
        "intervals",
        "variation",
        "requirement",
        "corrected",
    ],
)
def test_long_levels_stay_distinct_and_nothing_overlaps(long_study, laid_out, analysis):
    _, texts, wrong = laid_out(charts(getattr(long_study, analysis)())[0])
    assert not wrong
    assert all(way in " ".join(texts) for way in ("northern", "southern", "westerly"))


def test_long_names_of_rows_leave_a_map_room_for_its_figures(laid_out):
    factors = {name: {"levels": LEVELS} for name in (SITE, RANGE, MISS)}
    frame = pd.DataFrame(list(product(LEVELS, repeat=3)) * 3, columns=list(factors))
    live, sim = (frame.assign(y=rng(seed).normal(size=len(frame))) for seed in (1, 2))
    study = vvlib.load(keys() | {"factors": factors}, live=live, sim=sim)
    assert not laid_out(charts(study.judge())[0])[2]


def test_overlapping_and_clipped_words_are_noticed():
    figure = Figure(figsize=(2, 2))
    figure.text(0.1, 0.5, "one")
    figure.text(0.1, 0.5, "x" * 60)
    assert [fault.split()[1] for fault in faults(figure)] == ["is", "overlaps"]


@given(st.lists(st.text("ab _…", max_size=70), unique=True), st.integers(12, 40))
def test_different_names_are_never_cut_to_one(middles, most):
    names = [f"{'start ' * 5}{middle}{' end' * 5}" for middle in middles]
    assert len(set(abbreviated(names, most))) == len(names)


def test_figures_use_labels_and_name_the_scale_and_unit():
    spec = keys(response={"label": "Miss", "unit": "m", "scale": "log", "tolerance": "10%"})
    spec["factors"]["f"] |= {"label": "Site", "level_labels": {"a": "$north$"}}
    live, sim = sides()
    study = vvlib.load(spec, live=live, sim=sim)
    for result, title in (
        (study.intervals(), "Miss: sim / live, log scale"),
        (study.variation(), "Miss (m), log scale"),
    ):
        ax = result.plot(ax=Figure().subplots())
        assert (ax.get_xlabel(), ax.get_ylabel()) == (title, "Site")
        assert [text.get_text() for text in ax.get_yticklabels()] == ["$north$", "b"]


@pytest.mark.parametrize(("bound", "head", "way"), [("lower", ">", 1), ("upper", "<", -1)])
def test_a_bound_is_an_arrow_from_its_end_to_beyond_the_band(bound, head, way):
    live, sim = sides()
    sim["cut"] = sim.f == "b"
    study = vvlib.load(
        keys(response={"censored": {"sim": "cut", "bound": bound}}), live=live, sim=sim
    )
    row, ax = study.judge()["y"].conditions[1], study.intervals().plot(ax=Figure().subplots())
    (arrow,) = (line for line in ax.lines if line.get_marker() == head)
    start, tip = arrow.get_xdata()
    assert start == row.only_end and abs(start) < 2 < way * tip


def test_a_bar_lies_in_the_band_exactly_when_its_condition_is_within():
    study = vvlib.load(EXAMPLES / "airdrop")
    rows, ax = study.judge()["miss_distance"].conditions, Figure().subplots()
    study.intervals().plot(ax=ax)
    bars = [
        bar for c in ax.collections if isinstance(c, LineCollection) for bar in c.get_segments()
    ]
    inside = {int(bar[0, 1]): abs(bar[:, 0]).max() <= 10 for bar in bars}
    assert inside == {i: row.verdict == "within" for i, row in enumerate(rows)}
    assert set(inside.values()) == {True, False}


def test_the_colours_of_verdicts_have_contrast_on_their_fills():
    assert contrast(to_rgb("#767676"), to_rgb("white")) == pytest.approx(4.54, abs=0.005)
    for verdict, ink in style.COLOURS.items():
        for ground in (style.FILLS[verdict], style.TOLERANCE, "white"):
            assert contrast(to_rgb(ink), to_rgb(ground)) >= 4.5, (verdict, ground)
