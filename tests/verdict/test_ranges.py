"""Whole numbers, mixtures, recorded factors and trials that drift from their plan."""

from itertools import combinations_with_replacement, product

import numpy as np
import pandas as pd
import pytest
from helpers import judged, rng, said, write_program
from scipy import stats

import vvlib
from vvlib._base import design_kinds
from vvlib._base.errors import InputError, NotComputable
from vvlib.analyses.loading import load_program
from vvlib.emulation.simulated import points_in_use

Y = {"y": {"tolerance": 1}}
PARTS = ["p", "q", "r"]


def study_of(factors, responses=Y, frames=None, **more):
    return vvlib.load({"factors": factors, "responses": responses, **more}, **(frames or {}))


def whole(low, high, **more):
    return {"range": [low, high], "integer": True, **more}


def mixture(ranges=((0, 100),) * 3, total=100, others=None, **more):
    factors = {
        n: {"range": list(span), **more} for n, span in zip("pqrstuvwz", ranges, strict=False)
    }
    rule = {"terms": dict.fromkeys(factors, 1), "equals": total}
    return {"factors": factors | (others or {}), "constraints": [rule], "responses": Y}


@pytest.mark.parametrize("kind", design_kinds.ALL)
def test_every_kind_of_design_keeps_to_whole_numbers(kind):
    factors = {"n": whole(2, 9), "m": whole(0, 3), "x": {"range": [0, 1]}, "z": {"range": [0, 1]}}
    sheet = study_of(factors).design(kind)
    assert sheet["n"].dtype.kind == "i" and sheet["m"].dtype.kind == "i"
    assert sheet["n"].between(2, 9).all() and {0, 3} <= set(sheet["m"])


def test_a_latin_hypercube_gives_each_whole_number_its_share():
    sheet = study_of({"n": whole(1, 4), "x": {"range": [0, 1]}}).design("latin_hypercube", 20)
    assert sheet["n"].value_counts().tolist() == [5] * 4


def test_an_optimal_design_is_the_best_among_the_whole_numbers():
    rule = {"terms": {"a": 2, "b": 3}, "at_most": 13}
    study = study_of({"a": whole(0, 5), "b": whole(0, 3)}, constraints=[rule])
    sheet = study.design("d_optimal", 4)[["a", "b"]].to_numpy()
    allowed = [p for p in product(range(6), range(4)) if 2 * p[0] + 3 * p[1] <= 13]

    def information(runs):
        x = np.c_[np.ones(4), runs]
        return np.linalg.det(x.T @ x)

    best = max(map(information, combinations_with_replacement(allowed, 4)))
    assert set(map(tuple, sheet)) <= set(allowed) and information(sheet) == pytest.approx(best)


def test_few_whole_numbers_are_all_taken_before_any_is_repeated():
    study = study_of({"a": whole(1, 2), "b": whole(1, 3)})
    for kind, runs in (("fast_flexible", 8), ("grid", None)):
        assert len(study.design(kind, runs).drop_duplicates(["a", "b"])) == 6
    assert len(study.design("grid")) == 6
    assert set(study.design("d_optimal", 8, model="quadratic")["b"]) == {1, 2, 3}


def test_each_whole_number_is_in_one_band_and_leaves_no_gap():
    live = pd.DataFrame({"n": np.repeat([1, 2], 12), "y": rng().normal(size=24) / 5})
    results = judged(
        {"factors": {"n": whole(1, 2)}, "responses": Y}, live=live, sim=live.assign(y=0)
    )
    assert [c["factors"]["n"] for c in results["conditions"]] == ["1", "2"]
    assert [c["verdict"] for c in results["conditions"]] == ["within"] * 2
    assert "untested" not in said(results)
    banded = study_of({"n": whole(2, 9, bands=[2, 5, 9])}).spec.factors["n"]
    assert banded.labels == ("2 to 4", "5 to 9")
    with pytest.raises(InputError, match=r"row 1.*not whole"):
        study_of({"n": whole(1, 2)}, frames={"live": live.assign(n=1.5)})


