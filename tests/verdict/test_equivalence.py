"""The printed interval decides, for every kind and statistic."""

import math
import zlib

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import vvlib
from benchmarks.studies import DESIGNS, Design, normal
from vvlib.verdict.equivalence import Estimate, Margin, at_level, decide
from vvlib.verdict.estimators.student import t_critical


def read(row):
    """As a reader of the page would."""
    low = -math.inf if row["low"] is None else row["low"]
    high = math.inf if row["high"] is None else row["high"]
    least, most = row["limits"]
    if least <= low and high <= most:
        return "within"
    return "outside" if high < least or low > most else "inconclusive"


def rng_for(name):
    return np.random.default_rng(zlib.crc32(name.encode()))


@pytest.mark.parametrize("name", DESIGNS)
def test_each_verdict_is_read_from_its_interval_and_limits(name):
    design, rng, seen = DESIGNS[name], rng_for(name), set()
    for size, times in [
        *((0, 2.5), (2, 0.2), (0, 0.8)) * 2,
        (0.8, 1),
        (1, 1),
        (0, 0.4),
        (2.4, 0.1),
    ]:
        off = size * rng.choice([-1, 0, 1], len(design.cells), p=[0.2, 0.3, 0.5])
        off[0] = 3 * size if "Series" in name else size
        study = design.study(rng, off).explore(tolerance_times=times)
        rows = study.judge().to_dict()["responses"]["y"]["conditions"]
        for row in [*rows, *(part for whole in rows for part in whole.get("parts", {}).values())]:
            assert row["verdict"] == read(row), row
            assert row["level"] is None or 0 < row["level"] <= 0.1
            seen.add(row["verdict"])
    assert seen == {"within", "outside", "inconclusive"}


@pytest.mark.parametrize("name", DESIGNS)
def test_untidy_data_keep_the_verdict_and_the_interval_together(name):
    """Rows are lost on both sides, so that conditions are thin, unmatched or untested."""
    design, rng = DESIGNS[name], rng_for(name)
    for share in (0.1, 0.3, 0.6):
        frames = design.frames(rng, rng.choice([0.0, 2.0], len(design.cells)))
        for side, frame in frames.items():
            kept = frame[(rng.random(len(frame)) < share) | (np.arange(len(frame)) == 0)]
            frames[side] = kept.assign(
                y=kept.y.mask(rng.random(len(kept)) < 0.02 * (side == "sim"))
            )
        result = vvlib.load(design.program(), **frames).judge().to_dict()["responses"]["y"]
        for row in result["conditions"]:
            if row["verdict"] == "untested":
                assert (row["low"], row["high"]) == (None, None)
            else:
                assert row["verdict"] == (read(row) if row["limits"] else "inconclusive"), row


@pytest.mark.parametrize("name", DESIGNS)
def test_shown_within_is_the_smallest_tolerance_that_passes(name):
    design = DESIGNS[name]

    def judged(**response):
        return design.study(rng_for(name), 0.3, **response).judge().to_dict()["responses"]["y"]

    wide = {"no_event": {"tolerance": 0.5}} if "no_event" in design.response else {}
    shown = judged(**wide)["shown_within"]
    for times, passes in ((1.001, True), (0.999, False)):
        size = shown * times
        tolerance = f"{100 * size}%" if isinstance(design.response["tolerance"], str) else size
        rows = judged(tolerance=tolerance, **wide)["conditions"]
        assert all(row["verdict"] == "within" for row in rows) == passes


def test_a_condition_that_cannot_pass_shows_no_interval_and_no_tolerance():
    live = pd.DataFrame({"y": [10.1, 9.9, 10.0, 10.2]})
    sim = pd.DataFrame({"y": [10.0, 10.1, 9.9, np.nan]})
    result = vvlib.load({"responses": {"y": {"tolerance": 5}}}, live=live, sim=sim).judge()
    [row] = result.responses["y"].conditions
    assert (row.verdict, row.low, row.high) == ("inconclusive", None, None)
    assert result.responses["y"].shown_within is None


def normal_estimate(means):
    def interval(level):
        return means + special.ndtri(level), means - special.ndtri(level)

    margin = Margin(np.full(means.shape[1], -4.0), np.full(means.shape[1], 4.0))
    return Estimate(value=means, interval=interval, margin=margin, present=np.isfinite(means))


def test_the_level_is_that_of_a_plain_search():
    means = rng_for("levels").normal(0, 2.5, (300, 9))
    estimates = [normal_estimate(means)]

    def level(row):
        def in_doubt(at):
            return (np.abs(np.abs(row) - 4) < stats.norm.isf(at)).sum()

        return 0.1 / max(next(m for m in range(10) if in_doubt(0.1 / (m + 1)) <= m), 1)

    decision = decide(estimates, 0.1)
    assert decision.level[:, 0] == pytest.approx([level(row) for row in means])
    assert len(np.unique(decision.level)) > 5
    assert (decision.within.all(axis=1) == at_level(estimates, 0.1).within.all(axis=1)).all()


def test_conditions_that_cannot_be_judged_are_not_counted():
    estimate = normal_estimate(np.array([[2.5, 0, 0, 0]])).unknown_in(np.arange(4) > 0)
    assert decide([estimate], 0.1).within.tolist() == [[True, False, False, False]]


def test_one_condition_has_students_interval():
    design = Design({"tolerance": 2}, normal(2), 30, runs=0)
    y = design.frames(rng_for("t"), np.zeros(1))["live"].y
    [row] = design.study(rng_for("t")).judge().responses["y"].conditions
    expected = stats.ttest_1samp(50 - y, 0).confidence_interval(0.8)
    assert (row.low, row.high, row.level) == pytest.approx((*expected, 0.1))


def test_the_table_of_t_agrees_with_scipy():
    rng = rng_for("table")
    df, level = np.exp(rng.uniform(0, 9, (500, 12))), 0.1 / rng.integers(1, 200, (500, 1))
    assert t_critical(df, level) == pytest.approx(stats.t.isf(level, df), rel=1e-4)


def test_an_error_that_grows_across_a_band_is_printed_at_its_edge():
    x = np.linspace(0.1, 3.9, 20)
    table = pd.DataFrame({"x": x, "m": 50 + rng_for("edge").normal(0, 0.2, 20), "p": 48 + x})
    keys = {
        "responses": {"y": {"live": "m", "sim": "p", "tolerance": 1.5}},
        "factors": {"x": {"range": [0, 4], "bands": [0, 4]}},
        "simulation": {"randomness": "none"},
    }
    [row] = vvlib.load(keys, table=table).judge().responses["y"].conditions
    assert abs(row.observed) < 0.2 and abs(row.difference) == pytest.approx(2, abs=0.3)
    assert row.verdict != "within" and "edge" in row.reason


def test_many_noisy_times_do_not_put_a_perfect_series_outside():
    design, rng = DESIGNS["Series, 3 curves of white noise"], rng_for("times")
    each = [design.study(rng, tolerance=0.5).judge().conditions[0].verdict for _ in range(40)]
    assert each.count("outside") <= 4
