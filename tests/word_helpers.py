"""Word files as LibreOffice lays them out."""

import shutil
import subprocess

import docx
import pytest

needs_office = pytest.mark.skipif(
    not (shutil.which("soffice") and shutil.which("pdftotext")),
    reason="it needs LibreOffice and pdftotext",
)


def rendered(files, folder):
    """For each file, the text of each page."""
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "pdf", "--outdir", folder, *files]
    subprocess.run(command, check=True, capture_output=True)
    commands = (["pdftotext", "-layout", folder / f"{file.stem}.pdf", "-"] for file in files)
    return [subprocess.check_output(each, encoding="utf-8").split("\f")[:-1] for each in commands]


def assert_true_contents(file, pages):
    links = docx.Document(file).element.body.xpath(".//w:hyperlink")
    assert len(links) > 10
    for link in links:
        heading, _, number = link.text.rpartition("\t")
        lines = [" ".join(line.split()) for line in pages[int(number) - 1].splitlines()]
        assert any(
            line == heading or (len(line) > 25 and heading.startswith(line)) for line in lines
        )
        assert any(line.endswith(f"Page {number}") for line in lines)
