"""The verdict on a field, and on a share of the points of a field or a series."""

import numpy as np
import pandas as pd
import pytest
from helpers import rng
from scipy import stats

import vvlib
from benchmarks import fields as benchmark
from benchmarks.fields import FIFTH, plate


def load(live, sim, coordinates="z", data=None, **keys):
    field = {"kind": "field", "coordinates": coordinates, "tolerance": 1} | keys
    spec = {"simulation": {"randomness": "none"}, "responses": {"T": field}, "data": data or {}}
    return vvlib.load(spec, live=live, sim=sim)


def row_of(study):
    return study.judge().to_dict()["responses"]["T"]["conditions"][0]


def profile(z, error=0.0):
    return pd.DataFrame({"z": z, "T": 20 + 3 * np.asarray(z, dtype=float) + error})


@pytest.mark.parametrize("experiments", [1, 4])
def test_the_share_is_that_of_the_points_own_intervals(experiments):
    study = plate(rng(), experiments, 2, 3 * FIFTH)
    by_point = study.pairs().groupby(["x", "z"])["difference"]
    half = stats.t.ppf(0.9, 3) * by_point.sem() if experiments > 1 else stats.norm.ppf(0.9)
    inside, beyond = ((by_point.mean().abs() + way * half - 2) * way < 0 for way in (1, -1))
    row = row_of(study)
    assert row["points"] == {"n": 100, "inside": inside.sum(), "beyond": beyond.sum()}
    assert [row["low"], row["high"]] == pytest.approx([inside.mean(), 1 - beyond.mean()])
    assert row["limits"] == [0.9, 1]
    assert (study.pairs()["shown"] == "beyond").sum() == experiments * beyond.sum()


@pytest.mark.parametrize("shared", [0, 1])
def test_it_keeps_its_error_rates(shared):
    assert benchmark.rate("within", 30, 1, 4, 4 * FIFTH, shared=shared) <= 0.2
    assert benchmark.rate("within", 15, 4, 2, shared=shared) >= 0.85


@pytest.mark.parametrize("size", [1, 2, 3])
def test_a_linear_field_is_exact_in_any_order_and_unit(size):
    names, draws = list("xyz"[:size]), rng(size)

    def table(at):
        return pd.DataFrame(at, columns=names).assign(T=5 + at @ np.arange(1.0, size + 1))

    sim, live = table(draws.random((300, size))), table(draws.uniform(0.3, 0.7, (20, size)))
    assert load(live, sim, names).pairs()["difference"].abs().max() < 1e-9
    live["T"] += draws.normal(0, 0.6, 20)
    sim["T"] += np.sin(5 * sim["x"]) / 2
    keys = {"points": 0.5, "measurement_sd": 0.2}
    moved = (t.sample(frac=1, random_state=1).assign(x=1000 * t["x"]) for t in (live, sim))
    rows = row_of(load(live, sim, names, **keys)), row_of(load(*moved, names, **keys))
    assert rows[0]["points"] == rows[1]["points"] and 0 < rows[0]["points"]["inside"] < 20


def test_each_side_has_its_own_names_and_units(tmp_path):
    live = profile([4, 2.5, 1]).rename(columns={"z": "height [m]"})
    sim = profile([0, 5]).assign(z=[0, 500]).rename(columns={"z": "Points:2 [cm]"})
    keys = {"z": {"unit": "m", "live": "height", "sim": "Points:2"}}
    sim.to_csv(tmp_path / "sim.csv", index=False)
    data = {"sim": {"file": str(tmp_path / "sim.csv"), "convert": True}}
    pairs = load(live, None, keys, data).pairs()
    assert pairs["z"].tolist() == [1, 2.5, 4] and pairs["difference"].abs().max() < 1e-9


@pytest.mark.parametrize(
    ("points", "verdict"), [(None, "inconclusive"), ("90%", "inconclusive"), ("80%", "within")]
)
def test_a_point_that_is_not_reached_is_not_inside(points, verdict):
    row = row_of(load(profile(range(10)), profile(range(8)), measurement_sd=0.1, points=points))
    assert row["verdict"] == verdict and row["points"] == {"n": 10, "inside": 8, "beyond": 0}
    assert ("does not reach" in row["reason"]) == (verdict != "within")


