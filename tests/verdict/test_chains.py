"""`given` and `all_of`."""

import math
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import vvlib
from benchmarks.chains import flown, responses, staged
from vvlib.simulate.campaign import complaint, outputs_of
from vvlib.verdict.estimators.chains import error_by_link

NAMES = ["link1", "link2", "link3"]
YES_NO = {"kind": "binary", "tolerance": 0.1}


def load(keys, live, sim, **more):
    spec = {"simulation": {"randomness": "high"}, "responses": keys, **more}
    return vvlib.load(spec, live=live, sim=sim)


def row(study, name="chain", at=0):
    return study.judge().to_dict()["responses"][name]["conditions"][at]


def counted(*links, **columns):
    """Link by link, from each one's yeses and trials."""
    rng = np.random.default_rng(1)
    parts = (
        pd.DataFrame({"test": name, name: 1 * (rng.permutation(n) < yes), **columns})
        for name, (yes, n) in zip(NAMES, links, strict=False)
    )
    return pd.concat(parts, ignore_index=True)


def by_link(live, sim, more=None, **chain):
    names = [name for name in NAMES if name in sim]
    return load(responses(names, by_link=True, **chain), live, sim, **more or {})


@pytest.fixture
def rng():
    return np.random.default_rng(3)


@pytest.mark.parametrize("after", [np.nan, 0])
def test_usable_links_make_a_chain_that_is_not(rng, after):
    names = [*NAMES, "link4"]
    live, sim = (flown(rng, [p] * 4, n).fillna(after) for p, n in ((0.85, 1500), (0.91, 4000)))
    keys = responses(names, by_link=False, tolerance=0.1)
    study = load({name: one | {"tolerance": 0.1} for name, one in keys.items()}, live, sim)
    said = {n: r["recommendation"] for n, r in study.judge().to_dict()["responses"].items()}
    assert said == dict.fromkeys(names, "usable") | {"chain": "not_usable"}
    assert row(study)["difference"] == pytest.approx(
        (sim.link4 == 1).mean() - (live.link4 == 1).mean()
    )
    assert row(study, "link2")["live_rate"] == pytest.approx(live.link2[live.link1 == 1].mean())
    assert not study.judge().warnings


def test_links_on_the_same_rows_are_not_taken_to_be_independent(rng):
    alike = pd.DataFrame(dict.fromkeys("ab", rng.binomial(1, 0.5, 400)))
    apart = pd.DataFrame(rng.binomial(1, 0.5, (900, 2)), columns=["a", "b"])
    keys = {"a": YES_NO, "b": YES_NO, "chain": {"all_of": ["a", "b"], "tolerance": 0.1}}
    chain = row(load(keys, alike, apart))
    assert chain["verdict"] == "outside" and chain["live_rate"] == pytest.approx(alike.a.mean())


def test_the_interval_is_mover_on_exact_limits():
    def product(*links):
        exact = [stats.binomtest(*link).proportion_ci(0.8) for link in links]
        rates = np.array([yes / n for yes, n in links])
        low, high = (math.hypot(*np.log(ends / rates)) for ends in np.transpose(exact))
        return rates.prod() * np.exp([0, -low, high])

    live, sim = [(53, 60), (17, 23)], [(451, 500), (333, 400)]
    (x, x_low, x_high), (y, y_low, y_high) = product(*sim), product(*live)
    chain = row(by_link(counted(*live), counted(*sim)))
    assert chain["low"] == pytest.approx(x - y - math.hypot(x - x_low, y_high - y))
    assert chain["high"] == pytest.approx(x - y + math.hypot(x_high - x, y - y_low))


def test_a_link_that_never_works_or_was_never_tried(rng):
    sim = flown(rng, [0.9] * 3, 600)
    assert row(by_link(counted((37, 40), (0, 20), (19, 20)), sim))["verdict"] == "outside"
    live = counted((37, 40), (37, 40), (37, 40))
    assert row(by_link(live, flown(rng, [0.9, 0, 0.9], 600)))["verdict"] == "outside"
    live.loc[live.test == "link3", "link3"] = np.nan
    study = by_link(live, sim)
    assert row(study)["verdict"] == "untested" and "link3" in row(study)["reason"]
    assert study.links()["chain"].test_next == "link3"


def test_trials_that_are_cut_short_do_not_lower_the_chain(rng):
    live, sim = flown(rng, [0.8] * 3, 1500, lost=0.5), flown(rng, [0.8] * 3, 2000)
    chain = row(load(responses(NAMES, by_link=False), live, sim))
    assert chain["live_rate"] == pytest.approx(live.mean().prod())


def test_each_link_rests_on_its_own_best_referent(rng):
    flight = counted((90, 100), (0, 0), source="flight")
    live = pd.concat([flight, counted((10, 100), (80, 100), source="bench")])
    ranks = {"flight": 9, "bench": 4}
    referents = [{"name": n, "authority": a, "where": {"source": n}} for n, a in ranks.items()]
    chain = row(by_link(live, flown(rng, [0.9, 0.8], 900), {"referent": referents}))
    assert chain["live_rate"] == pytest.approx(0.9 * 0.8) and "bench" in str(chain)


