"""The widgets, in Python and in a real JupyterLab on loopback."""

import json
import os
import shutil
import subprocess
import sys
import time

import nbformat
import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup
from helpers import EXAMPLES, ROOT, keys, sides
from ipywidgets import Dropdown

import vvlib

PANELS = ("field", "validity_map", "by_factor", "power", "emulator")


def said(panel):
    page = BeautifulSoup(panel.children[-1].value, "html.parser")
    return " ".join(page.get_text(" ").split())


def control(panel, description):
    return next(one for one in panel.children if one.description == description)


@pytest.mark.parametrize(
    ("panel", "description", "value"),
    [
        ("validity_map", "Judge by", ("speed", "mass")),
        ("by_factor", "Factor", "mass"),
        ("power", "Live trials", 5),
        ("emulator", "speed (m/s)", 29),
    ],
)
def test_each_panel_redraws(panel, description, value):
    box = getattr(vvlib.load(EXAMPLES / "braking").widgets, panel)()
    picture = box.children[-1]
    before = picture.value
    control(box, description).value = value
    assert picture.value != before and 'class="vv-finding' in picture.value


@pytest.mark.parametrize("panel", PANELS)
@pytest.mark.parametrize("example", ["sonar", "flight", "armour"])
def test_panels_open_on_any_program_with_no_empty_menu(example, panel):
    box = getattr(vvlib.load(EXAMPLES / example).widgets, panel)()
    assert said(box)
    assert all(one.options for one in box.children if isinstance(one, Dropdown))


@pytest.mark.parametrize("confidence", [0.8, 0.975, 0.999])
def test_the_map_is_exploratory_only_while_a_control_is_moved(confidence):
    live, sim = sides()
    box = vvlib.load(keys(confidence=confidence), live=live, sim=sim).widgets.validity_map()
    assert "Exploratory" not in said(box)
    slider = control(box, "Confidence")
    assert float(format(slider.value, slider.readout_format)) == confidence
    times = control(box, "Tolerance ×")
    times.value = 2
    assert "Exploratory" in said(box) and "Tolerance: ±4" in said(box)
    times.value = 1.0000000000000002  # as a browser sums the steps
    assert "Exploratory" not in said(box)


@pytest.mark.parametrize(("low", "high"), [(0.001, 0.004), (1000.0, 1000.5), (2e5, 9e5)])
def test_a_readout_tells_the_steps_of_any_range_apart(low, high):
    x = np.linspace(low, high, 30)
    sim = pd.DataFrame({"x": x, "y": 10 + (x - low) / (high - low)})
    spec = keys(factors={"x": {"range": [low, high]}}, simulation={"randomness": "none"})
    slider = control(vvlib.load(spec, sim=sim).widgets.emulator(), "x")
    steps = low + slider.step * np.arange(101)
    assert steps[-1] == pytest.approx(high)
    assert len({format(step, slider.readout_format) for step in steps}) == 101


def test_the_emulator_predicts_nothing_where_every_run_is_censored():
    sim = pd.DataFrame({"f": np.repeat(list("abc"), 20), "x": np.tile(np.linspace(0, 1, 20), 3)})
    sim["stopped"] = (sim.f == "c") | ((sim.f == "b") & (sim.x > 0.7))
    sim["y"] = np.where(sim.stopped, 100, 20 + 30 * sim.x + 5 * (sim.f == "b"))
    spec = keys(response={"censored": {"sim": "stopped"}}, simulation={"randomness": "none"})
    spec["factors"] = {"f": {"levels": list("abc")}, "x": {"range": [0, 1]}}
    box = vvlib.load(spec, sim=sim).widgets.emulator()
    assert "predicts 35" in said(box)
    for level, x in [("c", 0.5), ("b", 0.9)]:
        control(box, "f").value, control(box, "x").value = level, x
        assert "no prediction" in said(box) and "predicts" not in said(box)


def test_the_emulator_predicts_nothing_for_sprinklers_that_never_activated(real):
    box = vvlib.load(real / "sprinkler_factorial").widgets.emulator()
    assert "predicts" in said(box)
    control(box, "ceiling").value = "obstructed"
    assert "no prediction" in said(box) and "predicts" not in said(box)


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
            started := [f for f in tmp_path.glob("_RUNTIME/jpserver-*.json") if f.stat().st_size]
        ):
            assert server.poll() is None
            time.sleep(0.2)
        yield f"http://127.0.0.1:{json.loads(started[0].read_text())['port']}/lab/tree/try.ipynb?token=test"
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
        picture = page.locator(".widget-html-content").first
        expect(picture).to_contain_text("2 within and 10 inconclusive", timeout=90_000)
        readout = page.locator(".widget-readout").first
        readout.fill("3")
        readout.press("Enter")
        expect(picture).to_contain_text("12 within", timeout=30_000)
        expect(picture).to_contain_text("Exploratory")
        assert picture.locator("img").evaluate("image => image.naturalWidth") > 0