def test_one_experiment_is_within_on_an_assumption():
    study = load(profile(range(10)), profile(range(10)), measurement_sd=0.1)
    assert study.judge().recommendation == "usable_with_limitations"
    assert "rests on one experiment" in str(study.decision())
    assert row_of(load(profile(range(10)), profile(range(10))))["verdict"] == "inconclusive"


@pytest.mark.parametrize(("header", "sd"), [("u", 0.9), ("u [%]", 4), ("u [mK]", 900)])
def test_the_uncertainty_may_be_a_column(header, sd):
    live = profile(range(10)).assign(**{header: np.where(np.arange(10) > 6, sd, sd / 100)})
    keys = {"measurement_sd": {"column": "u"}, "points": 0.5, "unit": "K"}
    assert row_of(load(live, profile(range(10)), **keys))["points"]["inside"] == 7


def test_a_lone_sensor_is_not_outvoted_by_experiments_that_lack_it():
    z = np.arange(10.0)
    live = pd.concat(profile(z, rng(k).normal(0, 0.05, 10)).assign(run=k) for k in range(4))
    live = pd.concat([live, profile([4.5], -1.3).assign(run=0)])
    assert row_of(load(live, profile(z), data={"run": "run"}))["verdict"] == "inconclusive"


@pytest.mark.parametrize(("points", "lead"), [(None, "Do not use it"), (0.6, "Not at every point")])
def test_the_decision_names_where_the_error_lies(points, lead):
    z = np.arange(10.0)
    error = 3 * (z > 7) - 2 * (z == 0)
    keys = {"unit": "K", "measurement_sd": 0.1, "points": points}
    study = load(profile(z), profile(z, error), {"z": {"unit": "m", "label": "height"}}, **keys)
    [said] = (str(s) for s in study.judge().statements if s.lead.startswith(lead))
    assert (
        "3 K too high where height is 8 to 9 m" in said and "2 K too low where height is 0" in said
    )


def test_a_long_noisy_record_passes_on_a_share_of_its_times():
    time = np.arange(2000.0)
    live = pd.DataFrame({"t": time, "T": np.sin(time / 99) + rng().normal(0, 0.25, 2000)})
    sim, data = live.assign(T=np.sin(time / 99)), {"time": "t"}
    keys = {"kind": "series", "measurement_sd": 0.25}
    every, most = (row_of(load(live, sim, None, data, points=p, **keys)) for p in (None, "95%"))
    assert (every["verdict"], most["verdict"]) == ("inconclusive", "within")


def test_it_is_shown_within_the_least_tolerance_that_passes():
    least = plate(rng(), 4, 1).judge()["T"].shown_within
    verdicts = [row_of(plate(rng(), 4, least * times))["verdict"] for times in (0.999, 1.001)]
    assert verdicts == ["inconclusive", "within"]


def test_the_risks_are_those_of_the_rule():
    one, four = (plate(rng(), n, size).risks()["T"] for n, size in ((1, 4), (4, 2)))
    assert one.within_if_off == pytest.approx(0.1, abs=0.04) and one.usable_if_perfect == 0
    assert four.usable_if_perfect > 0.9 and 2 <= one.trials_needed <= 3


@pytest.mark.parametrize(
    ("live", "sim", "message"),
    [
        (
            profile([0, 1, 2, 1]),
            profile([0, 2]),
            r"row 4.*second value at z 1, after that of row 2",
        ),
        (
            profile([100, 200]),
            profile([0, 2]),
            r"reaches no live point.*row 1 to row 2, where z is",
        ),
        (profile([0, np.nan]).fillna({"T": 1}), profile([0, 2]), r"row 2.*is blank"),
    ],
)
def test_bad_coordinates_name_their_rows(live, sim, message):
    with pytest.raises(vvlib.InputError, match=message):
        load(live, sim)


def test_the_pool_fire(real):
    responses = vvlib.load(real / "pool_fire_field").judge().to_dict()["responses"]
    rows = [responses[name]["conditions"][0] for name in "Tw"]
    said = [(row["points"]["inside"], row["points"]["beyond"], row["verdict"]) for row in rows]
    assert said == [(81, 17, "outside"), (96, 12, "within")]


def test_points_that_are_not_reached_are_no_call_for_more_experiments():
    live = pd.concat(profile(range(10), rng(k).normal(0, 0.1, 10)).assign(run=k) for k in range(4))
    risk = load(live, profile(range(7)), data={"run": "run"}, points=0.9).risks()["T"]
    assert risk.trials_needed <= 4 and "does not reach" in next(iter(risk.obstacles))
