import numpy as np
import pandas as pd
import pytest
from helpers import close, keys, rng, sides
from scipy import stats

import vvlib
from vvlib.analyses.risks.next_trials import next_trials
from vvlib.study import program_of


def methods(spec, **frames):
    return vvlib.load(spec, **frames).compare().to_dict()["responses"]["y"]["methods"]


def test_all_methods_give_a_result_or_a_reason():
    live, sim = sides(off=1)
    found = methods(keys(methods="all"), live=live, sim=sim)
    assert found["t"]["p_value"] == close(stats.ttest_ind(sim.y, live.y, equal_var=False).pvalue)
    assert all(
        entry.get("reason") or entry.get("decision") or 0 <= entry["p_value"] <= 1
        for entry in found.values()
    )
    assert "not for a continuous" in found["logistic"]["reason"]
    assert all(
        "power" in found[id_] for id_ in ("levene", "variance_f") if found[id_]["p_value"] > 0.2
    )


def test_a_method_does_not_depend_on_the_others_asked_for():
    live, sim = sides(live=4)
    alone, among = (
        methods(keys(methods=asked), live=live, sim=sim)["ks"] for asked in (["ks"], "all")
    )
    assert alone == among


def test_paired_data_get_no_two_sample_test():
    table = pd.DataFrame({"f": "a", "y": rng().normal(50, 9, 30)}).assign(
        x=lambda f: f.y + rng(2).normal(1, 1, 30)
    )
    found = methods(keys("a", {"live": "y", "sim": "x"}, methods="all"), table=table)
    assert all(
        found[id_]["p_value"] is None for id_ in ("t", "ks", "levene", "variance_f", "two_model")
    )
    assert found["paired_t"]["p_value"] == close(stats.ttest_rel(table.x, table.y).pvalue)


@pytest.mark.parametrize(
    ("levels", "each", "cell"),
    [
        ("a", 3, ("univariate", "small")),
        ("abcd", 1, ("distributed", "small")),
        ("ab", 8, ("designed", "large")),
    ],
)
def test_table_2(levels, each, cell):
    live, sim = sides(levels, live=each, sim=200)
    choice = vvlib.load(keys(levels), live=live, sim=sim).method_choice()["y"]
    assert (choice.distribution, choice.factors, choice.size) == ("symmetric", *cell)
    skewed = vvlib.load(
        keys(levels), live=live, sim=sim.assign(y=np.exp(sim.y - 50))
    ).method_choice()["y"]
    assert skewed.distribution == "skewed" and "t" not in skewed.methods


def test_any_name_is_an_ordinary_factor():
    draw, names = rng(), ["C", "a", "b", "a-b"]
    table = pd.DataFrame(draw.choice(["p", "q"], (60, 4)), columns=names).assign(
        y=draw.normal(size=60)
    )
    table["x"] = table.y + 2 * (table["a-b"] == "p") + draw.normal(0, 0.3, 60)
    spec = {
        **keys(response={"live": "y", "sim": "x"}),
        "factors": {n: {"levels": ["p", "q"]} for n in names},
    }
    terms = methods(spec, table=table)["regression"]["terms"]
    assert [name for name in names if terms[f"source:{name}"]["p_value"] < 1e-4] == ["a-b"]


def test_two_responses_at_once():
    live, sim = (f.assign(z=rng(len(f)).normal(size=len(f))) for f in sides(live=5))
    spec = {**keys(contour=["y", "z"]), "responses": {name: {"tolerance": 2} for name in "yz"}}
    near, far = (methods(spec, live=live.assign(z=live.z + shift), sim=sim) for shift in (0, 3))
    assert far["hotelling"]["p_value"] < 0.001 < near["hotelling"]["p_value"]
    assert (
        far["fisher_combined"]["contour"]["p_value"]
        < 0.01
        < near["fisher_combined"]["contour"]["p_value"]
    )


def test_risk_agrees_with_judging_many_programs():
    spec = keys("abcd", {"tolerance": 1.6})
    every = [sides("abcd", live=3, sim=100, seed=seed) for seed in range(300)]
    usable = np.mean(
        [
            vvlib.load(spec, live=live, sim=sim).judge().recommendation == "usable"
            for live, sim in every
        ]
    )
    risk = vvlib.load(spec, live=every[0][0], sim=every[0][1]).risks()["y"]
    assert risk.usable_if_perfect == pytest.approx(usable, abs=0.09)
    assert 0.03 < risk.usable_if_off < 0.13
    assert risk.trials_needed > 12 and risk.smallest_tolerance > 1.6


def test_risk_before_any_data():
    risk = vvlib.load({"responses": {"y": {"tolerance": 1, "scatter": 2}}}).risks()["y"]
    # Two one-sided tests at 0.1 have 80% power when √n / 2 ≈ 2 × 1.28.
    assert risk.trials_needed == pytest.approx(27, abs=4)
    assert "scatter" in vvlib.load(keys()).risks()["y"].reason


def test_a_tolerance_that_no_outcome_could_meet():
    frame = pd.DataFrame({"y": [1, 1, 0, 1]})
    risk = vvlib.load(
        {"responses": {"y": {"kind": "binary", "tolerance": 0.1}}},
        live=frame,
        sim=pd.concat([frame] * 500),
    ).risks()["y"]
    assert (risk.attainable, risk.usable_if_perfect) == (False, 0)
    assert risk.trials_needed > 100


def test_next_trials_go_to_what_is_open():
    live, sim = sides("abc")
    found = next_trials(program_of(vvlib.load(keys("abc"), live=live[live.f != "b"], sim=sim)), 4)
    assert found.counts.tolist() == [0, 4, 0]
    assert found.expected_settled > found.expected_at_random


def test_stages_widen_the_intervals():
    live, sim = sides()
    once, thrice = (
        vvlib.load(keys(stages=n), live=live, sim=sim).judge().responses["y"].conditions[0]
        for n in (1, 3)
    )
    assert 1.2 < (thrice.high - thrice.low) / (once.high - once.low) < 1.45
