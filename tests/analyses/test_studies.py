"""The shipped examples, and the real studies where they lie beside the checkout."""

import json
import shutil
import subprocess
import sys

import pandas as pd
import pytest
from helpers import EXAMPLES, ROOT, analysed, said

import vvlib
from vvlib._base.phrases import RECOMMENDATIONS
from vvlib.analyses.loading import CATALOGUE, read_spec
from vvlib.methods.uq.verification import grid_convergence
from vvlib.reading.building import build

NAMES = sorted(path.name for path in EXAMPLES.iterdir())


@pytest.mark.parametrize("name", NAMES)
def test_an_example_gives_its_documented_recommendation(name):
    results = analysed(name)
    row = next(
        line
        for line in (ROOT / "data" / "README.md").read_text().splitlines()
        if f"`{name}`" in line
    )
    assert row.endswith(f"| {RECOMMENDATIONS[results.judgement.recommendation]} |")
    assert json.loads(results.to_json()) == results.to_dict()
    afresh = vvlib.Study(build(*read_spec(EXAMPLES / name), {}, CATALOGUE))
    assert afresh.analyze().to_json() == results.to_json()


@pytest.mark.parametrize("name", [name for name in NAMES if name != "sonar"])
def test_an_example_is_made_by_its_script(name, tmp_path):
    copy = shutil.copytree(
        EXAMPLES / name,
        tmp_path / name,
        ignore=lambda _, files: [f for f in files if f.endswith(".csv") and f != "design.csv"],
    )
    subprocess.run([sys.executable, "make_data.py"], cwd=copy, check=True)
    for file in (path for path in (EXAMPLES / name).iterdir() if path.is_file()):
        assert (copy / file.name).read_text() == file.read_text(), file.name


def test_airdrop_hides_its_fault_from_a_pooled_test():
    found = vvlib.load(EXAMPLES / "airdrop").compare().to_dict()["responses"]["miss_distance"]
    assert (
        found["methods"]["t"]["p_value"]
        > 0.2
        > 0.01
        > found["methods"]["regression"]["terms"]["source:countermeasures"]["p_value"]
    )
    for row in found["conditions"]:
        faulty = row["factors"]["countermeasures"] == "yes"
        assert (row["difference"] < row["limits"][0]) == faulty
        assert row["verdict"] != ("within" if faulty else "outside")
    assert "depends on countermeasures" in analysed("airdrop").to_dict()["signs"][0]


def first(results):
    return next(iter(results["responses"].values()))


def test_fds(real):
    results = vvlib.load(real / "fds_layer_temperature").compare().to_dict()
    row, bias = first(results)["conditions"][0], first(results)["methods"]["bias_factor"]
    # Taken as independent, the interval is 1.1128 to 1.1466. But the file lists series of tests,
    # whose ratios differ: from one ten rows to another, their means run from 0.98 to 1.27.
    assert row["difference"] == pytest.approx(1.1296, abs=1e-4)
    assert row["low"] < 1.1128 and row["high"] > 1.15
    assert first(results)["dependence"]["source"] == "order"
    assert [*bias["nist_weighted"].values(), *bias["unweighted"].values()] == pytest.approx(
        [1.0921, 0.1364, 1.1339, 0.1121], abs=1e-4
    )
    assert results["recommendation"] == "insufficient_evidence"


def test_sprinklers(real):
    results = vvlib.load(real / "sprinkler_factorial").judge().to_dict()
    within = [c["factors"] for c in results["conditions"] if c["verdict"] == "within"]
    assert results["recommendation"] == "usable_with_limitations"
    assert all(f["burner"] != "corner" and f["ceiling"] == "smooth" for f in within)


def test_cable_room_peaks(real):
    found = vvlib.load(real / "cable_room_fire_peaks").judge().to_dict()["responses"]
    assert found["smoke"]["conditions"][1]["verdict"] == "outside"
    assert found["smoke"]["conditions"][1]["observed"] == pytest.approx(3.1657, abs=1e-4)
    assert found["layer_temperature"]["recommendation"] == "usable"


def test_river(real):
    results = vvlib.load(real / "river_ensemble").compare().to_dict()
    ranks = first(results)["methods"]["rank_histogram"]
    assert {c["verdict"] for c in results["conditions"]} == {"within"}
    assert results["recommendation"] != "usable" and "too narrow" in said(results)
    assert [
        ranks["crps"],
        ranks["crps_fair"],
        365 * ranks["coverage"],
        ranks["counts"][0],
    ] == pytest.approx([0.76335, 0.75354, 20, 181], abs=1e-5)


def test_rain(real):
    results = vvlib.load(real / "rain_probability").compare().to_dict()
    briers = [c["brier"] for c in first(results)["methods"]["calibration"]["by_condition"]]
    assert results["recommendation"] == "not_usable" and "too low" in said(results)
    assert briers == pytest.approx(
        [0.110267, 0.208997, 0.143618, 0.067578, 0.113777, 0.212055, 0.143234, 0.086067], abs=1e-6
    )


def test_cable_room_histories(real):
    found = first(vvlib.load(real / "cable_room_fire_histories").compare().to_dict())["methods"][
        "metrics"
    ]
    wanted = {
        "samples": 180,
        "rms": 13.391,
        "sprague_geers_of_rise_magnitude": -0.132,
        "sprague_geers_of_rise_phase": 0.030,
    }
    assert found["median"]["rms"] == pytest.approx(22.43, abs=0.01)
    assert {key: found["runs"][0][key] for key in wanted} == pytest.approx(wanted, abs=1e-3)


def test_airfoil(real):
    folder = real / "airfoil_lift_drag"
    judged = vvlib.load(folder).judge()
    assert judged.recommendation == "usable_with_limitations"
    assert [c.verdict for c in judged.conditions] == ["within", "inconclusive", "outside"]
    assert judged.conditions[0].partly_untested
    plate = pd.read_csv(folder / "flat_plate_grid_study.csv").query("code == 'CFL3D'")
    found = grid_convergence(plate.cells**-0.5, plate.cd)
    assert (round(found.order, 2), round(100 * found.gci, 3)) == (1.75, 0.027)
    families = pd.read_csv(folder / "airfoil_grid_study.csv").groupby("family")
    found = [grid_convergence(f.cells**-0.5, f[name]) for _, f in families for name in ("cl", "cd")]
    assert [f.behaviour for f in found if f.gci is None] == [
        "oscillating",
        "diverging",
        "oscillating",
    ]
