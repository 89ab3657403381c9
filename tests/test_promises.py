"""What a release promises: its public names, its commands and its stored formats."""

import inspect
import json
import pkgutil
import shutil
import sqlite3
from contextlib import closing
from functools import cache
from importlib import import_module
from pathlib import Path

import pytest
from click.testing import CliRunner
from notebook_helpers import main_part, own_notebook

import vvlib
from vvlib.cli import cli
from vvlib.report.publishing import manifest

ROOT = Path(__file__).parents[1]
STORED = ROOT / "tests" / "stored"
FORMATS = sorted(path.parent for path in STORED.glob("*/program"))


CALLS = ("analyze", "compare", "coverage", "emulate", "judge", "risks", "widgets")


@cache
def returned_by(call):
    member = getattr(vvlib.load(ROOT / "data" / "examples" / "airdrop"), call)
    return member() if callable(member) else member


def exported():
    modules = pkgutil.walk_packages(vvlib.methods.__path__, "vvlib.methods.")
    for module in [vvlib, *(import_module(m.name) for m in modules)]:
        yield from (f"{module.__name__}:{name}" for name in getattr(module, "__all__", ()))


def members(kind):
    return (name for name in dir(kind) if not name.startswith("_"))


def of_a_study():
    yield from (f"vvlib:Study.{name}" for name in members(vvlib.Study))


def of_results():
    """The classes may move, so each is named by the call that gives it."""
    for call in CALLS:
        yield from (f"study.{call}.{name}" for name in members(returned_by(call)))


def arguments(name):
    if name.startswith("vv "):
        command = cli.get_command(None, name[3:])
        return [flag for option in command.params for flag in option.opts]
    if name.startswith("study."):
        _, call, member = name.split(".")
        result = returned_by(call)
        target = getattr(type(result), member, None) or getattr(result, member)
    else:
        target = pkgutil.resolve_name(name)
    if not callable(target) or (inspect.isclass(target) and issubclass(target, Exception)):
        return []
    return [a for a in inspect.signature(target).parameters if a != "self" and a[0] != "_"]


def surface():
    commands = (f"vv {name}" for name in cli.list_commands(None))
    return {
        name: arguments(name) for name in {*exported(), *of_a_study(), *of_results(), *commands}
    }


def promised():
    return json.loads((STORED / "names.json").read_text())


def test_each_promised_name_still_takes_its_arguments():
    for name, given in promised().items():
        assert [a for a in arguments(name) if a in given] == given, name


def test_no_name_becomes_public_unrecorded():
    assert surface().keys() <= promised().keys()


def test_every_call_of_a_study_has_an_example_and_explains_its_arguments():
    for name in members(vvlib.Study):
        member = getattr(vvlib.Study, name)
        assert member.__doc__, name
        if callable(member):
            assert ">>>" in member.__doc__, name
            assert all(f"{a}:" in member.__doc__ for a in arguments(f"vvlib:Study.{name}")), name


def keys_of(value, path=()):
    if isinstance(value, dict):
        for key, item in value.items():
            yield from [(*path, key), *keys_of(item, (*path, key))]
    elif isinstance(value, list):
        for item in value:
            yield from keys_of(item, path)


@pytest.fixture(params=FORMATS, ids=lambda path: path.name)
def stored(request, tmp_path):
    return Path(shutil.copytree(request.param, tmp_path / "stored"))


def vv(*words):
    done = CliRunner().invoke(cli, list(map(str, words)))
    assert done.exit_code == 0, done.output
    return done.stdout


def test_a_stored_program_gives_every_stored_key_and_the_same_verdicts(stored):
    then = json.loads((stored / "report" / "results.json").read_text(encoding="utf-8"))
    now = vvlib.load(stored / "program").analyze().to_dict()
    assert set(keys_of(then)) <= set(keys_of(now))
    for results in (then, now):
        verdicts = [row["verdict"] for row in results["responses"]["y"]["conditions"]]
        assert verdicts == ["within", "outside"]


def test_a_stored_report_is_read_and_its_history_goes_on(stored):
    report = stored / "report"
    assert manifest.read(report)["inputs"].keys() >= {"live.csv", "sim.csv"}
    then = json.loads((report / "history.json").read_text(encoding="utf-8"))["entries"]
    new = Path(shutil.copytree(report, stored / "out" / "program"))
    program = stored / "program" / "program.yaml"
    program.write_text(program.read_text().replace("tolerance: 3", "tolerance: 12"))
    # A release that left its notebooks is reported on with them.
    if (stored / "notebooks").exists():
        shutil.copytree(stored / "notebooks", program.parent / "notebooks")
    else:
        own_notebook(program.parent)
    vv("run", program.parent, "--notebooks", "--out", new.parent)
    for notebook in program.parent.glob("notebooks/*.ipynb"):
        assert 'class="stderr"' not in main_part(new / f"{notebook.stem}.html")
    vv("verify", new)
    assert json.loads((new / "history.json").read_text(encoding="utf-8"))["entries"][:-1] == then
    assert len(json.loads(vv("diff", report, new, "--json"))["gained"]) == 1


def test_a_rerun_says_first_that_another_release_made_the_report(stored):
    line = ["verify", str(stored / "report"), "--rerun", str(stored / "program")]
    first, *others = CliRunner().invoke(cli, line).output.splitlines()
    assert first.startswith("Another release made this report: vvlib 1.0.0")
    assert not [line for line in others if "input:" in line]


def test_a_stored_run_store_spares_every_run(stored, monkeypatch):
    monkeypatch.setenv("STORED_RUNS_ONLY", "1")
    program, store, out = stored / "program", stored / "runs.sqlite", stored / "again.csv"
    with closing(sqlite3.connect(store)) as db:
        db.executescript((stored / "runs.sql").read_text())
    design = "--design", program / "design.csv", "--replicates", 5
    vv("simulate", program, *design, "--store", store, "--out", out, "-j", 1, "--reuse")
    assert out.read_bytes() == (program / "sim.csv").read_bytes()


if __name__ == "__main__":
    names = surface() | promised()
    lines = (f"{json.dumps(name)}: {json.dumps(names[name])}" for name in sorted(names))
    (STORED / "names.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
