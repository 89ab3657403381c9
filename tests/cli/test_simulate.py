import sqlite3
import subprocess
import sys
import threading
import time

import pandas as pd
import psutil
import pytest
from helpers import EXAMPLES, write_program
from notebook_helpers import main_part, own_notebook

import vvlib

MODEL = """
import json, os, sys, time

def run(inputs):
    with open(LOG, "a") as log:
        log.write(f"{inputs['run']}\\n")
    time.sleep(PAUSE)
    if inputs["x"] == 13:
        raise ValueError("unlucky")
    if inputs["x"] == 14:
        time.sleep(60)
    return {"y": float("nan") if inputs["x"] == 15 else inputs["x"] + inputs["seed"] % 7}

if __name__ == "__main__":
    print("starting up")
    print(json.dumps(run(json.load(sys.stdin))))
"""
COMMAND, FUNCTION = {"command": ["python", "-S", "model.py"]}, {"function": "model.py:run"}


def program(folder, simulator, xs=range(6), pause=0, version="1"):
    spec = {
        "simulation": {"version": version},
        "factors": {"x": {"range": [0, 20]}},
        "responses": {"y": {"tolerance": 9}},
        "simulator": simulator,
        "data": {"sim": "sim.csv"},
    }
    write_program(folder, spec)
    (folder / "model.py").write_text(f"LOG, PAUSE = {str(log_of(folder))!r}, {pause}\n{MODEL}")
    pd.DataFrame({"x": xs}).to_csv(folder / "design.csv", index=False)
    return [
        "simulate",
        str(folder),
        "--design",
        str(folder / "design.csv"),
        "--out",
        str(folder / "sim.csv"),
    ]


def log_of(folder):
    """Outside the folder, where it would be part of the model."""
    return folder.with_suffix(".log")


def calls(folder):
    return log_of(folder).read_text().split() if log_of(folder).exists() else []


def test_seeds_do_not_depend_on_workers_and_versions_are_kept_apart(vv, tmp_path):
    assert vv(*program(tmp_path / "a", COMMAND), "--replicates", 2, "-j", 1).exit_code == 0
    assert vv(*program(tmp_path / "b", FUNCTION), "--replicates", 2, "-j", 3).exit_code == 0
    assert (tmp_path / "a" / "sim.csv").read_text() == (tmp_path / "b" / "sim.csv").read_text()
    assert (
        vvlib.load(tmp_path / "a").judge().responses["y"].n_sim
        == pd.read_csv(tmp_path / "a" / "sim.csv").seed.nunique()
        == 12
    )
    vv(*program(tmp_path / "a", COMMAND), "--replicates", 3)
    assert len(calls(tmp_path / "a")) == 18
    vv(*program(tmp_path / "a", COMMAND, version="2"))
    assert len(calls(tmp_path / "a")) == 24


@pytest.mark.parametrize("simulator", [COMMAND, FUNCTION])
def test_failed_runs_are_kept_with_their_error(vv, tmp_path, simulator):
    done = vv(
        *program(tmp_path, {**simulator, "timeout": 1.5, "retries": 1}, xs=[1, 13, 14, 15, 2])
    )
    errors = pd.read_csv(tmp_path / "sim.csv").error.fillna("").tolist()
    assert done.exit_code == 1 and sorted(calls(tmp_path)) == list("12233445")
    assert (
        "unlucky" in errors[1]
        and "timed out" in errors[2]
        and "no y" in errors[3]
        and errors[0] == errors[4] == ""
    )
    assert vvlib.load(tmp_path).analyze().to_dict()["responses"]["y"]["failed_runs"]["count"] == 3


