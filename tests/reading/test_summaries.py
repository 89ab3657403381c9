import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import judged, keys, rng, said, sides, write_program

import vvlib
from vvlib import InputError
from vvlib.reading.fill_values import fill_values
from vvlib.reading.tables import Expected, from_frame, read_bytes
from vvlib.spec.keys.source import Source

EXPECTED = Expected(frozenset(["wind", "y"]), filtered=True)
NAMES = ["trial", "site", "wind", "y", "note"]
LABELS = {"Mean": np.mean, "AVERAGE:": np.mean, "Avg.": np.mean, "Sub-total": np.sum}
LABELS |= {"Std. Dev.": np.std, "{} Total": np.sum, "Mean of {}": np.mean, "Mittelwert": np.mean}
LABELS |= {"Max": np.max, "Minimum": np.min, "Median ({})": np.median, "Grand Total": np.sum}


def marked(rows, form):
    """The places among `rows` of those taken for summaries."""
    frame = pd.DataFrame(rows, columns=NAMES)
    stream = io.BytesIO()
    if form == "xlsx":
        book = openpyxl.Workbook()
        for row in [NAMES, *rows]:
            book.active.append(row)
        book.save(stream)
    elif form == "parquet":
        frame.astype("string").to_parquet(stream)
    else:
        frame.to_csv(stream, index=False)
    if form == "frame":
        table = from_frame(frame, "f", EXPECTED)
    else:
        table = read_bytes(stream.getvalue(), "f", Source(file="f"), EXPECTED)
    return [] if table.summaries is None else np.flatnonzero(table.summaries != "").tolist()


def trials(draw, site, named):
    return [
        [f"{site}-{i}" if named else i, site, *draw.normal([6, 50], 3).round(2).tolist(), None]
        for i in range(1, draw.integers(5, 10))
    ]


@pytest.mark.parametrize("form", ["csv", "xlsx", "parquet", "frame"])
def test_summary_rows_written_at_random_are_found_and_no_others(form):
    draw = rng()
    for _ in range(40):
        rows, written, named, column = [], [], draw.random() < 0.5, draw.choice([0, 1, 4])
        labels = draw.choice(list(LABELS), draw.integers(1, 3), replace=False)
        for site in ("North", "South", "East"):
            rows += (block := trials(draw, site, named))
            for label in labels if draw.random() < 0.6 else ():
                row = [None, draw.choice([site, None]), None, None, None]
                row[3] = round(float(LABELS[label]([trial[3] for trial in block])), 2)
                row[column] = label.format(site)
                written.append(len(rows))
                rows.append(row)
        assert marked(rows, form) == written, rows


def test_settings_and_remarks_that_share_a_statistics_name_are_results():
    draw = rng()
    settings = [["min", "mid", "max"], ["good", "average", "poor"], ["short range", "long range"]]
    remarks = [None, None, "ok", "max wind", "total loss of signal", "all good", "out of range"]
    for _ in range(150):
        rows, levels = trials(draw, "a", True) + trials(draw, "b", True), draw.integers(3)
        for row in rows:
            row[1], row[4] = draw.choice(settings[levels]), draw.choice(remarks)
        assert marked(rows, "csv") == [], rows


def test_a_mean_with_no_label_is_found_but_a_trial_with_no_number_is_not():
    rows = trials(rng(), "a", False)
    mean = round(float(np.mean([row[3] for row in rows])), 2)
    assert marked([*rows, [None, None, None, mean, None]], "csv") == [len(rows)]
    assert marked([*rows, [None, None, None, mean + 1, None]], "csv") == []


def test_every_row_of_a_block_of_statistics_is_found():
    rows = trials(rng(), "a", False)
    block = [[label, None, None, 9, None] for label in ("Mean", "N", "Range", "CV (%)", "95% CI")]
    assert marked(rows + block, "csv") == list(range(len(rows), len(rows) + 5))


def test_a_summary_deep_in_a_long_file_is_found():
    rows = [[i, "a", 1.5, i / 7, None] for i in range(20_000)]
    rows[9_000][0] = "Mean"
    assert marked(rows, "csv") == [9_000]


