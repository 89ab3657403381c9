"""What `vv check` and `vv init` say about rows, columns and keys."""

import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import judged, keys, rng, sides, verdicts, write_program
from ruamel.yaml import YAML

from vvlib import InputError


def test_check_finds_no_problem_in_sound_data(vv, tmp_path):
    live, sim = sides()
    assert "No problem" in vv("check", write_program(tmp_path, keys(), live=live, sim=sim)).stdout


@pytest.mark.parametrize(
    ("blank", "doubt"),
    [(50, "no live row of y is used"), (10, "y sets aside 10 of its 50 live rows")],
)
def test_check_says_when_rows_go_unused(vv, tmp_path, blank, doubt):
    live, sim = sides()
    live.loc[: blank - 1, "y"] = np.nan
    done = vv("check", write_program(tmp_path, keys(), live=live, sim=sim))
    assert done.exit_code == 0 and doubt in done.stdout and "No problem" not in done.stdout


def test_check_does_not_pass_fill_values(vv, tmp_path):
    live, sim = sides()
    live.loc[3, "y"] = -999
    done = vv("check", write_program(tmp_path, keys(), live=live, sim=sim))
    assert "y seems to hold fill values" in done.stdout and "No problem" not in done.stdout


def test_the_unit_of_a_factor_is_none_of_its_levels(vv, tmp_path):
    live, sim = sides([100, 200])
    spec = keys(factors={"f": {"levels": [100, 200], "unit": "kn"}})
    write_program(tmp_path, spec, live=live, sim=sim)
    (tmp_path / "live.csv").write_text("f,y\nkn,m\n" + live.to_csv(index=False, header=False))
    assert "50 live and 100 sim rows used" in vv("check", tmp_path).stdout


def drafted(vv, folder, live, sim):
    for name, frame in (("live", live), ("sim", sim)):
        frame.to_csv(folder / f"{name}.csv", index=False)
    vv("init", folder, "--live", folder / "live.csv", "--sim", folder / "sim.csv")
    text = (folder / "program.yaml").read_text(encoding="utf-8")
    return YAML(typ="safe").load(text), text.partition("does not use:")[2]


def test_init_accounts_for_every_column(vv, tmp_path):
    random = rng()
    names = {name: np.arange(24) for name in ("run", "day", "shot")}
    live = pd.DataFrame({**names, "load": np.repeat([4, 4.5, 5.3], 8), "crew": "A", "note": ""})
    sim = pd.DataFrame({**names, "load": random.uniform(4, 6, 24), "note": ""})
    sim["tuning"] = random.uniform(1, 8, 24)
    live["width"], sim["width"], live["d [mm]"], sim["d [in]"] = random.normal(6, 1, (4, 24))
    spec, unused = drafted(vv, tmp_path, live, sim)
    assert (list(spec["factors"]), list(spec["responses"])) == (["load"], ["width", "d [mm]"])
    listed = {line.split()[1] for line in unused.strip().splitlines()}
    assert listed == {*names, "crew", "note", "tuning"}


def test_init_keeps_fill_values_and_trial_numbers_out_of_the_factors(vv, tmp_path):
    sim = pd.DataFrame({"Test No.": range(10), "wind": np.arange(10) + 0.5})
    live = sim.assign(wind=[*sim.wind[:9], -999])
    live["y"], sim["y"] = rng().normal(6, 1, (2, 10))
    spec, unused = drafted(vv, tmp_path, live, sim)
    assert spec["factors"] == {"wind": {"range": [0.5, 9.5]}} and "Test No. seems" in unused
    assert list(spec["responses"]) == ["y"]


def test_init_drafts_a_logger_file_as_a_series(vv, tmp_path):
    live, sim = (pd.DataFrame({"Time (s)": np.arange(0, 60, step)}) for step in (1, 0.5))
    for frame in (live, sim):
        frame["T"], frame["p"] = np.sqrt(frame["Time (s)"]), np.cos(frame["Time (s)"] / 9)
    spec, _ = drafted(vv, tmp_path, live, sim)
    assert spec["data"]["time"] == "Time (s)" and not spec["factors"]
    assert {n: r["kind"] for n, r in spec["responses"].items()} == {"T": "series", "p": "series"}
    file = tmp_path / "program.yaml"
    file.write_bytes(file.read_bytes().replace(b"tolerance:  #", b"tolerance: 1  #"))
    assert "T: 60 live and" in vv("check", tmp_path).stdout


def test_init_tells_observed_from_calculated(vv, tmp_path):
    table = tmp_path / "pairs.csv"
    pd.DataFrame(rng().normal(6, 1, (9, 2)), columns=["calc", "obs"]).to_csv(table, index=False)
    vv("init", tmp_path, "--table", table)
    result = YAML(typ="safe").load(tmp_path / "program.yaml")["responses"]["result"]
    assert (result["live"], result["sim"]) == ("obs", "calc")


def test_init_on_the_spot_welds(vv, tmp_path, real):
    frames = (pd.read_csv(real / "spot_weld" / f"{side}.csv") for side in ("live", "sim"))
    spec, unused = drafted(vv, tmp_path, *frames)
    assert list(spec["factors"]) == ["load", "current", "thickness"]
    assert list(spec["responses"]) == ["diameter"] and "tuning is only in the sim file" in unused


@pytest.mark.parametrize(
    ("key", "advice"),
    [
        ("quantile", "Choose from"),
        ("correlation", "Choose from"),
        ("tol", "Did you mean 'tolerance'"),
        ("uint", "Did you mean 'unit'"),
        ("units", "Did you mean 'unit'"),
    ],
)
def test_only_close_keys_are_suggested(key, advice):
    with pytest.raises(InputError, match=advice):
        judged(keys(response={key: 1}))


def scaled(by):
    live, sim = (frame.assign(y=frame.y * by) for frame in sides(off=1.0))
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        return verdicts(judged(keys(response={"tolerance": 2 * by}), live=live, sim=sim))


@pytest.mark.parametrize("by", [1e-44, 1e42])
def test_the_size_of_the_unit_changes_no_verdict(by):
    assert scaled(by) == scaled(1)


@pytest.mark.parametrize("by", [1e-200, 1e-90, 1e90])
def test_sizes_beyond_computing_are_refused(by):
    with pytest.raises(InputError, match=r"row \d+: the largest value of y.*another unit"):
        scaled(by)


@pytest.mark.parametrize(
    "text", [",y\n0,1.5\n1,2.5\n2,4\n", ",f,,y\n0,a,3,1.5\n1,b,4,2.5\n2,a,7,4\n"]
)
def test_init_finds_a_few_names_and_lists_the_unnamed_columns(vv, tmp_path, text):
    (tmp_path / "live.csv").write_text(text)
    assert vv("init", tmp_path / "p", "--live", tmp_path / "live.csv").exit_code == 0
    draft = (tmp_path / "p" / "program.yaml").read_text(encoding="utf-8")
    assert "\n  y:\n" in draft and "column 1 of the live file has no name" in draft
