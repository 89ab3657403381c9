"""What the authority reads first says no more than the evidence, in one set of terms."""

import numpy as np
import pytest
from bs4 import BeautifulSoup

import vvlib
from tests.helpers import EXAMPLES, keys, sides
from vvlib._base.blocks import Bullets, Finding, Table, to_html
from vvlib._base.blocks.chart import Chart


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
    assert f"a tolerance of {words} on y" in shown(study.decision())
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
