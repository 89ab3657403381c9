import io
import json

import openpyxl
import pandas as pd
import pytest
from helpers import EXAMPLES, keys, sides, write_program

import vvlib
from vvlib._base import design_kinds

MIXED = {
    "a": {"range": [0, 10]},
    "b": {"range": [0.001, 0.002]},
    "c": {"range": [-5, 5]},
    "f": {"levels": ["=x+1", "010"]},
}


def sheet(done):
    assert done.exit_code == 0, done.stderr
    return pd.read_csv(io.StringIO(done.stdout), dtype={"f": str})


@pytest.fixture
def mixed(tmp_path):
    return write_program(tmp_path / "p", {**keys(), "factors": MIXED, "judge_by": ["f"]})


@pytest.mark.parametrize("kind", design_kinds.ALL)
def test_every_kind_gives_a_seeded_sheet_in_the_factors_units(vv, mixed, kind):
    size = ["--runs", 16] if kind not in design_kinds.CLASSICAL else []
    one, same, other = (
        vv("design", mixed, "--kind", kind, "--seed", seed, *size) for seed in (1, 1, 2)
    )
    found = sheet(one)
    assert list(found)[:5] == ["run", *MIXED] and found.y.isna().all()
    assert all(found[name].between(*MIXED[name]["range"]).all() for name in "abc")
    assert set(found.f) <= {"'=x+1", "010"} and one.stdout == same.stdout != other.stdout


def test_exclusions_are_honoured_or_refused(vv):
    for kind in ("d_optimal", "i_optimal", "fast_flexible", "hybrid"):
        found = sheet(
            vv("design", EXAMPLES / "sonar", "--kind", kind, "--runs", 14, "--model", "quadratic")
        )
        assert found.query(
            "(water == 'shallow' and speed >= 10) or speed + 2 * sea_state > 25"
        ).empty
    done = vv("design", EXAMPLES / "sonar", "--kind", "latin_hypercube")
    assert done.exit_code == 2 and "cannot honour" in done.stderr
    assert (
        "at least 9 runs"
        in vv(
            "design", EXAMPLES / "sonar", "--kind", "d_optimal", "--runs", 5, "--model", "quadratic"
        ).stderr
    )


def test_a_hybrids_live_points_are_simulated(vv, mixed):
    found = sheet(vv("design", mixed, "--kind", "hybrid"))
    live, sim = (
        set(map(tuple, found[found.source == side][list(MIXED)].to_numpy()))
        for side in ("live", "sim")
    )
    assert live < sim


def test_blocks_are_balanced(vv, mixed):
    found = sheet(vv("design", mixed, "--kind", "factorial", "--blocks", 4, "--replicates", 2))
    assert len(found) == 32 and found.block.is_monotonic_increasing
    assert (found.groupby("block")[["a", "c"]].mean() == [5, 0]).all(axis=None)


def test_a_filled_in_sheet_is_valid_input(vv, mixed):
    assert "Recommended: factorial" in vv("design", mixed, "--out", mixed / "live.xlsx").stderr
    assert vv("design", mixed, "--out", mixed / "live.xlsx").exit_code == 2
    book = openpyxl.load_workbook(mixed / "live.xlsx")
    for row in range(2, 18):
        book.active.cell(row, 6, row)
    book.save(mixed / "live.xlsx")
    sim = sheet(vv("design", mixed)).assign(y=1)
    write_program(mixed, {**keys(), "factors": MIXED, "data": {"live": "live.xlsx"}}, sim=sim)
    assert vvlib.load(mixed).judge().responses["y"].n_live == 16


def test_power(vv, tmp_path):
    folder = write_program(tmp_path, keys("abcd"), live=sides("abcd", live=5)[0])
    found = json.loads(vv("power", folder, "--design", folder / "live.csv", "--alpha", 0.05).stdout)
    assert (
        found["power"] == {"f": pytest.approx(0.644, abs=1e-3)} and "worst" in found["convention"]
    )


def test_next_trials_are_at_simulated_points(vv):
    found = sheet(vv("design", EXAMPLES / "airdrop", "--next", 3))
    open_ = [
        c.factors
        for c in vvlib.load(EXAMPLES / "airdrop").judge().conditions
        if c.verdict == "inconclusive"
    ]
    assert len(found) == 3 and all(row in open_ for row in found.iloc[:, 1:4].to_dict("records"))


def test_evaluate(vv, tmp_path):
    (tmp_path / "mine.py").write_text("def always(sim, live):\n    return True\n")
    found = json.loads(
        vv(
            "evaluate",
            EXAMPLES / "flight",
            "--alpha",
            0.05,
            "--method",
            f"{tmp_path / 'mine.py'}:always",
        ).stdout
    )["joint"]
    assert found["envelope"]["specificity_when_tuned"] == max(
        one["specificity_when_tuned"] for one in found.values()
    )
    assert [one["sensitivity"] for name, one in found.items() if name.endswith("always")] == [1]
    scalar = json.loads(vv("evaluate", EXAMPLES / "airdrop").stdout)["responses"]["miss_distance"][
        "t"
    ]
    assert 0.7 < scalar["sensitivity"] < 0.9 < scalar["specificity"]


def test_init_drafts_all_but_the_tolerance(vv, tmp_path):
    folder, data = tmp_path / "mine", EXAMPLES / "airdrop"
    assert vv("init", folder, "--live", data / "live.csv", "--sim", data / "sim.csv").exit_code == 0
    done = vv("check", folder)
    assert (
        done.exit_code == 2 and "state a `tolerance`" in done.stderr and "1,200 rows" in done.stdout
    )
    (folder / "program.yaml").write_text(
        (folder / "program.yaml").read_text().replace("tolerance: ", "tolerance: 10")
    )
    rows = vvlib.load(folder).judge().responses["miss_distance"].conditions
    assert sum(row.n_live for row in rows) == 12 and min(row.n_live for row in rows) >= 5
    assert vv("init", folder, "--example", "airdrop").exit_code == 2


@pytest.mark.parametrize(
    ("file", "line"),
    [
        ("beam/pairs.csv", "live: measured"),
        ("radar/passes.csv", "source: {column: origin, live: test, sim: model}"),
    ],
)
def test_init_from_one_table(vv, tmp_path, file, line):
    assert vv("init", tmp_path, "--table", EXAMPLES / file).exit_code == 0
    text = (tmp_path / "program.yaml").read_text()
    (tmp_path / "program.yaml").write_text(text.replace("tolerance: ", "tolerance: 0.5"))
    assert line in text and vv("check", tmp_path).exit_code == 0


def test_check_lists_every_problem_at_once(vv, tmp_path):
    live, sim = (frame.astype(object) for frame in sides())
    live.loc[3, "f"], sim.loc[7, "y"] = "z", "oops"
    done = vv("check", write_program(tmp_path, keys(confidense=0.9), live=live, sim=sim))
    assert done.exit_code == 2
    assert all(
        part in done.stderr
        for part in ("'confidence'", "live.csv, row 5, column 'f'", "sim.csv, row 9, column 'y'")
    )
