"""What one page says of a figure or a region, no other contradicts."""

import numpy as np
import pandas as pd
import pytest
from helpers import EXAMPLES, keys, rng, sides

import vvlib
from vvlib.analyses.accreditation.readiness import gaps
from vvlib.analyses.discrepancy import discrepancy_of
from vvlib.report.documents.mil_std_3022 import documents
from vvlib.spec.keys.accreditation import Sections
from vvlib.study import program_of


def paired(table, factors, **more):
    table = table.assign(seen=rng().normal(50, 0.3, len(table)), said=50.0)
    spec = keys(response={"live": "seen", "sim": "said"}, **more) | {"factors": factors}
    return vvlib.load(spec, table=table)


@pytest.mark.parametrize("over", ["x", "xz"])
def test_the_difference_surface_has_only_the_held_levels_points(over):
    draw, level = rng(), np.repeat(list("ab"), [30, 20])
    table = pd.DataFrame({"f": level, **{name: draw.uniform(0, 0.5, 50) for name in over}})
    table.loc[level == "b", "x"] += 0.5
    factors = {"f": {"levels": list("ab")}} | {name: {"range": [0, 1]} for name in over}
    model = discrepancy_of(program_of(paired(table, factors, judge_by=["f"])), "y")
    x, own = model.over.index("x"), table.x[level == "a"]
    assert model.held == {"f": "a"}
    assert sorted(model.live_at[:, x]) == pytest.approx(sorted(own))
    assert set(model.state[model.grid[:, x] > own.max()]) == {"untested"}
    assert "within" in model.state


def test_the_difference_curve_is_not_green_in_a_hole_that_the_decision_names():
    table = pd.DataFrame({"x": np.r_[np.linspace(0, 0.1, 20), np.linspace(0.9, 1, 20)]})
    model = discrepancy_of(program_of(paired(table, {"x": {"range": [0, 1]}}, judge_by=[])), "y")
    assert set(model.state[np.abs(model.grid[:, 0] - 0.5) < 0.1]) == {"untested"}


@pytest.mark.parametrize("judged", [True, False])
def test_coverage_leaves_out_what_the_decision_calls_untested(judged):
    clump = np.linspace(0.9, 1, 40)
    factors = {"x": {"range": [0, 2], "bands": [0, 1.0001, 2]}}
    more = {"referent": {"authority": 8}, "judge_by": ["x"] if judged else []}
    holed, whole = (
        paired(pd.DataFrame({"x": np.r_[x, np.linspace(1.01, 2, 40)]}), factors, **more)
        for x in (clump, np.linspace(0, 1, 40))
    )
    lost = sum(part.high - part.low for gap in holed.judge()["y"].gaps for part in gap.extent) / 2
    assert lost > 0.1
    assert holed.validation_level().value["y"].coverage == pytest.approx(1 - lost, abs=0.02)
    assert whole.validation_level().value["y"].coverage == pytest.approx(1)


def test_coverage_leaves_out_untested_times_and_unrecorded_factors():
    sim = pd.DataFrame({"run": np.repeat(range(8), 11), "t": np.tile(np.arange(11.0), 8)})
    sim["y"] = rng().normal(50, 0.3, len(sim))
    more = {"factors": {}, "referent": {"authority": 8}}
    curves = keys(response={"kind": "series", "window": [0, 10]}, **more)
    curves["data"] = {"run": "run", "time": "t"}
    study = vvlib.load(curves, live=sim[sim.t <= 6], sim=sim)
    assert study.validation_level()["y"].coverage == pytest.approx(0.6, abs=1e-3)
    live, sim = sides()
    study = vvlib.load(keys(judge_by=[], referent={"authority": 8}), live=live[["y"]], sim=sim)
    assert study.validation_level()["y"].coverage == pytest.approx(0.5)


def test_with_no_referent_the_documents_have_no_level():
    report = documents(program_of(vvlib.load(keys())), "0")
    assert "Validation Level" not in str([getattr(b, "text", "") for d in report for b in d.blocks])


def test_a_count_has_one_interval_and_the_criteria_no_second_risk():
    study = vvlib.load(EXAMPLES / "winch")
    counted, again = study.requirement().value.live, study.operational().value.meeting.live_alone
    assert (again.mean, again.low, again.high) == (counted.share, counted.low, counted.high)
    assert counted.words == "20 of 24" and "of the time" not in str(study.criteria())


@pytest.mark.parametrize("wanted", [{"at_least": 0.8}, {"at_most": 0.2}])
def test_a_share_of_yeses_has_one_interval(wanted):
    live, sim = (side.assign(y=(side.y > 49.5).astype(int)) for side in sides())
    response = {"kind": "binary", "tolerance": 0.3, "requirement": wanted}
    study = vvlib.load(keys(response=response), live=live, sim=sim)
    counted, alone = study.requirement().value.live, study.operational().value.live_alone
    assert alone.mean == pytest.approx(live.y.mean())
    assert alone.high - alone.low == pytest.approx(counted.high - counted.low)


def test_a_field_is_described_by_its_coordinates():
    [kind] = vvlib.load(EXAMPLES / "plate").describe_responses().to_frame()["Kind"]
    assert kind == "values over x (mm) and y (mm)"


def missing(text):
    spec = keys(intended_use=text, documents=dict.fromkeys(Sections.model_fields, text))
    return {key.removeprefix("documents.") for key in gaps(program_of(vvlib.load(spec)))}


@pytest.mark.parametrize("text", ["None.", "n/a", "**NONE**", "- Nil", "# Risks\n\nNone known."])
def test_none_completes_only_a_section_that_may_be_empty(text):
    optional = {"hierarchy", "issues", "lessons", "programmatics", "references"}
    assert missing(text) == missing("TBD") - optional


@pytest.mark.parametrize("text", ["TBD", "...", "To do", "-"])
def test_a_placeholder_completes_nothing(text):
    assert missing(text) >= {"intended_use", *Sections.model_fields}


@pytest.mark.parametrize("text", ["None of the gusts is modelled.", "風"])
def test_words_complete_a_section(text):
    assert missing(text) == {"requirements", "referent", "activities"}
