"""Every analysis gives one kind of result: a mapping that shows itself, with a frame and a plot."""

import inspect
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from functools import cache
from typing import get_origin, get_type_hints

import numpy as np
import pandas as pd
import pytest
from helpers import EXAMPLES, keys, sides
from IPython.core.formatters import DisplayFormatter
from matplotlib import pyplot as plt
from matplotlib.figure import Figure

import vvlib
from vvlib._base.blocks.chart import Chart
from vvlib.analyses.result import Result
from vvlib.analyses.steps import FIRST_NAMES, STEPS, applicable
from vvlib.reading.model import Program


def gives_a_result(method):
    kind = get_type_hints(method)["return"]
    return get_origin(kind) is Result


ANALYSES = [
    name
    for name, method in inspect.getmembers(vvlib.Study, inspect.isfunction)
    if not name.startswith("_") and gives_a_result(method)
]
STUDIES = ["airdrop", "armour", "beam", "braking", "flight", "radar", "sonar"]


@cache
def study_of(example):
    return vvlib.load(EXAMPLES / example)


def changeable(value):
    """The identities of everything in a value that would take an edit."""
    if isinstance(value, Program | Result):
        return
    if isinstance(value, dict | list | set | pd.DataFrame | np.ndarray):
        yield id(value)
    if isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from changeable(item)
    elif is_dataclass(value):
        for field in fields(value):
            yield from changeable(getattr(value, field.name))


def handed_out(result):
    frame = result.to_frame()
    cells = frame.head(50).to_numpy().tolist()
    own = [getattr(result, name) for name in set(dir(result)) - set(dir(Result)) if name[0] != "_"]
    return [dict(result), result.to_dict(), frame, cells, own]


def results_of(analysis):
    for example in STUDIES:
        study = study_of(example)
        if analysis != "emulate" or example in ("airdrop", "braking"):
            yield study, getattr(study, analysis)()


@pytest.mark.parametrize("analysis", ANALYSES)
def test_a_result_is_a_read_only_mapping_that_hands_out_copies(analysis):
    for study, result in results_of(analysis):
        assert type(result) is Result and isinstance(result, Mapping)
        assert [key for key, _ in result.items()] == list(result)
        assert len(result) == sum(key in result for key in result)
        assert "no such key" not in result and result.get("no such key") is None
        first, later = handed_out(result), handed_out(getattr(study, analysis)())
        assert not set(changeable(first)) & set(changeable(later)), study.spec.name
        with pytest.raises(AttributeError):
            result.anything = 1
        with pytest.raises(TypeError):
            result["anything"] = 1


@pytest.mark.parametrize("analysis", ANALYSES)
def test_a_result_shows_itself_and_gives_a_frame_and_its_figure(analysis, monkeypatch):
    # The reports of these examples lay out and save each figure. Here, `plot` draws it.
    monkeypatch.setattr(Chart, "_html", lambda _: "<img>")
    plt.close("all")
    for study, result in results_of(analysis):
        html = DisplayFormatter().format(result)[0]["text/html"]
        assert len(str(result).splitlines()) > 2, study.spec.name
        frame = result.to_frame()
        assert isinstance(frame, pd.DataFrame) and frame.shape != (0, 0), study
        drawn = 0
        for response in study.responses:
            ax = Figure().subplots()
            try:
                assert result.plot(response, ax=ax) is ax
            except vvlib.NotComputable as error:
                assert "has no figure" in str(error)
                continue
            assert ax.has_data() or ax.texts, study
            drawn += 1
        assert drawn or "<img" not in html, study
        assert not plt.get_fignums()


def test_failed_runs_have_a_frame_and_a_figure():
    live, sim = sides()
    sim.loc[[3, 4], "y"] = np.nan
    result, ax = vvlib.load(keys(), live=live, sim=sim).failed_runs(), Figure().subplots()
    assert len(result.to_frame()) == 2
    assert result.plot(ax=ax) is ax
    assert "2 failed" in " ".join(text.get_text() for text in ax.texts)


def test_a_plot_needs_neither_axes_nor_the_only_response():
    ax = study_of("airdrop").judge().plot()
    plt.close(ax.figure)
    assert len(ax.get_yticklabels()) == 12


