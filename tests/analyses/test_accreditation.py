import shutil

import numpy as np
import pandas as pd
import pytest
from helpers import EXAMPLES, keys, rng, sides

import vvlib
from vvlib.analyses.history import record as history
from vvlib.methods import reviews


def level_of(study):
    return study.validation_level().value["y"]


def level(levels="abcd", referent=None, drop="", **data):
    live, sim = sides(levels, live=data.pop("live", 8), sim=100, seed=data.pop("seed", 1))
    sim["y"] = 50 + (sim.y - 50) * data.get("spread", 1) + data.get("bias", 0)
    spec = keys(levels, referent=referent or {"authority": 8})
    return level_of(vvlib.load(spec, live=live[~live.f.isin(list(drop))], sim=sim))


@pytest.mark.parametrize("seed", range(10))
def test_the_level_follows_fidelity_and_coverage(seed):
    perfect = level(seed=seed).score
    assert 7 <= perfect <= 8
    assert level(seed=seed, bias=2).score < perfect - 1
    assert level(seed=seed, spread=0.3).score < perfect - 1
    assert level(seed=seed, drop="ab").score < perfect - 0.8


def test_what_limits_the_level_and_several_referents():
    assert (level(bias=2).limited_by, level(drop="abc").limited_by) == ("fidelity", "coverage")
    assert (
        4 < level(referent=[{"authority": 8, "where": {"f": "a"}}, {"authority": 4}]).authority < 8
    )
    assert "referent" in level_of(vvlib.load(keys())).reason


def test_no_scatter_needs_a_resolution():
    frame = pd.DataFrame({"f": "a", "y": [5.0], "x": [5.0]})
    specs = (
        keys("a", {"live": "y", "sim": "x", **more}, referent={"authority": 8})
        for more in ({}, {"resolution": 0.1})
    )
    without, with_ = (level_of(vvlib.load(spec, table=frame)) for spec in specs)
    assert "resolution" in without.reason and with_.fidelity == 1


def test_scored_activities_can_fail_and_then_limit_the_use(tmp_path):
    folder = shutil.copytree(EXAMPLES / "winch", tmp_path / "winch")
    assert {entry["outcome"] for entry in vvlib.load(folder).analyze().to_dict()["activities"]} == {
        "passed"
    }
    for name, change in {
        "ratings": lambda f: f.assign(score=f.score - 2),
        "turing": lambda f: f.assign(answer=f.truth),
        "trace": lambda f: f.assign(on_drum=f.on_drum + (f.index == 4)),
        "cases_reference": lambda f: f.assign(time=f.time + (f.index == 2))[::-1],
    }.items():
        change(pd.read_csv(folder / f"{name}.csv")).to_csv(folder / f"{name}.csv", index=False)
    results = vvlib.load(folder).analyze().to_dict()
    assert [entry["outcome"] for entry in results["activities"]] == ["passed", *["failed"] * 4]
    assert "trace.csv, row 6" in " ".join(results["limitations"])


def test_a_failed_activity_keeps_it_from_usable():
    live, sim = sides()
    spec = keys(activities=[{"name": "Audit", "kind": "informal", "outcome": "failed"}])
    assert vvlib.load(spec, live=live, sim=sim).judge().recommendation == "usable_with_limitations"


def test_expert_intervals_cover():
    draw, judge = rng(), np.repeat(np.arange(8), 10)
    truth, rated, told = np.arange(80) % 2, 0, 0
    for _ in range(400):
        found = reviews.face_validity(
            draw.normal(3, 0.5, 8)[judge] + draw.normal(0, 0.5, 80),
            judge,
            scale=(-9, 9),
            confidence=0.8,
        )
        rated += found.low < 3 < found.high
        right = draw.random(80) < draw.beta(3, 3, 8)[judge]
        found = reviews.turing_test(truth, np.where(right, truth, 1 - truth), judge, confidence=0.8)
        told += found.low < 0.5 < found.high
    assert 0.75 < rated / 400 < 0.86 and 0.78 < told / 400 < 0.95


def test_a_waiver_stands_beside_the_verdict():
    row = (
        vvlib.load(EXAMPLES / "winch")
        .judge()
        .to_dict()["responses"]["recovery_time"]["conditions"][-1]
    )
    assert row["verdict"] == "outside" and "40 s margin" in row["waiver"]["reason"]


@pytest.mark.parametrize(
    ("before", "after", "live", "words"),
    [
        ({"tolerance": 2}, {"tolerance": 5}, True, "from ±2 to ±5"),
        ({"tolerance": 2}, {"tolerance": "10%"}, True, "tolerance of y"),
        ({"tolerance": 2}, {"tolerance": {"by": "f", "a": 1, "b": 3}}, True, "tolerance of y"),
        ({}, {"spread": [0.1, 2]}, True, "spread of y"),
        ({"tolerance": 2}, {"tolerance": 1}, True, None),
        ({"tolerance": 2}, {"tolerance": 5}, False, None),
    ],
)
def test_loosening_after_data_is_called_out(before, after, live, words):
    frames = dict(zip(("live", "sim"), sides(), strict=True))
    old, new = (
        history.snapshot(vvlib.load(keys(response=response), **given).analyze().to_dict())
        for response, given in (
            (before, frames if live else {"sim": frames["sim"]}),
            (after, frames),
        )
    )
    change = history.difference(old, new)
    assert change["changed"] == {"data": not live, "model": False, "criteria": True}
    assert words in change["loosened"][0] if words else not change["loosened"]


def test_more_trials_are_not_promised_to_settle_censored_conditions():
    live, sim = sides("abc", live=2)
    sim["cut"] = (sim.f == "c").astype(int)
    spec = keys("abc", {"tolerance": 1, "censored": {"sim": "cut"}})
    study = vvlib.load(spec, live=live, sim=sim)
    page = study.uncertainties()._repr_html_()
    assert "2 conditions inconclusive for want of data" in page
    assert "inconclusive in 1 condition, where simulated values are censored" in page
    page = study.risks()._repr_html_()
    assert (
        "Trials alone will not settle 1 inconclusive condition" in page and "6 live results" in page
    )
