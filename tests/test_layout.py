"""Which part may import which, and what a wheel holds."""

import ast
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MAY_IMPORT = {
    "methods": set(),
    "program": set(),
    "simulate": {"program"},
    "assessment": {"methods", "program"},
    "views": {"assessment", "methods", "program"},
    "report": {"assessment", "program", "views"},
}


def imports(part):
    for path in (ROOT / "vvlib" / part).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                yield from (f"{node.module}.{name.name}" for name in node.names)
            elif isinstance(node, ast.Import):
                yield from (name.name for name in node.names)


@pytest.mark.parametrize("part", MAY_IMPORT)
def test_imports_run_one_way(part):
    names = [name.split(".") for name in imports(part)]
    ours = {name[1] for name in names if name[0] == "vvlib"} & {*MAY_IMPORT, "commands"}
    assert ours - {part} <= MAY_IMPORT[part]
    libraries = {name[0] for name in names}
    assert ("papermill" in libraries) == (part == "report")
    assert ("matplotlib" in libraries) == (part in ("report", "views"))
    if part == "views":
        assert not libraries & {"scipy", "statsmodels", "sklearn"}


def python(*words, **options):
    done = subprocess.run(
        [sys.executable, *map(str, words)], capture_output=True, text=True, **options
    )
    assert done.returncode == 0, done.stderr
    return done


def test_help_imports_none_of_the_scientific_stack():
    lines = python("-X", "importtime", "-m", "vvlib", "--help").stderr.splitlines()
    loaded = {line.rpartition("|")[2].strip() for line in lines}
    assert "click" in loaded
    assert not loaded & {"numpy", "scipy", "pandas", "matplotlib", "pyarrow", "papermill"}


def test_a_wheel_makes_a_report_outside_the_checkout(tmp_path):
    python("-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert all(name.startswith("vvlib") for name in wheel.namelist())
        wheel.extractall(tmp_path / "site")
    there = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(tmp_path / "site")}}
    assert str(tmp_path) in python("-c", "import vvlib; print(vvlib.__file__)", **there).stdout
    python("-m", "vvlib", "init", "x", "--example", "airdrop", **there)
    python("-m", "vvlib", "run", "x", **there)
    assert "Do not use it" in (tmp_path / "reports/x/index.html").read_text(encoding="utf-8")
