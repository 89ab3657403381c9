"""Notebook cells, commands and documents agree with the study."""

import io
import json
import shutil
from unittest.mock import Mock

import matplotlib as mpl
import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pandas as pd
import pytest
from helpers import EXAMPLES, ROOT, close, keys, rng, write_program
from ruamel.yaml import YAML
from scipy import stats

import vvlib
from vvlib import _notebook
from vvlib._base.blocks import Heading
from vvlib._base.blocks.chart import Chart
from vvlib.analyses.needs import is_met
from vvlib.report.documents.mil_std_3022 import documents
from vvlib.report.workbook import needs_in
from vvlib.study import program_of


@pytest.fixture(autouse=True)
def settings_kept():
    with mpl.rc_context(), pd.option_context("max_colwidth", 50, "html.use_mathjax", True):
        yield


def worked(name, program, last):
    """A notebook's variables, once its cells have made the one named `last`."""
    names = {"program": program, "display": lambda *_: None}
    for cell in nbformat.read(ROOT / "notebooks" / f"{name}.ipynb", 4).cells:
        skipped = {"parameters", "widget"} & set(cell.metadata.get("tags", ()))
        if cell.cell_type != "code" or skipped or last in names:
            continue
        if all(is_met(program_of(names["study"]), need) for need in needs_in(cell.source)):
            exec(cell.source, names)
    return names


def fitted_in_the_cells(program):
    cells = worked("04_comparison", program, "beside")
    (response,) = cells["fits"]
    own = {"fit": cells["fits"][response], "anova": cells["anova"].loc[response]}
    return cells | own | {"response": response, "factors": cells["study"].factors}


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
        assert [row.F, row.p] == close([stored["statistic"], stored["p_value"]], rel=1e-9)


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


def test_the_regression_covers_each_number_and_stands_beside_its_verdicts():
    cells = worked("04_comparison", EXAMPLES / "sentry", "beside")
    assert list(cells["fits"]) == ["miss_distance", "detection_range", "time_to_track"]
    for (response, condition), row in cells["beside"].iterrows():
        stored = cells["verdicts"].to_dict()["responses"][response]["conditions"][condition]
        own = cells["errors"][response].query(f"site == {stored['factors']['site']!r}")
        assert (row["mean"], row.verdict) == (close(own.difference.mean()), stored["verdict"])
    assert cells["study"].by_level().response.nunique() == 7  # all but the chain
    shown = cells["study"].show(cells["beside"])._repr_html_()
    assert "<td>urban</td>" in shown and "miss distance (m)" in shown and "town" not in shown


def test_the_counts_and_the_simulated_power_equal_results_json():
    cells = worked("02_design", EXAMPLES / "airdrop", "simulated")
    stored = cells["study"].power().to_dict()["power"]["power"]
    assert cells["simulated"].power.to_dict() == pytest.approx(stored, abs=0.02)
    assert cells["counts"].tolist() == cells["coverage"].to_frame().n_live.tolist()


def test_the_differences_by_level_equal_results_json():
    cells = worked("03_eda", EXAMPLES / "airdrop", "summary")
    conditions = cells["study"].judge().to_frame()
    (summary,) = cells["summary"].to_dict("records")
    pairs = cells["study"].pairs()
    assert (summary["count"], summary["mean"]) == (
        conditions.n_live.sum(),
        close(conditions.observed.mean()),
    )
    high = cells["errors"].query("level == 'altitude: high'").difference
    assert high.tolist() == pairs.query("altitude == 'high'").difference.tolist()


def test_the_runs_intervals_and_the_draws_equal_results_json():
    cells = worked("05_uq", EXAMPLES / "airdrop", "outputs")
    stored = cells["variation"].to_dict()["miss_distance"]["conditions"]
    for (_, row), theirs in zip(cells["runs"].iterrows(), stored, strict=True):
        for column, key in (("mean ±", "confidence"), ("next run ±", "prediction")):
            assert [row["mean"] - row[column], row["mean"] + row[column]] == close(theirs[key])
    drawn, means = cells["outputs"]["miss_distance"], [row["mean"] for row in stored]
    assert drawn.mean() == pytest.approx(np.mean(means), abs=4 * drawn.sem())
    assert drawn.std() == pytest.approx(np.std(means), rel=0.05)


def test_the_cells_take_names_that_clash_with_their_own_as_text(tmp_path):
    levels, draw = ["$a^$", "<b>{x}"], rng()
    spec = {
        "factors": {"response": {"levels": levels}},
        "responses": {"mean": {"tolerance": 1, "label": "$\\bad$ {0}"}},
    }
    live, sim = (
        pd.DataFrame({"response": levels * n, "mean": draw.normal(9, 1, 2 * n)}) for n in (5, 20)
    )
    study = vvlib.load(spec, live=live, sim=sim)
    figure = worked("03_eda", study, "figure")["figure"]
    figure.canvas.draw()
    assert figure.axes[0].get_title("left") == "$\\bad$ {0}"
    plt.close(figure)
    for name, table in (("04_comparison", "beside"), ("05_uq", "runs")):
        shown = study.show(worked(name, study, table)[table])._repr_html_()
        assert "<td>&lt;b&gt;{x}</td>" in shown and "$\\bad$ {0}" in shown


def test_a_shown_frame_keeps_the_names_of_its_rows():
    study = vvlib.load(EXAMPLES / "airdrop")
    summary = study.pairs()["difference"].agg(["min", "max"])
    for shown in (summary, summary.to_frame()):
        (table,) = study.show(shown)
        assert [row[0] for row in table.rows] == ["min", "max"]
    (table,) = study.show(study.pairs()[["difference"]].tail(2))
    assert table.columns == ["difference"]


def test_a_cell_whose_needs_are_unmet_says_why_and_does_not_run(monkeypatch):
    shell, shown = Mock(input_transformers_post=[]), []
    shell.user_ns = {"study": vvlib.load(EXAMPLES / "airdrop")}
    monkeypatch.setattr(_notebook, "get_ipython", lambda: shell)
    monkeypatch.setattr(_notebook, "display", shown.append)
    vvlib.setup_notebook()
    assert not mpl.rcParams["text.parse_math"]
    (transform,) = shell.input_transformers_post
    shell.run_line_magic = lambda _, line: shell.register_magic_function.call_args.args[0](line)
    for needs in ("regression", "no survival, pairs", "more thought"):
        assert transform(lines := [f"# needs: {needs}\n", "1 / 0\n"]) == lines
    for needs in ("pairs, calibrate", "no pairs"):
        exec(*transform([f"# needs: {needs}\n", "1 / 0\n"]), {"get_ipython": lambda: shell})
    assert "calibrate" in shown[0].text and "no pairs" in shown[1].text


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
    report = next(d for d in documents(program_of(study)) if d.name == "vv_report")
    assert any(title in block.text for block in report.blocks if isinstance(block, Heading))
    captions = {block.caption for block in report.blocks if isinstance(block, Chart)}
    shown = getattr(study, analysis)()._repr_html_()
    assert any(caption in shown for caption in captions)
