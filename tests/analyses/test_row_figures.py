"""What reads a row must read the right figures, and show them so that they bear out its verdict."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup
from helpers import EXAMPLES, analysed, keys, rng, sides

import vvlib
from vvlib.analyses.trail.addresses import brief, range_words
from vvlib.verdict.matched.run_errors import run_errors
from vvlib.verdict.results import ConditionVerdict, Measure
from vvlib.verdict.statements.sizes import how_far


def figures_in(text):
    return [float(n) for n in re.findall(r"-?[\d.]+", text.replace("−", "-").replace(",", ""))]


def row_of(low, high, limits):
    counts = {"factors": {}, "n_live": 1, "n_sim": 1, "index": 0}
    ends = {"difference": (low + high) / 2, "low": low, "high": high, "limits": limits}
    return ConditionVerdict(**counts, **ends, verdict="outside", reason="")


@pytest.mark.parametrize("measure", [Measure.DIFFERENCE, Measure.RATIO])
def test_rounding_keeps_each_end_on_its_side_of_each_limit(measure):
    draw = rng()
    for _ in range(500):
        size = draw.uniform(1.05, 3)
        scaled = size * 10.0 ** draw.integers(-3, 5)
        limits = (1 / size, size) if measure is Measure.RATIO else (-scaled, scaled)
        near = 1 + draw.choice([-1, 1], 2) * 10 ** draw.uniform(-7, -1, 2)
        ends = np.sort(draw.choice(limits, 2) * near)
        gap = row_of(*ends, limits).gap
        truth = np.sign(np.subtract.outer(ends, limits)).tolist()
        table = [figures_in(range_words(*pair, measure, gap))[:2] for pair in (ends, limits)]
        cells = [[figures_in(brief(v, measure, gap))[0] for v in pair] for pair in (ends, limits)]
        assert np.sign(np.subtract.outer(*table)).tolist() == truth
        assert np.sign(np.subtract.outer(*cells)).tolist() == truth


def test_an_interval_just_over_its_limit_is_shown_so():
    live, sim = sides()
    sim["y"] += 4
    high = vvlib.load(keys(), live=live, sim=sim).judge().responses["y"].conditions[-1].high
    study = vvlib.load(keys(response={"tolerance": high - 0.005}), live=live, sim=sim)
    top = study.judge().responses["y"].conditions[-1]
    assert top.verdict == "inconclusive"
    cells = [text.get_text() for text in study.judge().plot(panel="map").texts]
    assert any(re.search(rf"\+{top.high:.2f}$|\+{top.high:.3f}$", cell) for cell in cells)


def test_an_error_just_over_the_tolerance_is_not_said_to_equal_it():
    response = analysed("airdrop").judgement.responses["miss_distance"]
    stated = vvlib.load(EXAMPLES / "airdrop").spec.responses["miss_distance"]
    assert "10.3 m" in how_far(stated, response.measure, [row_of(10.1, 10.5, (-10, 10))], None)


def test_a_factor_at_whose_level_the_simulation_seems_to_fail_is_kept_in_the_live_test():
    response = analysed("airdrop").to_dict()["responses"]["miss_distance"]
    assert "outside" not in {row["verdict"] for row in response["conditions"]}
    assert response["sensitivity"]["countermeasures"]["total_high"] < 0.02
    assert not response["sensitivity"]["countermeasures"]["may_drop"]


def ramp(error_at_top, n=60):
    """One band, across which the simulation's error rises from -1."""
    x = np.linspace(0, 10, n)
    live = pd.DataFrame({"x": x, "y": 50 + rng().normal(0, 0.3, n)})
    sim = pd.DataFrame({"x": x, "y": 49 + (1 + error_at_top) * x / 10})
    spec = {
        "factors": {"x": {"range": [0, 10], "bands": [0, 10]}},
        "responses": {"y": {"tolerance": 2}},
        "simulation": {"randomness": "none"},
        "referent": {"name": "Trials", "authority": 8},
    }
    return vvlib.load(spec, live=live, sim=sim)


def test_the_error_of_the_runs_in_a_band_is_not_that_of_its_edge_alone():
    study = ramp(1.5)
    result = study.judge().responses["y"]
    (row,) = result.conditions
    assert row.verdict == "within" and row.difference == pytest.approx(1.5, abs=0.2)
    mean, low, high = run_errors(study._program, "y", result, row).shift
    assert mean == pytest.approx(0.25, abs=0.1) and low < mean < row.low and high == row.high


def test_more_trials_are_asked_for_where_the_edge_seems_to_fit():
    top = analysed("braking").judgement.responses["distance"].conditions[-1]
    assert top.band_mean and not top.seems_outside and top.wants_trials


def test_results_in_a_band_with_a_trend_still_count_as_coverage():
    study = ramp(2.1)
    (row,) = study.judge().responses["y"].conditions
    assert row.verdict == "inconclusive" and "narrower" in row.reason
    assert study.validation_level()["y"].coverage == pytest.approx(1)


def sometimes(**more):
    """A value a fifth too often absent in the runs, on the log scale: so two measures."""
    live, sim = sides("a", live=300, sim=600)
    live.loc[:59, "y"], sim.loc[:179, "y"] = np.nan, np.nan
    response = {"no_event": {"tolerance": 0.16}, "scale": "log", "tolerance": "10%"}
    spec = keys("a", response, simulation={"randomness": "high"}, **more)
    return vvlib.load(spec, live=live.assign(src=["p", "q"] * 150), sim=sim)


def test_the_error_of_a_value_is_not_read_from_the_chance_that_there_is_one():
    study = sometimes()
    result = study.judge().responses["y"]
    (row,) = result.conditions
    value = row.parts["value"]
    assert row.part == "happens"
    shift = run_errors(study._program, "y", result, row).shift
    assert shift == pytest.approx(np.log([value.difference, value.low, value.high]))
    never = replace(row, parts={"happens": row.parts["happens"]})
    assert np.isnan(run_errors(study._program, "y", result, never).shift).all()


def test_a_referent_is_shown_in_the_measure_of_its_worst_part():
    referents = [{"name": src, "authority": 8, "where": {"src": src}} for src in "pq"]
    shown = sometimes(referent=referents).referents()
    assert shown.plot().get_xlabel() == "y, happens: sim − live"
    assert "f a · happens" in BeautifulSoup(shown._repr_html_(), "html.parser").get_text()
