"""Which changes to a program relax it, and how long the alert stays."""

import json
from copy import deepcopy
from functools import reduce
from typing import get_args

import pandas as pd
import pytest
from helpers import ROOT, rng, write_program

from vvlib._base.errors import InputError
from vvlib.analyses.history import record as history
from vvlib.analyses.history.alerts import RULES, alerts
from vvlib.analyses.history.changes import history_page, lines
from vvlib.analyses.loading import load_program
from vvlib.analyses.ranking import rank, ranking_page
from vvlib.spec.keys.base import Keys
from vvlib.spec.keys.data import Data
from vvlib.spec.keys.factors import Factor
from vvlib.spec.keys.program import Simulation, Spec
from vvlib.spec.keys.responses import Response

BASE = {
    "factors": {
        "f": {"levels": ["a", "b"], "label": "site", "level_labels": {"b": "<b>north"}},
        "x": {"range": [0, 12], "bands": [0, 4, 8, 12]},
    },
    "responses": {"y": {"tolerance": 2, "label": "miss"}, "z": {"tolerance": 2}},
}


def table(n, seed):
    rows = [(f, x, i) for f in "ab" for x in (2, 6, 10) for i in range(n)]
    frame = pd.DataFrame(rows, columns=["f", "x", "day"]).assign(id=range(len(rows)), cut=0)
    return frame.assign(**{c: rng(seed + ord(c)).normal(50, 1, len(rows)).round(3) for c in "yz"})


LIVE, SIM = table(3, 1), table(5, 9)


def edited(*edits):
    """An edit maps dotted keys to values; None removes one."""
    spec = deepcopy(BASE)
    for path, value in (item for edit in edits for item in edit.items()):
        *parents, key = path.split(".")
        parent = reduce(lambda keys, name: keys.setdefault(name, {}), parents, spec)
        parent.pop(key) if value is None else parent.update({key: value})
    return spec


def entry(*edits, live=LIVE, sim=SIM):
    return entry_of(load_program(edited(*edits), live=live, sim=sim))


def entry_of(program):
    return json.loads(json.dumps(history.verdicts_alone(program)))


