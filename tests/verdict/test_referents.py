"""Which evidence a verdict rests on: referents, programs that feed it, and blank results."""

import numpy as np
import pandas as pd
import pytest
from helpers import judged, keys, rng, said, sides, verdicts, write_program

import vvlib

REFERENTS = [
    {"name": "Experts", "authority": 1, "where": {"src": "expert"}},
    {"name": "Flights", "authority": 8, "where": {"src": "flight"}},
]


def results_of(src, level, n, mean, sd=1.0, seed=1):
    return pd.DataFrame({"src": src, "f": level, "y": rng(seed).normal(mean, sd, n)})


def study_of(*live, levels="a", referent=REFERENTS):
    spec = keys(levels, referent=referent)
    return vvlib.load(spec, live=pd.concat(live), sim=sides(levels, sim=200)[1])


@pytest.mark.parametrize("order", [1, -1])
def test_many_estimates_do_not_outvote_a_few_flights(order):
    flights, experts = results_of("flight", "a", 5, 60), results_of("expert", "a", 200, 50)
    study = study_of(*[flights, experts][::order], referent=REFERENTS[::order])
    results = study.analyze().to_dict()
    response = results["responses"]["y"]
    (row,) = response["conditions"]
    assert (row["verdict"], row["n_live"], row["referent"]) == ("outside", 5, "Flights")
    assert row["difference"] == pytest.approx(50 - flights.y.mean(), abs=0.2)
    assert [(r["referent"], r["verdict"], r["decides"]) for r in response["referents"]] == [
        ("Flights", "outside", True),
        ("Experts", "within", False),
    ]
    assert "200 live rows set aside, outranked" in said(results)
    assert (
        response["validation_level"]
        == study_of(flights).analyze().to_dict()["responses"]["y"]["validation_level"]
    )
    assert "conflict in 1 condition" in str(study.referents().finding())
    assert study.referents().plot().get_xlabel() == "y: sim − live"


@pytest.mark.parametrize(("mean", "expected"), [(50, "usable"), (58, "usable_with_limitations")])
def test_a_conflict_is_a_limitation(mean, expected):
    study = study_of(results_of("flight", "a", 20, 50), results_of("expert", "a", 20, mean, seed=2))
    results = study.judge().to_dict()
    assert (verdicts(results), results["recommendation"]) == (["within"], expected)
    assert ("referents conflict" in said(results)) == (mean == 58)


def test_equals_whose_errors_cancel_are_in_conflict():
    alike = [{**referent, "authority": 7} for referent in REFERENTS]
    live = results_of("flight", "a", 60, 53), results_of("expert", "a", 60, 47, seed=2)
    results = vvlib.load(study_of(*live, referent=alike)).judge().to_dict()
    assert said(results).count("referents conflict") == 1


def test_a_lesser_referent_elsewhere_lends_no_strength():
    flights, experts = results_of("flight", "a", 3, 50, 3), results_of("expert", "b", 99, 50)
    both, *alone = (
        vvlib.load(study_of(*live, levels="ab")).judge().to_dict()
        for live in ([flights, experts], [flights], [experts])
    )
    rows = both["responses"]["y"]["conditions"]
    assert rows == [each["responses"]["y"]["conditions"][i] for i, each in enumerate(alone)]
    assert "rests on Experts alone" in rows[1]["reason"]
    assert "On a lesser referent" in said(both)


def test_a_referent_that_did_not_measure_a_response_outranks_nothing():
    live = results_of("flight", "a", 1, np.nan), results_of("expert", "a", 30, 50)
    assert vvlib.load(study_of(*live)).judge().to_dict()["responses"]["y"]["n_live"] == 30


