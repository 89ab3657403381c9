"""Censoring as people record it: signs in cells, flags, and inspections."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import rng, write_program
from scipy import stats

import vvlib
from vvlib import InputError

LOG = {"tolerance": "30%", "scale": "log"}


def lives(n, median=20.0, sd=0.5):
    return median * np.exp(sd * stats.norm.ppf((rng().permutation(n) + 0.5) / n))


def spec(data=None, **response):
    keys = {"responses": {"y": LOG | response}, "simulation": {"randomness": "high"}}
    return keys | {"data": data or {}}


def load(live, sim=None, **response):
    sim = pd.DataFrame({"y": lives(400)}) if sim is None else sim
    return vvlib.load(spec(**response), live=pd.DataFrame(live), sim=sim)


def only_row(study):
    return study.judge().responses["y"].conditions[0]


def ends(study):
    return study.pairs()[["live_least", "live_most"]].to_numpy()


def in_cells(y, low=-np.inf, high=np.inf):
    return [f"<{low}" if v < low else f">{high}" if v > high else v for v in y.round(3)]


@pytest.mark.parametrize("seed", range(24))
def test_bounds_written_at_random_are_read_back(tmp_path, seed):
    draw = rng(seed)
    form, comma = ("text", "workbook", "frame", "two files")[seed % 4], draw.random() < 0.5
    y, sign = draw.uniform(1, 90, 16).round(2), draw.choice([-1, 0, 0, 1], 16)
    sign[draw.integers(2)] = draw.choice([-1, 1])
    spellings = {-1: ["<", "<=", "≤"], 0: [""], 1: [">", ">=", "≥"]}
    cells = [
        draw.choice(spellings[s]) + " " * draw.integers(2) * abs(s) + f"{v:.2f}"
        for v, s in zip(y, sign, strict=True)
    ]
    cells = [cell.replace(".", ",") for cell in cells] if comma else cells
    times = 1 if form == "frame" else draw.choice([1, 1000])
    name = "y [km]" if times > 1 else "y [m]"
    if form in ("workbook", "frame"):
        cells = [cell if s else v for cell, s, v in zip(cells, sign, y, strict=True)]
    table = pd.DataFrame({"shot": range(16), name: cells})
    if form == "frame":
        study = vvlib.load(spec(unit="m"), live=table, sim=table)
    else:
        file = "a.xlsx" if form == "workbook" else "a*.csv"
        for role in ("live", "sim"):
            table = table if role == "live" else table[::-1].assign(shot=range(20, 36))
            if form == "workbook":
                table.to_excel(tmp_path / f"{role}{file}", index=False)
                continue
            parts = [table[:8], table[8:]] if form == "two files" else [table]
            for i, part in enumerate(parts):
                part.to_csv(tmp_path / f"{role}a{i}.csv", index=False, sep=";" if comma else ",")
        data = {role: {"file": role + file, "convert": True} for role in ("live", "sim")}
        study = vvlib.load(write_program(tmp_path, spec(data, unit="m")))
    expected = np.c_[np.where(sign < 0, np.nan, y), np.where(sign > 0, np.nan, y)] * times
    np.testing.assert_allclose(ends(study), expected)
    assert study.survival()["y"].conditions[0].sim.censored == np.count_nonzero(sign)


@pytest.mark.parametrize("missing", [[], ["<0.6"]])
def test_non_detects_in_cells_need_no_key_and_are_never_missing(tmp_path, missing):
    y, sim = lives(150, 1, 1), pd.DataFrame({"y": lives(600, 1.68, 1)})
    keys = spec({"live": {"file": "live.csv", "missing": missing}})
    live = pd.DataFrame({"id": range(150), "y": in_cells(y, low=0.6)})
    study = vvlib.load(write_program(tmp_path, keys, live=live, sim=sim))
    row = only_row(study)
    assert row.verdict == "outside" and row.difference == pytest.approx(1.68, abs=0.02)
    assert any("`missing` lists it" in text for text in study.judge().warnings) == bool(missing)
    flagged = {"y": np.maximum(y.round(3), 0.6), "cut": y < 0.6}
    same = only_row(load(flagged, sim, censored={"live": "cut", "bound": "upper"}))
    assert (row.low, row.high) == pytest.approx((same.low, same.high))


@pytest.mark.parametrize("statistic", [None, "mean", "median"])
def test_bounds_in_both_directions(statistic):
    study = load({"y": in_cells(lives(200, 30), 18, 45)}, statistic=statistic)
    assert only_row(study).difference == pytest.approx(2 / 3, abs=0.01)
    survival = study.survival()["y"]
    assert survival.bound == "both" and "one direction" in survival.log_rank.reason
    assert survival.conditions[0].live.median == pytest.approx(30, abs=0.3)


@pytest.mark.parametrize(
    ("cell", "response", "remedy"),
    [
        (">3", {"kind": "count"}, "only a bound"),
        ("<3", {"kind": "angle", "tolerance": 5}, "only a bound"),
        ("<LOD", {"tolerance": 1}, "Write a bound as"),
        ("ND", {"tolerance": 1}, "Write a bound as"),
    ],
)
def test_a_bound_that_cannot_be_taken_is_not_sent_to_missing(cell, response, remedy):
    keys = {"responses": {"y": {"tolerance": "30%"} | response}}
    with pytest.raises(InputError, match=remedy) as refusal:
        vvlib.load(keys, live=pd.DataFrame({"y": [1, 2, cell]}), sim=pd.DataFrame({"y": [1, 2]}))
    assert "missing" not in str(refusal.value) and "row" in str(refusal.value)


def withdrawn(y, seed=3):
    at = rng(seed).uniform(10, 100, len(y))
    return pd.DataFrame({"y": np.minimum(y, at), "seen": 1 * (y <= at)})


@pytest.mark.parametrize("name", ["event", "Status", "failed", "event_seen", "notCensored"])
def test_a_flag_for_an_event_that_was_seen(name):
    live, sim = (
        withdrawn(y).rename(columns={"seen": name}) for y in (lives(150, 40), lives(600, 54))
    )
    both = {"live": name, "sim": name}
    with pytest.raises(InputError, match="observed"):
        load(live, sim, censored=both, tolerance="20%")
    row = only_row(load(live, sim, censored={"observed": both}, tolerance="20%"))
    assert row.verdict == "outside" and row.difference == pytest.approx(1.35, abs=0.06)


@pytest.mark.parametrize("name", ["no_event", "timed_out", "not_detected", "censored", "cut"])
def test_a_flag_for_censoring_is_not_taken_for_one_of_events(name):
    y = lives(60)
    live = {"y": np.minimum(y, 30), name: y > 30}
    assert only_row(load(live, censored={"live": name})).verdict == "within"
    with pytest.raises(InputError, match="with no `observed`"):
        load(live, censored={"observed": {"live": name}})


def test_a_reversed_flag_is_refused_whatever_its_name():
    y, limit = lives(90), np.tile([25, 30], 45)
    with pytest.raises(InputError, match="observed"):
        load({"y": np.minimum(y, limit), "flag": y < limit}, censored={"live": "flag"})
    with pytest.raises(InputError, match="observed"):
        load({"y": in_cells(y, high=30), "flag": y < 30}, censored={"live": "flag"})


@pytest.mark.parametrize("limit", [14, np.tile([10, 12, 14], 30)])
@pytest.mark.parametrize("stated", [{}, {"bound": "lower"}])
def test_non_detects_are_not_taken_for_time_outs(limit, stated):
    y, sim = lives(90), pd.DataFrame({"y": lives(400, 36.4)})
    live = {"y": np.maximum(y, limit), "flag": y < limit}
    with pytest.raises(InputError, match="`bound: upper`"):
        load(live, sim, censored={"live": "flag", **stated})
    row = only_row(load(live, sim, censored={"live": "flag", "bound": "upper"}))
    assert row.verdict == "outside" and row.difference == pytest.approx(1.82, abs=0.03)


def test_time_outs_are_not_taken_for_non_detects():
    y = lives(60)
    with pytest.raises(InputError, match="`bound: lower`"):
        load({"y": np.minimum(y, 30), "flag": y > 30}, censored={"live": "flag", "bound": "upper"})


def test_staggered_withdrawals_are_not_refused():
    for seed in range(30):
        live = withdrawn(rng(seed + 99).lognormal(4, 0.3, 10 + 3 * seed), seed).round()
        assert len(load(live, censored={"observed": {"live": "seen"}}).pairs()) == len(live)


SINCE = {"since": {"live": "last_ok"}}


def inspected(y, step):
    last = step * np.floor(y / step)
    return pd.DataFrame({"last_ok": last, "y": last + step})


def test_failures_found_at_inspections():
    y = 65 + 17 * stats.norm.ppf((np.arange(80) + 0.5) / 80)
    sim = pd.DataFrame({"y": np.tile(y, 5) + 9.9})
    keys = {"scale": "linear", "tolerance": 8, "censored": SINCE, "requirement": {"at_least": 40}}
    study = load(inspected(y, 20), sim, **keys)
    row = only_row(study)
    assert row.verdict != "within" and row.difference == pytest.approx(9.9, abs=0.5)
    assert ends(study).tolist() == inspected(y, 20).to_numpy().tolist()
    assert study.spread()["y"].ratio == pytest.approx(1, abs=0.1)
    assert study.risks()["y"].trials_needed > 10
    assert "Turnbull curves of y" in study.survival()._repr_html_()
    results = json.loads(json.dumps(study.analyze().to_dict(), allow_nan=False))["responses"]["y"]
    assert results["survival"]["bound"] == "interval"
    assert results["survival"]["conditions"][0]["live"]["median"] == pytest.approx(65, abs=1)


def test_each_way_to_write_an_inspection():
    live = {"last_ok": [10, 20, None, 40, 30, 50, 10], "y": [20, 20, 10, None, 35, ">60", "<15"]}
    live["cut"] = [0, 0, 0, 1, 1, 1, 0]
    nan = np.nan
    expected = [[10, 20], [20, 20], [nan, 10], [40, nan], [35, nan], [60, nan], [10, 15]]
    np.testing.assert_array_equal(ends(load(live, censored=SINCE | {"live": "cut"})), expected)
    with pytest.raises(InputError, match="is later than"):
        load({"last_ok": [10, 30], "y": [20, 20]}, censored=SINCE)


def test_inspections_too_coarse_for_a_fit_still_bound_the_mean():
    live, sim = inspected(lives(40, 50, 0.02), 20), pd.DataFrame({"y": lives(99, 50, 0.02)})
    rows = [only_row(load(live, sim, censored=SINCE, scale="linear", tolerance=t)) for t in (8, 15)]
    assert [row.verdict for row in rows] == ["inconclusive", "within"]
    assert rows[0].low < -10 and rows[0].high > 10


def test_a_percentile_or_share_between_inspections_is_not_guessed():
    live = inspected(lives(200, 25), 10)
    study = load(live, censored=SINCE, statistic="median")
    row = only_row(study)
    assert row.low <= 20 / 30 and row.high >= 20 / 20
    assert "between inspections" in study.risks()._repr_html_()
    at, inside = (
        only_row(
            load(live, censored=SINCE, scale="linear", tolerance=0.1, statistic={"at_most": x})
        )
        for x in (20, 25)
    )
    assert at.difference == pytest.approx(0.5 - (live.y <= 20).mean())
    assert inside.verdict == "inconclusive" and "either side" in inside.reason
