import io
import json

import numpy as np
import pandas as pd
import pytest
from helpers import close, rng, said, write_program
from scipy import linalg, stats

import vvlib
from vvlib.analyses.loading import load_program
from vvlib.analyses.risks.risk import risk_of

FACTORS = {
    "site": {"levels": ["north", "south"], "hard_to_change": True},
    "a": {"range": [-1, 1]},
    "b": {"range": [-1, 1]},
}
SPEC = {
    "factors": FACTORS,
    "judge_by": ["site"],
    "simulation": {"randomness": "none"},
    "responses": {"y": {"tolerance": 2, "scatter": 1}},
}


@pytest.fixture(scope="module")
def study():
    return vvlib.load(SPEC)


@pytest.fixture(scope="module")
def sheet(study):
    return study.design("factorial", 32, whole_plots=8)


def assert_in_plots(sheet, plots):
    assert sheet.whole_plot.is_monotonic_increasing
    assert sheet.groupby("whole_plot").site.nunique().tolist() == [1] * plots


def filled(sheet):
    shared = rng().standard_normal(sheet.whole_plot.max() + 1)[sheet.whole_plot]
    live = sheet.assign(y=shared + 0.1 * rng(2).standard_normal(len(sheet)))
    return {"live": live, "sim": sheet[list(FACTORS)].drop_duplicates().assign(y=0.0)}


def test_the_sheet_reaches_the_orthogonal_optimum(vv, tmp_path):
    program = write_program(tmp_path, SPEC)
    done = vv("design", program, "--runs", 16, "--whole-plots", 4, "--model", "interactions")
    sheet = pd.read_csv(io.StringIO(done.stdout))
    assert_in_plots(sheet, 4)
    w, a, b = np.where(sheet.site == "north", 1, -1), sheet.a, sheet.b
    x = np.column_stack([np.ones(16), w, a, b, w * a, w * b, a * b])
    information = x.T @ np.linalg.solve(linalg.block_diag(*[np.eye(4) + 1] * 4), x)
    assert information == pytest.approx(np.diag([16 / 5] * 2 + [16] * 5))


@pytest.mark.parametrize("ratio", [0.25, 4])
def test_power_is_that_of_the_split_plot_analysis_of_variance(vv, tmp_path, sheet, ratio):
    sheet.to_csv(file := tmp_path / "sheet.csv", index=False)
    asked = "--snr", 1, "--alpha", 0.05, "--whole-plot-ratio", ratio
    merits = json.loads(vv("power", write_program(tmp_path, SPEC), "--design", file, *asked).stdout)
    strata = [(6, 8 / (1 + 4 * ratio)), (22, 8), (22, 8)]
    exact = [stats.ncf.sf(stats.f.isf(0.05, 1, df), 1, df, shift) for df, shift in strata]
    assert list(merits["power"].values()) == close(exact)
    assert merits["whole_plots"] == {"plots": 8, "ratio": ratio, "between_df": 6, "within_df": 22}


def test_one_plot_a_site_can_show_nothing_of_the_site(study):
    power = study.design_power(study.design("factorial", 16, whole_plots=2))
    assert power.attrs["aliased"] == ["site"] and power.power.notna().sum() == 2


def test_replicates_and_blocks_move_whole_plots(study):
    sheet = study.design("factorial", whole_plots=4, replicates=2, blocks=2)
    assert_in_plots(sheet, 8)
    assert sheet.groupby("whole_plot").block.nunique().max() == 1
    assert pd.crosstab(sheet.block, sheet.site).to_numpy().tolist() == [[4, 4], [4, 4]]


def test_further_sheets_number_their_plots_on(sheet):
    study = vvlib.load({**SPEC, "responses": {"y": {"tolerance": 0.5}}}, **filled(sheet))
    for further in (study.design(augment=sheet, runs=4, whole_plots=2), study.design(more=4)):
        assert further.whole_plot.min() == 9
        assert_in_plots(further, further.whole_plot.nunique())


def test_a_filled_sheet_is_judged_with_its_plots_as_clusters(tmp_path, sheet):
    def judged(spec, live):
        return vvlib.load(spec, **{**frames, "live": live}).judge().to_dict()

    frames = filled(sheet)
    bare = frames["live"].drop(columns="whole_plot")
    by_day = {**SPEC, "data": {"cluster": "day"}}
    stated = judged(by_day, bare.assign(day=sheet.whole_plot))["responses"]
    assert judged(SPEC, frames["live"])["responses"] == stated
    sheet.to_csv(plan := tmp_path / "plan.csv", index=False)
    assert judged({**SPEC, "plan": str(plan)}, bare)["responses"] == stated
    alone = judged(SPEC, bare)
    assert alone["responses"] != stated and "count as independent" in said(alone)


