"""Findings that reach the decision as limitations, and the allowance for runs that failed."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import vvlib
from vvlib.analyses.history.changes import lines
from vvlib.analyses.history.record import snapshot
from vvlib.verdict.kinds.continuous.time_outs import excess_p


def study(live, sim, randomness="high", more=None, **response):
    spec = {"simulation": {"randomness": randomness}, "responses": {"y": response}} | (more or {})
    live, sim = (s if isinstance(s, pd.DataFrame) else pd.DataFrame({"y": s}) for s in (live, sim))
    return vvlib.load(spec, live=live, sim=sim.assign(spare=1))


def judged(made):
    return made.judge().to_dict()["responses"]["y"]


def grounds(made):
    return [held["ground"] for held in judged(made)["limitations"]]


def ends(made):
    row = judged(made)["conditions"][0]
    return row["low"], row["high"]


def even(n, mean=50, sd=2):
    values = stats.norm(mean, sd).ppf((np.arange(n) + 0.5) / n)
    return np.random.default_rng(n).permutation(values)


def curves(values, **response):
    def table(y):
        run, t = np.indices(y.shape)
        return pd.DataFrame({"run": run.ravel(), "t": t.ravel(), "y": y.ravel()})

    more = {"data": {"run": "run", "time": "t"}}
    return study(*map(table, values), more=more, kind="series", **response)


def waves(n, seed=0):
    rng = np.random.default_rng(seed)
    return 100 + 10 * np.sin(np.arange(40) / 5) + rng.normal(0, 0.5, (n, 40))


@pytest.mark.parametrize("side", [0, 1])
@pytest.mark.parametrize("limits", [(None, 51.5), (48.5, None)])
@pytest.mark.parametrize("digits", [1, 9])
def test_a_pile_at_either_end_of_either_side_limits_the_use(side, limits, digits):
    sides = [even(40).round(digits), even(400).round(digits)]
    assert judged(study(*sides, tolerance=2))["recommendation"] == "usable"
    sides[side] = sides[side].clip(*limits)
    assert grounds(study(*sides, tolerance=2)) == ["pile_at_limit"]


def test_a_pile_limits_only_what_it_can_move():
    live, sim = even(80).clip(None, 51.5), even(800)
    assert not grounds(study(live, sim, tolerance=2, statistic="median"))
    assert grounds(study(live, sim, tolerance=2, statistic="p90"))
    assert not grounds(study(live, sim, tolerance=0.2, statistic={"at_most": 50}))
    assert grounds(study(live, sim, tolerance=0.2, statistic={"at_most": 52}))


def test_zero_is_a_natural_end_unless_the_runs_pass_it():
    live, sim = even(60, 1).clip(0), even(600, 1)
    assert not grounds(study(live, sim.clip(0), tolerance=2))
    assert grounds(study(live, sim, tolerance=2)) == ["pile_at_limit"]


def test_rounding_alone_makes_no_pile():
    rng = np.random.default_rng(1)
    for n, step in [(12, 0.5), (40, 0.5), (200, 0.1), (2000, 1)] * 5:
        for draw in (rng.normal(50, 2, n), 3 + rng.exponential(3, n), rng.uniform(40, 60, n)):
            live = (draw / step).round() * step
            assert not grounds(study(live, [live.mean()], "none", tolerance=2))


@pytest.mark.parametrize("side", [0, 1])
@pytest.mark.parametrize("limits", [(None, 109), (91, None)])
def test_a_clipped_curve_limits_the_use(side, limits):
    sides = [waves(6), waves(20, 1)]
    sides[side] = sides[side].clip(*limits)
    assert grounds(curves(sides, tolerance=4)) == ["pile_at_limit"]


def test_a_curve_that_rests_or_settles_is_not_clipped():
    rise = 20 + 30 * (1 - np.exp(-np.arange(-10, 90).clip(0) / 8))
    sides = [np.array([np.roll(rise, -i)[:90] for i in range(n)]).round(1) for n in (4, 6)]
    assert not grounds(curves(sides, tolerance=2))


def timed(times, limit=45.0):
    return pd.DataFrame({"y": np.minimum(times, limit), "out": times >= limit})


@pytest.mark.parametrize("side", [0, 1])
def test_time_outs_that_one_side_lacks_limit_the_use(side):
    keys = {"scale": "log", "tolerance": "40%", "censored": {"live": "out", "sim": "out"}}
    times = [np.exp(even(n, 3, 0.4)) for n in (80, 600)]
    assert not grounds(study(*map(timed, times), **keys))
    times[side][::5] *= 6
    assert "time_outs" in grounds(study(*map(timed, times), **keys))


def test_runs_that_go_on_past_the_live_bound_count_as_time_outs():
    live, sim = (np.exp(even(n, 3, 0.4)) for n in (80, 600))
    keys = {"scale": "log", "tolerance": "30%", "censored": {"live": "out"}}
    assert not grounds(study(timed(live, 25), sim, **keys))


def test_the_exact_test_is_fishers_in_one_stratum_and_mcnemars_in_pairs():
    fisher = stats.fisher_exact([[6, 34], [13, 587]], alternative="greater").pvalue
    assert excess_p(*np.array([[6.0], [40], [13], [600]])) == pytest.approx(fisher)
    live, ones = np.r_[np.ones(9), np.zeros(3)], np.ones(12)
    assert excess_p(live, ones, 1 - live, ones) == pytest.approx(stats.binom.sf(8, 12, 0.5))


@pytest.mark.parametrize("sign", [-1, 1])
def test_skewed_runs_lengthen_the_interval_of_a_curve_on_their_side(sign):
    tail = np.exp(even(200, 0, 1))
    live, shape = 100 + even(10, 0, 1)[:, None], np.linspace(1, 1.01, 5)
    sim = 100 + sign * (tail - tail.mean())[:, None] / tail.std()
    row = judged(curves([live * shape, sim * shape], tolerance=3))["conditions"][0]
    below, above = row["difference"] - row["low"], row["high"] - row["difference"]
    assert (below / above) ** sign > 1.3


KINDS = {
    "yes/no": (lambda y: 1.0 * (y > 49), {"kind": "binary", "tolerance": 0.15}),
    "share": (lambda y: y, {"statistic": {"at_most": 51}, "tolerance": 0.15}),
    "percentile": (lambda y: y, {"statistic": "p80", "tolerance": 1}),
    "mean": (lambda y: y, {"tolerance": 1}),
    "log": (lambda y: y, {"scale": "log", "tolerance": "3%"}),
    "log mean": (lambda y: y, {"scale": "log", "statistic": "mean", "tolerance": "3%"}),
    "angle": (lambda y: y, {"kind": "angle", "tolerance": 1}),
    "count": (lambda y: (2 * y - 80).round(), {"kind": "count", "tolerance": "20%"}),
}


@pytest.mark.parametrize("kind", KINDS)
def test_one_crash_widens_the_interval_and_many_keep_it_from_passing(kind):
    made, keys = KINDS[kind]
    live, sim = made(even(150)), made(even(1000))
    crashed = study(live, np.r_[np.nan, sim], **keys)
    assert judged(crashed)["recommendation"] == "usable"
    (low, high), (least, most) = ends(study(live, sim, **keys)), ends(crashed)
    assert least < low and high < most
    many = judged(study(live, np.r_[np.full(400, np.nan), sim], **keys))["conditions"][0]
    assert many["verdict"] == "inconclusive" and "blank output" in many["reason"]


@pytest.mark.parametrize("kind", ["yes/no", "share", "percentile"])
def test_the_interval_holds_what_either_filling_gives(kind):
    made, keys = KINDS[kind]
    live, sim = made(even(150)), made(even(1000))
    low, high = ends(study(live, np.r_[np.full(40, np.nan), sim], **keys))
    filled = [ends(study(live, np.r_[made(np.full(40, y)), sim], **keys)) for y in (1.0, 99.0)]
    assert (low, high) == pytest.approx((np.min(filled), np.max(filled)), abs=0.03 * (high - low))


def test_one_crash_in_a_category_a_table_of_pairs_or_many_curves():
    levels = np.array(["a", "b", "c"], dtype=object)
    keys = {"kind": "category", "levels": list(levels), "tolerance": 0.15}
    named = study(np.tile(levels, 60), np.r_[[None], np.tile(levels, 333)], **keys)
    runs = waves(200, 1)
    runs[0] = np.nan
    table = pd.DataFrame({"m": even(1000), "p": even(1000) + even(1001, 0, 0.3)[1:]})
    table.loc[3, "p"] = np.nan
    spec = {"responses": {"y": {"live": "m", "sim": "p", "tolerance": 1}}}
    for made in (named, curves([waves(6), runs], tolerance=2), vvlib.load(spec, table=table)):
        result = judged(made)
        assert result["recommendation"] == "usable"
        assert "failed runs" in result["conditions"][0]["reason"]
    runs[:10] = np.nan
    assert judged(curves([waves(6), runs], tolerance=2))["conditions"][0]["low"] is None


@pytest.mark.parametrize(("turn", "expected"), [(1, "usable"), (-1, "usable_with_limitations")])
def test_a_turned_pattern_fails_its_contour(turn, expected):
    rng = np.random.default_rng(3)

    def impacts(n, r):
        points = rng.multivariate_normal([0, 0], [[9, 9 * r], [9 * r, 9]], n)
        return pd.DataFrame(points, columns=["y", "z"])

    responses = {name: {"tolerance": 2} for name in "yz"}
    more = {"responses": responses, "contour": ["y", "z"]}
    made = study(impacts(40, 0.9), impacts(300, 0.9 * turn), more=more)
    assert made.judge().recommendation == expected
    assert grounds(made) == ["contour"] * (turn < 0)


def swept(step, real_step, tested):
    x, tried = np.arange(0, 12.1, 0.25), np.repeat(tested, 4)
    noise = np.tile([-0.3, 0.1, 0.3, -0.1], len(tested))
    live = pd.DataFrame({"x": tried, "y": 50 + tried / 4 + real_step * (tried > 10.6) + noise})
    sim = pd.DataFrame({"x": x, "y": 50 + x / 4 + step * (x > 10.6)})
    return study(live, sim, "none", {"factors": {"x": {"range": [0, 12]}}}, tolerance=2)


@pytest.mark.parametrize("step", [-5, 5])
def test_a_jump_limits_its_place_unless_live_results_vouch_for_both_sides(step):
    short = [1.0, 3, 5, 7, 9, 10]
    [held] = judged(swept(step, 0, short))["limitations"]
    assert (held["ground"], held["part"]) == ("jump", "for x from 10.5 to 12")
    assert held["conditions"] == [2]
    assert "jump" in grounds(swept(step, 0, [*short, 11.5]))
    assert not grounds(swept(step, step, [*short, 11.5]))
    assert not grounds(swept(step / 5, 0, short))


def test_a_verdict_through_a_failed_emulator_says_so_first():
    rng = np.random.default_rng(0)
    x, tried = np.linspace(0, 1, 14), rng.uniform(0, 1, 30)
    live = pd.DataFrame({"x": tried, "y": rng.normal(50, 0.3, 30)})
    more = {"factors": {"x": {"range": [0, 1]}}}
    rough, smooth = (
        study(live, pd.DataFrame({"x": x, "y": 50 + y}), "none", more, tolerance=5)
        for y in (rng.normal(0, 0.5, 14), x)
    )
    assert smooth.judge().recommendation == "usable"
    assert rough.judge().recommendation == "usable_with_limitations"
    assert str(rough.next_steps()).count("Run the simulation") == 1
    assert "1. Run the simulation at the 30 live points" in str(rough.next_steps())
    assert "emulator that fails" in str(rough.judge().statements[0])
    assert all("emulator that fails" in row["reason"] for row in judged(rough)["conditions"])


@pytest.mark.parametrize(("truth", "at_bound"), [(0.85, True), (2, False), (3.15, True)])
def test_a_factor_that_presses_on_its_bound_is_not_identified(truth, at_bound):
    rng = np.random.default_rng(2)
    x, k = (axis.ravel() for axis in np.meshgrid(np.linspace(1, 4, 6), np.linspace(1, 3, 5)))
    tried = np.linspace(1.1, 3.9, 18)
    live = pd.DataFrame({"x": tried, "y": truth * tried**1.5 + rng.normal(0, 0.2, 18)})
    factors = {"x": {"range": [1, 4]}, "k": {"range": [1, 3], "role": "calibration"}}
    sim = pd.DataFrame({"x": x, "k": k, "y": k * x**1.5})
    made = study(live, sim, "none", {"factors": factors, "calibrate": ["k"]}, tolerance=2)
    found = made.calibrate().to_frame().loc["k"]
    assert (found.at_bound, found.identified) == (at_bound, not at_bound)


def test_a_diff_tells_met_from_met_by_simulation():
    keys = {"tolerance": 3, "requirement": {"at_most": 65, "share": 0.9}}
    few, many = (study(even(n), even(500), **keys).analyze().to_dict() for n in (12, 30))
    said = "The system's requirement on y: met by simulation → met"
    assert said in lines(snapshot(few), snapshot(many))
    few["responses"]["y"]["requirement"]["status"] = "met"
    assert said in lines(snapshot(few), snapshot(many))
