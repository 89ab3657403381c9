"""What the authority reads first says no more than the evidence, in one set of terms."""

import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup
from matplotlib.figure import Figure

import vvlib
from tests.helpers import EXAMPLES, keys, sides
from vvlib._base.blocks import Bullets, Finding, Table, to_html
from vvlib._base.blocks.chart import Chart
from vvlib.analyses.accreditation.decision import front_page
from vvlib.analyses.accreditation.side_by_side import side_by_side
from vvlib.analyses.accreditation.uses import uses_table


def shown(result):
    return BeautifulSoup(result._repr_html_(), "html.parser").get_text()


@pytest.mark.parametrize(
    ("response", "words"),
    [
        ({"scale": "log", "tolerance": "25%"}, "−20% to +25%"),
        ({"scale": "log", "tolerance": ["-10%", "30%"]}, "−10% to +30%"),
        ({"tolerance": "25%"}, "−20% to +25%"),
    ],
)
def test_a_tolerance_is_shown_as_it_is_applied(response, words):
    live, sim = sides()
    study = vvlib.load(keys(response=response), live=live, sim=sim.assign(y=2 * sim.y))
    assert words in uses_table(study._program).rows[0]
    assert study.judge().to_dict()["statements"][0]["evidence"].endswith(f"tolerance {words}.")


@pytest.mark.parametrize("drifts", [True, False])
def test_the_risk_says_when_the_results_do_not_look_independent(drifts):
    live, sim = sides(live=40)
    live["y"] += drifts * 2 * np.sin(np.arange(len(live)) / 4)
    said = shown(vvlib.load(keys(), live=live, sim=sim).decision())
    assert ("allow for neighbouring rows being alike" in said) == drifts


def test_a_simulated_chance_is_never_certain():
    live, sim = sides(off=40)
    said = shown(vvlib.load(keys(response={"tolerance": 10}), live=live, sim=sim).decision())
    assert "A perfect simulation would almost never have a condition called outside." in said


def test_a_fault_in_some_predicted_chances_is_not_said_of_all():
    said = shown(vvlib.load(EXAMPLES / "armour").decision())
    assert "perforation, which is too far off, over some of its scale." in said


def test_our_keys_are_code_and_the_analysts_backticks_stay_text():
    text = "State `scale: log` for `my <b>model`."
    page = to_html([Finding(text), Bullets([text]), Table(["Why"], [[text]])])
    assert page.count("State <code>scale: log</code> for `my &lt;b&gt;model`.") == 3


def test_a_compact_figure_keeps_its_labels_whole():
    def draw(ax):
        ax.plot([0, 1 / 3, 1], [0, 1 / 7, 1])
        ax.set_title('x="0.123456"')
        return ax

    svg = Chart({"line": draw}, "A line.").svg().decode()
    assert "0.123456" in svg
    numbers = [
        word
        for path in BeautifulSoup(svg, "xml").find_all("path")
        for word in path["d"].split()
        if "." in word
    ]
    assert numbers and all(len(word.partition(".")[2]) <= 2 for word in numbers)


def first_page(study):
    page = to_html(front_page(study._program))
    return BeautifulSoup(page, "html.parser")


def test_the_figure_comes_early_and_no_prohibition_is_folded():
    use = "Plan missions with care. " * 60
    levels = [f"site {k}" for k in range(9)]
    live, sim = (pd.DataFrame({"f": levels * n}) for n in (6, 30))
    responses = {name: {"tolerance": 1} for name in "ABCDEGHIJ"}
    for k, name in enumerate(responses):
        live[name] = np.random.default_rng(k).normal(5 * (live.f == levels[k]), 0.1)
        sim[name] = np.random.default_rng(k).normal(0, 0.1, len(sim))
    spec = {"intended_use": use, "factors": {"f": {"levels": levels}}, "responses": responses}
    page = first_page(vvlib.load(spec, live=live, sim=sim))
    before = " ".join(page.find("figure").find_all_previous(string=True))
    assert "Not usable" in before and len(before.split()) <= 140
    for fold in page.find_all("details"):
        fold.decompose()
    assert page.get_text().count("Do not use it") == 9 and use.strip() in page.get_text()


def test_the_figure_has_each_conditions_means_and_the_table_its_places():
    live, sim = sides(live=40)
    sim["y"] += 5 * (sim.f == sim.f.iloc[0])
    study = vvlib.load(keys(), live=live, sim=sim)
    ax = side_by_side(study._program).panels["y"](Figure().add_subplot())
    marks = np.vstack([line.get_xydata() for line in ax.lines if line.get_marker() in "oX"])
    means = np.column_stack([side.groupby("f").y.mean() for side in (live, sim)])
    assert sorted(marks.tolist()) == [pytest.approx(pair) for pair in sorted(means.tolist())]
    [[_, may, may_not, *_]] = uses_table(study._program).rows
    assert may_not == f"Ruled out where f is {sim.f.iloc[0]}." and may.startswith("Where f is")
