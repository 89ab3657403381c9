"""From an executed notebook to a page, without a kernel."""

import base64
from copy import deepcopy

import nbformat
import pytest
from notebook_helpers import code, own_notebook, parsed, text

from vvlib._base import shipped
from vvlib._base.blocks import Blocks, Finding
from vvlib._base.errors import InputError
from vvlib.report import workbook
from vvlib.report.pages import outline
from vvlib.report.pages.rendering import Renderer

PIXEL = "R0lGODlhAQABAAAAACwAAAAAAQABAAACAkQBADs="


@pytest.fixture
def render(tmp_path, monkeypatch):
    monkeypatch.setattr(shipped, "NOTEBOOKS", tmp_path / "notebooks")

    def page_and_warnings(*cells):
        own_notebook(tmp_path, *(c.metadata.shipped for c in cells if "shipped" in c.metadata))
        renderer = Renderer(tmp_path, {"02 b.ipynb": "02 b.html"})
        html, warnings = renderer.render(nbformat.v4.new_notebook(cells=list(cells)))
        return parsed(html), warnings

    return page_and_warnings


def ours(cell):
    """`render` ships the cell as it is now."""
    cell.id = workbook.cell_id(cell)
    cell.metadata["shipped"] = deepcopy(cell)
    return cell


def showing(data, *tags, **metadata):
    output = nbformat.v4.new_output("display_data", data, metadata=metadata)
    return code("show()", *tags, outputs=[output])


def idle(*reasons):
    return ours(showing({"text/html": "<p>No.</p>"}, vvlib={"does_not_apply": list(reasons)}))


@pytest.mark.parametrize(
    ("cell", "symbols"),
    [
        (text(r"Take $\bar{d}\,\sigma$."), "d¯σ"),
        (text("$$\na_1 < b_1\n$$"), "a1<b1"),
        (text(r"\begin{equation}x\end{equation}"), "x"),
        (text(r"$$\begin{aligned}x &= 1 \\ y &= 2\end{aligned}$$"), "x=1y=2"),
        (text(r'<div class="alert">Mind $\mu &lt; 1$</div>'), "μ<1"),
        (text(r"$\text{<b>}$"), "<b>"),
        (showing({"text/latex": r"$\displaystyle \sigma^2$"}), "σ2"),
        (showing({"text/latex": r"So \(x\) <b>"}), "x"),
        (showing({"text/markdown": "**So** $x$"}), "x"),
    ],
)
def test_formulas_become_mathml(render, cell, symbols):
    page, warnings = render(cell)
    assert (page.math.text, warnings, page.b) == (symbols, [], None)


def test_dollars_in_code_and_in_our_tables_stay(render):
    page, _ = render(text(r"`$a$` costs \$1 or \$2"), showing({"text/html": "<p>$b$</p>"}))
    assert page.text.split() == ["$a$", "costs", "$1", "or", "$2", "$b$"]


def test_inline_html_stays_and_comments_go(render):
    page, warnings = render(
        text("H<sub>2</sub> <!-- private $x$ --> stays\n\n<!--\nprivate\n\nprivate\n-->"),
        showing({"text/html": "</td></table></main><div><!-- private -->open"}),
    )
    assert str(page).split() == ["<p>H<sub>2</sub>", "stays</p>", "<div>open</div>"]
    assert not warnings


def test_images_are_embedded(render, tmp_path):
    (tmp_path / "my rig.gif").write_bytes(base64.b64decode(PIXEL))
    attached = {"a b.gif": {"image/gif": PIXEL}}
    source = '![one](<attachment:a b.gif>) ![two](my%20rig.gif) <img src="my rig.gif" width="9">'
    page, warnings = render(text(source, attachments=attached), showing({"image/gif": PIXEL}))
    images = page.find_all("img")
    assert [image["src"] for image in images] == [f"data:image/gif;base64,{PIXEL}"] * 4
    assert [image["alt"] for image in images[:3]] == ["one", "two", "my rig.gif"] and not warnings


def test_no_link_is_dead(render):
    page, _ = render(text("[next](02%20b.ipynb) [plan](../plan.pdf) [web](https://example.org)"))
    assert [link["href"] for link in page.find_all("a")] == ["02%20b.html", "https://example.org"]
    assert "plan (../plan.pdf)" in page.text


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        (text("![x](missing.png)"), "missing.png"),
        (text("![x](attachment:lost.png)"), "lost.png"),
        (text("![x](https://example.org/x.png)"), "example.org"),
        (text(r"$\nonsense{x}$"), "formula"),
        (text(r"$\left( x$"), "formula"),
        (text("```mermaid\ngraph TD\n```"), "Mermaid"),
        (showing({"text/html": "<div></div><script>draw()</script>"}), "script"),
        (showing({"text/html": '<iframe src="a.html"></iframe>'}), "frame"),
        (showing({"application/vnd.plotly.v1+json": {}}), "plotly"),
        (showing({"application/pdf": "", "text/plain": "<Figure>"}), "pdf"),
    ],
)
def test_what_cannot_be_shown_gets_a_warning(render, cell, cause):
    page, warnings = render(cell)
    assert [page.select_one(".unshown").text] == warnings and cause in warnings[0]
    assert not page.find(["script", "iframe", "img"])


