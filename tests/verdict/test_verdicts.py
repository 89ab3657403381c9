import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from helpers import close, judged, keys, rng, said, sides, verdicts
from scipy import stats

import vvlib
from vvlib.methods.dispersion import scatter_ratio

PAIRED = {"live": "y", "sim": "x"}


def pairs(n=40, sd=0.5, off=0.0):
    y = (50 + 5 * rng().standard_normal(n)).round(3)
    return pd.DataFrame(
        {
            "f": np.resize(["a", "b"], n),
            "y": y,
            "x": (y + off + sd * rng(2).standard_normal(n)).round(3),
        }
    )


def test_an_own_interval_is_welchs():
    live, sim = sides("a", off=0.7, seed=2)
    row = judged(keys("a"), live=live, sim=sim)["responses"]["y"]["conditions"][0]
    assert [row["low"], row["high"]] == close(
        stats.ttest_ind(sim.y, live.y, equal_var=False).confidence_interval(0.8)
    )
    assert (row["basis"], row["n_live"], row["n_sim"]) == ("own", 25, 50)


def test_a_model_interval_is_the_hull_of_least_squares_and_of_its_own_mean():
    table = pairs(12).assign(g=np.repeat(["p", "q", "r"], 4))
    spec = keys(response=PAIRED)
    spec["factors"]["g"] = {"levels": ["p", "q", "r"]}
    fit = smf.ols("I(x - y) ~ f + g", table).fit().get_prediction(table[:1]).conf_int(alpha=0.2)[0]
    row = judged(spec, table=table)["responses"]["y"]["conditions"][0]
    # With a term to itself, the condition has its own mean and the scatter less its departure.
    apart = table.assign(itself=(table.f == "a") & (table.g == "p"))
    own = smf.ols("I(x - y) ~ f + g + itself", apart).fit().get_prediction(apart[:1])
    low, high = own.conf_int(alpha=0.4)[0]
    assert low > fit[0] and high > fit[1]
    assert ([row["low"], row["high"]], row["basis"]) == (close([fit[0], high]), "model")


@pytest.mark.parametrize("seed", range(5))
def test_order_and_units_change_no_verdict(seed):
    live, sim = sides("abc", live=3, off=2, seed=seed)
    before = verdicts(judged(keys("abc"), live=live, sim=sim))
    live, sim = (
        f.sample(frac=1, random_state=seed).assign(y=lambda f: 1000 * f.y - 7) for f in (live, sim)
    )
    assert verdicts(judged(keys("abc", {"tolerance": 2000}), live=live, sim=sim)) == before


def test_the_four_recommendations():
    live, sim = sides(off=6)
    assert judged(keys(), live=live, sim=sim)["recommendation"] == "usable_with_limitations"
    assert (
        judged(keys(response={"tolerance": [-2, 9]}), live=live, sim=sim)["recommendation"]
        == "usable"
    )
    assert judged(keys(), live=live, sim=sim.assign(y=sim.y + 9))["recommendation"] == "not_usable"
    assert judged(keys(), live=live[:1], sim=sim)["recommendation"] == "insufficient_evidence"
    assert verdicts(judged(keys(), sim=sim)) == verdicts(judged(keys())) == ["untested"] * 2


def test_forms_of_data_agree():
    live, sim = sides(off=1)
    table = pd.concat([live.assign(origin="test"), sim.assign(origin="model")])
    source = {"source": {"column": "origin", "live": "test", "sim": "model"}}
    assert judged(keys(data=source), table=table) == judged(keys(), live=live, sim=sim)
    with pytest.raises(vvlib.InputError, match="'tset'"):
        judged(keys(data=source), table=table.replace({"test": "tset"}))


@pytest.mark.parametrize("fault", ["blank", "no logarithm", "unmatched"])
def test_a_simulation_that_crashes_does_not_pass(fault):
    live, sim = (f.assign(shot=f.f) for f in sides())
    spec = keys(response={"scale": "log", "tolerance": "10%"}, data={"match": ["shot"]})
    side, column, value = {
        "blank": (sim, "y", np.nan),
        "no logarithm": (sim, "y", 0.0),
        "unmatched": (live, "shot", "z"),
    }[fault]
    side.loc[: 9 if fault == "blank" else 0, column] = value
    found = judged(spec, live=live, sim=sim)
    assert verdicts(found) == ["inconclusive", "within"]
    assert fault in said(found)
    spec["data"]["drop"] = [
        {"where": {column: None if fault == "blank" else value}, "reason": "Power cut"}
    ]
    found = judged(spec, live=live, sim=sim)
    assert found["recommendation"] == "usable" and "Power cut" in said(found)


