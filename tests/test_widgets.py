"""Each widget shows what the call that it stands for gives."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from functools import partial
from html import escape

import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup
from helpers import EXAMPLES, keys, rng, sides
from ipywidgets import Dropdown

import vvlib
from vvlib._base.blocks import Blocks, to_html
from vvlib._base.blocks.chart import Chart
from vvlib._base.phrases import percent
from vvlib.analyses.exploration import BY_FACTOR
from vvlib.analyses.widgets import Widgets
from vvlib.reading.model import Program
from vvlib.study import program_of
from vvlib.verdict.kinds import KINDS


def said(panel):
    page = BeautifulSoup(panel.children[-1].value, "html.parser")
    return " ".join(page.get_text(" ").split())


def control(panel, description):
    return next(one for one in panel.children if one.description == description)


def of_kind(kind):
    """A small synthetic study of `y`, over a factor of levels and a numeric one."""
    draw, x = rng(), np.linspace(0, 1, 8)
    along = {"series": {"t": np.arange(4.0)}, "field": {"r": [0.0, 1, 2], "z": [0.0, 1]}}.get(
        kind, {}
    )
    frames = {}
    for side, repeats in (("live", 2), ("sim", 4)):
        grid = {"f": list("ab"), "x": x[:: 7 if along else 1], "repeat": range(repeats), **along}
        frame = pd.MultiIndex.from_product(grid.values(), names=grid).to_frame(index=False)
        frame["run"] = frame.groupby(["f", "x", "repeat"]).ngroup()
        y = draw.normal(20 + 10 * frame.x, 1)
        outcomes = {
            "binary": (draw.random(len(y)) < 0.3 + 0.4 * frame.x).astype(int),
            "count": draw.poisson(y),
            "category": draw.choice(["p", "q"], len(y)),
        }
        outcomes["probability"] = outcomes["binary"] if side == "live" else 0.3 + 0.4 * frame.x
        frames[side] = frame.assign(y=outcomes.get(kind, y))
    response = {
        "binary": {"tolerance": 0.2},
        "probability": {"tolerance": 0.2},
        "count": {"tolerance": "30%"},
        "category": {"tolerance": 0.2, "levels": ["p", "q"]},
        "angle": {"unit": "deg"},
        "field": {"coordinates": ["r", "z"]},
        "log": {"kind": "continuous", "scale": "log", "tolerance": "10%"},
        "percentile": {"kind": "continuous", "statistic": "median"},
    }.get(kind, {})
    spec = keys(response={"kind": kind, **response})
    spec["factors"]["x"] = {"range": [0, 1]}
    if along:
        spec["data"] = {"run": "run"} | ({"time": "t"} if kind == "series" else {})
    return vvlib.load(spec, **frames)


EVERY_KIND = ["continuous", "log", "percentile", "binary", "count", "category", "angle"]
EVERY_KIND += ["probability", "series", "field"]


@pytest.fixture(scope="module", params=EVERY_KIND)
def study(request):
    return of_kind(request.param)


@pytest.fixture
def undrawn(monkeypatch):
    """A figure stands as a digest of all that it would draw, which is quicker and as strict."""

    def drawn_from(value):
        if isinstance(value, partial):
            return drawn_from([value.args, value.keywords])
        if isinstance(value, Program) or callable(value):
            return ""
        if is_dataclass(value):
            return drawn_from([getattr(value, field.name) for field in fields(value)])
        if isinstance(value, Mapping | np.ndarray | list | tuple):
            parts = value.items() if isinstance(value, Mapping) else value
            return " ".join(map(drawn_from, parts))
        return f"{value:.9g}" if isinstance(value, float) else str(value)

    def html(chart):
        return f"<p>{escape(chart.caption)} {hash(drawn_from(chart.panels))}</p>"

    monkeypatch.setattr(Chart, "_html", html)


def moved(box, **values):
    for description, value in values.items():
        control(box, description).value = value
    return said(box)


def assert_shows(box, result, **values):
    """After these moves, the panel holds each paragraph, table and figure of the result."""
    if result.idle or len(box.children) == 1:
        assert result.idle and len(box.children) == 1
        return
    text = moved(box, **values)
    parts = BeautifulSoup(result._repr_html_(), "html.parser").select("p, table")
    assert parts
    for part in parts:
        assert " ".join(part.get_text(" ").split()) in text


def test_every_kind_is_tried():
    assert {of.id for of in KINDS.values()} <= set(EVERY_KIND)


def test_the_map_is_that_of_explore(study, undrawn):
    other = study.explore(tolerance_times=2, confidence=0.9, judge_by=["f"])
    moves = {"Tolerance ×": 2, "Confidence": 0.9, "Judge by": ("f",)}
    assert_shows(study.widgets.validity_map(), other.judge(), **moves)


def test_the_power_is_that_of_design_power(study):
    text = moved(study.widgets.power(), **{"Effect": 1.5, "Confidence": 0.9, "Live trials": 16})
    table = study.design_power(study.design("d_optimal", 16), snr=1.5, alpha=0.1)
    assert " ".join(f"{term} {percent(power)}" for term, power in table.to_numpy()) in text
    assert ("log odds" in text) == study.spec.responses["y"].yes_no


def test_the_factors_panels_are_those_of_by_factor(study, undrawn):
    box, result = study.widgets.by_factor(), study.by_factor()
    assert (len(box.children) == 1) == bool(result.idle)
    for one in result.get("y", ()):
        shown = to_html(Blocks(BY_FACTOR.show(program_of(study), "y", [one])))
        control(box, "Factor").value = one.factor
        assert " ".join(BeautifulSoup(shown, "html.parser").get_text(" ").split()) in said(box)


@pytest.mark.parametrize(("panel", "call"), [("emulator", "profile"), ("prediction", "corrected")])
def test_a_prediction_is_that_of_its_call(study, undrawn, panel, call):
    at = {"f": "b", "x": 0.25}
    assert_shows(getattr(study.widgets, panel)(), getattr(study, call)(at), **at)


def test_a_slice_is_that_of_difference_bands(undrawn):
    study = of_kind("field")
    result = study.explore(tolerance_times=2).difference_bands(at={"z": 1})
    assert_shows(study.widgets.field(), result, **{"Tolerance ×": 2, "Slice": (("z", 1.0),)})


@pytest.mark.parametrize("panel", [name for name in vars(Widgets) if name[0] != "_"])
def test_panels_open_with_no_data_and_no_empty_menu(panel, undrawn):
    box = getattr(vvlib.load(EXAMPLES / "sonar").widgets, panel)()
    assert said(box)
    assert all(one.options for one in box.children if isinstance(one, Dropdown))


def test_the_power_of_yes_no_trials_has_one_answer():
    study = of_kind("binary")
    made = study.design_power(study.live)
    assert study.power().to_frame().power.tolist() == pytest.approx(made.power.tolist())
    assert made.power.max() < 0.95


def test_the_power_of_many_yes_no_trials_is_near_the_simulated():
    study = vvlib.load(keys(response={"kind": "binary", "tolerance": 0.2, "rate": 0.8}))
    sheets = (pd.DataFrame({"f": list("ab") * n}) for n in (500, 501))
    simulated, approximate = (study.design_power(sheet, snr=0.3).power[0] for sheet in sheets)
    assert approximate == pytest.approx(simulated, abs=0.07)


@pytest.mark.parametrize("confidence", [0.8, 0.975, 0.999])
def test_the_map_is_exploratory_only_while_a_control_is_moved(confidence):
    live, sim = sides()
    box = vvlib.load(keys(confidence=confidence), live=live, sim=sim).widgets.validity_map()
    assert "Exploratory" not in said(box)
    slider = control(box, "Confidence")
    assert float(format(slider.value, slider.readout_format)) == confidence
    times = control(box, "Tolerance ×")
    times.value = 2
    assert "Exploratory" in said(box) and "Tolerance: ±4" in said(box)
    times.value = 1.0000000000000002  # as a browser sums the steps
    assert "Exploratory" not in said(box)


@pytest.mark.parametrize(("low", "high"), [(0.001, 0.004), (1000.0, 1000.5), (2e5, 9e5)])
def test_a_readout_tells_the_steps_of_any_range_apart(low, high):
    x = np.linspace(low, high, 30)
    sim = pd.DataFrame({"x": x, "y": 10 + (x - low) / (high - low)})
    spec = keys(factors={"x": {"range": [low, high]}}, simulation={"randomness": "none"})
    slider = control(vvlib.load(spec, sim=sim).widgets.emulator(), "x")
    steps = low + slider.step * np.arange(101)
    assert steps[-1] == pytest.approx(high)
    assert len({format(step, slider.readout_format) for step in steps}) == 101


def test_the_emulator_predicts_nothing_where_every_run_is_censored():
    sim = pd.DataFrame({"f": np.repeat(list("abc"), 20), "x": np.tile(np.linspace(0, 1, 20), 3)})
    sim["stopped"] = (sim.f == "c") | ((sim.f == "b") & (sim.x > 0.7))
    sim["y"] = np.where(sim.stopped, 100, 20 + 30 * sim.x + 5 * (sim.f == "b"))
    spec = keys(response={"censored": {"sim": "stopped"}}, simulation={"randomness": "none"})
    spec["factors"] = {"f": {"levels": list("abc")}, "x": {"range": [0, 1]}}
    box = vvlib.load(spec, sim=sim).widgets.emulator()
    assert "predicts 35" in said(box)
    for level, x in [("c", 0.5), ("b", 0.9)]:
        control(box, "f").value, control(box, "x").value = level, x
        assert "no prediction" in said(box) and "predicts" not in said(box)


def test_the_emulator_predicts_nothing_for_sprinklers_that_never_activated(real):
    box = vvlib.load(real / "sprinkler_factorial").widgets.emulator()
    assert "predicts" in said(box)
    control(box, "ceiling").value = "obstructed"
    assert "no prediction" in said(box) and "predicts" not in said(box)