def test_no_edit_reaches_a_later_result():
    study = study_of("airdrop")
    before = study.compare().to_dict()
    study.compare().responses["miss_distance"]["methods"]["t"]["p_value"] = 0.5
    study.compare()["miss_distance"]["t"]["p_value"] = 0.5
    study.compare().value["t"]["p_value"] = 0.5
    study.compare().to_dict()["responses"]["miss_distance"]["methods"]["t"]["p_value"] = 0.5
    frame = study.compare().to_frame()
    frame.loc[:, "p_value"] = 0.5
    assert vvlib.load(EXAMPLES / "airdrop").compare().to_dict() == before
    assert study.compare().to_dict() == before
    assert 0.5 not in study.compare().to_frame().p_value.tolist()


def test_the_keys_of_an_analysis_of_each_response_are_those_with_a_value():
    live, sim = sides()
    responses = {"y": {"tolerance": 2}, "z": {"tolerance": 2, "requirement": {"at_most": 99}}}
    study = vvlib.load(
        keys() | {"responses": responses}, live=live.assign(z=live.y), sim=sim.assign(z=sim.y)
    )
    assert list(study.judge()) == ["y", "z"] and list(study.requirement()) == ["z"]
    assert study.requirement().value == study.requirement()["z"]
    with pytest.raises(vvlib.InputError, match=r"result\['y'\]"):
        _ = study.judge().value
    for error in (vvlib.NotComputable, KeyError):
        with pytest.raises(error, match=r"^it needs a response with a `requirement`"):
            study.requirement()["y"]
    for error in (vvlib.InputError, KeyError):
        with pytest.raises(error, match="'x'"):
            study.judge()["x"]


def test_the_keys_of_an_analysis_of_the_whole_program_are_its_fields_keys_or_columns():
    study = study_of("airdrop")
    assert study.intended_use()["name"] == study.intended_use().value.name == "DropSim"
    assert dict(study.analyze()) == study.analyze().to_dict()
    assert dict(study.next_steps()) == {"step": study.next_steps().value}
    assert study.describe_factors()["Factor"] == study.factors
    assert not study.calibrate()
    with pytest.raises(vvlib.NotComputable, match="calibrate"):
        _ = study.calibrate().value


def test_the_text_of_a_result_has_its_findings_and_its_numbers():
    study = study_of("airdrop")
    risks, verdicts = study.risks(), study.judge()
    assert str(risks.finding()) in str(risks) and "usable_if_perfect" in str(risks)
    rows = [line for line in str(verdicts).splitlines() if line.startswith(("A · ", "B · "))]
    assert all(c.verdict in row for c, row in zip(verdicts.value.conditions, rows, strict=True))
    assert "Exploratory" in str(study.explore(tolerance_times=2).judge())


def test_the_steps_name_every_analysis_and_the_first_names_exist():
    named = [name for step in STEPS for name in step.analyses]
    assert sorted([*named, "analyze", "emulate"]) == ANALYSES
    for step in STEPS:
        for name, section in step.analyses.items():
            assert getattr(study_of("airdrop"), name)()._section is section, name
    assert all(hasattr(vvlib.Study, n) and f"`{n}" in vvlib.Study.__doc__ for n in FIRST_NAMES)


@pytest.mark.parametrize("data", [True, False])
@pytest.mark.parametrize("example", STUDIES)
def test_a_study_lists_every_analysis_that_has_something_to_show(example, data):
    study = study_of(example) if data else vvlib.load(EXAMPLES / example, data=False)
    listed = [name for names in applicable(study._program).values() for name in names]
    assert all(name in repr(study) and name in study._repr_html_() for name in listed)
    left_out = {name for step in STEPS for name in step.analyses} - set(listed)
    assert left_out
    assert not [name for name in left_out if getattr(study, name)().idle is None]


def test_listing_the_analyses_computes_none():
    live, sim = sides()
    study = vvlib.load(keys(), live=live, sim=sim)
    assert "judge" in repr(study) and "survival" not in repr(study)
    computed = [key[0].__name__ for key in study._program.cache]
    assert not {"_computed", "judge", "judge_response"} & set(computed)
