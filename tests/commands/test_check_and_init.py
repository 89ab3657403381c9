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
