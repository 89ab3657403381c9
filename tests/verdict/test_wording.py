"""The sentences of steps 1 to 5 are true of their data, and use the reader's words."""

import re
from html import unescape
from itertools import product

import numpy as np
import pandas as pd
import pytest
from helpers import EXAMPLES, keys, rng, sides

import vvlib
from vvlib._base.blocks import Blocks
from vvlib._base.blocks.chart import Chart
from vvlib.analyses.steps import STEPS


def text_of(*shown):
    """All that a reader sees of some results, with the captions but not the figures."""
    blocks = Blocks(s if isinstance(s, Blocks) else s._blocks() for s in shown).unfolded()
    html = " ".join(b.caption if isinstance(b, Chart) else b._html() for b in blocks)
    return " ".join(unescape(re.sub("<[^>]+>", " ", html)).split())


def section(study, title):
    (chosen,) = (s for step in STEPS for s in step.sections if s.title == title)
    return text_of(chosen.blocks(study._program))


@pytest.fixture(scope="module")
def sprinklers():
    """Tests of one or of five sensors. Under beams, the simulated sprinkler never opens."""
    draw, rows = rng(), []
    cells = product(["flat", "beams"], ["open", "wall", "corner"], ["slow", "fast"], range(3))
    for test, (ceiling, burner, growth, repeat) in enumerate(cells):
        error = 1.5 if (growth, repeat) == ("slow", 0) else 1.15 if growth == "slow" else 1
        for _ in range(1 if repeat == 0 else 5):
            live = (120 if growth == "slow" else 40) * np.exp(0.01 * draw.standard_normal())
            sim = live * error * np.exp(0.005 * draw.standard_normal())
            rows.append((test, ceiling, burner, growth, live, sim, ceiling == "beams"))
    table = pd.DataFrame(rows, columns=["test", "ceiling", "burner", "growth", "a", "b", "never"])
    time = {
        "live": "a",
        "sim": "b",
        "scale": "log",
        "tolerance": "25%",
        "censored": {"sim": "never"},
    }
    spec = {
        "methods": ["recommended", "paired_t"],
        "simulation": {"randomness": "none"},
        "factors": {f: {"levels": list(table[f].unique())} for f in table.columns[1:4]},
        "responses": {"time": time},
        "data": {"cluster": "test"},
    }
    return vvlib.load(spec, table=table)


def test_errors_by_level_are_weighted_like_their_mean(sprinklers):
    diagnosis = sprinklers.diagnose()[None]
    slow, fast = diagnosis.by_level["growth"].values()
    assert slow == pytest.approx(np.log([1.5, 1.15, 1.15]).mean(), abs=0.004)
    assert (slow + fast) / 2 == pytest.approx(diagnosis.mean)
    said = text_of(sprinklers.diagnose())
    assert "too high where growth is slow. That goes beyond the tolerance." in said


def test_what_rests_on_part_of_the_runs_names_the_part(sprinklers):
    assert "only some values (ceiling: flat)" in section(sprinklers, "Emulator")
    assert "only some values (ceiling: flat)" in section(sprinklers, "Sensitivity")
    assert "where ceiling is flat, burner is" in section(sprinklers, "Emulated profile")


def test_censored_runs_are_not_blamed_on_the_live_results(sprinklers):
    said = section(sprinklers, "Risks of the verdict")
    assert "in 6 conditions, simulated values are censored" in said
    assert "no usable live result" not in said
    assert "132 live results, which count as 18" in said


def test_predictions_of_single_trials_are_not_called_equal_runs(sprinklers):
    assert "no run is known to repeat another" in section(sprinklers, "Run-to-run variation")


def test_an_estimate_in_logs_says_so(sprinklers):
    said = section(sprinklers, "Every method")
    mean = sprinklers.diagnose()[None].mean
    assert f"Mean of sim − live, in logs: {mean:.3g} (" in said


def test_a_few_runs_among_many_live_results():
    x = np.linspace(0.2, 14.8, 30)
    live = pd.DataFrame({"x": x, "y": 0.1 * x + 0.002 * rng().standard_normal(30)})
    sim = pd.DataFrame({"x": [0, 10, 15], "y": [0, 1, 1.5]})
    spec = keys(response={"tolerance": 0.05}, simulation={"randomness": "none"})
    study = vvlib.load(spec | {"factors": {"x": {"range": [0, 15]}}}, live=live, sim=sim)
    used = study.judge().responses["y"].n_live
    assert 0 < used < 30
    assert f"The verdicts use {used} of the 30 live results." in section(study, "Coverage")
    assert f"y live used {used} " in section(study, "Rows")
    assert "it needs runs at 6 or more values" in section(study, "Sweeps")
    risks = section(study, "Risks of the verdict")
    assert "in 1 condition, a live result is unmatched" in risks
    assert "Once that is mended, an 80% chance" in risks


def test_samples_that_are_not_compared_are_not_called_used():
    def curves(runs, end):
        frame = pd.DataFrame(product(runs, range(end + 1)), columns=["run", "time"])
        return frame.assign(f=frame.run.str[0], y=rng().normal(frame.time, 0.1))

    response = {"kind": "series", "window": [0, 9]}
    spec = keys("abc", response, data={"run": "run", "time": "time"})
    live, sim = curves(["a1", "a2", "b1"], 12), curves(["a1", "a2", "c1"], 7)
    said = section(vvlib.load(spec, live=live, sim=sim), "Rows")
    assert "y live used 16 " in said
    assert "y sim used 16 " in said
    assert "live set aside: beyond the window of time 6 " in said
    assert "live set aside: at times that no sim run reaches 4 " in said
    assert "live set aside: unmatched, with no sim run at the same point 13 " in said
    assert "sim set aside: unmatched, with no live result at the same point 8 " in said
    assert "Every row is used" not in said


