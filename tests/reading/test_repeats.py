"""Evidence that would be counted twice."""

import shutil

import numpy as np
import pandas as pd
import pytest
from helpers import judged, keys, rng, said, sides, verdicts, write_program

import vvlib


def program(folder, response=None, **data):
    live, sim = sides()
    return write_program(folder, keys(response=response, data=data), live=live, sim=sim)


@pytest.mark.parametrize("sim", ["live.csv", "./live.csv", "*.csv", "copy.txt", "link.txt"])
def test_one_file_is_never_both_sides(tmp_path, sim):
    program(tmp_path, sim=sim)
    shutil.copy(tmp_path / "live.csv", tmp_path / "copy.txt")
    (tmp_path / "link.txt").hardlink_to(tmp_path / "live.csv")
    with pytest.raises(vvlib.InputError, match=r"live\.csv, row 2, column 'y'.*same file"):
        vvlib.load(tmp_path)


@pytest.mark.parametrize("side", ["live", "sim"])
def test_a_glob_refuses_a_copy_unless_it_is_dropped(tmp_path, side):
    program(tmp_path, **{side: f"{side}*.csv"})
    clean = judged(tmp_path)["responses"]
    shutil.copy(tmp_path / f"{side}.csv", tmp_path / f"{side} copy.csv")
    with pytest.raises(vvlib.InputError, match=r"copy\.csv.*twice"):
        vvlib.load(tmp_path)
    drop = [{"where": {"file": f"{side} copy.csv"}, "reason": "A copy"}]
    assert judged(program(tmp_path, drop=drop, **{side: f"{side}*.csv"}))["responses"] == clean


def test_one_file_may_be_split_by_sheet_rows_or_columns(tmp_path):
    live, sim = sides(sim=25)
    with pd.ExcelWriter(tmp_path / "both.xlsx") as book:
        live.to_excel(book, sheet_name="L", index=False)
        sim.to_excel(book, sheet_name="S", index=False)
    pd.concat([live, sim]).to_csv(tmp_path / "long.csv", index=False)
    live.assign(z=sim.y).to_csv(tmp_path / "wide.csv", index=False)
    for response, ours, theirs in [
        ({}, {"file": "both.xlsx", "sheet": "L"}, {"file": "both.xlsx", "sheet": "S"}),
        ({}, {"file": "long.csv", "last_row": 51}, {"file": "long.csv", "first_row": 52}),
        ({"sim": "z"}, "wide.csv", "wide.csv"),
    ]:
        results = judged(program(tmp_path, response, live=ours, sim=theirs))
        assert verdicts(results) == ["within", "within"]
    with pytest.raises(vvlib.InputError, match="row 40"):
        vvlib.load(program(tmp_path, live="long.csv", sim={"file": "long.csv", "first_row": 40}))


@pytest.mark.parametrize(("n", "block"), [(6, 6), (30, 5), (40_000, 300)])
def test_a_repeated_block_gets_a_warning(n, block):
    live = pd.DataFrame({"f": "a", "y": rng().normal(50, 1, n).round(2)})
    pasted = pd.concat([live, live[:block]], ignore_index=True)
    warned = [said(judged(keys("a"), live=t, sim=sides("a")[1])) for t in (live, pasted)]
    assert ["is repeated" in text for text in warned] == [False, True]


@pytest.mark.parametrize("arrange", [np.asarray, np.sort])
def test_ties_are_no_repeated_block(arrange):
    draws = (arrange(rng(seed).binomial(1 + seed % 4, 0.6, 80)) for seed in range(40))
    lives = (pd.DataFrame({"f": "a", "y": y}) for y in draws)
    assert sum("is repeated" in said(judged(keys("a"), live=live)) for live in lives) <= 1
