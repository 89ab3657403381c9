"""No stale run is reused, and nothing that the analyst made is replaced."""

import json
import os
import shutil
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, suppress
from pathlib import Path

import pandas as pd
import psutil
import pytest
from helpers import write_program

import vvlib
from vvlib._base.cores import usable_cores
from vvlib.simulate import folders

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs sh")
SIMULATE = ["simulate", "p", "--design", "p/d.csv", "-j", 1]
ANSWER = 'echo "{\\"y\\": $(cat k.txt)}"'
ELSEWHERE = "x,y,hpc_job\n" + "".join(f"{k % 10},{k},job{k}\n" for k in range(500))


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def put(name, text):
    Path("p", name).parent.mkdir(parents=True, exist_ok=True)
    Path("p", name).write_text(text)


def program(script=ANSWER, **simulator):
    keys = {
        "factors": {"x": {"range": [0, 10]}},
        "responses": {"y": {"tolerance": 1}},
        "data": {"live": "live.csv", "sim": "sim.csv"},
        "simulator": simulator
        if "function" in simulator
        else {"command": ["sh", "m.sh"]} | simulator,
    }
    write_program(Path("p"), keys)
    files = {"m.sh": script, "k.txt": "2", "live.csv": "x,y\n1,2\n2,4\n", "d.csv": "x\n1\n2\n"}
    for name, text in files.items():
        put(name, text)


@pytest.fixture
def simulate(vv):
    return lambda *more: vv(*SIMULATE, "--out", "p/sim.csv", *more)


def column(name="y"):
    return pd.read_csv("p/sim.csv")[name].tolist()


def test_each_thing_that_a_simulator_reads_gives_new_runs_and_nothing_else_does(vv, simulate):
    solver = Path("solver").absolute()
    solver.write_text('#!/bin/sh\nexec sh "$@"\n')
    solver.chmod(0o755)
    keys = {"command": [str(solver), "m.sh"], "template": "deck", "files": ["../beyond"]}
    script = f"echo scratch | tee log notes.txt live.csv > sim.csv; {ANSWER}\n"
    program(script, **keys)
    for name in ("deck", "notes.txt", "lib/deep/a.py", ".rc", "../beyond", "../far/b", "../c"):
        put(name, "{{x}}")
    Path("p/linked").symlink_to("../far")
    Path("p/link").symlink_to("../c")
    Path("p/lib/ring").symlink_to("..")
    assert "0 from the store, 0 failed" in simulate().stderr

    read = ["m.sh", "k.txt", "deck", "lib/deep/a.py", ".rc", "../beyond", "linked/b", "link"]
    for name, path in {**{n: Path("p", n) for n in read}, "the executable": solver}.items():
        path.write_text(path.read_text() + " ")
        said = simulate().stderr
        assert f"because {name} changed" in said and "0 from the store" in said
    put("new.cfg", "")
    assert "new.cfg was added" in simulate().stderr
    Path("p/.rc").unlink()
    assert ".rc was removed" in simulate().stderr

    yaml = Path("p/program.yaml")
    before = yaml.read_text()
    yaml.write_text(before.replace('"tolerance": 1', '"tolerance": 3').replace("nce: 1", "nce: 3"))
    assert yaml.read_text() != before
    manifest = json.dumps({"fingerprint": "", "notebooks": {}, "outputs": {}})
    harmless = {
        "live.csv": "x,y\n1,3\n",
        "notebooks/mine.ipynb": "{}",
        "assumptions.md": "None.",
        "reports/p/manifest.json": manifest,
        "reports/p/results.json": "{}",
        "reports/.p.vv-lock": "",
        "lib/__pycache__/a.pyc": "",
        ".git/HEAD": "",
        "log": "with my remarks",
    }
    for name, text in harmless.items():
        put(name, text)
    assert vv("design", "p", "--runs", 4, "--out", "p/more.csv").exit_code == 0
    assert "2 from the store" in simulate().stderr

    mine = {p: p.read_bytes() for p in Path("p").glob("*") if p.is_file() and p.name != "sim.csv"}
    assert simulate("--replicates", 2).exit_code == 0 and column() == [2] * 4
    assert {path: path.read_bytes() for path in mine} == mine
    assert Path("p/notes.txt").read_text() == "{{x}}"


