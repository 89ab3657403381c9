import numpy as np
import pandas as pd
import pytest
from helpers import close, judged, rng, said, verdicts, write_program

import vvlib
from benchmarks.series import noise, usable

TIMES = np.arange(40.0)


def spec(data=None, **response):
    response = {"kind": "series", **({} if "rating" in response else {"tolerance": 3}), **response}
    return {"responses": {"y": response}, "data": {"run": "run", "time": "t", **(data or {})}}


def curves(n, times=TIMES, off=0.0, seed=1):
    values = 30 * np.sin(times / 8) + off + noise(rng(seed), n, len(times))
    return pd.DataFrame(
        {
            "run": np.repeat(range(n), len(times)),
            "t": np.tile(times, n),
            "y": values.ravel().round(4),
        }
    )


def row(results):
    return results["responses"]["y"]["conditions"][0]


def test_error_rates():
    assert usable(0, 40) >= 0.8 and usable(3, 150) <= 0.15


def test_curves_are_paired_by_time_and_failing_stretches_are_named():
    fine = np.arange(0, 40, 0.25)
    assert verdicts(judged(spec(), live=curves(8), sim=curves(30, fine, seed=2))) == ["within"]
    found = row(
        judged(spec(), live=curves(8), sim=curves(30, fine, 9 * ((fine >= 10) & (fine <= 15)), 2))
    )
    assert (found["verdict"], found["failing"]) == ("outside", [[10, 15]])


@pytest.mark.parametrize("missing", ["t > 29", "10 < t < 21"])
def test_times_that_the_simulation_does_not_reach(missing):
    sim = curves(30, seed=2).query(f"not ({missing})")
    found = judged(spec(), live=curves(8), sim=sim)
    assert (row(found)["verdict"], row(found)["share_compared"]) == ("inconclusive", 0.75)
    assert verdicts(judged(spec(window=[0, 10]), live=curves(8), sim=sim)) == ["within"]


def test_the_last_runs_tail_is_not_judged():
    found = judged(spec(), live=curves(8).query("run == 0 or t < 30"), sim=curves(30, seed=2))
    assert (row(found)["verdict"], row(found)["not_judged"]) == ("within", [[30, 39]])


def test_one_live_run_borrows_its_noise():
    exact = {**spec(tolerance=6), "simulation": {"randomness": "none"}}
    assert (
        "simulation's scatter"
        in row(judged(spec(tolerance=6), live=curves(1), sim=curves(30, seed=2)))["reason"]
    )
    assert verdicts(judged(exact, live=curves(1), sim=curves(1, seed=2))) == ["inconclusive"]
    exact["responses"]["y"]["measurement_sd"] = 1
    assert verdicts(judged(exact, live=curves(1), sim=curves(1, seed=2))) == ["within"]


def test_every_layout_gives_the_same_verdict(tmp_path):
    live, sim = curves(5), curves(9, seed=2)
    wanted = row(judged(spec(), live=live, sim=sim))
    wide = [
        f.pivot(index="t", columns="run", values="y").add_prefix("y_").reset_index()
        for f in (live, sim)
    ]
    assert row(judged(spec(live="y_*", sim="y_*"), live=wide[0], sim=wide[1])) == wanted
    for run, part in live.groupby("run"):
        stamps = pd.Timestamp("2024-03-01") + pd.to_timedelta(part.t + 1000 * run, "s")
        part.assign(t=stamps).drop(columns="run").to_csv(tmp_path / f"shot{run}.csv", index=False)
    assert (
        row(
            vvlib.load(write_program(tmp_path, spec({"live": "shot*.csv"}), sim=sim))
            .judge()
            .to_dict()
        )
        == wanted
    )


def test_alignment_is_stated():
    live, sim = curves(6), curves(20, seed=2).assign(t=lambda f: f.t + 7)
    assert verdicts(judged(spec(), live=live, sim=sim)) == ["outside"]
    found = judged(spec(align={"on": "start"}), live=live, sim=sim)
    assert verdicts(found) == ["within"] and "aligned" in said(found)


def test_a_rating_as_the_criterion():
    assert verdicts(judged(spec(rating=0.8), live=curves(6), sim=curves(20, seed=2))) == ["within"]
    found = row(judged(spec(rating=0.8), live=curves(6), sim=curves(20, off=12, seed=2)))
    assert (found["verdict"], found["limits"]) == ("outside", close([0.8, 1]))


def test_bad_curves_get_clear_messages():
    live, sim = curves(3), curves(5, seed=2)
    with pytest.raises(vvlib.InputError, match=r"row 6, column 't'.*repeated"):
        judged(spec(), live=live.replace({"t": {5: 4}}), sim=sim)
    with pytest.raises(vvlib.InputError, match="goes backward"):
        judged(spec(), live=live[::-1], sim=sim)
    assert "do not overlap" in said(judged(spec(), live=live, sim=sim.assign(t=sim.t + 100)))
    assert "constant" in said(judged(spec(), live=live.assign(y=1.0), sim=sim))
    found = judged(spec(), live=live, sim=sim.assign(y=sim.y.mask(sim.run == 2)))
    assert verdicts(found) == ["inconclusive"] and "empty" in said(found)


def test_in_family_tests_are_not_shown_as_sequential():
    study = vvlib.load({**spec(), "methods": ["band"]}, live=curves(4), sim=curves(20, seed=2))
    methods = study.compare().responses["y"]["methods"]
    assert "out of family" in methods["band"]["decision"]
    assert "out of family" not in study.sequential()._repr_html_()