def test_a_static_twin_stands_in_for_a_script(render):
    page, warnings = render(showing({"text/html": "<script></script>", "image/gif": PIXEL}))
    assert page.img and not warnings


def test_printed_and_raw_text_stays_text(render):
    printed = nbformat.v4.new_output("stream", text="\x1b[31m<b>\x1b[0m")
    cells = code("", outputs=[printed]), showing({"text/plain": "<b>"})
    page, _ = render(*cells, nbformat.v4.new_raw_cell("<b>"))
    assert [pre.text for pre in page.find_all("pre")] == ["<b>"] * 3


def test_idle_sections_are_left_out(render):
    page, _ = render(
        *(ours(text("## One?\n\nOur words.")), idle("it needs <curves>"), ours(code("x = 1"))),
        *(ours(text("## Two?")), idle("no"), ours(showing({"text/plain": "shown"}))),
        *(ours(text("## Three?")), ours(text("### Part")), idle("it needs <curves>")),
        *(ours(text("## Four?")), ours(code("if False: draw()"))),
        ours(text("## Words alone\n\n```\n## no heading\n```")),
        *(ours(text("## Go on", "guide")), ours(showing({"text/plain": "guide"}, "guide"))),
        showing({"text/plain": "mine"}),
    )
    assert [heading.text for heading in page.find_all("h2")] == ["Two?", "Words alone"]
    assert page.find_all(recursive=False)[-1].text == "mine" and "One?" not in page.text
    assert "Our words" not in page.text and "guide" not in page.text


def test_a_section_folds_unless_it_finds_a_fault_or_was_changed(render):
    def shown(finding):
        data, marks = Blocks(finding)._repr_mimebundle_()
        return ours(showing(data, **marks))

    page, _ = render(
        *(ours(text("## One?\n\nOur words.", "folded")), shown(Finding("Fine.", "open"))),
        *(ours(text("## Two &amp; a half?", "folded")), shown(Finding("Fine.", "good"))),
        *(ours(text("## Three?", "folded")), shown(Finding("Too far off.", "bad"))),
        *(ours(text("## Four?", "folded")), shown(Finding("Fine.")), text("Mine.")),
    )
    assert [h.text for h in page.find_all("h2")] == ["Three?", "Four?", "Further analyses"]
    first, second = page.find_all("details")
    assert "Our words." in first.text and second.summary.text == "Two & a half?"


def test_prose_does_not_make_a_section_idle(render):
    note = '<p class="vv-note">Does not apply: no.</p>'
    assert render(ours(text("## One?")), ours(showing({"text/html": note})))[0].h2


@pytest.mark.parametrize("tags", [(), ("widget",), ("setup",), ("guide",)])
def test_the_analysts_words_always_appear(render, tags):
    changed = ours(text("Ours.", *tags))
    changed.source += " And mine."
    for cell in (text("And mine.", *tags), changed):
        page, _ = render(ours(text("## One?")), idle("no"), cell)
        assert page.h2 and "And mine." in page.text


@pytest.mark.parametrize("tag", ["setup", "guide"])
def test_our_helping_cells_show_only_once_edited(render, tag):
    cell = ours(showing({"text/plain": "output"}, tag))
    assert not render(cell)[0].text
    cell.source += " "
    assert render(cell)[0].pre.text == "output"


def test_a_page_is_named_by_its_first_heading():
    cells = [text("```\n# no\n```"), text("# My *own* <!-- private -->\n\nWhy?\n\nMore.")]
    assert outline.opening(nbformat.v4.new_notebook(cells=cells), "a") == ("My own", "Why?")
    assert outline.opening(nbformat.v4.new_notebook(), "a") == ("a", "")


def test_words_added_or_edited_in_a_checkout_never_fold_away(render):
    added, edited, guide = ours(text("Added.")), ours(text("## Two?")), ours(text("Go", "guide"))
    added.metadata.shipped.id = "from-jupyter"
    for cell in (edited, guide):
        cell.source = cell.metadata.shipped.source = cell.source + "\n\nEdited."
    page, _ = render(ours(text("## One?")), idle("no"), added, edited, idle("no"), guide)
    assert page.text.count("Added.") == 1 and page.text.count("Edited.") == 2


def test_an_image_from_outside_the_program_is_refused(tmp_path):
    (tmp_path / "private.gif").write_bytes(base64.b64decode(PIXEL))
    (folder := tmp_path / "program" / "notebooks").mkdir(parents=True)
    notebook = nbformat.v4.new_notebook(cells=[text("![](../../private.gif)")])
    with pytest.raises(InputError, match="--allow-outside"):
        Renderer(folder, {}).render(notebook)
    assert PIXEL in Renderer(folder, {}, allow_outside=True).render(notebook)[0]
