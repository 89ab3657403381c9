"""The decision's sentences are true of exactly their conditions, and say what to do next."""

import re
from collections import Counter
from itertools import product

import numpy as np
import pytest

import vvlib
from tests.helpers import EXAMPLES, analysed, keys, sides
from tests.random_programs import KINDS, SIZES, draw


def named(text, factors):
    """The combinations of levels that a reader would take a sentence to mean."""
    every = {name: [f"{name}{i}" for i in range(SIZES[name])] for name in factors}
    said = [[x for x in each if re.search(rf"\b{x}\b", text)] or each for each in every.values()]
    return set(product(*said))


@pytest.mark.parametrize("seed", range(4 * len(KINDS)))
def test_each_condition_is_in_one_statement_which_is_true_of_it(seed):
    results = draw(seed).judge().to_dict()
    overall, responses = results["conditions"], results["responses"]
    factors = list(overall[0]["factors"])
    everywhere = {tuple(c["factors"].values()) for c in overall}

    def cell(row):
        return tuple(row["factors"][name] for name in factors)

    covered = Counter()
    for statement in (s for s in results["statements"] if s["conditions"]):
        whose, text = statement["response"], statement["text"]
        listed = responses[whose]["conditions"] if whose else overall
        rows = [listed[position] for position in statement["conditions"]]
        cells = set(map(cell, rows))
        assert {row["verdict"] for row in rows} == {statement["verdict"]}
        if "marked on the map" in text:
            assert f"in {len(cells)} more condition" in text
        elif cells != everywhere:
            assert named(text, factors) == cells, text
        assert not re.search(r"\d or \w\d and \w is|and \w is \w\d or", text)
        if whose:
            covered.update((whose, position) for position in statement["conditions"])
            continue
        for name, response in responses.items():
            own = [(p, r) for p, r in enumerate(response["conditions"]) if cell(r) in cells]
            assert {row["verdict"] for _, row in own} == {statement["verdict"]}
            covered.update((name, position) for position, _ in own)
    every = [(n, p) for n, r in responses.items() for p in range(len(r["conditions"]))]
    assert covered == Counter(every)
    if len(responses) == 1:
        assert [r["recommendation"] for r in responses.values()] == [results["recommendation"]]


def test_labels_stand_for_names_in_sentences_and_not_in_keys():
    live, sim = sides(off=6)
    spec = keys(response={"label": "miss distance"})
    spec["factors"]["f"] |= {"label": "the site", "level_labels": {"b": "the north range"}}
    results = vvlib.load(spec, live=live, sim=sim).judge().to_dict()
    assert results["uses"] == ["Use it where the site is a, for the mean of miss distance."]
    assert results["limitations"][0].startswith(
        "Do not use it where the site is the north range: miss distance is"
    )
    assert results["conditions"][1]["factors"] == {"f": "b"}


@pytest.mark.parametrize("labels", [{"z": "Zed"}, {"a": "b"}])
def test_level_labels_must_name_levels_and_keep_them_apart(labels):
    spec = keys()
    spec["factors"]["f"]["level_labels"] = labels
    with pytest.raises(vvlib.InputError, match="level_labels"):
        vvlib.load(spec)


def test_a_good_response_has_its_own_use_beside_a_bad_one():
    live, sim = sides()
    spec = keys() | {"responses": {"y": {"tolerance": 2}, "z": {"tolerance": 2}}}
    study = vvlib.load(spec, live=live.assign(z=live.y), sim=sim.assign(z=sim.y + 9))
    results = study.judge().to_dict()
    assert results["recommendation"] == "not_usable" and not results["uses"]
    assert "For y alone, use it anywhere" in results["statements"][1]["text"]


def test_the_remedy_for_a_missing_run_is_that_run_and_no_trial():
    live, sim = sides()
    steps = vvlib.load(keys(), live=live, sim=sim[sim.f == "a"]).next_steps().value
    assert steps[0].startswith("Run the simulation at the 1 live point with no run (f b).")
    assert not any("trial" in step for step in steps)


def test_the_remedy_for_a_fault_names_its_factor():
    live, sim = sides(off=6)
    first = vvlib.load(keys(), live=live, sim=sim).next_steps().value[0]
    assert first.startswith("Mend the simulation") and "how it treats f," in first


def test_trials_that_would_hardly_help_are_not_proposed():
    live, sim = sides(live=3, sim=2000)
    for frame in (live, sim):
        frame["y"] -= frame.groupby("f").y.transform("mean")
    results = vvlib.load(keys(response={"tolerance": 0.01}), live=live, sim=sim).analyze().to_dict()
    assert results["next_trials"] is None
    assert "wider tolerance" in results["next_steps"][0]


def test_a_strong_sign_of_a_fault_shows_while_the_verdict_is_open():
    live, sim = sides(levels="a", live=12)
    live["y"] += sim.y.mean() - live.y.mean() - 2.1
    results = vvlib.load(keys("a"), live=live, sim=sim).analyze().to_dict()
    assert results["recommendation"] == "insufficient_evidence"
    assert results["signs"][0].startswith("On average y is 2.1 too high, which is beyond")


def test_a_perfect_simulation_seldom_shows_a_sign():
    def shows(seed):
        live, sim = sides(live=3, sim=30, seed=seed)
        return bool(vvlib.load(keys(response={"tolerance": 1}), live=live, sim=sim).signs().value)

    assert np.mean([shows(seed) for seed in range(40)]) <= 0.1


def test_the_first_screen_gives_the_tolerance_the_trials_the_risk_and_the_next_step():
    study = vvlib.load(EXAMPLES / "airdrop")
    said, stored = study.decision()._repr_html_(), analysed("airdrop").to_dict()
    response = stored["responses"]["miss_distance"]
    assert response["criteria"]["tolerance"] in said
    assert f"{response['n_live']} live results" in said
    assert f"called usable {100 * response['risk']['usable_if_off']:.2g}% of the time" in said
    assert f"What to do next:</strong> {stored['next_steps'][0]}" in said
