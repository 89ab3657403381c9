"""A report gives one recommendation and one set of counts, wherever it is read."""

import io
import json
import re
from collections import Counter
from html import escape

import docx
import openpyxl
import pytest
from helpers import keys, sides
from matplotlib.image import imsave
from notebook_helpers import parsed
from random_programs import KINDS, draw

import vvlib
from vvlib._base.blocks.chart import Chart
from vvlib.report import jobs
from vvlib.report.core import write_core
from vvlib.report.pages.portfolio import Portfolio
from vvlib.report.publishing import manifest
from vvlib.study import program_of

WORDS = {
    "usable": "Usable",
    "usable_with_limitations": "Usable with limitations",
    "not_usable": "Not usable",
    "insufficient_evidence": "Insufficient evidence",
}
ANY = "|".join(sorted(WORDS.values(), reverse=True))
VERDICTS = ["within", "outside", "inconclusive", "untested"]
WORST_FIRST = ["outside", "inconclusive", "untested", "within"]
DECIDING = ["accreditation_letter", "accreditation_report", "vv_report"]


def plain_study(live=8, **more):
    """Random programs are seldom usable or wholly open, and have no activities."""
    frames = dict(zip(("live", "sim"), sides(live=live), strict=True))
    return vvlib.load(keys(response={"tolerance": 2 if live > 2 else 0.3}) | more, **frames)


FAILED = [{"name": "Review", "kind": "static", "outcome": "failed"}]
PLAIN = {
    "usable": {},
    "usable_with_limitations": {"activities": FAILED},
    "insufficient_evidence": {"live": 2},
}


@pytest.fixture(autouse=True)
def blank_figures(monkeypatch):
    image = io.BytesIO()
    imsave(image, [[0.0]], format="png")
    monkeypatch.setattr(Chart, "png", lambda _: image.getvalue())
    monkeypatch.setattr(Chart, "_html", lambda chart: f"<p>{escape(chart.caption)}</p>")


def report_of(study, out):
    """All of a report but its notebooks' pages, and the portfolio that lists it."""
    job = jobs.plan(out.parent, None, out / "report", own=False)
    core = write_core(program_of(study), job, [])
    for name, content in {
        **core.files,
        manifest.NAME: manifest.write(core.origin, None, core.files),
    }.items():
        (job.report / name).parent.mkdir(parents=True, exist_ok=True)
        (job.report / name).write_bytes(content)
    Portfolio(out).refresh()
    return job.report


def read_page(file):
    """Its paragraphs and cells, a line each, and its tables' rows."""
    main = parsed(file.read_text(encoding="utf-8")).main
    lines = main.select(".vv-banner > strong, p, li, td, caption, figcaption")
    rows = [[cell.text for cell in row.find_all(["th", "td"])] for row in main.find_all("tr")]
    return "\n".join(line.text for line in lines), rows


def read_word(file):
    body = docx.Document(file).element.body
    rows = [[p.text for p in row.xpath("w:tc/w:p")] for row in body.xpath(".//w:tr")]
    return "\n".join(p.text for p in body.xpath(".//w:p")), rows


def counts_of(response):
    """By the program's conditions, each of which takes the worst of any parts."""
    worst = {}
    for row in sorted(response["conditions"], key=lambda row: WORST_FIRST.index(row["verdict"])):
        place = tuple(level for name, level in row["factors"].items() if name != "predicted")
        worst.setdefault(place, row["verdict"])
    return Counter(worst.values())


def tally(text):
    return Counter({v: int(n) for n, v in re.findall(rf"(\d+) ({'|'.join(VERDICTS)})", text)})


def assert_same_decision(text, results):
    counts = Counter(condition["verdict"] for condition in results["conditions"])
    whole = WORDS[results["recommendation"]]
    gists = re.findall(rf"^({ANY})\n((?:It is|The data|There is) .*)", text, re.MULTILINE)
    assert {title for title, _ in gists} == {whole}
    for _, gist in gists:
        some = re.search(r"(good enough|too far off) in (\d+) of (\d+)", gist)
        claimed = "outside" if "too far off" in gist else "within"
        if some:
            assert (int(some[2]), int(some[3])) == (counts[claimed], counts.total())
        elif every := re.search(r"in (?:all (\d+)|both) conditions", gist):
            assert counts == {claimed: int(every[1] or 2)}
        else:
            assert not counts["within"] and not counts["outside"]
    if len(results["responses"]) == 1:
        assert set(re.findall(ANY, text)) == {whole}
    for caption in re.findall(r"Validity map of [^.]*", text):
        assert tally(caption) == counts
    assert [said for said in results["limitations"] if said not in text] == []


def assert_same_responses(rows, results):
    """In the table that says where each may be used."""
    start = [row[:2] for row in rows].index(["Response", "May be used"])
    for row, (name, response) in zip(rows[start + 1 :], results["responses"].items(), strict=False):
        counts = counts_of(response)
        assert name in row[0] and (counts["within"] or row[1].startswith("Nowhere"))
        for verdict, words in (("outside", "Ruled out"), ("inconclusive", "Not yet known")):
            assert (words in row[2]) == bool(counts[verdict])


def assert_same_matrix(text, rows, results):
    assert f"as a whole is “{WORDS[results['recommendation']]}”" in text
    for name, response in results["responses"].items():
        [row] = [r for r in rows if r[0].startswith("Intended use") and r[1].startswith(f"{name}:")]
        several = len(results["responses"]) > 1
        expected = WORDS[(response if several else results)["recommendation"]]
        assert row[3] == expected + " on its own" * several
        assert tally(row[2]) == counts_of(response)
        assert row[2].startswith(f"{response['n_live']:,} live result")
        assert f"{response['n_sim']:,} sim run" in row[2]


@pytest.mark.parametrize("case", [*range(len(KINDS)), *PLAIN])
def test_the_recommendation_and_the_counts_agree_everywhere(case, tmp_path):
    study = plain_study(**PLAIN[case]) if case in PLAIN else draw(case)
    report = report_of(study, tmp_path / "out")
    results = json.loads((report / "results.json").read_text(encoding="utf-8"))
    assert case not in PLAIN or results["recommendation"] == case

    read = {("index", "html"): read_page(report / "index.html")}
    for name in DECIDING:
        read[name, "html"] = read_page(report / "documents" / f"{name}.html")
        read[name, "docx"] = read_word(report / "documents" / f"{name}.docx")
    for (name, _), (text, rows) in read.items():
        assert_same_decision(text, results)
        if len(results["responses"]) > 1 or not name.endswith("letter"):
            assert_same_responses(rows, results)
        if name.endswith("report"):
            assert_same_matrix(text, rows, results)
        if name == "accreditation_report":
            for response, stored in results["responses"].items():
                figures = [
                    stored["n_live"],
                    stored["n_sim"],
                    *(counts_of(stored)[v] for v in VERDICTS),
                ]
                assert [response, *(f"{n:,}" for n in figures)] in [row[:7] for row in rows]

    sheet = openpyxl.load_workbook(report / "documents" / "traceability.xlsx").active
    rows = [[cell or "" for cell in row] for row in sheet.values]
    assert_same_matrix("\n".join(row[0] for row in rows), rows, results)

    _, (_, listed) = read_page(report.parent / "index.html")
    verdicts = [condition["verdict"] for condition in results["conditions"]]
    within = f"{verdicts.count('within')} of {len(verdicts)} conditions within"
    assert listed[1] == WORDS[results["recommendation"]] + within