def test_a_conditions_rating_is_the_mean_of_its_runs():
    def curves(gain):
        frame = pd.DataFrame(product(range(6), range(60)), columns=["run", "time"])
        frame = frame[frame.time < 30 + 6 * frame.run]
        shape = np.sin(frame.time / (8 + frame.run)) * (1 + gain * (1 + frame.run))
        return frame.assign(f=np.where(frame.run % 2, "b", "a"), y=shape)

    data = {"run": "run", "time": "time", "match": ["run"]}
    spec = keys(response={"kind": "series"}, data=data, simulation={"randomness": "none"})
    study = vvlib.load(spec, live=curves(0), sim=curves(0.05))
    runs = [
        run["rating"]
        for run in study.compare().to_dict()["responses"]["y"]["methods"]["iso18571"]["runs"]
    ]
    drawn = [text.get_text() for text in study.curve_metrics().plot().texts]
    assert {f"{np.mean(runs[k::2]):.2f}" for k in (0, 1)} <= set(drawn)


def test_the_four_plot_and_the_verdict_both_see_a_drift():
    live, sim = sides(live=40)
    live["y"] += 2 * np.sin(np.arange(80) / 5)
    study = vvlib.load(keys(), live=live, sim=sim)
    assert "resemble each other" in section(study, "Four-plot")
    assert study.judge().responses["y"].dependence.source == "order"


def test_a_balanced_design_draws_no_correlation_between_terms():
    study = vvlib.load(EXAMPLES / "winch")
    assert "No two terms are correlated" in text_of(study.aliasing())
    assert study.aliasing().to_frame().to_numpy() == pytest.approx(np.eye(3))
    assert "no design reaches 100% for D or A" in section(study, "Power")


@pytest.mark.parametrize(("scatter", "off", "narrow"), [(1, 4, False), (4, 0, True)])
def test_only_too_little_scatter_is_called_narrow(scatter, off, narrow):
    live, sim = sides(live=15)
    live["y"] = 50 + scatter * (live.y - 50) + np.where(live.f == "a", off, -off)
    study = vvlib.load(keys(), live=live, sim=sim)
    assert (
        study.compare().to_dict()["responses"]["y"]["methods"]["fisher_combined"]["direction"]
        == "too narrow"
    )
    assert ("too narrow" in text_of(study.diagnose(), study.compare())) == narrow


def test_the_share_outside_the_middle_of_few_runs_is_the_one_expected():
    draw = rng()
    table = pd.DataFrame(draw.normal(size=(1500, 6)), columns=["y", *(f"m{i}" for i in range(5))])
    spec = {"responses": {"y": {"sim": "m*", "tolerance": 1}}}
    placed = vvlib.load(spec, table=table).among_runs()[None]
    assert placed.expected == pytest.approx(placed.share_outside, abs=0.05)


def test_calibration_indices_have_names():
    chance = rng().uniform(0.05, 0.95, 100)
    table = pd.DataFrame({"p": chance, "y": rng(2).random(100) < chance})
    spec = {"responses": {"y": {"kind": "probability", "sim": "p", "tolerance": 0.2}}}
    said = section(vvlib.load(spec, table=table), "Calibration of predicted chances")
    assert "Somers' rank correlation" in said
    assert not re.search(r"dxy|\w_\w", said)


def labelled_study(response, values):
    """Every name and level has "raw" in it, and no label does."""
    draw = rng()
    factors = {
        "raw_site": {
            "levels": ["raw_n", "raw_s"],
            "label": "site",
            "level_labels": {"raw_n": "north", "raw_s": "south"},
        },
        "raw_x": {
            "range": [0, 1],
            "bands": [0, 1],
            "label": "reach",
            "distribution": {"kind": "uniform"},
        },
    }

    def side(repeats, off):
        points = product(["raw_n", "raw_s"], np.linspace(0, 1, 6), range(repeats))
        frame = pd.DataFrame(points, columns=[*factors, "repeat"])
        level = 10 + 3 * frame.raw_x + off * (frame.raw_site == "raw_s")
        y = level + 0.2 * draw.standard_normal(len(frame))
        return frame.assign(raw_y=values(y), raw_z=y, run=frame.index)

    live, sim = side(2, 0), side(6, 3)
    spec = {"factors": factors, "responses": {"raw_y": {"label": "depth", **response}}}
    if response.get("kind") == "series":
        times = pd.DataFrame({"time": np.arange(12.0)})
        live, sim = (
            frame.merge(times, how="cross").eval("raw_y = raw_y + time") for frame in (live, sim)
        )
        spec["data"] = {"run": "run", "time": "time"}
    elif "requirement" in response:
        spec["responses"]["raw_z"] = {"label": "width", "kind": "angle", "tolerance": 5}
    return vvlib.load(spec, live=live, sim=sim)


LABELLED = {
    "number": ({"tolerance": 1, "requirement": {"at_most": 20, "share": 0.9}}, lambda y: y),
    "yes_no": ({"kind": "binary", "tolerance": 0.2}, lambda y: y > 12),
    "event": ({"tolerance": 1, "no_event": {"tolerance": 0.3}}, lambda y: y.where(y > 10.2)),
    "series": ({"kind": "series", "tolerance": 1}, lambda y: y),
}


@pytest.mark.parametrize("kind", LABELLED)
def test_a_program_with_labels_shows_no_raw_name(kind):
    study = labelled_study(*LABELLED[kind])
    sections = [s for step in STEPS[:5] for s in step.sections]
    said = text_of(*(s.blocks(study._program) for s in sections))
    said += " ".join(study.judge().warnings)
    assert "depth" in said
    assert "south" in said
    assert not re.findall(r".{0,40}raw_.{0,20}", said)
