"""What must never change a verdict, and what may change it only one way."""

import numpy as np
import pandas as pd
import pytest
from helpers import rng

import vvlib

RANK = {"outside": 0, "inconclusive": 1, "untested": 1, "within": 2}
SEEDS = pytest.mark.parametrize("seed", range(40))


def untidy(seed):
    """Unbalanced, skewed, rounded, clustered or pooled, at random."""
    draw = rng(seed)
    cells = pd.MultiIndex.from_product([["p", "q", "r"], [1.0, 5.0, 9.0]], names=["f", "u"])
    cells = cells.to_frame(index=False).assign(mean=draw.uniform(5, 40, 9))
    cells["sd"] = cells["mean"] / 20 if draw.random() < 0.5 else 1.0
    skewed, random = draw.random(2) < 0.5

    def side(each, off):
        rows = cells.loc[cells.index.repeat(each)].reset_index(drop=True)
        z = draw.exponential(size=len(rows)) - 1 if skewed else draw.normal(size=len(rows))
        return rows.assign(y=rows["mean"] + np.repeat(off, each) + rows["sd"] * z)[["f", "u", "y"]]

    live, off = side(draw.integers(1, 7, 9), np.zeros(9)), draw.choice([0, 0, 0, 0, 1, 5], 9)
    sim = side(30, off) if random else cells.assign(y=cells["mean"] + off)[["f", "u", "y"]]
    live = live.assign(y=live["y"].round(draw.choice([0, 2])), day=draw.integers(0, 5, len(live)))
    spec = {
        "simulation": {"randomness": "high" if random else "none"},
        "factors": {"f": {"levels": ["p", "q", "r"]}, "u": {"range": [0, 10]}},
        "judge_by": [["f", "u"], ["f"], ["u"], []][draw.integers(4)],
        "data": {"cluster": ["day"] * (draw.random() < 0.3)},
    }
    return spec, live, sim, draw.random() < 0.3


def result_of(spec, live, sim, percent, *, unit=1.0, times=1.0):
    tolerance = f"{20 * times}%" if percent else 3 * times * unit
    spec = spec | {"responses": {"y": {"tolerance": tolerance}}}
    live, sim = (side.assign(y=side["y"] * unit) for side in (live, sim))
    return vvlib.load(spec, live=live, sim=sim).judge()


def outcome(result):
    return result.recommendation, {tuple(c.factors.values()): c.verdict for c in result.conditions}


def judged(*arguments, **keys):
    return outcome(result_of(*arguments, **keys))


@SEEDS
def test_the_order_of_rows_and_levels_and_the_unit_change_nothing(seed):
    spec, live, sim, percent = untidy(seed)
    expected = judged(spec, live, sim, percent)
    shuffled = (side.sample(frac=1, random_state=seed) for side in (live, sim))
    other = result_of(spec, *shuffled, percent)
    found = [r.responses["y"].dependence for r in (result_of(spec, live, sim, percent), other)]
    assert outcome(other) == expected or any(one and one.source == "order" for one in found)
    for unit in (2.54, 1e-7):
        assert judged(spec, live, sim, percent, unit=unit) == expected
    spec["factors"]["f"]["levels"].reverse()
    assert judged(spec, live, sim, percent) == expected


@SEEDS
def test_a_wider_tolerance_worsens_nothing(seed):
    study = untidy(seed)
    each = (judged(*study, times=times)[1].values() for times in (0.3, 0.7, 1, 1.4, 3, 10))
    ranks = [[RANK[verdict] for verdict in verdicts] for verdicts in each]
    assert (np.diff(ranks, axis=0) >= 0).all()


@SEEDS
def test_a_region_without_live_results_is_never_usable(seed):
    spec, live, sim, _ = untidy(seed)
    assert judged(spec, live, sim, False, times=100)[1].popitem()[1] == "within"
    for region in ("f == 'q'", "u == 1", "u == 5", "u == 9"):
        assert judged(spec, live.query(f"not {region}"), sim, False, times=100)[0] != "usable"


@pytest.mark.parametrize("seed", range(8))
def test_two_conditions_that_the_fit_cannot_tell_apart_are_treated_alike(seed):
    cells = pd.MultiIndex.from_product([["a", "b"], list("pqrst")], names=["f", "g"]).to_frame(
        False
    )
    live = cells.loc[cells.index.repeat(3)].assign(y=rng(seed).normal(size=30))
    sim = cells.assign(y=8.0 * (cells.index == 2))

    def bases(order):
        keys = {
            "simulation": {"randomness": "none"},
            "factors": {"f": {"levels": order}, "g": {"levels": list("pqrst")}},
            "responses": {"y": {"tolerance": 3}},
        }
        frame = vvlib.load(keys, live=live, sim=sim).judge().to_frame()
        return frame.astype({"f": str}).set_index(["g", "f"]).sort_index()[["basis", "low", "high"]]

    one, other = bases(["a", "b"]), bases(["b", "a"])
    pd.testing.assert_frame_equal(one, other)
    assert one.loc["r", "basis"].nunique() == 1