def test_a_kill_loses_and_repeats_no_finished_run(vv, tmp_path):
    line = program(tmp_path, COMMAND, xs=range(12), pause=0.1)
    run = subprocess.Popen([sys.executable, "-m", "vvlib", *line, "-j", "1"])
    while len(calls(tmp_path)) < 5:
        assert run.poll() is None
        time.sleep(0.01)
    run.kill()
    run.wait()
    with sqlite3.connect(tmp_path / ".vv" / "runs.sqlite") as db:
        finished = db.execute("SELECT count(*) FROM runs").fetchone()[0]
    db.close()
    assert 4 <= finished < 12 and vv(*line).exit_code == 0
    assert all(calls(tmp_path).count(str(k)) == 1 for k in range(1, finished + 1))
    assert pd.read_csv(tmp_path / "sim.csv").y.count() == 12


def test_a_template_for_an_older_code_and_no_shell(vv, tmp_path):
    script = "import sys; print('Y =', open(sys.argv[1]).read().split()[1] + 'D+01')"
    line = program(
        tmp_path,
        {
            "command": ["python", "-c", script, "{input}", "; touch made"],
            "template": "deck.in",
            "outputs": {"y": r"Y = (\S+)"},
        },
    )
    (tmp_path / "deck.in").write_text("SPEED {{x:8.2f}}")
    assert vv(*line).exit_code == 0 and not (tmp_path / "made").exists()
    assert vvlib.load(tmp_path).sim.y.tolist() == [0, 10, 20, 30, 40, 50]
    assert vv(*line[:-1], tmp_path / "design.csv").exit_code == 2


def test_series_become_a_long_table(vv, tmp_path):
    (tmp_path / "design.csv").write_text("payload\nlight\nheavy\n")
    files = [
        "--design",
        tmp_path / "design.csv",
        "--out",
        tmp_path / "sim.csv",
        "--store",
        tmp_path / "store",
    ]
    assert vv("simulate", EXAMPLES / "flight", *files).exit_code == 0
    sim = vvlib.load(EXAMPLES / "flight", sim=pd.read_csv(tmp_path / "sim.csv")).sim
    assert sim.groupby("run").height.count().tolist() == [41, 41]


def test_a_cluster_gives_the_same_bytes_though_a_worker_dies(vv, tiny, tiny_report, tmp_path):
    distributed = pytest.importorskip("distributed")
    loopback = {
        "host": "127.0.0.1",
        "protocol": "tcp://",
        "scheduler_port": 0,
        "dashboard_address": "127.0.0.1:0",
    }
    # Dask would sample each worker's stack a hundred times a second.
    with (
        pytest.importorskip("dask").config.set({"distributed.worker.profile.enabled": False}),
        distributed.LocalCluster(
            **loopback, processes=True, n_workers=2, threads_per_worker=1
        ) as cluster,
    ):
        there, here = tmp_path / "there", tmp_path / "here"
        victim = psutil.Process(next(iter(cluster.workers.values())).pid)

        def kill_midway():
            while len(calls(there)) < 4:
                time.sleep(0.02)
            victim.kill()

        killer = threading.Thread(target=kill_midway, daemon=True)
        killer.start()
        assert (
            vv(
                *program(there, COMMAND, range(12), 0.15), "--scheduler", cluster.scheduler_address
            ).exit_code
            == 0
        )
        assert vv(*program(here, COMMAND, range(12))).exit_code == 0
        assert (
            not killer.is_alive()
            and (there / "sim.csv").read_bytes() == (here / "sim.csv").read_bytes()
        )
        own_notebook(here, "import helper\nprint(helper.WORD, program)")
        (here / "notebooks" / "helper.py").write_text("WORD = 'travelled with'")
        far = "--out", tmp_path / "far", "--scheduler", cluster.scheduler_address
        assert vv("run", here, "--notebooks", *far).exit_code == 0
        assert vv("run", tiny, *far).exit_code == 0
    assert vv("run", here, "--notebooks", "--out", tmp_path / "near").exit_code == 0
    assert "travelled with here\n" in main_part(tmp_path / "far" / "here" / "mine.html")
    for near in (tmp_path / "near" / "here", tiny_report):
        for file in near.rglob("*.*"):
            twin = tmp_path / "far" / file.relative_to(near.parent)
            assert file.name == "manifest.json" or file.read_bytes() == twin.read_bytes(), file.name