Y, X = "responses.y.", "factors.x."
REQUIRED = {Y + "requirement": {"at_most": 55}}
WAIVER = {"response": "y", "reason": "r", "by": "the panel"}
NEED, CHECK = {"id": "R1", "text": "t"}, {"name": "Review", "kind": "informal"}
# The stricter keys, the easier ones, the alert, and whether the reverse is one too.
CHANGES = [
    ({}, {Y + "tolerance": 8}, "The tolerance of miss was loosened from ±2 to ±8", False),
    ({}, {Y + "tolerance": [-2, 3]}, "tolerance of miss", False),
    ({}, {Y + "tolerance": "10%"}, "tolerance of miss", False),
    ({}, {Y + "tolerance": {"by": "f", "a": 2, "b": 3}}, "tolerance of miss", False),
    ({}, {Y + "tolerance": 3, "responses.z.tolerance": 3}, "of miss and z was", False),
    ({Y + "tolerance": "5%"}, {Y + "tolerance": "5%", Y + "scale": "log"}, "scale of", True),
    ({Y + "unit": "m"}, {Y + "unit": "km"}, "from m to km", True),
    ({}, {Y + "statistic": "median"}, "from mean to median", True),
    ({}, {Y + "spread": [0.1, 2]}, "accepted spread", False),
    ({Y + "individual": {"within": 3, "share": 0.9}}, {}, "individual cases", False),
    ({Y + "requirement": {"at_most": 55}}, {Y + "requirement": {"at_most": 60}}, "requirem", False),
    ({Y + "measurement_bias": 0.2}, {}, "measurement bias", False),
    ({}, {Y + "measurement_sd": 0.5}, "sensor", True),
    ({Y + "resolution": 0.1}, {Y + "resolution": 0.01}, "from 0.1 to 0.01", False),
    ({Y + "censored": {"live": "cut"}}, {}, "censoring", False),
    ({Y + "no_event": {"tolerance": 0.1}}, {}, "how often", False),
    ({}, {"interpolate": True}, "interpolate", False),
    ({}, {"responses.z": None}, "The response z was removed", False),
    ({"confidence": 0.9}, {}, "from 90% to 80%", False),
    ({"stages": 3}, {}, "from 3 to 1", False),
    ({}, {"judge_by": ["x"]}, "pooling site", False),
    ({}, {X + "bands": [0, 8, 12]}, "3 bands into 2", False),
    ({}, {X + "bands": [0, 5, 8, 12]}, "bands of x were redrawn", True),
    ({}, {X + "range": [0, 8], X + "bands": None}, "0 to 12 became 0 to 8", False),
    ({"factors.f.levels": ["a", "b", "c"]}, {}, "levels of site lost c", False),
    ({}, {X + "slack": 1}, "slack of x was raised from 0 to 1", False),
    ({}, {X + "integer": True}, "whole numbers", False),
    ({}, {"exclude": [{"f": "b", "x": [8, 12]}]}, "site is <b>north and x is 8 to 12", False),
    ({"exclude": [{"x": [11, 12]}]}, {"exclude": [{"x": [10.5, 12]}]}, "excluded", False),
    ({}, {"constraints": [{"terms": {"x": 1}, "at_most": 9}]}, "constraint on x", False),
    ({"predict_at": {"worst": {"x": 12}}}, {"predict_at": {"bad": {"x": 12}}}, "“worst”", True),
    ({"data.cluster": "day"}, {}, "clusters", False),
    ({"design_model": "main", **REQUIRED}, REQUIRED, "design model", False),
    ({"previous": {"version": "1", "where": {"id": 29}}}, {}, "previous version", False),
    ({}, {"data.drop": [{"where": {"id": 3}, "reason": "r"}]}, "lost 1 of 18 live", False),
    ({}, {"data.drop": [{"where": {"id": 29}, "reason": "r"}]}, "1 more simulation row", False),
    ({}, {Y + "where": {"day": [0, 1]}}, "miss lost 6 of 18 live", False),
    ({"data.tuning": {"day": 0}}, {}, "tune the model", True),
    ({}, {"data.match": ["f", "x", "day"]}, "matching", True),
    ({}, {"waivers": [WAIVER]}, "waiver was added or widened for miss", False),
    ({"waivers": [WAIVER | {"where": {"f": "a"}}]}, {"waivers": [WAIVER]}, "waiver", False),
    ({"referent": {"authority": 4}}, {"referent": {"authority": 8}}, "authority", False),
    ({"requirements": [NEED | {"responses": "y"}]}, {"requirements": [NEED]}, "R1", False),
    ({"activities": [CHECK | {"outcome": "failed"}]}, {}, "“Review”", False),
    ({"simulation.randomness": "high"}, {}, "less random", False),
]


@pytest.fixture(scope="module")
def base():
    return entry()


@pytest.mark.parametrize(("strict", "easy", "words", "both_ways"), CHANGES)
def test_relaxing_is_an_alert_until_it_is_undone(base, strict, easy, words, both_ways):
    before, after = (entry(edit) if edit else base for edit in (strict, easy))
    raised = alerts([before, after])
    assert any(words in alert for alert in raised), raised
    assert "`" not in "".join(raised)
    assert alerts([before, after, after]) == raised
    assert not alerts([before, after, before])
    assert bool(alerts([after, before])) == both_ways


def test_small_steps_add_up_and_a_partial_return_is_not_enough(base):
    steps = [base, *(entry({Y + "tolerance": t}) for t in (2.01, 2.5, 2.2))]
    [alert] = alerts(steps)
    assert "from ±2 to ±2.2 " in alert
    page = str(history_page(steps))
    assert "±2.2 after live data arrived. First in report 4." in page
    assert "±2.5 after live data arrived. First in report 3, and last in report 3." in page


def test_what_relaxes_nothing(base):
    planned = entry({Y + "tolerance": 1, "confidence": 0.95, "stages": 2}, live=None)
    assert not alerts([planned, base])
    words = {"name": "n", "seed": 5, Y + "label": "other", "simulation.version": "2"}
    more = entry(words, live=pd.concat([table(1, 70), LIVE[::-1]]), sim=table(4, 30))
    assert not alerts([base, more])
    assert not alerts([base, entry({X + "bands": [0, 3, 6, 9, 12]})])
    apart = entry({"exclude": [{"x": [8, 10]}, {"x": [10, 12]}]})
    assert not alerts([apart, entry({"exclude": [{"x": [8, 12]}]})])


