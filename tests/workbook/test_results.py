"""Every analysis gives a result that is immutable, shows itself, and has a frame and a plot."""

import inspect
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
from vvlib._base.immutable import FrozenDict, FrozenList
from vvlib.analyses.result import Shown
from vvlib.reading.model import Program


def gives_a_result(method):
    kind = get_type_hints(method)["return"]
    return issubclass(get_origin(kind) or kind, Shown)


ANALYSES = [
    name
    for name, method in inspect.getmembers(vvlib.Study, inspect.isfunction)
    if not name.startswith("_") and gives_a_result(method)
]
STUDIES = ["airdrop", "armour", "beam", "braking", "flight", "radar", "sonar"]


@cache
def study_of(example):
    return vvlib.load(EXAMPLES / example)


def changeable(value, path):
    """The places in a result that would take an edit."""
    if isinstance(value, dict | list):
        if not isinstance(value, FrozenDict | FrozenList):
            yield path
    elif isinstance(value, set | pd.DataFrame) or (
        isinstance(value, np.ndarray) and value.flags.writeable
    ):
        yield path
    if isinstance(value, dict | list | tuple):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from changeable(item, f"{path}[{key!r}]")
    elif is_dataclass(value) and not isinstance(value, Program):
        if not value.__dataclass_params__.frozen:
            yield path
        for field in fields(value):
            yield from changeable(getattr(value, field.name), f"{path}.{field.name}")


def results_of(analysis):
    for example in STUDIES:
        study = study_of(example)
        if analysis != "emulate" or example in ("airdrop", "braking"):
            yield study, getattr(study, analysis)()


@pytest.mark.parametrize("analysis", ANALYSES)
def test_a_result_cannot_be_changed(analysis):
    for study, result in results_of(analysis):
        assert not list(changeable(result, f"{study}.{analysis}()"))[:5]
        with pytest.raises(AttributeError):
            result.anything = 1


@pytest.mark.parametrize("analysis", ANALYSES)
def test_a_result_shows_itself_and_gives_a_frame_and_its_figure(analysis):
    plt.close("all")
    for study, result in results_of(analysis):
        html = DisplayFormatter().format(result)[0]["text/html"]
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
    assert len(result.to_frame()) == 2 and not list(changeable(result, "failed_runs()"))
    assert result.plot(ax=ax) is ax
    assert "2 failed" in " ".join(text.get_text() for text in ax.texts)


def test_a_plot_needs_neither_axes_nor_the_only_response():
    ax = study_of("airdrop").judge().plot()
    plt.close(ax.figure)
    assert len(ax.get_yticklabels()) == 12


def test_no_edit_reaches_a_later_result():
    study = study_of("airdrop")
    before = study.compare().to_dict()
    with pytest.raises(TypeError, match="cannot be changed"):
        study.compare().responses["miss_distance"]["methods"]["t"]["p_value"] = 0.5
    study.compare().to_dict()["responses"]["miss_distance"]["methods"]["t"]["p_value"] = 0.5
    frame = study.compare().to_frame()
    frame.loc[:, "p_value"] = 0.5
    assert vvlib.load(EXAMPLES / "airdrop").compare().to_dict() == before
    assert 0.5 not in study.compare().to_frame().p_value.tolist()
