"""Verdicts on yes/no results and on predicted chances."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import vvlib
from vvlib.verdict.kinds.rates.bins import joined_bins


def outcomes(yeses, n):
    return pd.DataFrame({"y": (np.arange(n) < yeses).astype(int)})


def program(randomness=None, tolerance=0.15, kind="binary", columns=False, **more):
    response = {"kind": kind, "tolerance": tolerance} | (
        {"live": "m", "sim": "p"} if columns else {}
    )
    simulation = {"randomness": randomness} if randomness else {}
    return {"simulation": simulation, "responses": {"y": response}} | more


def judge(spec, **frames):
    return vvlib.load(spec, **frames).judge()


def test_runs_that_agree_are_a_sample_unless_stated_to_be_deterministic():
    frames = {"live": outcomes(97, 100), "sim": outcomes(3, 3)}
    unstated = judge(program(), **frames)
    row = unstated.responses["y"].conditions[0]
    reach = np.hypot(1 - 0.1 ** (1 / 3), stats.beta.ppf(0.9, 98, 3) - 0.97)
    assert row.verdict == "inconclusive" and row.low == pytest.approx(0.03 - reach)
    assert "randomness: none" in " ".join(unstated.warnings)
    stated = judge(program("none"), **frames)
    assert stated.recommendation == "usable" and "the chance of y" in str(stated.statements[0])


@pytest.mark.parametrize(
    ("randomness", "measure", "recommendation"),
    [("high", "difference", "usable"), ("none", "disagreement", "not_usable")],
)
def test_random_draws_in_one_table_are_judged_by_their_rate(randomness, measure, recommendation):
    yes = outcomes(160, 200).y.to_numpy()
    result = judge(
        program(randomness, columns=True), table=pd.DataFrame({"m": yes, "p": yes[::-1]})
    )
    assert (result.responses["y"].measure, result.recommendation) == (measure, recommendation)


def test_a_percent_is_percentage_points():
    result = judge(program("high", "20%"), live=outcomes(20, 200), sim=outcomes(20, 1000))
    assert "20 percentage points, exceeds the live rate of 10%" in " ".join(result.warnings)
    result = judge(program("high", "20%"), live=outcomes(160, 200), sim=outcomes(20, 1000))
    assert "±20 percentage points" in result.statements[0].evidence
    assert "exceeds" not in " ".join(result.warnings)


def forecasts(*groups):
    return pd.concat(
        [pd.DataFrame({"p": chance, "m": outcomes(yeses, n).y}) for chance, yeses, n in groups],
        ignore_index=True,
    )


@pytest.mark.parametrize(
    ("groups", "labels"),
    [
        ([(0.1, 0, 2), (0.3, 3, 10), (0.5, 50, 100), (0.9, 90, 100)], ["0 to 0.6", "0.8 to 1"]),
        ([(0.3, 15, 50), (0.5, 5, 10), (0.7, 70, 100)], ["0.2 to 0.4", "0.4 to 0.8"]),
        ([(0.1, 15, 20), (0.3, 300, 1000)], ["0 to 0.2", "0.2 to 0.4"]),
        ([(0.3, 32, 56), (0.5, 8, 16)], ["0.2 to 0.4", "0.4 to 0.6"]),
        ([(0.05, 12, 30), (0.95, 18, 30)], ["0 to 0.2", "0.8 to 1"]),
    ],
)
def test_a_thin_fifth_joins_its_fuller_neighbour_unless_it_is_wrong(groups, labels):
    table = forecasts(*groups)
    parts = joined_bins(table.p.to_numpy(), table.m.to_numpy(float))
    assert [part.label for part in parts] == labels


def test_joined_bins_are_named_wherever_they_are_shown():
    table = forecasts((0.3, 3, 10), (0.5, 100, 200), (0.7, 140, 200))
    spec = program("none", kind="probability", columns=True)
    result = judge(spec, table=table)
    rows = result.responses["y"].conditions
    assert [(r.factors["predicted"], r.n_live) for r in rows] == [
        ("0.2 to 0.6", 210),
        ("0.6 to 0.8", 200),
    ]
    assert [cell["predicted"] for cell in rows[0].spans] == ["0.2 to 0.4", "0.4 to 0.6"]
    assert "the chance of y (where it predicts 0.2 to 0.8)" in str(result.statements[0])


def test_one_day_for_each_level_settles_nothing():
    cells = pd.DataFrame([(a, b) for a in "pq" for b in "rs"], columns=["a", "b"])
    sim = cells.merge(outcomes(160, 200), how="cross")
    factors = {"a": {"levels": ["p", "q"]}, "b": {"levels": ["r", "s"]}}
    spec = program("high", factors=factors, data={"cluster": "day"})
    rows = judge(spec, live=sim.assign(day=sim.a), sim=sim).responses["y"].conditions
    assert all(row.verdict == "inconclusive" and "several clusters" in row.reason for row in rows)