def with_means():
    live, sim = sides(live=3)
    live.insert(0, "trial", range(1, 7))
    means = live.groupby("f", as_index=False).y.mean().assign(trial="Mean")
    return live, pd.concat([live, means]), sim


def test_means_are_refused_until_the_program_leaves_them_out(tmp_path):
    clean, live, sim = with_means()

    def used(**data):
        study = vvlib.load(write_program(tmp_path, keys(data=data), live=live, sim=sim))
        return study.pairs().live.tolist()

    for data in ({}, {"where": {"f": "a"}}, {"drop": [{"where": {"trial": 1}, "reason": "Lost"}]}):
        with pytest.raises(InputError, match=r"live.csv, row 8: 'Mean' in column 'trial'"):
            used(**data)
    assert used(drop=[{"where": {"trial": "Mean"}, "reason": "Means"}]) == clean.y.tolist()
    assert used(where={"trial": [1, 2, 3, 4, 5, 6]}) == clean.y.tolist()
    assert used(live={"file": "live.csv", "last_row": 7}) == clean.y.tolist()
    assert used(where={"trial": "Mean"}) == pytest.approx(live.y.tolist()[6:])


def test_last_row_takes_in_a_closing_total_with_a_warning_but_hides_none_above():
    def read(text):
        return read_bytes(text.encode(), "f", Source(file="f", last_row=9), Expected())

    assert "counts as a result" in read("x,y\n1,2\n2,3\nTotal,5\n").warnings[0]
    with pytest.raises(InputError, match="row 4: 'Total'"):
        read("x,y\n1,2\n2,3\nTotal,5\n3,1\n4,1\n5,1\n6,1\n7,1\nTotal,5\n")


def test_a_declared_level_is_no_summary():
    live, sim = sides(["part", "total"], live=4)
    assert "totals" not in said(judged(keys(["part", "total"]), live=live[:5], sim=sim))


@pytest.mark.parametrize("fill", [-999, -9999, 9999, -999.9, -99, 9.96921e36])
@pytest.mark.parametrize("response", [{}, {"scale": "log", "tolerance": "5%"}])
def test_a_fill_value_gets_a_warning_whose_remedy_works(tmp_path, fill, response):
    live, sim = sides()
    live.loc[[3, 9, 17, 30, 41], "y"] = fill
    words = said(judged(keys(response=response), live=live, sim=sim))
    assert "5 live values" in words
    assert "`scale: log`" not in words
    assert "censored" not in words
    stated = words.partition("`missing: [")[2].partition("]")[0]
    spec = keys(response=response, data={"live": {"file": "live.csv", "missing": [stated]}})
    study = vvlib.load(write_program(tmp_path, spec, live=live, sim=sim))
    assert study.pairs().live.tolist() == live.y[live.y != fill].tolist()


@pytest.mark.parametrize("side", ["live", "sim"])
def test_a_fill_value_in_a_factor_is_not_taken_for_drift(side):
    frames = dict(zip(("live", "sim"), sides([2, 8]), strict=True))
    frames[side].loc[3, "f"] = -999
    spec = keys(factors={"f": {"range": [0, 10]}}, judge_by=[])
    words = said(judged(spec, **frames))
    assert f"1 {side} value of -999" in words and "`missing: [-999]`" in words
    assert "`slack`" not in words
    with pytest.raises(vvlib.InputError, match=r"'-999' is not a known level.*`missing`"):
        judged(keys([2, 8]), **frames)


def test_a_fill_value_in_a_series_gets_the_warning():
    sim = pd.DataFrame({"t": np.arange(30.0), "y": np.linspace(20, 40, 30)})
    live = sim.assign(y=sim.y.mask(sim.t == 7, -9999))
    spec = {"responses": {"y": {"kind": "series", "tolerance": 2}}, "data": {"time": "t"}}
    assert "`missing: [-9999]`" in said(judged(spec, live=live, sim=sim))


def test_nines_among_their_like_are_data():
    assert fill_values(np.array([120, 999, 640, 870.0])) == []
    assert fill_values(np.array([-99, -80, -60.0, np.nan])) == []
    assert fill_values(np.array([-9999, -999, 3, 4, 9999.0])) == [-9999, -999, 9999]
