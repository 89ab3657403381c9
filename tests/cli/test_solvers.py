"""Solvers as they come: those that write files, spawn children, chatter, or speak Fortran."""

import json
import os
import signal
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
from vvlib._base import sheets
from vvlib.simulate import folders
from vvlib.simulate.deck import fill

PYTHON = ["python", "-S", "model.py"]
PATTERN = {"outputs": {"y": r"^Y = (\S+)$"}}
GIVEN = "import json, os, sys, time\nx = json.load(sys.stdin)['x']\n"
FIXED_NAME = """
import json, sys, time
def run(inputs):
    with open(NAME, "w") as file:
        file.write(str(2 * inputs["x"]))
    time.sleep(0.1)
    return {"y": open(NAME).read()}
if __name__ == "__main__":
    print(json.dumps(run(json.load(sys.stdin))))
"""


def program(folder, code, /, xs=(1, 2), **simulator):
    if "function" not in simulator:
        simulator.setdefault("command", PYTHON)
    keys = {"factors": {"x": {"range": [0, 40]}}, "responses": {"y": {"tolerance": 1}}}
    write_program(folder, {**keys, "simulator": simulator, "data": {"sim": "sim.csv"}})
    (folder / "model.py").write_text(code, encoding="utf-8")
    pd.DataFrame({"x": xs}).to_csv(folder / "design.csv", index=False)
    return ["simulate", folder, "--design", folder / "design.csv", "--out", folder / "sim.csv"]


def column(folder, name="y"):
    return pd.read_csv(folder / "sim.csv")[name].tolist()


def refuse_links(monkeypatch):
    def refuse(*_):
        raise OSError("A required privilege is not held by the client")

    monkeypatch.setattr(Path, "symlink_to", refuse)


@pytest.mark.parametrize(
    ("name", "stale", "simulator"),
    [
        ("'result.out'", False, {}),
        ("'result.out'", True, {}),
        ("'out/result.out'", True, {}),
        ("__file__ + '.out'", False, {}),
        ("'result.out'", True, {"function": "model.py:run"}),
        ("'result.out'", False, {"folder": "program"}),
    ],
)
def test_parallel_runs_do_not_mix(vv, tmp_path, name, stale, simulator):
    line = program(tmp_path, f"NAME = {name}{FIXED_NAME}", range(1, 7), **simulator)
    (tmp_path / "out").mkdir()
    if stale:
        (tmp_path / name.strip("'")).write_text("99")
    assert vv(*line, "-j", 3).exit_code == 0
    assert column(tmp_path) == [2, 4, 6, 8, 10, 12]
    assert not list(tmp_path.glob(".vv/*.work"))


def test_a_study_keeps_runs_apart_too(tmp_path):
    program(tmp_path, f"NAME = 'result.out'{FIXED_NAME}")
    runs = vvlib.load(tmp_path, data=False).simulate(pd.DataFrame({"x": [1, 2, 3, 4]}), jobs=2)
    assert runs.y.tolist() == [2, 4, 6, 8]


def test_no_run_reads_the_output_of_another(vv, tmp_path):
    code = GIVEN + "if x == 1: open('r', 'w').write('Y = 5')\nprint(open('r').read())"
    vv(*program(tmp_path, code, **PATTERN), "-j", 1)
    assert column(tmp_path)[0] == 5 and "FileNotFound" in column(tmp_path, "error")[1]
    assert "Every run failed" in vv(*program(tmp_path, code, [3], **PATTERN)).stderr