def test_whole_numbers_are_sampled_evenly_or_as_their_distribution_says():
    normal = {"kind": "normal", "mean": 5, "sd": 1}
    factors = {"n": whole(1, 4), "m": whole(0, 10, distribution=normal)}
    n, m = points_in_use(load_program({"factors": factors, "responses": Y}), 4000, {}).T
    assert np.bincount(n.astype(int)).tolist() == [0, 1000, 1000, 1000, 1000]
    assert not (m % 1).any() and (m == 5).mean() == pytest.approx(0.383, abs=0.002)


def test_a_simulator_is_given_whole_numbers_even_where_the_sheet_sets_none(tmp_path):
    (tmp_path / "model.py").write_text("def run(p):\n    return {'y': len(range(p['k']))}\n")
    factors = {"x": {"range": [0, 1]}, "k": whole(2, 9, role="calibration")}
    spec = {"factors": factors, "responses": Y, "simulator": {"function": "model.py:run"}}
    with pytest.warns(UserWarning, match="middle"):
        runs = vvlib.load(write_program(tmp_path, spec)).simulate(pd.DataFrame({"x": [0.5]}))
    assert runs["y"].tolist() == [6]


@pytest.mark.parametrize(
    "kind", [None, *design_kinds.OPTIMAL, "fast_flexible", "maxpro", "latin_hypercube"]
)
def test_a_mixture_design_sums_to_its_total(kind):
    spec = mixture(others={"lot": {"levels": ["A", "B"]}})
    if kind is None:
        spec["constraints"] = [{"terms": dict.fromkeys(PARTS, 1), "at_most": 100, "at_least": 100}]
    sheet = vvlib.load(spec).design(kind, 12, centre_points=0)
    assert sheet[PARTS].sum(axis=1).tolist() == pytest.approx([100] * 12, abs=1e-9)
    assert (sheet[PARTS] >= 0).all(axis=None) and set(sheet["lot"]) == {"A", "B"}