@pytest.mark.parametrize("apart", [False, True])
def test_small_changes_in_the_links_change_the_chain(rng, apart):
    live = staged(rng, [0.8] * 3, 9) if apart else flown(rng, [0.8] * 3, 9)
    new, old = (flown(rng, [chance] * 3, 2000) for chance in (0.92, 0.8))
    spec = {"simulation": {"randomness": "high"}, "responses": responses(NAMES, by_link=apart)}
    change = vvlib.load(spec, live=live, sim=new, previous=old).carry_over()
    statuses = [change[name].conditions[0].status for name in (*NAMES, "chain")]
    assert statuses == ["unchanged"] * 3 + ["changed"]


def test_many_blanks_in_one_link_limit_the_chain(rng):
    live = counted((450, 500), (54, 60))
    live.iloc[-20:, live.columns.get_loc("link2")] = np.nan
    [held] = by_link(live, flown(rng, [0.9] * 2, 900)).judge().responses["chain"].limitations
    assert held.ground == "blank_results"


def test_failed_runs_widen_the_chain(rng):
    live, sim = staged(rng, [0.8] * 3, 100), flown(rng, [0.8] * 3, 1000)
    broken = pd.concat([sim, pd.DataFrame({"link1": np.ones(100)})]).assign(run=range(1100))
    whole, failed = row(by_link(live, sim)), row(by_link(live, broken))
    assert failed["high"] - failed["low"] > whole["high"] - whole["low"] + 0.07


def test_links_that_share_their_bad_days_count_for_less(rng):
    day = np.arange(200) // 10
    live = counted((200, 200), (200, 200), day=day)
    for name in NAMES[:2]:
        live.loc[(live.test == name) & (live.day < 4), name] = 0
    own_days = live.assign(day=live.day + 100 * (live.test == "link2"))
    sim, more = flown(rng, [0.8] * 2, 500), {"data": {"cluster": "day"}}
    shared, own = (row(by_link(one, sim, more)) for one in (live, own_days))
    assert shared["n_independent"] == pytest.approx(own["n_independent"] / 2, abs=1)
    # The whole works on four days in five, though the product is 0.64.
    assert shared["low"] < own["low"] - (0.8 - 0.64)


def test_links_that_change_together_with_a_pooled_factor_limit_the_use():
    def sides(n):
        good, bad = (int(n * 0.95), n), (int(n * 0.3), n)
        return pd.concat([counted(good, bad, light="day"), counted(bad, good, light="night")])

    def grounds(judge_by):
        more = {"factors": {"light": {"levels": ["day", "night"]}}, "judge_by": judge_by}
        study = by_link(sides(101), sides(503), more, requirement={"at_least": 0.33})
        assert not study.requirement()["chain"].status.holds
        return [held.ground for held in study.judge().responses["chain"].limitations]

    assert grounds([]) == ["pooled_links"] and grounds(["light"]) == []


@pytest.mark.parametrize(
    ("wanted", "status"),
    [
        ({"at_least": 0.5}, "met"),
        ({"at_least": 0.8}, "not_met"),
        ({"at_least": 0.66}, "unknown"),
        ({"at_most": 0.8}, "met"),
        ({"at_most": 0.5}, "not_met"),
    ],
)
def test_the_requirement_is_on_the_product(wanted, status):
    live, sim = counted((91, 101), (73, 101)), counted((451, 503), (367, 503))
    study = by_link(live, sim, requirement=wanted)
    result, product = study.requirement()["chain"], 91 * 73 / 101**2
    assert result.status == status and "of its links" in str(study.requirement())
    assert result.live.share == pytest.approx(product if "at_least" in wanted else 1 - product)


def test_the_error_is_shared_as_the_mean_over_every_order_of_mending(rng):
    sim, live = rng.random((2, 4))
    live[2], expected = 0, np.zeros(4)
    for order in permutations(range(4)):
        now = live.copy()
        for k in order:
            before, now[k] = now.prod(), sim[k]
            expected[k] += (now.prod() - before) / 24
    assert error_by_link(sim, live) == pytest.approx(expected)


def test_the_link_at_fault_need_not_be_the_one_to_test(rng):
    study = by_link(counted((211, 307), (11, 13), (181, 199)), flown(rng, [0.9, 0.85, 0.9], 3000))
    links = study.links().to_dict()["chain"]
    assert links["share_of_error"]["link1"] > 0.8 and links["share_of_doubt"]["link2"] > 0.7
    assert links["test_next"] == "link2" and "test link2 first" in str(study.next_steps())
    assert sum(one["error"] for one in links["conditions"]) == pytest.approx(
        row(study)["difference"]
    )