@pytest.mark.parametrize("links", [True, False])
def test_files_around_the_program_are_read_and_outputs_come_back(vv, tmp_path, monkeypatch, links):
    monkeypatch.setattr(folders, "LARGEST_COPIED", 1000)
    if not links:
        refuse_links(monkeypatch)
    above = "'../common'" if links else "sys.argv[1]"
    code = GIVEN + (
        f"print('Y =', x + sum(int(open(n).read()) for n in ('tables/a', 'large', {above})))\n"
        "open(f'log{x}', 'w').write('done'); open('design.csv', 'w'); os.remove('tables/a')"
    )
    here = tmp_path / "p"
    line = program(here, code, command=[*PYTHON, "../common"], **PATTERN)
    (here / "tables").mkdir()
    for name, text in {"tables/a": "10", "large": "100" + " " * 2000, "../common": "1000"}.items():
        (here / name).write_text(text)
    assert vv(*line, "-j", 1).exit_code == 0
    assert column(here) == [1111, 1112]
    assert (here / "log1").read_text() == (here / "log2").read_text() == "done"
    assert (here / "design.csv").read_text() == "x\n1\n2\n" and (here / "tables/a").exists()


def test_writing_to_a_file_too_large_to_copy_is_refused(vv, tmp_path, monkeypatch):
    monkeypatch.setattr(folders, "LARGEST_COPIED", 1000)
    line = program(tmp_path, f"NAME = 'result.out'{FIXED_NAME}")
    (tmp_path / "result.out").write_text(" " * 2000)
    done = vv(*line, "-j", 2)
    assert done.exit_code == 2 and "writes to result.out" in done.stderr


def test_a_failed_run_keeps_its_folder_until_it_succeeds(vv, tmp_path):
    code = GIVEN + "open('trace', 'w').write(str(x))\nassert x == 1, 'diverged'\nprint('Y = 1')"
    done = vv(*program(tmp_path, code, **PATTERN))
    (kept,) = (tmp_path / ".vv" / "failed").iterdir()
    assert str(kept) in done.stderr and (kept / "trace").read_text() == "2"
    assert "diverged" in (kept / "vv-stderr.txt").read_text()
    assert json.loads((kept / "vv-inputs.json").read_text())["x"] == 2
    assert vv(*program(tmp_path, "print('Y = 1')", **PATTERN)).exit_code == 0
    assert not kept.exists()


def all_ended(pids):
    def alive(pid):
        with suppress(psutil.NoSuchProcess):
            return psutil.Process(int(pid)).status() != psutil.STATUS_ZOMBIE

    deadline = time.monotonic() + 5
    while any(map(alive, pids)) and time.monotonic() < deadline:
        time.sleep(0.02)
    return len(pids) > 0 and not any(map(alive, pids))


@pytest.mark.skipif(os.name != "posix", reason="needs sh")
def test_a_time_out_ends_orphans(vv, tmp_path):
    script = f"sleep 40 & echo $! >> {tmp_path}/pids; wait"
    vv(*program(tmp_path, "", command=["sh", "-c", script], timeout=0.5), "-j", 2)
    assert column(tmp_path, "error") == ["timed out after 0.5 s"] * 2
    assert all_ended((tmp_path / "pids").read_text().split())


def test_without_process_groups_a_time_out_ends_descendants(vv, tmp_path, monkeypatch):
    monkeypatch.delattr(os, "killpg", raising=False)
    code = (
        "import subprocess, sys\n"
        "child = subprocess.Popen([sys.executable, '-S', '-c', 'import time; time.sleep(40)'])\n"
        "open('pid', 'w').write(str(child.pid)); child.wait()"
    )
    vv(*program(tmp_path, code, [1], timeout=1.5))
    assert all_ended([(tmp_path / "pid").read_text()])


@pytest.mark.skipif(os.name != "posix", reason="needs sh")
def test_sigterm_ends_the_solver_and_its_children(tmp_path):
    pids = tmp_path / "pids"
    line = program(tmp_path, "", [1], command=["sh", "-c", f"sleep 40 & echo $$ $! > {pids}; wait"])
    with subprocess.Popen([sys.executable, "-m", "vvlib", *line]) as command:
        while not (pids.exists() and pids.read_text()):
            assert command.poll() is None
            time.sleep(0.02)
        command.terminate()
    assert command.returncode == 128 + signal.SIGTERM and all_ended(pids.read_text().split())