@pytest.mark.parametrize("k", [3, 5])
def test_the_optimal_mixture_is_kiefers_simplex_lattice(k):
    study = vvlib.load(mixture([(0, 1)] * k, 1))
    sheet = study.design("d_optimal", k * (k + 1) // 2, model="quadratic").iloc[:, 1 : k + 1]
    lattice = {p for p in product((0, 0.5, 1), repeat=k) if sum(p) == 1}
    assert set(map(tuple, sheet.to_numpy())) == lattice


def test_a_bounded_mixture_takes_its_corners_and_has_power_for_every_term():
    spec = mixture([(10, 60), (20, 70), (5, 30)], others={"lot": {"levels": ["A", "B"]}})
    spec["constraints"].append({"terms": {"p": 1, "q": -1}, "at_most": 17})
    study = vvlib.load(spec)
    corners = {(10, 70, 20), (10, 60, 30), (25, 70, 5), (43.5, 26.5, 30), (56, 39, 5)}
    assert set(map(tuple, study.design("d_optimal", 12)[PARTS].to_numpy())) <= corners
    sheet = study.design("d_optimal", 20, model="interactions", centre_points=2)
    power = study.design_power(sheet, model="interactions").set_index("term")["power"]
    assert set(power.index) == {"p", "q", "lot", "p:q", "p:r", "q:r", "p:lot", "q:lot"}
    assert power.notna().all() and np.allclose(sheet[PARTS].sum(axis=1), 100)


def test_a_mixture_of_whole_numbers_in_whole_plots():
    oven = {"oven": {"levels": ["hot", "cold"], "hard_to_change": True}}
    study = vvlib.load(mixture([(0, 7)] * 3, 7, oven, integer=True))
    for sheet in (study.design("d_optimal", 8), study.design("maxpro", 16)):
        assert (sheet[PARTS].sum(axis=1) == 7).all() and sheet["p"].dtype.kind == "i"


@pytest.mark.parametrize("k", [3, 9])
def test_a_mixture_is_sampled_evenly_on_its_simplex(k):
    points = points_in_use(load_program({**mixture([(0, 100)] * k), "judge_by": []}), 4000, {})
    assert len(points) == 4000 and np.allclose(points.sum(axis=1), 100)
    for part in points.T:
        assert stats.kstest(part / 100, stats.beta(1, k - 1).cdf).statistic < 0.03


def test_a_bounded_mixture_is_sampled_as_by_rejection():
    spans = [(10, 60), (20, 70), (25, 30)]
    ours = points_in_use(load_program(mixture(spans, 130)), 4000, {})
    p, r = rng().uniform(*spans[0], 40_000), rng(2).uniform(*spans[2], 40_000)
    theirs = np.c_[p, 130 - p - r, r][130 - p - r <= 70]
    assert all(stats.ks_2samp(a, b).statistic < 0.03 for a, b in zip(ours.T, theirs.T, strict=True))


def blends(spec, n=40):
    runs = vvlib.load(spec).design("fast_flexible", n)
    corners = pd.DataFrame(100.0 * np.eye(3), columns=PARTS)
    runs = pd.concat([runs[PARTS], corners], ignore_index=True)
    return runs.assign(y=runs["p"] + 2 * runs["q"] + 3 * runs["r"])


def test_uncertainty_is_carried_on_the_simplex():
    spec = {**mixture(), "judge_by": [], "simulation": {"randomness": "none"}}
    spec["factors"]["p"]["distribution"] = {"kind": "normal", "mean": 40, "sd": 5}
    study = vvlib.load(spec, sim=blends(spec))
    p = rng().normal(40, 5, 100_000)
    y = p + (100 - p) * rng(2).uniform(2, 3, len(p))
    for level, bounds in study.propagation()["y"].quantiles.items():
        assert np.mean(bounds) == pytest.approx(np.quantile(y, float(level)), abs=1.5)
    with pytest.raises(NotComputable, match="need independent inputs"):
        study.sensitivity()["y"]


def test_a_mixture_is_judged_only_where_it_can_be_mixed():
    spec = mixture()
    at = [(100, 0, 0), (0, 100, 0), (33.4, 33.4, 33.4), (90, 90, 90)]
    live = pd.DataFrame(at, columns=PARTS).assign(y=1.0)
    results = judged(spec, live=live, sim=live)
    # The triangle is cut into nine by its thirds.
    assert len(results["conditions"]) == 9
    assert sum(c["n_live"] for c in results["responses"]["y"]["conditions"]) == 3
    assert "1 live row set aside, off the sum" in said(results)
    with pytest.raises(InputError, match="between 0 and 300"):
        vvlib.load(mixture(total=400))


WINDY = {"site": {"levels": ["N", "S"]}, "wind": {"range": [0, 12], "role": "recorded"}}


def windy_results():
    draw = rng()
    live = pd.DataFrame({"run": range(1, 17), "site": ["N", "S"] * 8})
    live["wind"], live["y"] = draw.uniform(0, 8, 16).round(1), draw.normal(size=16) / 4
    return live, live.assign(y=0.0)


def test_a_recorded_factor_is_blank_on_a_live_sheet_and_set_on_a_sim_sheet():
    study = study_of(WINDY)
    sheet = study.design("d_optimal", 8)
    assert sheet.columns.tolist() == ["run", "site", "wind", "y"] and sheet["wind"].isna().all()
    assert study.design_power(sheet)["term"].tolist() == ["site"]
    both = study.design("hybrid", 8)
    assert (both["wind"].isna() == (both["source"] == "live")).all()
    assert study.design("maxpro", 8)["wind"].notna().all()
    assert len(study_of({"wind": WINDY["wind"]}).design(runs=5)) == 5


def test_a_recorded_factor_is_still_a_condition_and_the_next_trials_wait_for_it():
    live, sim = windy_results()
    study = study_of(WINDY, frames={"live": live, "sim": sim})
    untested = [c for c in study.judge().to_dict()["conditions"] if c["verdict"] == "untested"]
    assert [c["factors"]["wind"] for c in untested] == ["8 to 12"] * 2
    sheet = study.design(more=6)
    assert sheet["run"].tolist() == list(range(17, 23)) and sheet["wind"].isna().all()
    assert "wind is 8 to 12" in " ".join(sheet.attrs["notes"])


def test_further_runs_are_numbered_on_from_the_last():
    live, sim = windy_results()
    for names, first in ((live["run"] * 10, 161), ("S-" + (live["run"] + 4).astype(str), 21)):
        study = study_of(WINDY, frames={"live": live.assign(run=names), "sim": sim})
        assert study.design(more=2)["run"].tolist() == [first, first + 1]
    study = study_of(WINDY, frames={"live": live.drop(columns="run"), "sim": sim})
    assert study.design(more=2)["run"].tolist() == [17, 18]
    assert study.design("d_optimal", 2, augment=live)["run"].tolist() == [17, 18]


def flown(folder, at=(25.3, 4.6, 24.8, 5.2), *, plan=True, sim=True, **keys):
    sheet = pd.DataFrame({"run": [1, 2, 3, 4], "range": [25, 5, 25, 5]})
    live = sheet.assign(range=at, y=[1.0, 2.0, 3.0, 4.0])
    spec = {"factors": {"range": {"range": [5, 25], **keys}}, "responses": Y}
    spec |= {"data": {"sim": "sim.csv"}} | ({"plan": "plan.csv"} if plan else {})
    frames = {"sim": live.assign(run=[9, 8, 7, 6])} if sim else {}
    write_program(folder, spec, live=live, **frames)
    sheet.to_csv(folder / "plan.csv", index=False)
    return folder


@pytest.mark.parametrize(
    ("keys", "counted"),
    [
        ({}, [2, 0, 2]),
        ({"plan": False}, [1, 0, 1]),
        ({"plan": False, "slack": 0.3}, [1, 0, 2]),
        ({"plan": False, "slack": 0.5}, [2, 0, 2]),
        ({"at": (253, 4.6, 24.8, 5.2)}, [2, 0, 1]),
        ({"at": (4.6, 25.3, 24.8, 5.2)}, [1, 0, 1]),
    ],
)
def test_a_result_that_drifted_counts_by_its_plan_or_by_slack(tmp_path, keys, counted):
    results = judged(flown(tmp_path, **keys))
    rows = results["responses"]["y"]["conditions"]
    assert [c["n_live"] for c in rows] == counted == [c["n_sim"] for c in rows]
    assert ("as `slack`; or name" in said(results)) == (sum(counted) < 4)


def test_slack_lets_in_nothing_that_is_excluded():
    live = pd.DataFrame({"x": [-0.2, 5, 10.2], "y": 1.0})
    spec = {"factors": {"x": {"range": [0, 10], "slack": 1}}, "responses": Y, "judge_by": []}
    results = judged({**spec, "exclude": [{"x": [0, 1]}, {"x": [9, 10]}]}, live=live, sim=live)
    assert results["responses"]["y"]["n_live"] == 1


def test_one_command_gives_the_runs_as_flown_before_there_is_a_sim_file(vv, tmp_path):
    lines = vv("design", flown(tmp_path, sim=False), "--as-flown").stdout.splitlines()
    assert lines == ["run,range,y", "1,25.3,", "2,4.6,", "3,24.8,", "4,5.2,"]


def test_runs_as_flown_carry_the_columns_that_match_them():
    live = pd.DataFrame({"shot": ["a", "b", "c"], "x": [1, 1, 2], "y": 1.0})
    study = study_of({"x": {"range": [0, 3]}}, frames={"live": live}, data={"match": ["shot"]})
    assert study.design(as_flown=True)[["shot", "x"]].to_dict("list") == {
        "shot": ["a", "b", "c"],
        "x": [1, 1, 2],
    }


def test_next_trials_are_not_planned_where_earlier_ones_drifted_to(tmp_path):
    flown(tmp_path, at=(25.3, 4.6, 25.2, 4.9))
    pd.read_csv(tmp_path / "sim.csv").assign(y=[1.5, 1, 4, 3.6]).to_csv(tmp_path / "sim.csv")
    assert vvlib.load(tmp_path).design(more=12)["range"].between(5, 25).all()


def test_scatter_on_a_log_response_asks_for_a_percent():
    response = {"y": {"scale": "log", "tolerance": "30%", "scatter": 2.5}}
    assert "must be a percent" in study_of(WINDY, response).risks()["y"].reason


CROSSED = {name: {"levels": ["a", "b", "c"]} for name in "fgh"}


def test_planning_says_at_once_that_there_is_little_chance_and_what_would_do(vv, tmp_path):
    spec = {"factors": CROSSED, "responses": {"y": {"tolerance": 1, "scatter": 0.8}}}
    folder = write_program(tmp_path, {**spec, "plan": "plan.csv"})
    notes = vv("design", folder, "--runs", 27, "--out", folder / "plan.csv").stderr
    assert "`judge_by: [f]` makes 3 conditions" in notes
    assert "`judge_by: [f]`" in vv("check", folder).stderr
    outlook = vvlib.load(folder).outlook().to_dict()
    assert outlook["little_chance"] and outlook["stated"]["chance"] < 0.01
    # The real verdicts, on studies made to the advice.
    plan, draw, passes = pd.read_csv(folder / "plan.csv"), rng(), []
    advised = {**spec, "judge_by": ["f"], "simulation": {"randomness": "none"}}
    for _ in range(50):
        live = plan.assign(y=draw.normal(0, 0.8, 27))
        rows = (
            vvlib.load(advised, live=live, sim=live.assign(y=0.0)).judge().to_dict()["conditions"]
        )
        passes.append(all(row["verdict"] == "within" for row in rows))
    assert np.mean(passes) == pytest.approx(outlook["advised"]["chance"], abs=0.12)


def test_many_responses_leave_less_chance_than_each():
    responses = {f"y{i}": {"tolerance": 1, "scatter": 0.5} for i in range(3)}
    study = study_of({"f": CROSSED["f"]}, responses)
    each = [study.risks()[name].usable_if_perfect for name in responses]
    stated = study.outlook().to_dict()["stated"]
    assert stated["chance"] == pytest.approx(np.prod(each)) and stated["chance"] < 0.5 < min(each)


def test_too_few_trials_for_the_conditions_are_pointed_out_with_no_scatter():
    notes = " ".join(study_of(CROSSED).design("d_optimal", 12).attrs["notes"])
    assert "Some conditions have no trial" in notes and "`judge_by: [f]`" in notes


def test_the_outlook_allows_for_the_luck_of_a_recorded_factor(vv, tmp_path):
    spec = {"factors": {"wind": WINDY["wind"]}, "plan": "plan.csv"}
    # Six results would often put the scatter of a random simulation in doubt.
    spec["simulation"] = {"randomness": "none"}
    write_program(tmp_path, {**spec, "responses": {"y": {"tolerance": 1, "scatter": 0.01}}})
    vv("design", tmp_path, "--runs", 6, "--out", tmp_path / "plan.csv")
    study, every_band = vvlib.load(tmp_path), 1 - 3 * (2 / 3) ** 6 + 3 * (1 / 3) ** 6
    assert study.risks()["y"].usable_if_perfect > 0.99
    assert study.outlook().to_dict()["stated"]["chance"] == pytest.approx(every_band, abs=0.05)


def test_the_chance_of_a_series_does_not_fall_with_a_second_run():
    def curves(n, seed):
        frame = pd.DataFrame(product(range(n), range(20)), columns=["run", "t"])
        return frame.assign(y=rng(seed).normal(size=len(frame)))

    spec = {"responses": {"y": {"kind": "series", "tolerance": 6}}}
    spec["data"] = {"time": "t", "run": ["run"]}
    one, two = (vvlib.load(spec, live=curves(n, 1), sim=curves(30, 2)).risks()["y"] for n in (1, 2))
    assert one.usable_if_perfect <= two.usable_if_perfect
    assert "a second run can reopen a condition" in one.reason
