"""Pairing and banding, against a plain loop over the rows."""

from bisect import bisect_right

import numpy as np
import pandas as pd
import pytest

import vvlib
from vvlib.study import program_of

LEVELS = {"a": ["p", "q", "r"], "b": ["u", "v"]}


def rows(rng, n, x):
    table = {name: rng.choice([*levels, ""], n) for name, levels in LEVELS.items()}
    return pd.DataFrame({**table, "x": rng.choice(x, n), "y": rng.normal(size=n)})


@pytest.mark.parametrize("judge_by", [["a", "b"], ["b", "a"], ["b"], ["x", "a"]])
@pytest.mark.parametrize("bands", [1, 4, 40])
@pytest.mark.parametrize("match", [["a", "b"], ["a", "b", "x"]])
def test_each_result_meets_the_runs_at_its_own_point(judge_by, bands, match):
    rng, edges = np.random.default_rng(bands), np.linspace(0, 4, bands + 1).round(3).tolist()
    live = rows(rng, 60, [0.0, 0.3, 1.0, 2.5, 4.0])
    sim = rows(rng, 2000, [-0.0, 0.1 + 0.2, 1.0, 2.5, 4.0])
    factors = {name: {"levels": levels} for name, levels in LEVELS.items()}
    keys = {
        "factors": {**factors, "x": {"range": [0, 4], "bands": edges}},
        "responses": {"y": {"tolerance": 1}},
        "judge_by": judge_by,
        "data": {"match": match},
    }
    program = program_of(vvlib.load(keys, live=live, sim=sim))
    evidence = program.scalars["y"]

    kept = live[(live[["a", "b"]] != "").all(axis=1)]
    assert evidence.y == pytest.approx(kept.y.to_numpy())
    means = sim.round({"x": 9}).groupby(match).y.mean()
    expected = [means[tuple(key)] for key in kept[match].to_numpy()]
    assert evidence.mean[evidence.live.point] == pytest.approx(expected)
    for (_, row), condition in zip(kept.iterrows(), evidence.live.condition, strict=True):
        cell = {name: levels.index(row[name]) for name, levels in LEVELS.items()}
        cell["x"] = bisect_right(edges[1:-1], row.x)
        assert program.conditions.cells[condition].tolist() == [cell[name] for name in judge_by]


def test_a_factor_that_the_runs_lack_gets_a_warning_unless_match_is_stated():
    rng = np.random.default_rng(0)
    live, sim = rows(rng, 40, [0.0]), rows(rng, 400, [0.0])
    keys = {
        "factors": {name: {"levels": levels} for name, levels in LEVELS.items()},
        "responses": {"y": {"tolerance": 1}},
    }

    def warned(sim, **more):
        warnings = vvlib.load(keys | more, live=live, sim=sim).judge().warnings
        return sum("has no column for b," in warning for warning in warnings)

    mistyped = sim.rename(columns={"b": "bb"})
    assert [warned(sim), warned(mistyped), warned(mistyped, data={"match": ["a"]})] == [0, 1, 0]