def test_more_runs_in_the_same_plots_hardly_lower_the_risks(tmp_path, sheet):
    def risk(plan):
        plan.to_csv(file := tmp_path / "plan.csv", index=False)
        spec = {**SPEC, "responses": {"y": {"tolerance": 1, "scatter": 1}}, "plan": str(file)}
        return risk_of(load_program(spec), "y")

    doubled = pd.concat([sheet, sheet]).assign(run=range(64))
    split, longer, alone = map(risk, (sheet, doubled, sheet.drop(columns="whole_plot")))
    assert (split.whole_plots, longer.whole_plots, alone.whole_plots) == (8, 8, None)
    assert longer.usable_if_perfect < split.usable_if_perfect + 0.15 < alone.usable_if_perfect


def test_a_model_may_be_a_list_of_terms(vv, tmp_path):
    factors = {**FACTORS, "site": {"levels": ["north", "south"]}}
    terms = ["site", "a", "site:a", "a^2"]
    program = write_program(tmp_path, {**SPEC, "factors": factors, "design_model": terms})
    study = vvlib.load(program)
    sheet = study.design("d_optimal", 6)
    assert sorted(sheet.a) == [-1, -1, 0, 0, 1, 1]
    assert study.design_power(sheet).term.tolist() == terms
    sheet.to_csv(file := tmp_path / "sheet.csv", index=False)
    done = vv("power", program, "--design", file, "--model", "a, a : site")
    assert list(json.loads(done.stdout)["power"]) == ["a", "site:a"]
    assert list(study.model_matrix(sheet, model=["a", "a^2"])) == ["Intercept", "a", "a²"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"model": "site, c"}, "term of the model"),
        ({"model": ["site^2"]}, "no square"),
        ({"whole_plots": 1}, "at least 2 whole plots"),
        ({"whole_plots": 9, "runs": 8}, "a run in each plot"),
        ({"whole_plots": 4, "kind": "maxpro"}, "for sim runs"),
        ({"whole_plots": 4, "kind": "factorial", "blocks": 5}, "at least 5 whole plots"),
    ],
)
def test_what_cannot_be_made_is_refused(study, options, words):
    with pytest.raises(vvlib.InputError, match=words):
        study.design(**options)


def test_bad_keys_and_sheets_are_refused(study, sheet):
    with pytest.raises(vvlib.InputError, match="design_model"):
        vvlib.load({**SPEC, "design_model": ["a", "a:c"]})
    with pytest.raises(vvlib.InputError, match="changes within a whole plot"):
        study.design_power(sheet.assign(whole_plot=1))


def test_plots_go_with_whole_recorded_and_constrained_factors():
    factors = {
        "blades": {"range": [2, 9], "integer": True, "hard_to_change": True},
        "wind": {"range": [0, 12], "role": "recorded"},
        **{part: {"range": [10, 70]} for part in "pqr"},
    }
    rules = [
        {"terms": dict.fromkeys("pqr", 1), "equals": 100},
        {"terms": {"blades": 5, "p": 1}, "at_most": 95},
    ]
    spec = {**SPEC, "factors": factors, "constraints": rules, "judge_by": []}
    study = vvlib.load(spec)
    sheet = study.design(runs=18, whole_plots=6)
    assert sheet.groupby("whole_plot").blades.nunique().tolist() == [1] * 6
    assert sheet.wind.isna().all() and set(sheet.blades) <= set(range(2, 10))
    assert (sheet.p + sheet.q + sheet.r).tolist() == close([100] * 18)
    assert (5 * sheet.blades + sheet.p).max() <= 95
    assert study.design_power(sheet).attrs["whole_plots"]["plots"] == 6
    live = sheet.assign(wind=rng().uniform(0, 12, 18).round(1), y=rng().standard_normal(18))
    flown = vvlib.load(spec, live=live)
    assert flown.spec.data.cluster == ("whole_plot",)
    assert "whole_plot" not in flown.design(as_flown=True)


def test_a_plan_in_plots_may_be_judged_by_a_recorded_factor(tmp_path, sheet):
    sheet.to_csv(plan := tmp_path / "plan.csv", index=False)
    factors = {**FACTORS, "wind": {"range": [0, 12], "role": "recorded"}}
    spec = {**SPEC, "factors": factors, "judge_by": ["wind"], "plan": str(plan)}
    results = vvlib.load(spec).analyze().to_dict()
    assert results["responses"]["y"]["risk"]["whole_plots"] == 8
    assert results["design"]["whole_plots"]["plots"] == 8
    with pytest.raises(vvlib.InputError, match="design_model"):
        vvlib.load({**spec, "design_model": ["a", "wind"]})
