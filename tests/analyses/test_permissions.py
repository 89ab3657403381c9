"""A permission names what is covered and no more, and a next step does what it says."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest

import vvlib
from vvlib._base.blocks.prose import prose
from vvlib.analyses.accreditation.decision import front_page
from vvlib.analyses.accreditation.more_runs import runs_sheet
from vvlib.analyses.accreditation.remedies import Action, remedies
from vvlib.analyses.history import record
from vvlib.analyses.history.alerts import REMEDY
from vvlib.report.results import alerted, results_after
from vvlib.verdict.results import Ground, Limitation
from vvlib.verdict.statements.qualifying import gap_boxes

EXACT = {"simulation": {"randomness": "none"}, "responses": {"y": {"tolerance": 2}}}
FACTORS = {
    "g": {"levels": ["a", "b", "c"]},
    "x": {"range": [0, 9]},
    "k": {"range": [1, 9], "integer": True},
}


def at(points, seed=0, off=0.0, **keys):
    """Six live results and one run at each point."""
    sim = pd.DataFrame(points).drop_duplicates()
    live = pd.concat([sim] * 6, ignore_index=True)
    live["y"] = 10 + np.random.default_rng(seed).normal(0, 0.2, len(live))
    factors = {name: FACTORS[name] for name in sim}
    return vvlib.load({**EXACT, "factors": factors, **keys}, live=live, sim=sim.assign(y=10 + off))


def random_layout(seed):
    rng = np.random.default_rng(seed)
    size = rng.integers(3, 12)
    points = {
        "g": rng.choice(["a", "b", "c"], size),
        "x": rng.choice([0, 0.5, 3, 4.5, 6, 8.5, 9], size),
        "k": rng.integers(1, 10, size),
    }
    return pd.DataFrame(points), [name for name in points if rng.random() < 0.5]


def holds(box, point):
    """From results.json alone."""

    def has(part, value):
        if isinstance(part, str):
            return part == value
        above = value >= part["low"] if part["has_low"] else value > part["low"]
        return above and (value <= part["high"] if part["has_high"] else value < part["high"])

    return all(any(has(part, point[name]) for part in extent) for name, extent in box.items())


@pytest.mark.parametrize("seed", range(12))
def test_every_point_is_permitted_or_untested_and_never_both(seed):
    points, judge_by = random_layout(seed)
    judgement = at(points, seed, judge_by=judge_by).judge().to_dict()
    assert {c["verdict"] for c in judgement["conditions"]} <= {"within", "untested"}
    counted = any(s["verdict"] == "untested" and not s["where"] for s in judgement["statements"])
    for values in product("abc", [0, 0.2, 0.5, 2, 3, 4, 4.5, 6, 7, 8.5, 9], range(1, 10)):
        point = dict(zip(FACTORS, values, strict=True))
        said = {
            s["verdict"]
            for s in judgement["statements"]
            if any(holds(box, point) for box in s["where"])
        }
        assert len(said) == 1 or (counted and not said), point


def test_results_at_one_end_of_a_band_permit_only_that_value():
    judgement = at({"x": [0, 1.5, 3, 9]}).judge().to_dict()
    assert judgement["uses"] == ["Use it where x is 0 to 3 or 9, for the mean of y."]


def test_a_permission_names_the_part_that_a_limitation_forbids():
    def check(*_):
        words = {"lead": "Do not use it", "text": "it fails", "evidence": "", "remedy": "Mend it."}
        part = "where the prediction is over 12"
        yield Limitation(
            ground=Ground.BLANK_RESULTS, verdict="outside", conditions=(1,), part=part, **words
        )

    program = at({"g": ["a", "b", "c"]})._program
    program = replace(program, catalogue=replace(program.catalogue, checks=(check,)), cache={})
    (use,) = vvlib.load(program).judge().to_dict()["uses"]
    assert use.endswith("but not where g is b, where the prediction is over 12.")


def test_a_slice_that_fails_is_stored_as_no_part_of_the_permission():
    study = at({"g": list("abc")}, off=np.array([0, 0, 3]), judge_by=[])
    (use,) = (s for s in study.judge().to_dict()["statements"] if s["verdict"] == "within")
    assert use["apart_from"] == [{"g": ["c"]}] and "but not where g is c" in use["text"]


def actions(study):
    return [remedy.action for remedy in remedies(study._program)]


def test_the_step_for_a_gap_names_the_level_that_lacks_it():
    study = at({"g": list("aaabccc"), "x": [1, 4, 8, 4, 1, 4, 8]}, judge_by=["g"])
    assert "(g: b; x: 0 to 3 or 6 to 9)" in study.next_steps().value[0]


def some_values(factor, extent):
    if extent is None:
        return factor.get("levels") or [1, 5, 9]
    if "levels" in factor:
        return extent
    values = np.concatenate([np.linspace(part.low, part.high, 8)[1:-1] for part in extent])
    return np.unique(values.round() if factor.get("integer") else values)


@pytest.mark.parametrize("seed", range(4))
def test_testing_where_the_steps_say_closes_those_gaps(seed):
    points, _ = random_layout(seed)
    points = points[["g", "x"]]
    program = at(points, seed, judge_by=["g"])._program
    gaps = [one for one in remedies(program) if one.action is Action.FILL_GAP]
    assert gaps
    added = [
        values
        for one in gaps
        for box in gap_boxes(program.conditions, one.gap, one.conditions)
        for values in product(*(some_values(FACTORS[name], box.get(name)) for name in points))
    ]
    more = pd.concat([points, pd.DataFrame(added, columns=["g", "x"])])
    assert Action.FILL_GAP not in actions(at(more, seed, judge_by=["g"]))


@pytest.mark.parametrize("seed", range(3))
def test_the_sheet_of_missing_runs_settles_what_an_emulator_could_not(seed):
    rng = np.random.default_rng(seed)
    live = pd.DataFrame({"x": np.repeat(np.arange(0.5, 9), 4), "y": rng.normal(10, 0.2, 36)})
    sim = pd.DataFrame({"x": np.linspace(0, 9, 12), "y": rng.normal(10, 4, 12)})
    keys = {**EXACT, "factors": {"x": FACTORS["x"]}}
    study = vvlib.load(keys, live=live, sim=sim)
    assert actions(study)[0] is Action.RUN_AT_LIVE_POINTS
    made = runs_sheet(study._program)[["x"]].assign(y=10.0)
    after = vvlib.load(keys, live=live, sim=pd.concat([sim, made]))
    assert {condition.verdict for condition in after.judge().conditions} == {"within"}
    assert Action.RUN_AT_LIVE_POINTS not in actions(after)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", ["binary", "continuous"])
def test_few_runs_are_answered_with_more_runs_which_narrow_the_interval(kind, seed):
    rng = np.random.default_rng(seed)

    def side(size):
        """Balanced, so that only the number of results keeps the verdict open."""
        return pd.DataFrame({"y": rng.permutation(np.arange(size) % 2)})

    keys = {"responses": {"y": {"kind": kind, "tolerance": 0.12}}}
    live, sim = side(200), side(20)
    study = vvlib.load(keys, live=live, sim=sim)
    assert actions(study)[0] is Action.RUN_MORE
    assert Action.RECONSIDER_TOLERANCE not in actions(study)
    sheet = runs_sheet(study._program)
    assert f"{len(sheet):,} more times" in study.next_steps().value[0]
    after = vvlib.load(keys, live=live, sim=pd.concat([sim, side(len(sheet))]))
    assert after.judge().conditions[0].verdict == "within"


def test_a_simulation_that_never_gives_a_value_is_the_first_finding():
    table = pd.DataFrame({"g": list("abc") * 6, "y": np.random.default_rng(0).normal(10, 0.2, 18)})
    table = table.assign(s=np.where(table.g == "c", 9.0, 10.0), never=table.g == "c")
    response = {"live": "y", "sim": "s", "tolerance": 2, "censored": {"sim": "never"}}
    keys = {**EXACT, "factors": {"g": FACTORS["g"]}, "responses": {"y": response}}
    study = vvlib.load(keys, table=table)
    first = study.judge().to_dict()["statements"][0]["text"]
    assert first.startswith("Do not use it where g is c: the simulation never gives a value of y")
    assert actions(study)[0] is Action.FIND_A_VALUE


def test_no_prohibition_is_folded():
    points = pd.DataFrame(product("abc", [1.5, 4.5, 7.5]), columns=["g", "x"])
    study = at(points, off=np.array([5, 0, -5, 0, -5, 5, -5, 5, 0]))
    judgement = study.decision().value
    forbidden = {s.text for s in judgement.statements if s.verdict == "outside"}
    in_sight = {getattr(block, "text", "") for block in front_page(study._program)}
    assert len(forbidden) > 3 and forbidden <= in_sight


def test_a_waiver_is_no_second_ruling():
    waiver = {"response": "y", "where": {"g": "a"}, "by": "The panel", "reason": "There is margin"}
    said = str(at({"g": list("abc")}, off=np.array([5, 0, 0]), waivers=[waiver]).decision())
    assert "The prohibition stands" in said and "accept" not in said


def test_an_alert_stands_with_the_decision_and_is_the_first_step():
    points = {"g": list("abc")}
    strict = at(points, off=1.0, responses={"y": {"tolerance": 0.5}})._program
    earlier = [record.snapshot(results_after([], strict)) | record.beyond_results(strict)]
    study = vvlib.load(alerted(earlier, at(points, off=1.0)._program))
    assert "Usable, with 1 alert" in str(study.decision())
    assert "loosened" in str(study.decision()) and "loosened" in str(study.warnings())
    assert study.next_steps().value[0] == REMEDY


@pytest.mark.parametrize("scale", ["linear", "log"])
@pytest.mark.parametrize(("off", "verdict"), [(-2.9, "outside"), (-2.3, "within"), (3.2, "within")])
def test_a_percent_is_worded_as_it_is_applied(scale, off, verdict):
    study = at({"g": list("abc")}, off=off, responses={"y": {"tolerance": "35%", "scale": scale}})
    assert study.judge().conditions[0].verdict == verdict
    said = f"{study.criteria()} {study.judge()} {study.statements()}"
    assert "−26% to +35%" in said and "±" not in said


@pytest.mark.parametrize(
    "text",
    ["5*3*2 cells", "(a)*(b)*(c)", "see __init__.py", "> 5 m/s", r"\\host\*.csv", "[1]: dry"],
)
def test_the_analysts_signs_stay_as_typed(text):
    assert [block.text for block in prose(text, "")] == [text]


def test_emphasis_is_still_markup():
    assert [block.text for block in prose("It is **not** *wet*.", "")] == ["It is not wet."]
