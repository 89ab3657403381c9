"""What pages say once, fold, or must not claim."""

import numpy as np
import pandas as pd
import pytest
from helpers import keys, rng, sides

import vvlib
from vvlib._base.blocks import Details, Finding, Heading, Note, Table
from vvlib.analyses.section import EVERY, Section
from vvlib.study import program_of

SHARED = Note("All have this note.")


def test_responses_share_a_table_and_a_note_and_only_a_fault_is_left_open():
    section = Section(
        title="",
        applies_to=EVERY,
        analyse=lambda _, name: name.upper(),
        show=lambda _, name, value: [Finding(value, "bad" if name == "z" else "good"), SHARED],
        summarise=lambda _, __, value: {"Value": value},
    )
    spec = keys(responses={name: {"tolerance": 1} for name in "xyz"})
    table, *shown, fold = section.blocks(program_of(vvlib.load(spec)))
    assert table == Table(["Response", "Value"], [["x", "X"], ["y", "Y"], ["z", "Z"]])
    assert shown == [Heading("z"), Finding("Z", "bad"), SHARED]
    assert isinstance(fold, Details)
    assert [block.text for block in fold.blocks] == ["x", "X", "y", "Y"]


def paired(x, **more):
    sim = pd.DataFrame({**more, "x": x, "y": 50 + x})
    return {"live": sim.assign(y=sim.y + 0.1 * rng().standard_normal(len(x))), "sim": sim}


def test_the_difference_model_reaches_only_as_far_as_the_level_that_it_holds():
    x = np.r_[np.linspace(0, 4, 20), np.linspace(0, 10, 12)]
    spec = keys(judge_by=["f"])
    spec["factors"]["x"] = {"range": [0, 10]}
    frames = paired(x, f=["a"] * 20 + ["b"] * 12)
    model = vvlib.load(spec, **frames).difference_model()["y"]
    assert model.held == {"f": "a"}
    assert len(model.live_at) == 20
    assert set(model.state[model.grid[:, 0] > 4]) == {"untested"}


def test_the_validation_level_does_not_cover_what_the_decision_calls_untested():
    spec = keys(factors={"x": {"range": [0, 10]}}, judge_by=[], referent={"authority": 8})
    ends = np.r_[np.linspace(0, 0.5, 15), np.linspace(9.5, 10, 15)]
    whole, holed = (vvlib.load(spec, **paired(x)) for x in (np.linspace(0, 10, 30), ends))
    assert whole.validation_level()["y"].coverage == pytest.approx(1, abs=0.01)
    assert "untested" in " ".join(holed.judge().to_dict()["limitations"]).lower()
    assert holed.validation_level()["y"].coverage < 0.8


def test_a_section_that_must_say_something_is_not_completed_by_none():
    stated = {"problem_statement": "None.", "risks": "n/a", "lessons": "TBD", "issues": "None."}
    live, sim = sides()
    study = vvlib.load(keys(documents=stated | {"assumptions": "No wind."}), live=live, sim=sim)
    missing = {key.removeprefix("documents.") for key in study.to_be_completed().value}
    assert missing & {*stated, "assumptions"} == {"problem_statement", "risks", "lessons"}