@pytest.mark.parametrize("simulator", [{}, {"function": "model.py:run"}])
def test_endless_output_is_stopped(vv, tmp_path, simulator):
    vv(*program(tmp_path, "while True: print('step ' * 50_000)", [1], **simulator))
    assert "printed more than 256 MB" in column(tmp_path, "error")[0]


def test_a_result_after_much_chatter_is_read(vv, tmp_path):
    vv(*program(tmp_path, "print(('.' * 999 + '\\n') * 40_000 + 'Y = 3')", [1], **PATTERN))
    assert column(tmp_path) == [3]


@pytest.mark.parametrize(
    ("code", "y"),
    [
        ("print('Y = -1.5D+02')", -150),
        ("print('Y = -0.15-101')", -0.15e-101),
        (r"import os; os.write(1, b'Y = 7\r\nend\r\n')", 7),
        (r"import os; os.write(1, b'\xe5 = 1\r\r\nY = 7\r\r\nend')", 7),
        (r"import os; os.write(1, 'Y = 7\r\nend'.encode('utf-16'))", 7),
        ("print('σ = 1'); print('Y = 7')", 7),
    ],
)
def test_printed_numbers_are_written_as_numbers(vv, tmp_path, monkeypatch, code, y):
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    assert vv(*program(tmp_path, code, [1], **PATTERN)).exit_code == 0
    assert column(tmp_path) == [pytest.approx(y, abs=0)]


@pytest.mark.parametrize(
    "encoding",
    ["cp1252", "cp437", "shift_jis", "utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"],
)
def test_a_deck_keeps_its_bytes(encoding):
    deck = "T[°C] {{x}} {{x:4d}} {{x:.1f}} {{z}}\r\n"
    filled = "T[°C] 10   10 10.0 2.5\r\n"
    assert fill(deck.encode(encoding), {"x": 10.0, "z": 2.5}) == filled.encode(encoding)


def test_a_solver_gets_its_deck_and_whole_numbers(vv, tmp_path):
    code = (
        "import sys; a, n = open(sys.argv[1], 'rb'); print('Y =', int(n) * (a == b'\\xb0\\r\\n'))"
    )
    line = program(tmp_path, code, [10, 20], command=[*PYTHON, "{input}"], template="t", **PATTERN)
    (tmp_path / "t").write_bytes(b"\xb0\r\n{{x}}")
    assert vv(*line).exit_code == 0 and column(tmp_path) == [10, 20]
    assert vv(*program(tmp_path, GIVEN + "print('Y =', len(range(x)))", **PATTERN)).exit_code == 0


def spoil_a_row(store):
    with closing(sqlite3.connect(store)) as db, db:
        db.execute("UPDATE runs SET outputs = '{\"y'")


@pytest.mark.parametrize(
    "damage",
    [
        lambda store: store.write_bytes(b"rubbish" * 999),
        lambda store: store.write_bytes(store.read_bytes()[:5000]),
        lambda store: store.write_bytes(store.read_bytes()[:-8192] + b"\xff" * 8192),
        spoil_a_row,
    ],
)
def test_a_damaged_store_is_named_and_set_aside(vv, tmp_path, damage):
    line, store = program(tmp_path, "print('Y = 1')", **PATTERN), tmp_path / ".vv" / "runs.sqlite"
    vv(*line)
    for k in (1, 2):
        damage(store)
        damaged, done = store.read_bytes(), vv(*line)
        assert done.exit_code == 0 and f"kept as runs.sqlite.damaged-{k}" in done.stderr
        assert store.with_name(f"runs.sqlite.damaged-{k}").read_bytes() == damaged


def test_too_many_rows_for_a_sheet_are_refused_before_any_run(vv, tmp_path):
    line = program(tmp_path, "")
    done = vv(*line[:-1], tmp_path / "sim.xlsx", "--replicates", 524_288)
    assert done.exit_code == 2 and "1,048,576" in done.stderr and not (tmp_path / ".vv").exists()
    with pytest.raises(vvlib.InputError, match=r"\.csv"):
        sheets.for_file("series.xlsx", ["y"], [[1]] * 1_048_576)
