"""Writing notebooks, and reading the reports that they give."""

import re
from html.parser import HTMLParser

import docx
import nbformat
from bs4 import BeautifulSoup


def tiny_program(parent):
    """A program whose report is quick to make."""
    folder = parent / "tiny"
    folder.mkdir()
    (folder / "program.yaml").write_text("responses: {y: {tolerance: 1}}\n")
    return folder


def code(source, *tags, outputs=()):
    return nbformat.v4.new_code_cell(source, metadata={"tags": list(tags)}, outputs=list(outputs))


def text(source, *tags, **more):
    return nbformat.v4.new_markdown_cell(source, metadata={"tags": list(tags)}, **more)


def own_notebook(folder, *cells, name="mine"):
    """Write a notebook into a program. A string stands for a code cell."""
    cells = [code(cell) if isinstance(cell, str) else cell for cell in cells]
    notebook = nbformat.v4.new_notebook(cells=[code("program = '..'", "parameters"), *cells])
    (folder / "notebooks").mkdir(exist_ok=True)
    nbformat.write(notebook, folder / "notebooks" / f"{name}.ipynb")


def tags(page):
    opened, parser = [], HTMLParser()
    parser.handle_starttag = lambda tag, attributes: opened.append((tag, dict(attributes)))
    parser.feed(page.read_text(encoding="utf-8"))
    return opened


def main_part(page):
    return re.search("<main>.*</main>", page.read_text(encoding="utf-8"), re.DOTALL)[0]


def parsed(html):
    return BeautifulSoup(html, "html.parser")


def words(file):
    return " ".join(text.text or "" for text in docx.Document(file).element.body.xpath(".//w:t"))
