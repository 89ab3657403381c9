"""The widgets, in Python and in a real JupyterLab on loopback."""

import json
import os
import shutil
import subprocess
import sys
import time

import nbformat
import pytest
from helpers import EXAMPLES, ROOT

import vvlib
from vvlib.views import widgets


@pytest.mark.parametrize(
    ("panel", "control", "value"),
    [
        (widgets.validity_map, 1, ("speed", "mass")),
        (widgets.by_factor, 1, "mass"),
        (widgets.power, 0, 5),
        (widgets.emulator, 1, 29),
    ],
)
def test_each_panel_redraws(panel, control, value):
    *controls, picture = panel(vvlib.load(EXAMPLES / "braking")).children
    before = picture.value
    controls[control].value = value
    assert picture.value != before and "vv-finding" in picture.value


@pytest.mark.parametrize("example", ["sonar", "flight", "armour"])
def test_panels_open_on_any_program(example):
    program = vvlib.load(EXAMPLES / example)
    for panel in (widgets.validity_map, widgets.by_factor, widgets.power, widgets.emulator):
        assert (
            "<p" in panel(program).children[-1].value
            or "<table" in panel(program).children[-1].value
        )


@pytest.fixture
def lab(tmp_path):
    notebook = nbformat.read(ROOT / "notebooks" / "04_comparison.ipynb", 4)
    last = max(
        i for i, cell in enumerate(notebook.cells) if "widget" in cell.metadata.get("tags", ())
    )
    notebook.cells = [cell for cell in notebook.cells[: last + 1] if cell.cell_type == "code"]
    notebook.cells[0].source = f"program = {str(EXAMPLES / 'airdrop')!r}"
    nbformat.write(notebook, tmp_path / "try.ipynb")
    homes = {
        f"JUPYTER{name}_DIR": str(tmp_path / name)
        for name in ("_RUNTIME", "_CONFIG", "_DATA", "LAB_SETTINGS", "LAB_WORKSPACES")
    }
    options = [
        *(
            "--no-browser",
            "--allow-root",
            "--ip=127.0.0.1",
            "--port=0",
            "--IdentityProvider.token=test",
            "--expose-app-in-browser",
        ),
        *(
            "--LabApp.news_url=",
            "--LabApp.extension_manager=readonly",
            "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        ),
    ]
    server = subprocess.Popen(
        [sys.executable, "-m", "jupyterlab", *options], cwd=tmp_path, env=os.environ | homes
    )
    try:
        while not (
            found := [f for f in tmp_path.glob("_RUNTIME/jpserver-*.json") if f.stat().st_size]
        ):
            assert server.poll() is None
            time.sleep(0.2)
        yield f"http://127.0.0.1:{json.loads(found[0].read_text())['port']}/lab/tree/try.ipynb?token=test"
    finally:
        server.terminate()
        server.wait()


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
def test_the_map_redraws_in_jupyterlab(lab):
    from playwright.sync_api import expect, sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-background-networking"]
        )
        page = browser.new_page(viewport={"width": 1200, "height": 2400})
        page.goto(lab)
        page.wait_for_function(
            "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status "
            "=== 'idle'",
            timeout=90_000,
        )
        page.evaluate("void jupyterapp.commands.execute('notebook:run-all-cells')")
        picture = page.locator(".widget-html-content")
        expect(picture).to_contain_text("6 outside", timeout=90_000)
        readout = page.locator(".widget-readout").first
        readout.fill("3")
        readout.press("Enter")
        expect(picture).to_contain_text("12 within", timeout=30_000)
        expect(picture).to_contain_text("Exploratory")
        assert picture.locator("img").evaluate("image => image.naturalWidth") > 0
