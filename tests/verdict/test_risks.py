"""Short runs of `benchmarks.risks`: the stated risks are those of the rule itself."""

import numpy as np
import pytest
from helpers import rng

from benchmarks.studies import DESIGNS
from vvlib.verdict.estimators.curve_population import CurveNoise, smoothed_variance


@pytest.mark.parametrize(
    "name",
    [
        "Means, two numeric factors",
        "Means, 6 results, random",
        "Categories",
        "Series, 3 curves of white noise",
    ],
)
def test_the_stated_chance_is_the_rate_through_judge(name):
    design, draw, studies = DESIGNS[name], rng(), 150
    stated = np.mean([design.study(draw).risks()["y"].usable_if_perfect for _ in range(4)])
    measured = np.mean(
        [design.study(draw).judge().recommendation == "usable" for _ in range(studies)]
    )
    assert abs(stated - measured) <= 0.05 + np.sqrt(stated * (1 - stated) / studies)


def test_the_criteria_beyond_the_mean_lower_the_chance():
    design = DESIGNS["Means, 6 results, random"]
    usual, strict = (
        design.study(rng(), **keys).risks()["y"] for keys in ({}, {"spread": [0.9, 1.1]})
    )
    assert strict.usable_if_perfect < 0.3 < 0.85 < usual.usable_if_perfect
    assert strict.trials_needed > 10 * usual.trials_needed


def test_the_trials_needed_for_noisy_curves_do_pass():
    design, draw = DESIGNS["Series, 3 curves of white noise"], rng()
    assert design.study(draw).risks()["y"].trials_needed in (4, 5)


@pytest.mark.parametrize("white", [0, 0.5, 1])
def test_drawn_curves_have_unit_variance_and_the_correlation_of_their_model(white):
    t, draw = np.arange(100), rng()
    smooth = draw.normal(size=(400, 2)) @ np.array([np.sin(t / 8), np.cos(t / 8)])
    curves = CurveNoise.like(smooth, white).draw((4000,), draw)
    assert curves.var(axis=0) == pytest.approx(1, abs=0.1)
    assert np.mean(curves[:, 1:] * curves[:, :-1]) == pytest.approx(1 - white, abs=0.04)


def test_a_variance_is_smoothed_only_as_far_as_chance_explains():
    chance = rng().chisquare(29, 200) / 29
    assert np.ptp(smoothed_variance(chance, 29)) < 1e-9
    growing = np.linspace(0.1, 4, 200)
    assert smoothed_variance(growing * chance, 29)[-20] == pytest.approx(growing[-20], rel=0.15)
