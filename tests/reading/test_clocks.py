"""The times of curves: durations, clocks past midnight, and a start with a step."""

import json

import numpy as np
import openpyxl
import pandas as pd
import pytest

from vvlib import InputError
from vvlib.analyses.loading import load_program
from vvlib.verdict.kinds.field.account import curve_account
from vvlib.verdict.matched.curves import gridded


def loaded(folder, live, sim="t,y\n0,1\n1,2\n", **data):
    (folder / "sim.csv").write_text(sim, encoding="utf-8")
    data = {"live": live, "sim": "sim.csv", "time": "t", **data}
    spec = {"responses": {"y": {"kind": "series", "tolerance": 1}}, "data": data}
    (folder / "program.yaml").write_text(json.dumps(spec), encoding="utf-8")
    return load_program(folder)


def times(*args, **keys):
    return [curve.positions.tolist() for curve in loaded(*args, **keys).series["y"].live]


@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_durations_keep_their_own_zero(tmp_path, form):
    frame = pd.DataFrame({"t": pd.to_timedelta([-1.5, 30, 90000], "s"), "y": [1, 2, 3]})
    getattr(frame, f"to_{form}")(tmp_path / "live", index=False)
    assert times(tmp_path, "live") == [[-1.5, 30, 90000]]
    assert times(tmp_path, "live", time_unit="min") == [[-0.025, 0.5, 1500]]


@pytest.mark.parametrize("epoch", ["1899-12-30", "1904-01-01"])
def test_a_spreadsheets_clock_runs_past_midnight(tmp_path, epoch):
    book = openpyxl.Workbook()
    book.epoch = pd.Timestamp(epoch).to_pydatetime()
    book.active.append(["t", "y"])
    for i in range(4):
        book.active.append([(1438 + i) / 1440, i])
        book.active.cell(i + 2, 1).number_format = "h:mm:ss"
    book.save(tmp_path / "live.xlsx")
    assert times(tmp_path, "live.xlsx") == [[0, 60, 120, 180]]


def test_a_start_and_a_step_count_the_rows_of_each_run(tmp_path):
    def live(text, file="a.csv"):
        (tmp_path / "a.csv").write_text(text, encoding="utf-8")
        return {"file": file, "time": {"start": -0.1, "step": 0.1}}

    text = "run,y\na,9\na,1\na,NaN\na,2\na,3\nb,4\nb,5\n"
    drop = [{"where": {"y": 9}, "reason": "A spike"}]
    assert times(tmp_path, live(text), run="run", drop=drop) == [[0, 0.2, 0.3], [-0.1, 0]]
    (tmp_path / "b.dat").write_text("y\n1\n2\n", encoding="utf-8")
    assert times(tmp_path, live("y\n3\n4\n5\n", "[ab].*")) == [[-0.1, 0, 0.1], [-0.1, 0]]
    with pytest.raises(InputError, match="or remove `time`"):
        times(tmp_path, live("t,y\n0,1\n1,2\n"))
    with pytest.raises(InputError, match="row 5: a row is empty"):
        times(tmp_path, live("n,y\n1,1\n2,2\n\n4,3\n5,4\n"))


@pytest.mark.parametrize(("end", "reached"), [("9.99999999999998", True), ("9.9999", False)])
def test_a_run_may_end_early_by_round_off(tmp_path, end, reached):
    (tmp_path / "live.csv").write_text("t,y\n0,1\n10,2\n", encoding="utf-8")
    program = loaded(tmp_path, "live.csv", f"t,y\n0,1\n5,1\n5.000000001,2\n{end},2\n")
    assert np.isfinite(gridded(program, "y").differences).all() == reached
    assert bool(curve_account(program, "y").aside) != reached
