"""A field in the parts of the product that lie beyond its verdict. All data are synthetic."""

import inspect
import json
import re
from itertools import product

import numpy as np
import pandas as pd
import pytest
import yaml
from helpers import rng, write_program

import vvlib
from vvlib._base.errors import InputError
from vvlib.analyses.history import record as history
from vvlib.analyses.history.alerts import alerts
from vvlib.analyses.history.changes import lines
from vvlib.analyses.loading import load_program

TEMPORAL = re.compile(r"\b(times?|curves?|series)\b", re.IGNORECASE)
OTHER_SENSES = re.compile(r"of the time|[\d.]+ times|^curve  .*", re.MULTILINE)
FIELD = {"kind": "field", "coordinates": {"r": {"unit": "cm"}, "z": {"unit": "cm"}}, "unit": "K"}


def truth(at, k=1.0):
    return 300 + 10 * k * at.r + at.z * at.q


def grid(**values):
    return pd.DataFrame(list(product(*values.values())), columns=list(values))


LIVE = grid(q=[1, 2], run=range(4), r=[1, 2, 3, 4], z=[5, 15, 25])
LIVE["T"] = truth(LIVE) + rng().normal(0, 1, len(LIVE))
SIM = grid(q=[1, 2], r=np.arange(0, 5.1, 0.5), z=[0, 10, 20, 30]).assign(T=truth)
HOT = SIM.assign(T=SIM["T"] + 30 * ((SIM.r > 3.4) & (SIM.q == 2)))


def keys(response=None, **more):
    return {
        "simulation": {"randomness": "none"},
        "factors": {"q": {"levels": [1, 2]}},
        "responses": {"T": {**FIELD, "tolerance": 12, **(response or {})}},
        "data": {"run": "run"},
        **more,
    }


@pytest.mark.parametrize("points", [None, "90%"])
def test_no_position_is_called_a_time(points):
    study = vvlib.load(keys({"points": points}), live=LIVE, sim=HOT[HOT.z < 30 * HOT.q])
    methods = inspect.getmembers(vvlib.Study, inspect.isfunction)
    views = [
        name
        for name, method in methods
        if str(method.__annotations__.get("return")).startswith("Result")
        and name not in ("emulate", "design_power", "evaluate_methods", "skill")
    ]
    pages = [str(getattr(study, view)()) for view in views]
    text = "\n".join(page for page in pages if "Does not apply" not in page)
    assert "too high" in text and "around every live point" in text
    assert not list(filter(TEMPORAL.search, OTHER_SENSES.sub("", text).splitlines()))
    assert "time" not in study.pairs()


def test_the_trail_shows_each_experiment_at_the_worst_point():
    spike = SIM.assign(T=SIM["T"] + 60 * ((SIM.r == 3) & (SIM.z == 30)))
    text = str(vvlib.load(keys(), live=LIVE, sim=spike).trail({"q": 1}))
    assert "worst point, at r 3 cm and z 25 cm" in text
    assert re.search(r"Experiment +r \(cm\) +z \(cm\)", text)
    assert len(re.findall(r" 3 +25 *$", text, re.MULTILINE)) == 4


def test_a_lone_run_needs_no_name_in_a_table_of_both_sides(tmp_path):
    both = pd.concat([LIVE.assign(side="exp"), SIM.assign(side="cfd")])
    both.to_csv(tmp_path / "both.csv", index=False)
    source = {"column": "side", "live": "exp", "sim": "cfd"}
    write_program(tmp_path, keys(data={"table": "both.csv", "run": "run", "source": source}))
    assert vvlib.load(tmp_path).pairs()["sim"].tolist() == pytest.approx(truth(LIVE).tolist())


def test_a_coordinate_may_be_called_row():
    live, sim = (side.rename(columns={"r": "row"}) for side in (LIVE, SIM))
    pairs = vvlib.load(keys({"coordinates": ["row", "z"]}), live=live, sim=sim).pairs()
    assert pairs["row (coordinate)"].tolist() == LIVE.r.tolist()


@pytest.mark.parametrize("measured", [True, False])
@pytest.mark.parametrize(("off", "status"), [(0, "unchanged"), (20, "changed")])
def test_a_previous_version_on_another_mesh(tmp_path, measured, off, status):
    old = grid(q=[1, 2], r=[-1, 2.5, 6], z=[-5, 35]).assign(T=lambda at: truth(at) + off)
    old.to_csv(tmp_path / "old.csv", index=False)
    frames = {"sim": SIM} | ({"live": LIVE} if measured else {})
    write_program(tmp_path, keys(previous={"sim": "old.csv", "version": "1"}), **frames)
    rows = vvlib.load(tmp_path).carry_over().to_frame()
    assert rows["largest"].tolist() == pytest.approx([-off] * 2, abs=1e-6)
    assert set(rows["status"]) == {status}


