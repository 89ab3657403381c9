"""Times as solvers and loggers write them."""

import numpy as np
import pandas as pd
import pytest
from helpers import write_program

import vvlib
from vvlib.reading.resampling import on_positions
from vvlib.reading.tables.numbers import Unreadable
from vvlib.reading.tables.times import parse_times

HOURS = pd.date_range("2024-03-01T01:00", periods=24, freq="h")


def study(folder, live, sim, response=None, **data):
    spec = {
        "simulation": {"randomness": "none"},
        "responses": {
            "y": {"kind": "series", "tolerance": 0.3, "measurement_sd": 0.02, **(response or {})}
        },
        "data": {"time": "t", **data},
    }
    frames = {"live": pd.DataFrame(live), "sim": pd.DataFrame(sim)}
    return vvlib.load(write_program(folder, spec, **frames))


def curves(study):
    series = study._program.fields["y"]
    live, sim = series.live[0], series.sim[0]
    return live.positions, on_positions([sim], live.positions, series.response)[0]


@pytest.mark.parametrize("data", [{}, {"run": "run"}])
def test_a_repeated_time_is_a_step(tmp_path, data):
    times = np.arange(41) / 20
    live = {"run": 1, "t": times, "y": 1.0 * (times >= 1)}
    t = np.sort(np.r_[np.arange(21) / 10, 0, 1, 1, 2])
    sim = {"t": t, "y": np.r_[[0] * 12, 7, [1] * 12]}
    loaded = study(tmp_path, live, sim, **data)
    assert curves(loaded)[1].tolist() == live["y"].tolist()
    assert loaded.analyze().to_dict()["responses"]["y"]["conditions"][0]["difference"] == 0


def test_a_sampled_signal_steps_at_every_time(tmp_path):
    sim = {"t": [0, 1, 1, 2, 2, 3, 3], "y": [0, 0, 1, 1, 2, 2, 3]}
    loaded = study(tmp_path, {"t": [0.5, 1.5, 2.5], "y": [0, 1, 2]}, sim)
    assert curves(loaded)[1].tolist() == [0, 1, 2]


def test_runs_sorted_together_and_live_repeats_are_no_steps(tmp_path):
    clean = {"t": range(4), "y": range(4)}
    with pytest.raises(vvlib.InputError, match=r"sim.csv, row 3.*is repeated"):
        study(tmp_path, clean, {"t": [0, 0, 1, 1, 2, 2], "y": [0, 5, 1, 6, 2, 7]})
    with pytest.raises(vvlib.InputError, match=r"live.csv, row 4.*is repeated"):
        study(tmp_path, {"t": [0, 1, 1, 2], "y": range(4)}, clean)


@pytest.mark.parametrize(
    ("form", "keys"),
    [
        ("2024-03-01T{:02}:00:00", {}),
        (" 03/01  {:02}:00:00", {"year": 2024, "dates": "month_first"}),
    ],
)
def test_a_day_ends_at_24(tmp_path, form, keys):
    live, sim = ({"t": t, "y": range(24)} for t in (HOURS, map(form.format, range(1, 25))))
    write_program(tmp_path, {}, sim=pd.DataFrame(sim))
    spec = {"responses": {"y": {"kind": "series", "tolerance": 1}}}
    spec["data"] = {"time": "t", "sim": {"file": "sim.csv", **keys}}
    times, values = curves(vvlib.load(write_program(tmp_path, spec, live=pd.DataFrame(live))))
    assert (times / 3600).tolist() == values.tolist() == list(range(24))


def test_dates_with_no_year():
    cells = ["12/31 23:00:00", "12/31 24:00:00", "01/01 01:00:00"]
    assert parse_times(cells, year=2023) == [1704063600, 1704067200, 1704070800]
    for wrong, year, cause in (
        (cells, None, "has no year"),
        (["03/01 01:00:00"], 2024, "day or the month"),
        (["02/29 01:00:00"], 2023, "not a time"),
        (["2024-03-01T24:00:01"], None, "not a time"),
    ):
        with pytest.raises(Unreadable) as raised:
            parse_times(wrong, year=year)
        assert cause in raised.value.cause


def test_a_clock_runs_through_midnight_but_not_back_to_the_morning(tmp_path):
    sim = {"t": range(4), "y": range(4)}
    live = {"t": ["23:59:58", "23:59:59", "00:00:00", "00:00:01"], "y": range(4)}
    assert curves(study(tmp_path, live, sim))[0].tolist() == [0, 1, 2, 3]
    live["t"] = ["20:00:00", "20:00:01", "07:00:00", "07:00:01"]
    with pytest.raises(vvlib.InputError, match="goes backward"):
        study(tmp_path, live, sim)