def test_an_imported_module_and_reuse():
    program(function="model.py:run")
    put("model.py", "import physics\ndef run(i): return {'y': physics.K * i['x']}")
    put("physics.py", "K=2")
    study, sheet = vvlib.load("p", data=False), pd.DataFrame({"x": [1]})
    assert study.simulate(sheet).y.tolist() == [2]
    was = os.stat("p/physics.py")
    put("physics.py", "K=3")
    os.utime("p/physics.py", ns=(was.st_atime_ns, was.st_mtime_ns))
    for reuse, y in ((True, 2), (False, 3)):
        with pytest.warns(UserWarning, match=r"(?i)physics\.py changed"):
            assert study.simulate(sheet, reuse=reuse).y.tolist() == [y]
    put("physics.py", "K=2")
    assert study.simulate(sheet).y.tolist() == [2]
    with closing(sqlite3.connect("p/.vv/runs.sqlite")) as db:
        assert db.execute("SELECT count(*) FROM runs").fetchone() == (2,)


def test_runs_of_an_earlier_release_are_taken_only_when_asked(vv):
    stored = Path(__file__).parents[1] / "stored" / "ebec9f8"
    shutil.copytree(stored / "program", "p")
    with closing(sqlite3.connect("store")) as db:
        db.executescript((stored / "runs.sql").read_text())
    line = ["simulate", "p", "--design", "p/design.csv", "--store", "store", "--out", "p/sim.csv"]
    assert "2 from the store" in vv(*line, "--reuse").stderr
    said = vv(*line, "-j", 1).stderr
    assert "an earlier release" in said and "0 from the store" in said


def test_a_run_number_in_a_template(simulate):
    program(command=["cat"], template="deck", outputs={"y": r"Y = (\S+)"})
    put("deck", "Y = {{run}}")
    put("d.csv", "run,x\n101,1\n102,2\n")
    put("d2.csv", "run,x\n201,1\n202,2\n")
    simulate()
    assert "because `run` changed." in simulate("--design", "p/d2.csv").stderr
    assert column() == [201, 202]
    assert "2 from the store" in simulate().stderr and column() == [101, 102]


@pytest.mark.parametrize("keys", [{"files": ["live.csv"]}, {"command": ["sh", "m.sh", "live.csv"]}])
def test_data_that_the_simulator_is_said_to_read_count(simulate, keys):
    program(**keys)
    simulate()
    put("live.csv", "x,y\n1,3\n")
    assert "live.csv changed" in simulate().stderr


def test_an_edit_during_a_campaign_reaches_none_of_its_runs(simulate):
    program(f"echo 5 > {Path('p/k.txt').absolute()}; {ANSWER}; rm k.txt")
    assert "k.txt changed after the runs began" in simulate().stderr and column() == [2, 2]
    assert simulate().exit_code == 0 and column() == [5, 5]


def test_an_edit_to_a_file_that_runs_share_stops_them(simulate, monkeypatch):
    monkeypatch.setattr(folders, "MOST_COPIED", 1)
    program(f"echo 5 > many/a; {ANSWER}")
    put("many/a", "")
    put("many/b", "")
    done = simulate()
    assert done.exit_code == 2 and "many/a changed while" in done.stderr


def test_a_large_file_and_a_link_are_not_written_through(simulate, monkeypatch):
    monkeypatch.setattr(folders, "LARGEST_COPIED", 1000)
    program(f"echo scratch | tee link > large; {ANSWER}")
    put("large", " " * 2000)
    put("../notes", "mine")
    Path("p/link").symlink_to("../notes")
    simulate()
    assert Path("p/large").read_text() == " " * 2000 and Path("notes").read_text() == "mine"


def test_in_the_real_folder_an_original_is_kept(simulate):
    program(f"echo scratch >> log; echo scratch > live.csv; {ANSWER}", folder="program")
    live = Path("p/live.csv").read_text()
    assert "live.csv changed during the runs" in simulate().stderr
    assert [p.read_text() for p in Path("p/.vv/originals").glob("*/*")] == [live]
    assert "2 from the store" in simulate().stderr


def test_runs_made_elsewhere_are_not_replaced(vv, simulate):
    program(f"echo scratch > sim.csv; {ANSWER}")
    put("sim.csv", ELSEWHERE)
    assert simulate().exit_code == 2
    assert vv(*SIMULATE, "--out", "p/new.csv").exit_code == 0
    assert Path("p/sim.csv").read_text() == ELSEWHERE