@pytest.mark.parametrize("kind", ["binary", "probability", "series"])
def test_every_kind_rests_on_the_best_referent(kind):
    draw, n = rng(), [200, 1500, 900] if kind != "series" else [6, 30, 12]
    src, f = np.repeat(["flight", "expert", "expert"], n), np.repeat(list("aab"), n)
    rows, real = pd.DataFrame({"src": src, "f": f}), src == "flight"
    spec = keys("ab", {"kind": kind, "tolerance": 0.15}, referent=REFERENTS)
    if kind == "series":
        live = rows.assign(run=rows.index).merge(pd.DataFrame({"t": range(10)}), how="cross")
        live["y"] = (live.src == "flight") + draw.normal(0, 0.02, len(live))
        sim = live.drop(columns="src").assign(y=draw.normal(0, 0.02, len(live)))
        study = vvlib.load(spec | {"data": {"time": "t", "run": "run"}}, live=live, sim=sim)
    elif kind == "binary":
        live = rows.assign(y=1 * (draw.random(len(f)) < np.where(real, 0.2, 0.7)))
        sim = rows[["f"]].assign(y=1 * (draw.random(len(f)) < 0.7))
        study = vvlib.load(spec, live=live, sim=sim)
    else:
        chance = draw.uniform(0.5, 1, len(f))
        table = rows.assign(p=chance, hit=1 * (draw.random(len(f)) < chance - 0.5 * real))
        spec["responses"]["y"] |= {"live": "hit", "sim": "p"}
        study = vvlib.load(spec, table=table)
    results = study.judge().to_dict()
    assert [c["verdict"] for c in results["conditions"]] == ["outside", "within"]
    assert results["responses"]["y"]["n_live"] == n[0] + n[2]
    assert "referents conflict" in said(results)
    assert study.referents().plot().get_yticklabels()
    assert "<svg" in (page := study.judge()._repr_html_()) or "<img" in page


@pytest.mark.parametrize(("off", "expected"), [(0, "usable"), (9, "usable_with_limitations")])
def test_limitations_are_inherited_through_any_depth(tmp_path, off, expected):
    x = np.linspace(0, 1, 30)
    for depth in range(3):
        fed = {"kind": "output", "program": f"../p{depth - 1}", "response": "y"}
        spec = {
            "name": f"Part {depth}",
            "simulation": {"randomness": "none"},
            "factors": {"x": {"range": [0, 1], **({"distribution": fed} if depth else {})}},
            "judge_by": [],
            "responses": {"y": {"tolerance": 1}},
        }
        live = pd.DataFrame({"x": x, "y": x + rng(depth).normal(0, 0.05, 30)})
        sim = live.assign(y=x + off * (depth == 0))
        folder = write_program(tmp_path / f"p{depth}", spec, live=live, sim=sim)
    results = judged(folder)
    assert (verdicts(results), results["recommendation"]) == (["within"], expected)
    assert ("Inherited from Part 0" in said(results)) == bool(off)


def test_many_blank_results_are_a_limitation_until_they_are_dropped(tmp_path):
    live, sim = sides("a", live=40, sim=200)
    live.loc[:15, "y"] = np.nan
    results = judged(write_program(tmp_path, keys("a"), live=live, sim=sim))
    assert results["recommendation"] == "usable_with_limitations"
    assert "16 of 40 live results" in said(results)
    drop = {"drop": [{"where": {"y": None}, "reason": "The recorder failed"}]}
    results = judged(write_program(tmp_path, keys("a", data=drop), live=live, sim=sim))
    assert results["recommendation"] == "usable"
    assert "16 live rows set aside, dropped by the analyst: The recorder failed" in said(results)


def test_absent_members_are_no_failed_runs_once_declared():
    table = pd.DataFrame(rng().normal(size=(60, 7)), columns=["obs", *(f"m_{i}" for i in range(6))])
    table.loc[::3, ["m_4", "m_5"]] = np.nan

    def judge(**more):
        response = {"live": "obs", "sim": "m_*", "tolerance": 1, **more}
        return judged({"responses": {"y": response}}, table=table)

    assert verdicts(judge()) == ["inconclusive"] and "absent_members: true" in said(judge())
    (row,) = judge(absent_members=True)["responses"]["y"]["conditions"]
    assert row["verdict"] == "within"
    assert row["observed"] == pytest.approx((table.iloc[:, 1:].mean(axis=1) - table.obs).mean())
    table.iloc[1, 1:] = np.nan
    assert verdicts(judge(absent_members=True)) == ["inconclusive"]
