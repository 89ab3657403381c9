"""A report holds nothing that its author did not mean to hand on."""

import html
import io
import json
import zipfile

import docx
import nbformat
import numpy as np
import openpyxl
import pandas as pd
import pytest
import yaml
from notebook_helpers import own_notebook

import vvlib
from vvlib._base import shipped
from vvlib.analyses.loading import load_program
from vvlib.analyses.trail import addresses
from vvlib.report import jobs, outside, remote
from vvlib.report.core import write_core
from vvlib.report.withholding import handed_on
from vvlib.verdict.judgement import judge

MARKING = "CUI//SP-X & Y"
ERROR = "licence server kestrel"
REVIEW = {"name": "Review", "kind": "static", "outcome": "passed"}


def write_program(folder, **keys):
    """Gives the live values, which are synthetic, and have digits that nothing else has."""
    folder.mkdir(exist_ok=True)
    rng, x = np.random.default_rng(1), np.repeat([2, 8], 6)
    live = (70 + x + rng.normal(0, 1, 12)).round(5)
    pd.DataFrame({"x": x, "y": live}).to_csv(folder / "live.csv", index=False)
    sim = pd.DataFrame({"x": x, "y": (70 + x + rng.normal(0, 1, 12)).round(2), "error": ""})
    sim.loc[0, ["y", "error"]] = np.nan, ERROR
    sim.to_csv(folder / "sim.csv", index=False)
    stated = {"factors": {"x": {"range": [0, 10]}}, "responses": {"y": {"tolerance": 3}}}
    stated |= {"data": {"live": "live.csv", "sim": "sim.csv"}}
    (folder / "program.yaml").write_text(yaml.safe_dump(stated | keys))
    return [f"{value:.5f}"[:6] for value in live]


def texts(folder):
    """What each file holds, unzipped."""
    found = {}
    for path in filter(lambda path: path.is_file(), folder.rglob("*")):
        content = path.read_bytes()
        if zipfile.is_zipfile(io.BytesIO(content)):
            with zipfile.ZipFile(path) as package:
                content = b"".join(map(package.read, package.namelist()))
        found[path.relative_to(folder).as_posix()] = html.unescape(content.decode(errors="ignore"))
    return found


def holding(folder, *planted):
    return {name for name, text in texts(folder).items() if any(one in text for one in planted)}


def test_every_file_is_marked_and_none_has_what_is_withheld(vv, tmp_path, monkeypatch):
    folder, out = tmp_path / "drop", tmp_path / "out"
    report = out / "drop"
    cited = [REVIEW | {"attachment": "../minutes.bin"}]
    cited += [REVIEW | {"name": name, "attachment": f"{name}.csv"} for name in ("live", "sim")]
    (tmp_path / "minutes.bin").write_bytes(b"\0minutes")
    values = write_program(folder, activities=cited, documents={"marking": MARKING})
    own_notebook(tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr(shipped, "NOTEBOOKS", tmp_path / "notebooks")
        vvlib.load(folder).report(out, allow_outside=True)
        assert {"history.json", "evidence/matched.csv"} <= holding(report, *values)
        assert "results.json" in holding(report, ERROR)
        assert set(pd.read_csv(report / "evidence" / "matched.csv")["marking"]) == {MARKING}
        # The report is current, but the permission was for one run.
        refused = vv("run", folder, "--out", out)
        assert refused.exit_code == 2 and "--allow-outside" in refused.output

    documents = {"marking": MARKING, "withhold": ["rows", "errors"]}
    write_program(folder, activities=cited, documents=documents)
    assert vv("run", folder, "--out", out, "--allow-outside").exit_code == 0
    assert holding(out, *values, ERROR) == set()
    assert texts(report).keys() - holding(report, MARKING) == {"attachments/minutes.bin"}
    assert (report / "attachments" / "minutes.bin").read_bytes() == b"\0minutes"
    assert "index.html" in holding(out, MARKING)
    told = holding(report, "withholds the raw live rows and the solver's messages")
    assert {"index.html", "03_eda.html", "documents/vv_report.docx"} <= told
    assert "figure of the single live results is withheld" in texts(report)["03_eda.html"]

    assert json.loads((report / "results.json").read_bytes())["withheld"] == ["rows", "errors"]
    nbformat.validate(nbformat.read(report / "03_eda.ipynb", 4))
    sheet = openpyxl.load_workbook(report / "documents" / "traceability.xlsx").active
    assert "CUI" in sheet.oddHeader.center.text
    assert vv("verify", report, "--rerun", folder).exit_code == 0
    assert vv("diff", report, report).exit_code == 0
    assert vv("analyze", folder, "--reports", out).stdout == (report / "results.json").read_text()

    with (folder / "live.csv").open("a") as live:
        live.write("2,71.4x382\n")
    assert "71.4x382" in vv("run", folder, "--out", out).output
    assert holding(out, "71.4x382") == set()


@pytest.mark.parametrize(("row", "value"), [("2,-9999", "9999"), ("10.77,72", "0.77")])
def test_a_warning_quotes_no_withheld_row(tmp_path, row, value):
    write_program(tmp_path, documents={"withhold": ["rows"]})
    with (tmp_path / "live.csv").open("a") as live:
        live.write(f"{row}\n")
    program = load_program(tmp_path)
    whole, bare = (judge(one).warnings for one in (program, handed_on(program)))
    assert value in str(whole) and value not in str(bare) and len(whole) == len(bare)


def planned(folder, **options):
    return jobs.plan(folder, "program.yaml", folder.parent / "out" / "drop", own=False, **options)


@pytest.mark.parametrize("way", ["../private/", "{}/private/", "link/"])
@pytest.mark.parametrize("use", ["attachment", "prose", "template", "upstream"])
def test_an_outside_file_needs_permission(tmp_path, way, use):
    folder, private, way = tmp_path / "drop", tmp_path / "private", way.format(tmp_path)
    write_program(private)
    (private / "diary.md").write_text("Dear diary")
    docx.Document().save(private / "paper.docx")
    fed = {"range": [60, 90], "distribution": {"kind": "output", "program": way, "response": "y"}}
    keys = {
        "attachment": {"activities": [REVIEW | {"attachment": way + "diary.md"}]},
        "prose": {"documents": {"assumptions": way + "diary.md"}},
        "template": {"documents": {"template": way + "paper.docx"}},
        "upstream": {"factors": {"x": fed}, "data": {}},
    }
    write_program(folder, **keys[use])
    (folder / "link").symlink_to(private)
    with pytest.raises(vvlib.InputError, match="--allow-outside"):
        outside.checked(load_program(folder), planned(folder))
    with pytest.raises(vvlib.InputError, match="--allow-outside"):
        remote._packed(planned(folder))
    assert remote._packed(planned(folder, allow_outside=True))[0].outside


def test_data_may_lie_outside_but_are_not_copied(tmp_path):
    write_program(tmp_path / "range")
    (tmp_path / "range" / "scores.csv").write_text("rater,score\na,4\nb,5\n")
    ratings = {"table": "../range/scores.csv", "score": "score", "rater": "rater"}
    panel = {"name": "Panel", "kind": "informal", "ratings": ratings | {"at_least": 3}}
    write_program(tmp_path / "drop", data={"live": "../range/live.csv"}, activities=[panel])
    program = load_program(tmp_path / "drop")
    core = write_core(program, planned(tmp_path / "drop"), [])
    assert b"scores.csv (not copied)" in core.files[addresses.PAGE]
    assert not any(name.startswith("attachments/") for name in core.files)