def test_relaxing_a_field_is_an_alert():
    def entry(response, sd=1.0):
        program = load_program(keys(response), live=LIVE.assign(u=sd), sim=SIM)
        return json.loads(json.dumps(history.verdicts_alone(program)))

    def said(*entries):
        return " ".join(alerts(entries))

    every, most, column = entry({}), entry({"points": "90%"}), {"measurement_sd": {"column": "u"}}
    assert "lowered from 100% to 90%" in said(every, most) and not said(most, every)
    assert "sim − live, then the share of points inside" in "\n".join(lines(every, most))
    bridged = entry({"coordinates": {"r": {"unit": "cm", "max_gap": 9}, "z": {"unit": "cm"}}})
    assert "The coordinates of T were changed" in said(every, bridged)
    assert "sensor's uncertainty" in said(entry(column), entry(column, sd=0.1))
    assert not said(entry(column), entry(column))


def test_a_field_is_calibrated_and_predicted_in_its_own_coordinates():
    live = grid(q=np.linspace(1, 2, 8), r=[1, 4], z=[5, 25]).assign(run=lambda at: at.q)
    live["T"] = truth(live, 1.2) + rng().normal(0, 0.3, len(live))
    sim = grid(q=[1, 1.3, 1.7, 2], k=[0.5, 0.8, 1.2, 1.5], r=[0, 5], z=[0, 30])
    factors = {"q": {"range": [1, 2]}, "k": {"range": [0.5, 1.5], "role": "calibration"}}
    spec = keys(factors=factors, judge_by=[], calibrate=["k"], predict_at={"mid": {"q": 1.5}})
    study = vvlib.load(spec, live=live, sim=sim.assign(T=truth(sim, sim.k)))
    asked = pd.DataFrame({"q": 1.5, "r": [4, 1], "z": [5, 25]})
    predicted = study.predict(asked)
    assert predicted["r"].tolist() == pytest.approx([4, 1])
    assert predicted["mean"].tolist() == pytest.approx([355.5, 349.5], abs=0.7)
    cases = study.points_of_use()
    frame = cases.to_frame()
    assert frame["mean"].tolist() == pytest.approx(truth(frame.assign(q=1.5), 1.2).tolist(), abs=1)
    assert not TEMPORAL.findall(f"{cases} {list(frame)} {study.calibrate()}")
    with pytest.raises(InputError, match=r"row 1.*nearest is at r 4 cm and z 5 cm"):
        study.predict(pd.DataFrame({"q": [1.5], "r": [3], "z": [5]}))


def test_a_simulator_may_return_a_grid(tmp_path):
    (tmp_path / "model.py").write_text(
        "def run(inputs):\n"
        "    r, z, q = [[0, 5], [0, 5]], [[0, 0], [30, 30]], float(inputs['q'])\n"
        "    return {'r': r, 'z': z, 'T': [[300, 350], [300 + 30 * q, 350 + 30 * q]]}\n"
    )
    write_program(tmp_path, keys(simulator={"function": "model.py:run"}), live=LIVE)
    runs = vvlib.load(tmp_path).simulate(pd.DataFrame({"q": [1, 2]}))
    pairs = vvlib.load(keys(), live=LIVE, sim=runs).pairs()
    assert pairs["sim"].tolist() == pytest.approx(truth(LIVE).tolist())


def drafted(folder, **frames):
    for role, frame in frames.items():
        frame.to_csv(folder / f"{role}.csv", index=False)
    given = {role: folder / f"{role}.csv" for role in frames}
    (folder / "program.yaml").unlink(missing_ok=True)
    return yaml.safe_load(vvlib.draft(folder, **given, tolerance=2).read_bytes())


def test_a_map_is_drafted_as_a_field(tmp_path):
    spec = drafted(tmp_path, live=LIVE, sim=SIM.assign(run=SIM.q))
    assert list(spec["responses"]["T"]["coordinates"]) == ["r", "z"]
    assert list(spec["factors"]) == ["q"] and spec["data"]["run"] == ["run"]


def test_an_input_called_x_is_no_coordinate(tmp_path):
    sweep = pd.DataFrame({"x": range(12), "y": rng().normal(size=12)})
    spec = drafted(tmp_path, live=sweep, sim=sweep.assign(y=sweep.y + 0.1))
    assert "kind" not in spec["responses"]["y"]


def test_a_traverse_from_the_top_down_is_a_field():
    live, sim = (pd.DataFrame({"y": y, "F": y / 4}) for y in (np.linspace(4, 0, 12), np.arange(5)))
    response = {"tolerance": 0.03, "measurement_sd": 0.003}
    spec = {"simulation": {"randomness": "none"}, "data": {"time": "y"}}
    with pytest.raises(InputError, match=r"`kind: field` and `coordinates: \[y\]`"):
        vvlib.load(spec | {"responses": {"F": response | {"kind": "series"}}}, live=live, sim=sim)
    field = {"F": response | {"kind": "field", "coordinates": ["y"]}}
    study = vvlib.load(spec | {"data": {}, "responses": field}, live=live, sim=sim)
    assert study.judge().to_frame()["verdict"].tolist() == ["within"]