def test_every_row_is_accounted_for():
    table = pairs().assign(w=np.r_[99, np.nan, np.linspace(0, 12, 38)])
    table.loc[5, "y"] = np.nan
    spec = keys(response=PAIRED, exclude=[{"f": "b", "w": [8, 12]}])
    spec["factors"]["w"] = {"range": [0, 12]}
    found = vvlib.load(spec, table=table).analyze().to_dict()["responses"]["y"]
    assert found["rows"]["used"]["live"] + sum(t["count"] for t in found["rows"]["set_aside"]) == 40
    assert [c["factors"]["w"] for c in found["conditions"]] == [
        "0 to 4",
        "4 to 8",
        "8 to 12",
        "0 to 4",
        "4 to 8",
    ]


def test_a_band_holds_its_lower_edge():
    spec = {**keys(response=PAIRED), "factors": {"w": {"range": [0, 0.3]}}}
    found = judged(spec, table=pairs(4).assign(w=[0, 0.1, 0.2, 0.3]))
    assert [c["n_live"] for c in found["responses"]["y"]["conditions"]] == [1, 1, 2]


def test_confounding():
    live, sim = sides()
    found = judged(keys(judge_by=[]), live=live[live.f == "a"], sim=sim[sim.f == "b"])
    assert verdicts(found) == ["inconclusive"] and "Source is confounded with f" in said(found)


def test_one_shared_run():
    live, sim = sides(sim=1)
    assert (
        verdicts(judged(keys(simulation={"randomness": "high"}), live=live, sim=sim))
        == ["inconclusive"] * 2
    )
    assert (
        verdicts(judged(keys(simulation={"randomness": "none"}), live=live, sim=sim.assign(y=50)))
        == ["within"] * 2
    )


def test_repeating_rows_within_a_cluster_adds_nothing():
    table = pairs(8).assign(day=range(8))
    once, often = (
        judged(keys(response=PAIRED, data={"cluster": "day"}), table=pd.concat([table] * k))
        for k in (1, 9)
    )
    assert once["responses"]["y"]["conditions"][0]["high"] == close(
        often["responses"]["y"]["conditions"][0]["high"]
    )


def test_censored_values_can_only_count_against():
    table = pairs().assign(cut=lambda f: (f.f == "b").astype(int))
    for side, off, verdict in (
        ("sim", 0, "inconclusive"),
        ("sim", 9, "outside"),
        ("sim", -9, "inconclusive"),
        ("live", -9, "outside"),
    ):
        spec = keys(response={**PAIRED, "censored": {side: "cut"}})
        assert verdicts(judged(spec, table=table.assign(x=table.x + off * table.cut))) == [
            "within",
            verdict,
        ]


def test_interpolation_only_on_request():
    table = pairs(30).assign(g=np.resize(["p", "p", "q"], 30)).query("f == 'a' or g == 'p'")
    spec = keys(response=PAIRED)
    spec["factors"]["g"] = {"levels": ["p", "q"]}
    row = judged(spec, table=table)["responses"]["y"]["conditions"][3]
    assert row["verdict"] == "untested" and row["difference"] is None
    found = judged({**spec, "interpolate": True}, table=table)
    assert found["recommendation"] == "usable" and "Interpolated" in said(found)


def test_resolution_is_a_floor_on_scatter():
    table = pd.DataFrame({"f": "a", "y": [5, 5, 5], "x": [5, 5, 5]})
    assert verdicts(judged(keys("a", {**PAIRED, "tolerance": 0.1}), table=table)) == [
        "inconclusive"
    ]
    assert verdicts(
        judged(keys("a", {**PAIRED, "tolerance": 0.1, "resolution": 0.01}), table=table)
    ) == ["within"]


def test_percent_tolerances():
    table = pairs(off=5)
    row = judged(keys(response={**PAIRED, "tolerance": "10%"}), table=table)["responses"]["y"][
        "conditions"
    ][0]
    # At either limit, the larger mean is 10% above the smaller.
    live, sim = table.y[::2].mean(), table.x[::2].mean()
    assert row["limits"] == close([live / 1.1 - live, sim - sim / 1.1])
    row = judged(keys(response={**PAIRED, "tolerance": "20%", "scale": "log"}), table=table)[
        "responses"
    ]["y"]["conditions"][0]
    assert row["limits"] == close([1 / 1.2, 1.2])
    live, sim = (f.assign(y=f.y - 50) for f in sides())
    assert "absolute tolerance" in said(
        judged(keys(response={"tolerance": "10%"}), live=live, sim=sim)
    )


def test_tolerance_by_level():
    live, sim = sides(off=4)
    assert (
        verdicts(
            judged(keys(response={"tolerance": {"by": "f", "a": 1, "b": 6}}), live=live, sim=sim)
        )
        == ["within"] * 2
    )


