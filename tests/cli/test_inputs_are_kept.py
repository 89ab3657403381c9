"""Every command, with its output aimed at each kind of input, however that is named."""

import json
import os

import click
import pandas as pd
import pytest
from helpers import write_program
from openpyxl import Workbook

from vvlib._base.errors import InputError
from vvlib.analyses.loading import read_spec
from vvlib.cli import cli
from vvlib.reading.inputs import Inputs
from vvlib.simulate.destination import check_destination
from vvlib.spec.keys.source import Source

TABLE = "x,y\n1,1.1\n2,2.1\n"
RUNS = "run,seed,x,y,error\n1,5,1,1.1,\n"
KEYS = {"factors": {"x": {"range": [0, 10]}}, "responses": {"y": {"tolerance": 1}}}
# Most look like earlier output, so that only their role can save them.
FILES = {
    "p/live/a.csv": RUNS,
    "p/plan.csv": RUNS,
    "p/design.csv": RUNS,
    "p/deck.txt": RUNS,
    "p/mesh/wing.csv": RUNS,
    "p/evidence.csv": RUNS,
    "p/model.py": "print('{\"y\": 1.5}')",
    "p/notes.md": "Not a table.",
    "p/unnamed.csv": TABLE,
    "up/sim.csv": RUNS,
    "up/live.csv": RUNS,
}
OTHER_NAMES = [
    "p/program.yaml",
    "up/program.yaml",
    "p/.vv/runs.sqlite",
    "p/live/../live/a.csv",
    "link.csv",
    "hard.csv",
    "linked/a.csv",
    "p/live",
]
SIMULATE = ["simulate", "p", "--design", "p/design.csv"]
WRITERS = {
    ("simulate", "out"): [*SIMULATE, "--out"],
    ("simulate", "store"): [*SIMULATE, "--out", "new.csv", "--store"],
    ("design", "out"): ["design", "p", "--runs", 4, "--out"],
    ("run", "out"): ["run", "up", "--out"],
    ("rank", "out"): ["rank", "up", "--out"],
    ("init", "folder"): ["init", "--example", "airdrop"],
}
READ_ONLY = {"program", "programs", "reports", "design", "augment", "at", "live", "sim", "table"}


@pytest.fixture
def here(vv, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fed = {"kind": "output", "program": "../up", "response": "y"}
    write_program(tmp_path / "up", {**KEYS, "data": {"live": "live.csv", "sim": "sim.csv"}})
    keys = {
        **KEYS,
        "factors": {"x": {"range": [0, 10], "distribution": fed}},
        "data": {"live": "live/*.csv", "sim": "sim.csv"},
        "plan": "plan.csv",
        "activities": [{"name": "Review", "kind": "informal", "attachment": "evidence.csv"}],
        "simulator": {
            "command": ["python", "-S", "model.py"],
            "template": "deck.txt",
            "files": ["mesh/*"],
        },
    }
    write_program(tmp_path / "p", keys)
    for name, text in FILES.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    (tmp_path / "link.csv").symlink_to("p/live/a.csv")
    (tmp_path / "linked").symlink_to("p/live")
    os.link("p/live/a.csv", "hard.csv")
    done = vv(*SIMULATE, "--out", "p/sim.csv")
    assert done.exit_code == 0, done.output
    return tmp_path


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_every_path_that_a_command_takes_is_read_or_tried_here():
    paths = {
        (name, option.name)
        for name in cli.list_commands(None)
        for option in cli.get_command(None, name).params
        if isinstance(option.type, click.Path) and name not in ("diff", "verify")
    }
    assert {path for path in paths if path[1] not in READ_ONLY} == WRITERS.keys()


@pytest.mark.parametrize("writer", WRITERS, ids="-".join)
def test_no_input_changes(vv, here, writer):
    before = contents(here)
    harmless = {"store": "p/.vv/runs.sqlite", "folder": "p/live"}.get(writer[1])
    for target in {*FILES, *OTHER_NAMES} - {harmless, "p/live" * (writer[0] in ("run", "rank"))}:
        done = vv(*WRITERS[writer], target)
        assert done.exit_code == 2 and "Error" in done.stderr, (target, done.output)
    assert contents(here) == before


def test_commands_that_print_write_nothing(vv, here):
    before = contents(here)
    for line in (
        ["analyze", "up"],
        ["evaluate", "up"],
        ["check", "up"],
        ["rank", "up"],
        ["schema"],
    ):
        assert vv(*line).output
    assert contents(here) == before


@pytest.mark.parametrize(
    "target", ["p/LIVE/A.CSV", "p/Deck.TXT", "p/live/new.csv", "up/.vv/runs.sqlite"]
)
def test_another_case_and_a_new_match_of_a_glob_are_inputs(vv, here, target):
    assert "is an input" in vv(*SIMULATE, "--out", target).stderr


def test_a_report_never_replaces_a_file_that_the_program_reads(vv, tiny, tiny_report):
    template = tiny_report / "documents" / "traceability.xlsx"
    with (tiny / "program.yaml").open("a") as file:
        file.write(
            f"activities: [{{name: R, kind: informal, attachment: {json.dumps(str(template))}}}]\n"
        )
    done = vv("run", tiny, "--out", tiny_report.parent, "--adopt")
    assert done.exit_code == 2 and "is an input (activities.attachment)" in done.stderr


def test_earlier_output_is_replaced(vv, here):
    for out in ("p/sim.csv", "mine.csv", "mine.csv", "mine.xlsx", "mine.xlsx"):
        assert vv(*SIMULATE, "--out", out).exit_code == 0
    assert pd.read_csv("p/sim.csv").y.tolist() == [1.5]


def test_a_sim_table_with_more_to_lose_is_not_replaced(vv, here):
    book = Workbook()
    book.create_sheet("Notes")
    book.save("p/sim.csv")
    assert "other sheets" in vv(*SIMULATE, "--out", "p/sim.csv").stderr
    inputs = Inputs().add_keys({"data": {"live": "a.csv", "sim": {"file": "./a.csv"}}}, here)
    with pytest.raises(InputError, match=r"data\.live"):
        inputs.guard([here / "a.csv"], "", but=["data.sim"])


@pytest.mark.parametrize("key", [{"first_row": 3}, {"thousands": "."}, {"columns": ["y", "x"]}])
def test_runs_are_not_written_where_they_would_be_misread(here, key):
    spec = read_spec(here / "p")[0]
    data = spec.data.model_copy(update={"sim": Source(file="sim.csv", **key)})
    spec = spec.model_copy(update={"data": data})
    inputs = Inputs().add_keys(spec.model_dump(), here / "p")
    with pytest.raises(InputError, match=f"data.sim states `{next(iter(key))}`"):
        check_destination(here / "p/sim.csv", spec, inputs)
    check_destination(here / "other.csv", spec, inputs)


def test_a_campaign_that_wholly_fails_leaves_the_table(vv, here):
    good = (here / "p/sim.csv").read_bytes()
    (here / "p/model.py").write_text("raise SystemExit('no licence')")
    done = vv(*SIMULATE, "--out", "p/sim.csv")
    assert done.exit_code == 1 and "no licence" in done.stderr
    assert (here / "p/sim.csv").read_bytes() == good
