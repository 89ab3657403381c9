"""Which part may import which, how things are named, and what a wheel holds."""

import ast
import os
import re
import subprocess
import sys
import tomllib
import zipfile
from graphlib import TopologicalSorter
from importlib import import_module
from importlib.metadata import packages_distributions
from pathlib import Path

import nbformat
import pytest

from benchmarks.__main__ import NAMES

ROOT = Path(__file__).parents[1]
FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in sorted((ROOT / "vvlib").rglob("*.py"))
}
TREES = {module: ast.parse(path.read_text(encoding="utf-8")) for module, path in FILES.items()}

# A part may import only from the lines above its own.
LAYERS = [
    "_base",
    "vvlib",
    "methods spec",
    "reading",
    "emulation",
    "verdict",
    "analyses simulate",
    "report",
    "study",
    "cli _notebook",
    "__main__",
]
HEIGHT = {part: height for height, line in enumerate(LAYERS) for part in line.split()}

# Slow to import and seldom needed; or, for pyplot, it chooses a backend; or an optional extra.
ON_FIRST_USE = (
    "numba",
    "pint",
    "statsmodels.discrete",
    "matplotlib.pyplot",
    "distributed",
    "h5py",
    "netCDF4",
    "cftime",
    "vtkmodules",
    "scipy.io",
)


def part_of(module):
    return module.split(".")[1] if "." in module else module


def imported(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            yield from (f"{node.module}.{name.name}" for name in node.names)
        elif isinstance(node, ast.Import):
            yield from (name.name for name in node.names)


def our_imports(module):
    for name in imported(TREES[module]):
        # The package itself names what it offers only for type checkers.
        offered = module == "vvlib" and part_of(name) in ("study", "_notebook")
        if name.split(".")[0] == "vvlib" and not offered:
            yield name if name in FILES else name.rpartition(".")[0]


def libraries(tree):
    return {name.split(".")[0] for name in imported(tree)} - {*sys.stdlib_module_names, "vvlib"}


def test_imports_run_one_way_between_parts():
    assert set(map(part_of, FILES)) == HEIGHT.keys()
    upward = [
        (module, other)
        for module in FILES
        for other in our_imports(module)
        if part_of(other) != part_of(module) and HEIGHT[part_of(other)] >= HEIGHT[part_of(module)]
    ]
    assert not upward


def test_no_modules_import_each_other_in_a_cycle():
    graph = {module: set(our_imports(module)) for module in FILES}
    assert set(TopologicalSorter(graph).static_order()) == FILES.keys()


def test_emulation_loads_no_kind_of_response():
    modules = ", ".join(module for module in FILES if part_of(module) == "emulation")
    loaded = python("-c", f"import sys, {modules}; print(*sys.modules)", cwd=ROOT).stdout.split()
    assert "vvlib.emulation.emulator" in loaded
    assert "vvlib.verdict" not in loaded


def test_no_name_in_a_package_is_hidden_by_one_of_its_modules():
    """Importing `package.means` rebinds `means` in the package itself."""
    hidden = [
        (package, name.name)
        for package, tree in TREES.items()
        for node in tree.body
        if isinstance(node, ast.ImportFrom) and node.module != package
        for name in node.names
        if f"{package}.{name.asname or name.name}" in FILES
    ]
    assert not hidden


def test_no_import_hides_in_a_function():
    """Only commands do so, which keeps `vv --help` quick."""
    hidden = [
        (module, name)
        for module, tree in TREES.items()
        if part_of(module) != "cli"
        for node in ast.walk(tree)
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef)
        for name in imported(node)
        if not name.startswith(ON_FIRST_USE)
    ]
    assert not hidden


@pytest.mark.parametrize(
    ("library", "parts"),
    [
        ("papermill", {"report"}),
        ("nbconvert", {"report"}),
        ("ipywidgets", {"analyses"}),
        ("click", {"cli"}),
    ],
)
def test_a_library_stays_in_its_part(library, parts):
    assert {part_of(name) for name, tree in TREES.items() if library in libraries(tree)} == parts


def test_what_only_shows_results_imports_no_statistics():
    for module, tree in TREES.items():
        if part_of(module) in ("_base", "report", "study"):
            assert not libraries(tree) & {"scipy", "sklearn", "statsmodels"}, module


def test_every_benchmark_can_start():
    assert all(callable(import_module(f"benchmarks.{name}").figures) for name in NAMES)


def test_nothing_is_named_found():
    named = [
        f"{module}:{node.lineno}"
        for module, tree in TREES.items()
        for node in ast.walk(tree)
        if any(getattr(node, key, None) == "found" for key in ("id", "arg", "attr", "name"))
    ]
    assert not named


def notebook_tree(path):
    cells = nbformat.read(path, 4).cells
    return ast.parse("\n".join(cell.source for cell in cells if cell.cell_type == "code"))


def test_every_imported_library_is_declared():
    def canonical(requirement):
        return re.sub(r"[_.]", "-", re.match(r"[\w.-]+", requirement)[0]).lower()

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = [names for extra, names in project["optional-dependencies"].items() if extra != "test"]
    declared = {canonical(name) for names in (project["dependencies"], *extras) for name in names}
    trees = [*TREES.values(), *map(notebook_tree, (ROOT / "notebooks").rglob("[!.]*.ipynb"))]
    providers = packages_distributions()
    undeclared = {
        library
        for tree in trees
        for library in libraries(tree)
        if not declared & set(map(canonical, providers.get(library, [library])))
    }
    assert not undeclared


def test_the_six_notebooks_import_only_vvlib_and_public_libraries():
    paths = sorted((ROOT / "notebooks").glob("0*.ipynb"))
    assert len(paths) == 6
    used = set()
    for path in paths:
        tree = notebook_tree(path)
        assert {name for name in imported(tree) if name.startswith("vvlib")} == {"vvlib"}, path
        attributes = [node.attr for node in ast.walk(tree) if isinstance(node, ast.Attribute)]
        assert not [name for name in attributes if name.startswith("_")], path
        used |= libraries(tree)
    assert {"pandas", "seaborn", "statsmodels"} <= used
    assert used <= {"matplotlib", "numpy", "pandas", "scipy", "seaborn", "statsmodels"}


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
    page = (tmp_path / "reports/x/index.html").read_text(encoding="utf-8")
    assert "without countermeasures, where altitude is medium" in page