def test_spread_is_a_criterion_that_allows_for_the_sensor():
    live, sim = sides(live=60)
    sim["y"] = 50 + (sim.y - 50) / 5
    found = judged(keys(), live=live, sim=sim)
    assert (
        verdicts(found) == ["within"] * 2 and found["recommendation"] == "usable_with_limitations"
    )
    assert found["responses"]["y"]["spread"]["ratio"] == pytest.approx(0.2, rel=0.3)
    assert (
        judged(keys(response={"measurement_sd": 1}), live=live, sim=sim)["recommendation"]
        == "usable"
    )


@pytest.mark.parametrize("shape", [np.asarray, np.exp])
def test_the_spread_interval_covers(shape):
    draw, point = rng(), np.repeat(np.arange(20), 50)
    found = [
        scatter_ratio(
            shape(draw.standard_normal(1000)),
            shape(draw.standard_normal(20)),
            sim_point=point,
            live_point=np.arange(20),
            confidence=0.8,
            rng=draw,
        )
        for _ in range(400)
    ]
    assert 0.75 < np.mean([f.low < 1 < f.high for f in found]) < 0.9


def test_single_cases():
    table = pairs(200, sd=3)
    found = judged(keys(response=PAIRED), table=table)
    assert found["recommendation"] == "usable" and "not for a single case" in said(found)
    strict = keys(response={**PAIRED, "individual": {"within": 2, "share": 0.9}})
    assert judged(strict, table=table)["recommendation"] == "usable_with_limitations"


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda t: t.assign(x=t.y + np.exp(1.3 * (t.x - t.y) / 0.5)), "scale: log"),
        (lambda t: t.assign(x=t.x + 70 * (t.index == 7)), "one row decides"),
    ],
)
def test_assumptions(change, words):
    spec = keys(response=PAIRED, judge_by=[])
    assert not judged(spec, table=pairs(60))["warnings"]
    assert words in said(judged(spec, table=change(pairs(60))))


def test_binary_words():
    frame = pd.DataFrame({"y": ["success"] * 8 + ["failure"] * 2})
    spec = {"responses": {"y": {"kind": "binary", "tolerance": 0.2}}}
    with pytest.raises(vvlib.InputError, match="`success:`"):
        judged(spec, live=frame, sim=frame)
    spec["responses"]["y"]["success"] = "success"
    assert (
        judged(spec, live=frame, sim=frame)["responses"]["y"]["conditions"][0]["live_rate"] == 0.8
    )
    with pytest.raises(vvlib.InputError, match="'sucess'"):
        judged(spec, live=frame.replace({"success": "sucess"}), sim=frame)


def test_paired_outcomes_are_judged_on_disagreement():
    spec, y = (
        {"responses": {"y": {"kind": "binary", "tolerance": 0.1, **PAIRED}}},
        np.arange(200) % 2,
    )
    assert verdicts(judged(spec, table=pd.DataFrame({"y": y, "x": y}))) == ["within"]
    assert verdicts(judged(spec, table=pd.DataFrame({"y": y, "x": 1 - y}))) == ["outside"]


def test_both_rates_are_weighted_alike_and_clusters_widen():
    live = pd.DataFrame(
        {"f": ["a"] * 90 + ["b"] * 10, "y": [1] * 90 + [0] * 10, "day": np.arange(100) // 10}
    )
    sim = pd.DataFrame({"f": ["a", "b"] * 200, "y": [1, 0] * 200})
    spec = keys(response={"kind": "binary", "tolerance": 0.15}, judge_by=[])
    row = judged(spec, live=live, sim=sim)["responses"]["y"]["conditions"][0]
    assert (row["observed"], row["verdict"]) == (0, "within")
    assert verdicts(judged({**spec, "data": {"cluster": "day"}}, live=live, sim=sim)) == [
        "inconclusive"
    ]


def test_tuning_results_do_not_count():
    live, sim = sides()
    assert verdicts(judged(keys(data={"tuning": {"f": "a"}}), live=live, sim=sim)) == [
        "untested",
        "within",
    ]


def test_exploring_is_labelled_and_changes_nothing():
    live, sim = sides(off=4)
    program = vvlib.load(keys(), live=live, sim=sim)
    loose = program.explore(tolerance_times=4).judge().to_dict()
    assert (loose["recommendation"], loose["exploratory"]) == ("usable", True)
    assert program.judge().recommendation == "usable_with_limitations"


@pytest.mark.parametrize("levels", ["a", "ab"])
def test_a_percent_of_zero_passes_nothing_and_says_why(levels):
    live, sim = sides()
    live.loc[live.f.isin(list(levels)), "y"] = 0.0
    program = vvlib.load(keys(response={"tolerance": "10%"}, methods="all"), live=live, sim=sim)
    found = program.analyze().to_dict()["responses"]["y"]
    assert found["conditions"][0]["verdict"] != "within"
    assert "no tolerance" in found["risk"]["reason"]
    assert found["methods"]["wald"].get("decision") != "stop: it agrees"
