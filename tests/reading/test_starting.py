"""`vvlib.draft`, and `vv init` on a folder that holds its data."""

import shutil

import numpy as np
import pandas as pd
import pytest
from helpers import EXAMPLES, sides

import vvlib

AIRDROP = {side: EXAMPLES / "airdrop" / f"{side}.csv" for side in ("live", "sim")}


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def test_files_frames_and_the_command_give_the_same_verdicts(vv, tmp_path):
    frames = {side: pd.read_csv(file) for side, file in AIRDROP.items()}
    from_frames = vvlib.draft(tmp_path / "frames", **frames, tolerance=np.float64(10))
    assert from_frames == tmp_path / "frames" / "program.yaml"
    vv("init", tmp_path / "files", "--live", AIRDROP["live"], "--sim", AIRDROP["sim"])
    from_files = vvlib.draft(str(tmp_path / "files"), tolerance={"miss_distance": 10})
    one, other = (vvlib.load(file).judge().to_frame() for file in (from_frames, from_files))
    pd.testing.assert_frame_equal(one, other)
    assert one.n_live.sum() == 12


def test_there_is_no_default_tolerance(tmp_path):
    with pytest.raises(vvlib.InputError, match="state a `tolerance`"):
        vvlib.load(vvlib.draft(tmp_path, **AIRDROP))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"tolerance": "ten"}, "tolerance of miss_distance"),
        ({"tolerance": -1}, "tolerance of miss_distance"),
        ({"tolerance": {"mis_distance": 1}}, "miss_distance"),
        ({"table": AIRDROP["live"]}, "`table` alone"),
        ({"sim": [1, 2]}, "`sim` must be a path or a DataFrame"),
        ({"sim": pd.DataFrame({"y": []})}, "no rows"),
        ({"sim": pd.DataFrame([[1, 2]], columns=["y", "y"])}, "'y'"),
    ],
)
def test_bad_input_writes_nothing(tmp_path, given, message):
    with pytest.raises(vvlib.InputError, match=message):
        vvlib.draft(tmp_path / "p", **AIRDROP | given)
    assert not list(tmp_path.iterdir())


def test_tolerances_name_the_responses(tmp_path):
    live, sim = (side.assign(z=side.y * 2, w=side.y * 3) for side in sides())
    with pytest.raises(vvlib.InputError, match="for each response"):
        vvlib.draft(tmp_path, live=live, sim=sim, tolerance=2)
    file = vvlib.draft(tmp_path, live=live, sim=sim, tolerance={"y": "5%", "w": (-1, 3)})
    study = vvlib.load(file)
    assert (study.responses, study.factors) == (["y", "w"], ["f"])
    assert "z was given no tolerance" in file.read_text()


def test_nothing_of_the_analysts_is_overwritten(tmp_path):
    live, sim = sides()
    file = vvlib.draft(tmp_path, live=live, sim=sim, tolerance=2)
    assert vvlib.draft(tmp_path, live=live, sim=sim, tolerance=2) == file
    before = contents(tmp_path)
    for other in ({"tolerance": 3}, {"tolerance": None}, {"live": live.assign(y=live.y + 1)}):
        with pytest.raises(vvlib.InputError, match="left as it is"):
            vvlib.draft(tmp_path, **{"live": live, "sim": sim, "tolerance": 2} | other)
        assert contents(tmp_path) == before
    file = vvlib.draft(tmp_path / "edited", live=live, sim=sim)
    file.write_text(file.read_text() + "# mine\n")
    with pytest.raises(vvlib.InputError, match="left as it is"):
        vvlib.draft(file.parent, live=live, sim=sim, tolerance=2)
    assert file.read_text().endswith("# mine\n")


@pytest.mark.parametrize("index", [None, "f", ["f", "day"], "shuffled", "dates", "bins"])
def test_a_frame_is_kept_whole(tmp_path, index):
    live, sim = sides()
    live.insert(0, "day", pd.date_range("2025-03-01", periods=len(live), tz="Europe/Oslo"))
    live = live.assign(code="007", n=pd.array([1, None] * (len(live) // 2), "Int64"))
    live = live.astype({"f": "category", "y": "float32"})
    if index == "shuffled":
        live, sim = (side.sample(frac=1, random_state=0) for side in (live, sim))
    elif index == "dates":
        live = live.set_index("day").rename_axis(None)
    elif index == "bins":
        live = live.set_index(pd.cut(live.y, 3).rename(None))
    elif index:
        live = live.set_index(index)
    before = live.copy()
    study = vvlib.load(vvlib.draft(tmp_path, live=live, sim=sim, tolerance=2))
    assert (study.responses, study.factors, len(study.live)) == (["y"], ["f"], len(live))
    pd.testing.assert_frame_equal(live, before)
    kept = pd.read_parquet(tmp_path / "live.parquet")
    if index == "bins":
        assert list(kept.index) == list(map(str, live.index))
        kept.index = live.index
    pd.testing.assert_frame_equal(kept, live, check_freq=False)


def test_a_column_of_numbers_and_words_keeps_both(tmp_path):
    vvlib.draft(tmp_path, live=pd.DataFrame({0: [0.1 + 0.2, "<0.5", None]}))
    kept = pd.read_parquet(tmp_path / "live.parquet")["0"]
    assert kept[:2].tolist() == ["0.30000000000000004", "<0.5"] and kept.isna()[2]


@pytest.mark.parametrize(
    "names",
    [("live.csv", "sim.csv"), ("Flight Tests.CSV", "modelRuns2.csv"), ("trials.txt", "pred.csv")],
)
def test_a_bare_init_uses_the_files_in_the_folder(vv, tmp_path, names):
    for name, file in zip(names, AIRDROP.values(), strict=True):
        shutil.copyfile(file, tmp_path / name)
    for stray in ("notes.txt", "~$live.xlsx", "._sim.csv"):
        (tmp_path / stray).write_text("x")
    assert f"live: {names[0]}\nsim: {names[1]}\n" in vv("init", tmp_path).stdout
    assert len(vvlib.load(vvlib.draft(tmp_path, tolerance=10)).live) == 12


def test_a_bare_init_takes_a_lone_file_for_both_sides(vv, tmp_path):
    shutil.copy(EXAMPLES / "beam" / "pairs.csv", tmp_path)
    assert "table: pairs.csv" in vv("init", tmp_path).stdout


@pytest.mark.parametrize("names", ["a b", "live other", "live live2 sim", "model_test sim"])
def test_a_bare_init_does_not_guess_between_files(vv, tmp_path, names):
    for name in names.split():
        shutil.copyfile(AIRDROP["live"], tmp_path / f"{name}.csv")
    done = vv("init", tmp_path)
    assert done.exit_code == 2 and "--live" in done.stderr and f"{name}.csv" in done.stderr
    assert not (tmp_path / "program.yaml").exists()