@pytest.mark.parametrize(
    ("edit", "status"),
    [
        (lambda table: table.assign(y=[2, 2.5]), 2),
        (lambda table: table.assign(note=["", "odd"]), 2),
        (lambda table: table.assign(error=["", "I doubt it"]), 2),
        (lambda table: pd.concat([table, table.assign(seed=[1, 2])]), 2),
        (lambda table: table.astype({"y": float})[::-1], 0),
    ],
)
def test_a_table_is_replaced_only_if_the_store_holds_every_cell(simulate, edit, status):
    program()
    simulate()
    edit(pd.read_csv("p/sim.csv")).to_csv("p/sim.csv", index=False)
    edited = Path("p/sim.csv").read_bytes()
    assert simulate().exit_code == status
    assert (Path("p/sim.csv").read_bytes() == edited) == bool(status)


def test_a_returned_error_fails_the_run(simulate):
    program("""echo '{"y": 2, "x": 99, "error": "diverged"}'""")
    assert simulate().exit_code == 1 and column("x") == [1, 2]
    assert column("error") == ["it reported an error: diverged"] * 2


def test_other_columns_of_a_design_are_passed_on_and_kept(simulate):
    program("""sed 's/"cells"/"y"/; s/"cost": 1/"cost": 9/'""")
    put("d.csv", "x,mesh,cells,seed,cost,y\n1,coarse,10,7,1,\n1,fine,40,8,1,\n")
    assert simulate().exit_code == 0
    assert (column("mesh"), column(), column("seed")) == (["coarse", "fine"], [10, 40], [7, 8])
    assert (column("cost_in_design"), column("cost")) == ([1, 1], [9, 9])
    put("d.csv", "x,mesh,cells,seed,cost,y\n1,coarse,10,7,1,\n1,fine,80,8,1,\n")
    assert "1 from the store" in simulate("--reuse").stderr and column() == [10, 80]


@pytest.mark.parametrize(
    ("name", "read"),
    [("a.parquet", pd.read_parquet), ("a.tsv", pd.read_table), ("a.xlsx", pd.read_excel)],
)
def test_a_table_has_the_format_of_its_name_and_keeps_its_mode(vv, name, read):
    program()
    vv(*SIMULATE, "--out", name)
    os.chmod(name, 0o600)
    assert vv(*SIMULATE, "--out", name).exit_code == 0
    assert read(name).y.tolist() == [2, 2] and os.stat(name).st_mode & 0o777 == 0o600


def test_other_formats_are_refused(vv):
    program()
    for line in (SIMULATE, ["design", "p", "--runs", 4]):
        assert vv(*line, "--out", "a.json").exit_code == 2 and not Path("a.json").exists()


def test_a_helper_that_holds_the_pipe_does_not_fail_the_run(simulate):
    program("""sleep 12 & echo '{"y": 1.5}'""", timeout=4)
    put("d.csv", "x\n1\n")
    assert simulate().exit_code == 0 and column() == [1.5]


def test_solvers_end_when_their_parent_is_killed():
    pids = Path("pids").absolute()
    program(f"sleep 40 & echo $$ $! > {pids}; wait")
    line = [sys.executable, "-m", "vvlib", *map(str, SIMULATE), "--out", "a.csv"]
    with subprocess.Popen(line) as command:
        while not (pids.exists() and pids.read_text()):
            assert command.poll() is None
            time.sleep(0.02)
        solvers = [psutil.Process(int(pid)) for pid in pids.read_text().split()]
        time.sleep(0.1)
        command.kill()

    def alive(solver):
        with suppress(psutil.NoSuchProcess):
            return solver.status() != psutil.STATUS_ZOMBIE

    deadline = time.monotonic() + 10
    while any(map(alive, solvers)):
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.parametrize(("slurm", "cores"), [("", 4), ("2", 2), ("64", 4)])
def test_usable_cores(monkeypatch, slurm, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1, 8, 9}, raising=False)
    monkeypatch.delenv("SLURM_CPUS_ON_NODE", raising=False)
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", slurm)
    assert usable_cores() == cores


def test_a_removed_input_stays_removed_though_runs_now_write_its_name(simulate):
    program(f"test -f k.txt || echo 7 > k.txt; {ANSWER}")
    simulate()
    Path("p/k.txt").unlink()
    put("one.csv", "x\n1\n")
    simulate("--design", "p/one.csv")
    assert "k.txt was removed" in simulate().stderr and column() == [7, 7]