def test_live_results_are_followed_by_value(base, tmp_path):
    swapped = pd.concat([LIVE[1:], table(1, 70)])
    assert "miss and z lost 1 of 18" in alerts([base, entry(live=swapped)])[0]
    assert "lost 18 of 18" in alerts([base, entry(live=None)])[0]
    # A result that is hidden as it arrives has never counted.
    live = pd.concat([LIVE, LIVE[:1].assign(y=99, id=50)])
    spec = edited({"data.live": {"file": "live.csv", "missing": [99]}})
    hidden = entry_of(load_program(write_program(tmp_path, spec, live=live, sim=SIM)))
    assert "miss had 1 more live row set aside" in alerts([base, hidden])[0]


def test_calibration_and_its_prior():
    sim = pd.concat(SIM.assign(k=k, y=SIM.y + k) for k in (-1, -0.5, 0, 0.5, 1))
    knob = {"factors.k": {"range": [-1, 1], "role": "calibration"}, "responses.z": None}
    plain, tuned = entry(knob, sim=sim), entry(knob, {"calibrate": "k"}, sim=sim)
    assert alerts([plain, tuned]) == [
        "Calibration of k to the live results was added after live data arrived."
    ]
    wider = deepcopy(tuned)
    wider["criteria"]["ranges"]["k"] = [-2, 2]
    assert "prior" in alerts([tuned, wider])[0] and not alerts([tuned, plain])


def test_curves():
    def curves(n, seed):
        frame = pd.DataFrame([(r, t) for r in range(n) for t in range(40)], columns=["run", "t"])
        return frame.assign(y=frame.t * (40 - frame.t) + rng(seed).normal(size=len(frame)))

    def judged(**keys):
        spec = {"responses": {"y": {"kind": "series", **keys}}, "data": {"time": "t", "run": "run"}}
        return entry_of(load_program(spec, live=curves(2, 1), sim=curves(3, 2)))

    whole, part = judged(tolerance=5), judged(tolerance=5, window=[5, 20])
    assert "narrowed to times 5 to 20" in alerts([whole, part])[0] and not alerts([part, whole])
    assert "aligned" in alerts([whole, judged(tolerance=5, align={"on": "start"})])[0]
    assert "gap" in alerts([whole, judged(tolerance=5, max_gap=30)])[0]
    strict, easy = judged(rating=0.9), judged(rating=0.6)
    assert "from 0.9 to 0.6" in alerts([strict, easy])[0] and not alerts([easy, strict])


def test_an_upstream_program_relaxed_or_dropped(base, tmp_path):
    def chained(**edit):
        write_program(tmp_path / "up", edited({"name": "Up"}, edit), live=LIVE, sim=SIM)
        output = {"kind": "output", "program": "../up", "response": "y"}
        spec = edited({"factors.u": {"range": [40, 60], "distribution": output}})
        spec["judge_by"] = ["f", "x"]
        frames = {"live": LIVE.assign(u=50), "sim": SIM.assign(u=50)}
        return entry_of(load_program(write_program(tmp_path / "down", spec, **frames)))

    before = chained()
    [alert] = alerts([before, chained(confidence=0.6)])
    assert alert.startswith("In the upstream program Up, the confidence was loosened")
    assert "upstream program that gave u" in alerts([before, chained(name="Other")])[0]
    assert "The factor u was removed" in alerts([before, base])[0]


def test_a_released_history_yields_alerts():
    stored = ROOT / "tests" / "stored" / "1"
    then = json.loads((stored / "report" / "history.json").read_bytes())["entries"]
    live, sim = (pd.read_csv(stored / "program" / f"{side}.csv") for side in ("live", "sim"))

    def now(tolerance=3, rows=live):
        spec = {"factors": {"load": {"levels": ["light", "heavy"]}}}
        spec["responses"] = {"y": {"unit": "m", "tolerance": tolerance}}
        return entry_of(load_program(spec, live=rows, sim=sim))

    assert not alerts([*then, now()])
    assert "from ±3 m to ±12 m" in alerts([*then, now(12), now(12)])[0]
    assert "lost 1 of 6 live results" in alerts([*then, now(rows=live[1:])])[0]


