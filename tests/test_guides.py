"""The manual's examples run, its links lead somewhere, and its lists are whole."""

import re
import shutil
import tomllib
from itertools import pairwise
from pathlib import Path
from urllib.parse import unquote, urlsplit

import matplotlib.pyplot as plt
import pytest
from markdown_it import MarkdownIt
from ruamel.yaml import YAML

import vvlib
from vvlib.analyses.comparisons.catalogue import COMPARISONS
from vvlib.analyses.result import result_of

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / name for name in ("README.md", "CHANGELOG.md", "data/README.md")]
PAGES += sorted((ROOT / "docs").rglob("*.md"))
MARKDOWN = MarkdownIt("commonmark").enable("table")


def tokens(page):
    return MARKDOWN.parse(page.read_text(encoding="utf-8"))


def run_examples(page):
    """Run a page's Python blocks in order, and return the names that they define."""
    names = {"__name__": "__main__"}
    for token in tokens(ROOT / page):
        if token.type == "fence" and token.info == "python":
            lines_above = "\n" * (token.map[0] + 1)
            code = compile(lines_above + token.content, ROOT / page, "exec", dont_inherit=True)
            exec(code, names)
    return names


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    """A working folder with a copy of the example, so that the examples may write."""
    example = Path("data", "examples", "airdrop")
    shutil.copytree(ROOT / example, tmp_path / example, ignore=shutil.ignore_patterns(".vv"))
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    yield tmp_path
    plt.close("all")


def test_the_readme_gives_verdicts_and_a_figure(checkout):
    names = run_examples("README.md")
    assert names["verdicts"].recommendation == "usable_with_limitations"
    assert (checkout / "verdicts.png").stat().st_size


def test_the_tutorials_keys_give_the_verdicts_that_it_states(checkout):
    assert run_examples("docs/tutorial.md")["program"].is_file()
    yaml, airdrop = YAML(typ="safe"), vvlib.load("data/examples/airdrop")
    stated = next(token for token in tokens(ROOT / "docs/tutorial.md") if token.info == "yaml")
    keys = yaml.load(Path("data/examples/airdrop/program.yaml")) | yaml.load(stated.content)
    rows = vvlib.load(keys, live=airdrop.live, sim=airdrop.sim).judge().to_frame()
    rows = rows.set_index("countermeasures")
    assert rows["verdict"].to_dict() == {"no": "within", "yes": "outside"}
    assert round(rows.loc["yes", "difference"]) == -14
    assert (airdrop.judge().to_frame()["verdict"] == "within").sum() == 2


def test_the_notebook_guide_goes_from_the_data_to_a_report(checkout):
    names = run_examples("docs/notebooks.md")
    assert len(names["pairs"]) == len(names["table"]) == 12
    assert round(names["verdicts"]["miss_distance"].shown_within, 1) == 20.0
    assert names["wider"].judge().exploratory
    assert names["fit"].params["Intercept"] == pytest.approx(names["pairs"]["difference"].mean())
    assert names["runs"]["miss_distance"].count() == 5 * len(names["sheet"])
    assert names["folder"] == Path("reports", "airdrop")
    for file in ("differences.png", "histogram.svg", "reports/airdrop/index.html"):
        assert (checkout / file).stat().st_size


def test_the_guide_for_contributors_adds_a_method_and_a_section(checkout, monkeypatch):
    names = run_examples("docs/contributing.md")
    monkeypatch.setitem(COMPARISONS, "sign", names["SIGN"])
    airdrop = vvlib.load("data/examples/airdrop")
    frames = {"live": airdrop.live, "sim": airdrop.sim}
    keys = YAML(typ="safe").load(Path("data/examples/airdrop/program.yaml"))

    study = vvlib.load(keys | {"methods": ["sign"]}, **frames)
    difference = study.pairs()["difference"]
    assert study.compare().to_frame()["statistic"].item() == (difference > 0).sum()
    section, program = names["LARGEST"], study._program
    largest = result_of(program, section)
    assert largest.to_frame()["size"].item() == pytest.approx(difference.abs().max())
    assert "largest difference" in str(largest.finding())


def test_the_guide_to_kinds_judges_an_event_a_category_an_angle_and_a_percentile():
    names = run_examples("docs/kinds.md")
    assert names["verdicts"].recommendation == "usable"
    assert names["tail"].recommendation == "usable"
    assert names["errors"].sum() == pytest.approx(0)


def test_the_guide_to_the_decision_gives_the_matched_table(checkout):
    assert len(run_examples("docs/decision.md")["table"]) == 12


def anchors(page):
    """As GitHub makes them from the headings."""
    slugs = []
    for opener, inline in pairwise(tokens(page)):
        if opener.type == "heading_open":
            words = "".join(part.content for part in inline.children)
            slugs.append(re.sub(r"[^\w -]", "", words.lower()).replace(" ", "-"))
    repeats = (slugs[:i].count(slug) for i, slug in enumerate(slugs))
    return {f"{slug}-{n}" if n else slug for slug, n in zip(slugs, repeats, strict=True)}


def relative_links(page):
    for token in tokens(page):
        for part in token.children or ():
            address = part.attrs.get("href") or part.attrs.get("src")
            if address and not (link := urlsplit(address)).scheme:
                target = page.parent / unquote(link.path) if link.path else page
                yield target.resolve(), unquote(link.fragment)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_every_link_and_anchor_resolves(page):
    broken = [
        (target, anchor)
        for target, anchor in relative_links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert not broken


def test_every_page_is_linked_from_another():
    linked = {target for page in PAGES for target, _ in relative_links(page) if target != page}
    assert {page.resolve() for page in PAGES[1:]} <= linked


def test_conda_asks_for_the_versions_that_pyproject_does():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    *packages, rest = YAML(typ="safe").load(ROOT / "environment.yml")["dependencies"]
    declared = {f"python{project['requires-python']}", "pip", *project["dependencies"]}
    declared |= {one for extra in project["optional-dependencies"].values() for one in extra}
    assert set(packages) <= set(map(str.lower, declared))
    assert rest == {"pip": ["--editable .[test]"]}
