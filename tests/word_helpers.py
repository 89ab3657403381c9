"""Word files as LibreOffice lays them out."""

import shutil
import subprocess

import docx
import pytest

HAS_OFFICE = bool(shutil.which("soffice") and shutil.which("pdftotext"))
needs_office = pytest.mark.skipif(not HAS_OFFICE, reason="it needs LibreOffice and pdftotext")


def rendered(files, folder):
    """For each file, the text of each page."""
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "pdf", "--outdir", folder, *files]
    subprocess.run(command, check=True, capture_output=True)
    commands = (["pdftotext", "-layout", folder / f"{file.stem}.pdf", "-"] for file in files)
    return [subprocess.check_output(each, encoding="utf-8").split("\f")[:-1] for each in commands]


def assert_true_contents(file):
    """One field, due for an update, whose entries lead to the headings that it will list."""
    document = docx.Document(file)
    body = document.element.body
    [code] = body.xpath(".//w:r[w:fldChar/@w:dirty]/following-sibling::w:r[1]/w:instrText/text()")
    assert code.split()[:3] == ["TOC", "\\o", '"1-2"']
    marks = body.xpath(".//w:fldChar/@w:fldCharType")
    assert marks.count("begin") == marks.count("end")
    headings = [p for p in document.paragraphs if p.style.name in ("Heading 1", "Heading 2")]
    assert len(headings) > 10
    assert [(link.anchor, link.text) for link in body.xpath(".//w:hyperlink")] == [
        (p._p.xpath("w:bookmarkStart/@w:name")[0], p.text) for p in headings
    ]
