import numpy as np
import pandas as pd
import pytest
from helpers import judged, rng, said, verdicts
from scipy import stats

import vvlib

NORTH = np.array([352.0, 8, 356, 4] * 5)


def spec(**more):
    return {"responses": {"y": {"kind": "angle", "tolerance": 20, **more}}}


def frames(live, sim):
    return {"live": pd.DataFrame({"y": live}), "sim": pd.DataFrame({"y": sim})}


def row_of(live, sim, **more):
    return judged(spec(**more), **frames(live, sim))["responses"]["y"]["conditions"][0]


def test_opposite_directions_with_equal_means_are_outside():
    row = row_of(NORTH, (NORTH + 180) % 360)
    assert (row["verdict"], row["difference"]) == ("outside", pytest.approx(180))


@pytest.mark.parametrize(("turn", "period"), [(0, 360), (97, 360), (183, 6400), (-5, 2 * np.pi)])
def test_it_is_the_difference_of_circular_means_wherever_zero_lies(turn, period):
    live, sim = (rng(n).gamma(2, 9, n) + shift for n, shift in ((30, -20), (200, -14)))
    expected = stats.circmean(sim, 180, -180) - stats.circmean(live, 180, -180)
    unit, plain = period / 360, row_of(live, sim)
    turned = ((side + turn) % 360 * unit for side in (live, sim))
    row = row_of(*turned, period=period, tolerance=20 * unit)
    assert (row["verdict"], row["difference"]) == ("within", pytest.approx(expected * unit))
    assert (row["low"], row["high"]) == pytest.approx((plain["low"] * unit, plain["high"] * unit))


@pytest.mark.parametrize("side", [0, 1])
def test_diffuse_directions_say_so(side):
    both = [NORTH, NORTH]
    both[side] = np.arange(5.0, 360, 18)
    row = row_of(*both, tolerance=90)
    assert (row["verdict"], row["difference"]) == ("inconclusive", None)
    assert "no mean direction" in row["reason"]


def test_pairs_wrap():
    table = pd.DataFrame({"a": [359.0, 2, 170, 90], "b": [1.0, 357, 171, 88]})
    pairs = vvlib.load(spec(live="a", sim="b"), table=table).pairs()
    assert list(pairs.difference) == pytest.approx([2, -5, 1, -2])
    assert list(pairs.sim) == pytest.approx(list(table.b))


@pytest.mark.parametrize("turn", [0, 100, 170, 300])
def test_the_figure_by_factor_does_not_cut_a_cluster(turn):
    side = pd.DataFrame({"y": (np.r_[NORTH, NORTH + 30] + turn) % 360, "f": [*"a" * 20, *"b" * 20]})
    study = vvlib.load(spec() | {"factors": {"f": {"levels": ["a", "b"]}}}, live=side, sim=side)
    assert list(study.by_factor().to_frame()["swing"]) == pytest.approx([30, 30])


def test_a_result_with_no_run_keeps_its_condition_open():
    data = frames(np.r_[NORTH, 180], NORTH)
    data["live"]["u"], data["sim"]["u"] = [1] * 20 + [2], 1
    program = spec() | {"factors": {"u": {"range": [0, 3]}}, "judge_by": []}
    results = judged(program, **data)
    assert verdicts(results) == ["inconclusive"]
    assert "unmatched" in said(results)


@pytest.mark.parametrize(
    ("values", "unit", "words"),
    [
        (NORTH, "deg", "straddle 0 and 360"),
        (NORTH, None, "straddle 0 and 360"),
        (NORTH - 180, "°", "straddle ±180"),
        (np.radians(NORTH), "rad", "straddle 0 and 6.28"),
        (NORTH, "m", None),
        (np.linspace(0, 360, 20), None, None),
        ((NORTH + 90) % 360, "deg", None),
    ],
)
def test_a_plain_number_that_wraps_names_the_kind(values, unit, words):
    text = said(judged(spec(kind="continuous", unit=unit), **frames(values, values + 0.0)))
    assert ("kind: angle" in text) == bool(words)
    assert (words or "") in text


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"tolerance": "5%"}, "no natural zero"),
        ({"unit": "rad", "tolerance": 0.1}, "state `period`"),
        ({"period": 24}, "under half a turn"),
    ],
)
def test_keys_that_make_no_sense_are_refused(keys, message):
    with pytest.raises(vvlib.InputError, match=message):
        vvlib.load(spec(**keys))
