"""Notebook cells, commands and documents agree with the study."""

import io
import json
import shutil

import nbformat
import numpy as np
import pandas as pd
import pytest
from helpers import EXAMPLES, ROOT, close, keys, rng, write_program
from ruamel.yaml import YAML
from scipy import stats

import vvlib
from vvlib._base.blocks import Heading
from vvlib._base.blocks.chart import Chart
from vvlib.report.documents.mil_std_3022 import documents
from vvlib.study import program_of


def fitted_in_the_cells(program):
    """The variables of the comparison notebook, once it has made its analysis of variance."""
    names = {"program": program, "display": lambda _: None}
    with pd.option_context("display.html.use_mathjax", True):
        for cell in nbformat.read(ROOT / "notebooks" / "04_comparison.ipynb", 4).cells:
            skipped = {"parameters", "widget"} & set(cell.metadata.get("tags", ()))
            if cell.cell_type == "code" and not skipped and "anova" not in names:
                exec(cell.source, names)
    return names


def stored_methods(cells):
    results = json.loads(cells["study"].analyze().to_json())
    return results["responses"][cells["response"]]["methods"]


def asking_for(methods, example, tmp_path):
    folder = shutil.copytree(EXAMPLES / example, tmp_path / example)
    yaml, file = YAML(), folder / "program.yaml"
    spec = yaml.load(file)
    spec["methods"] = methods
    yaml.dump(spec, file)
    return folder


def assert_same_anova(cells, method, term):
    terms = stored_methods(cells)[method]["terms"]
    assert list(cells["anova"].index) == cells["factors"]
    for factor, row in cells["anova"].iterrows():
        stored = terms[term.format(factor)]
        assert [row.F, row.p_value] == close([stored["statistic"], stored["p_value"]], rel=1e-9)


@pytest.mark.parametrize("example", ["airdrop", "beam"])
def test_the_anova_in_the_cells_equals_the_matched_regression(tmp_path, example):
    """No two of these live results share runs, which `matched_regression` would allow for."""
    cells = fitted_in_the_cells(asking_for(["matched_regression"], example, tmp_path))
    assert_same_anova(cells, "matched_regression", "source:{}")


def test_the_anova_in_the_cells_equals_that_of_a_paired_table(tmp_path):
    draw = rng()
    table = pd.DataFrame({"f": draw.choice(list("abc"), 30), "x": draw.uniform(0, 9, 30)})
    table["seen"] = draw.normal(50, 1, 30)
    table["said"] = 50 + 0.2 * table.x + (table.f == "c")
    spec = keys("abc", {"live": "seen", "sim": "said"}, methods=["anova"])
    spec["factors"]["x"] = {"range": [0, 9]}
    cells = fitted_in_the_cells(write_program(tmp_path / "paired", spec, table=table))
    assert_same_anova(cells, "anova", "{}")
    assert cells["fit"].fvalue == close(stored_methods(cells)["anova"]["statistic"], rel=1e-9)


@pytest.mark.parametrize("example", ["airdrop", "beam", "winch"])
def test_the_regression_in_the_cells_leaves_the_residuals_of_results_json(example):
    cells = fitted_in_the_cells(EXAMPLES / example)
    fit, stored = cells["fit"], stored_methods(cells)["regression"]["residuals"]
    assert np.sqrt(fit.scale) == pytest.approx(stored["sd"], rel=1e-9)
    assert stats.skew(fit.resid) == pytest.approx(stored["skewness"], rel=1e-9)


def same_table(frame, text):
    ours = pd.read_csv(io.StringIO(frame.to_csv(index=False)))
    pd.testing.assert_frame_equal(ours, pd.read_csv(io.StringIO(text)), check_dtype=False)


@pytest.mark.parametrize(
    ("example", "options"),
    [
        ("airdrop", {}),
        ("airdrop", {"kind": "d_optimal", "runs": 24}),
        ("airdrop", {"kind": "factorial", "replicates": 2, "blocks": 2, "seed": 5}),
        ("braking", {"kind": "latin_hypercube", "runs": 9}),
    ],
)
def test_a_run_sheet_equals_the_commands(vv, example, options):
    done = vv("design", EXAMPLES / example, *(f"--{key}={value}" for key, value in options.items()))
    assert done.exit_code == 0, done.output
    same_table(vvlib.load(EXAMPLES / example).design(**options), done.stdout)


def test_simulated_runs_equal_the_commands_and_load_as_sim(vv, tmp_path):
    program, sheet, out = EXAMPLES / "airdrop", tmp_path / "sheet.csv", tmp_path / "sim.csv"
    study = vvlib.load(program)
    planned = study.design("factorial").head(3)
    planned.to_csv(sheet, index=False)
    runs = study.simulate(planned, replicates=2, jobs=1, store=tmp_path / "ours.sqlite")
    options = "--replicates", 2, "-j", 1, "--store", tmp_path / "theirs.sqlite"
    assert vv("simulate", program, "--design", sheet, "--out", out, *options).exit_code == 0
    same_table(runs, out.read_text(encoding="utf-8"))
    assert runs.miss_distance.nunique() == 6
    assert vvlib.load(program, sim=runs).sim.miss_distance.tolist() == runs.miss_distance.tolist()


@pytest.mark.parametrize(
    ("example", "analysis", "title"),
    [
        ("braking", "sensitivity", "Sensitivity"),
        ("braking", "propagation", "Probability box"),
        ("beam", "verification", "Grid convergence"),
    ],
)
def test_the_vv_report_has_the_sections_on_uncertainty(example, analysis, title):
    study = vvlib.load(EXAMPLES / example)
    report = next(d for d in documents(program_of(study), []) if d.name == "vv_report")
    assert any(title in block.text for block in report.blocks if isinstance(block, Heading))
    captions = {block.caption for block in report.blocks if isinstance(block, Chart)}
    shown = getattr(study, analysis)()._repr_html_()
    assert any(caption in shown for caption in captions)