def test_counts_are_of_the_conditions_that_both_reports_have(base):
    off = entry(sim=SIM.assign(y=SIM.y + 9 * (SIM.x == 2), z=SIM.z + 9 * (SIM.x == 2)))
    assert [c["verdict"] for c in base["conditions"]] == ["within"] * 6
    cut = entry({X + "range": [0, 8], X + "bands": [0, 4, 8]})
    change = history.difference(off, cut)
    assert change["conditions"] == {"shared": 4, "gained": 2, "lost": 0, "added": 0, "removed": 2}
    assert (len(change["gained"]), len(change["lost"]), len(change["other"])) == (4, 0, 4)
    first = change["estimates"][0]
    assert first["was"]["difference"] - first["now"]["difference"] == pytest.approx(9, abs=0.5)
    assert first["now"]["low"] < first["now"]["difference"] < first["now"]["high"]
    text = "\n".join(lines(off, cut))
    assert "Gained: 2 conditions" in text and "Removed: 2 conditions" in text
    assert "miss: sim − live" in text and "site <b>north, x 0 to 4" in text
    assert "<b>" not in history_page([off, cut])._repr_html_()


def test_ranking_needs_equal_terms_and_owns_up_to_a_tie():
    def candidate(*edits, off=0.0):
        return load_program(edited(*edits), live=LIVE, sim=SIM.assign(y=SIM.y + off))

    first = candidate()
    with pytest.raises(InputError, match="criteria"):
        rank({"a": first, "b": candidate({X + "bands": [0, 12]})})
    rows = rank({"$a$": candidate(off=0.01), "<b>": first})
    page = ranking_page(rows, [row["program"] for row in rows], first)
    assert "The verdicts do not separate" in str(page) and "<b>" not in page._repr_html_()
    assert f"{rows[0]['program']} is listed first only for its smaller" in str(page)


# The keys, within others, that the rule of the outer key reads.
INNER = {
    "Source": "missing",
    "Origin": "column live sim",
    "Drop": "where",
    "Constraint": "terms at_most at_least equals",
    "Distribution": "kind mean sd median log_sd mode quantiles response",
    "Censored": "live sim bound observed since",
    "Columns": "live sim",
    "Coordinate": "unit live sim max_gap",
    "NoEvent": "tolerance",
    "Exposure": "live sim",
    "Individual": "within share",
    "Requirement": "at_most at_least share of",
    "Align": "on level",
    "Referent": "authority where",
    "Need": "id responses activities",
    "Waiver": "response where",
    "Activity": "name outcome ratings turing trace back_to_back",
    "Ratings": "scale at_least",
    "Previous": "version",
    "Turing": "margin",
    "Trace": "rules",
    "Rule": "column at_least at_most order conserved tolerance",
    "BackToBack": "tolerances",
}


def models_in(annotation):
    if isinstance(annotation, type) and issubclass(annotation, Keys):
        yield annotation
    for inner in get_args(annotation):
        yield from models_in(inner)


def test_every_key_is_classed():
    """A new key needs a rule in analyses/history/, or a place in `history.UNWATCHED`."""
    ruled = {
        Spec: {*RULES["program"], "interpolate", "simulation", "data"},
        Simulation: RULES["program"],
        Data: {*RULES["program"], *history.FILTERS, "drop"},
        Factor: {*RULES["factor"], "interval"},
        Response: {*RULES["response"], "where"},
    }
    waiting, reached = [Spec], set()
    for model in waiting:
        unwatched = set(history.UNWATCHED.get(model, "").split())
        assert unwatched <= model.model_fields.keys(), model
        kept = model.model_fields.keys() - unwatched
        assert kept <= set(ruled.get(model) or INNER[model.__name__].split()), model
        waiting += (m for key in kept for m in models_in(model.model_fields[key].annotation))
        reached.add(model.__name__)
    assert reached >= INNER.keys()


def test_a_change_to_a_chain_is_an_alert():
    sides = [rng(n).binomial(1, 0.8, (n, 3)) for n in (40, 90)]
    live, sim = (pd.DataFrame(side, columns=[*"abc"]) for side in sides)

    def judged(links, given=None):
        keys = {name: {"kind": "binary", "tolerance": 0.2} for name in "abc"}
        keys["b"]["given"], keys["all"] = given, {"all_of": [*links], "tolerance": 0.2}
        return entry_of(load_program({"responses": keys}, live=live, sim=sim))

    said = " ".join(map(str, alerts([judged("abc"), judged("ab", given="a")])))
    assert "The links of all were changed" in said and "of b was changed from nothing to a" in said