def test_the_risks_are_those_of_the_rule():
    sim = counted(*[(1699, 1999)] * 3)
    risk = by_link(counted(*[(31, 37)] * 3), sim).risks()["chain"]
    assert risk.live_trials == 111 < risk.trials_needed and risk.usable_if_off < 0.13
    # Every outcome of three links of 37 trials, with the runs as they are.
    yes = np.stack(np.meshgrid(*[np.arange(20, 38)] * 3), axis=-1).reshape(-1, 3)
    chance = stats.binom.pmf(yes, 37, 0.85).prod(axis=1)
    low, high = stats.beta.ppf(0.1, yes, 38 - yes), stats.beta.ppf(0.9, yes + 1, 37 - yes + 1e-9)
    below, above = (np.linalg.norm(np.log(end * 37 / yes), axis=1) for end in (low, high))
    product = (yes / 37).prod(axis=1)
    inside = (product * np.exp(-below) > 0.85**3 - 0.15) & (
        product * np.exp(above) < 0.85**3 + 0.15
    )
    assert risk.usable_if_perfect == pytest.approx(chance @ inside, abs=0.06)


@pytest.mark.parametrize(
    ("keys", "draw"),
    [
        ({"tolerance": 1}, lambda rng, n: rng.normal(5, 1, n).round(2)),
        ({"tolerance": "30%", "scale": "log"}, lambda rng, n: rng.lognormal(1, 0.3, n).round(2)),
        ({"kind": "count", "tolerance": 1}, lambda rng, n: rng.poisson(3, n)),
        ({"kind": "angle", "tolerance": 9}, lambda rng, n: rng.normal(90, 9, n).round(1)),
        (
            {"kind": "category", "levels": ["p", "q"], "tolerance": 0.2},
            lambda rng, n: rng.choice(["p", "q"], n),
        ),
        (
            {"tolerance": 1, "no_event": {"tolerance": 0.2}},
            lambda rng, n: rng.choice([np.nan, 4, 5, 6], n),
        ),
    ],
)
def test_given_is_the_response_on_the_rows_that_reach_it(rng, keys, draw):
    sides = [pd.DataFrame({"hit": rng.binomial(1, 0.7, n), "y": draw(rng, n)}) for n in (70, 300)]
    expected = row(load({"y": keys}, *(side[side.hit == 1] for side in sides)), "y")
    marked = (side.assign(y=side.y.astype(object).where(side.hit == 1, "missed")) for side in sides)
    study = load({"hit": YES_NO, "y": keys | {"given": "hit"}}, *marked)
    assert row(study, "y") == expected


def test_a_blank_premise_is_a_failed_run_and_members_pair_off():
    live = pd.DataFrame({"a": [1, 1, 0, np.nan], "b": [1, 0, 0, 1]})
    sim = pd.DataFrame({"a_1": [1, 0], "a_2": [np.nan, 1], "b_1": [1, 1], "b_2": [1, 0]})
    keys = {"a": YES_NO | {"sim": "a_*"}, "b": YES_NO | {"sim": "b_*", "given": "a"}}
    account = load(keys, live, sim).rows().value["b"]
    assert account.used == {"live": 2, "sim": 2}
    assert sum("blank" in tally.reason for tally in account.aside) == 2


def test_a_simulator_gives_no_chain_and_may_give_null_after_a_failure():
    wanted = outputs_of(load(responses(NAMES, by_link=False), None, None).spec)
    assert complaint(wanted, {"link1": 0, "link2": None, "link3": None}) == ""
    assert complaint(wanted, {"link1": None, "link2": 1, "link3": 1}) == "it gave no link1"


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("x: {given: dtect, tolerance: 1}", "Did you mean"),
        ("x: {all_of: [detect, trak], tolerance: 0.1}", "Did you mean"),
        ("x: {kind: binary, given: x, tolerance: 0.1}", "x → x"),
        ("x: {all_of: [detect, x], tolerance: 0.1}", "x → x"),
        ("x: {given: miss, tolerance: 1}", "kind: binary"),
        ("x: {all_of: [detect, detect], tolerance: 0.1}", "twice"),
        ("x: {all_of: [detect], tolerance: 0.1}", "two links"),
        ("x: {all_of: [detect, kill], tolerance: 0.1}", "track comes after detect"),
        ("x: {all_of: [detect, track], given: detect, tolerance: 0.1}", "as a link too"),
        ("x: {all_of: [detect, track], live: z, tolerance: 0.1}", "no column"),
        ("x: {kind: series, given: detect, tolerance: 1}", "not for a series"),
    ],
)
def test_keys_that_make_no_chain_are_refused_at_their_line(tmp_path, line, said):
    (tmp_path / "program.yaml").write_text(
        "responses:\n  detect: {kind: binary, tolerance: 0.1}\n  miss: {tolerance: 1}\n"
        "  track: {kind: binary, given: detect, tolerance: 0.1}\n"
        f"  kill: {{kind: binary, given: track, tolerance: 0.1}}\n  {line}\n"
    )
    with pytest.raises(vvlib.InputError, match=f"program.yaml, line 6.*{said}"):
        vvlib.load(tmp_path)
