"""An analyst's first minutes: `make lab` on loopback, in a real browser."""

import json
import os
import shutil
import subprocess
import sysconfig
import time

import psutil
import pytest
from helpers import EXAMPLES, ROOT

MISSING = [name for name in ("chromium", "make") if not shutil.which(name)]
PATIENCE = 90_000  # ms, for a busy machine
SETTINGS = {
    "ServerApp": {"ip": "127.0.0.1", "port": 0, "allow_root": True, "open_browser": False},
    "IdentityProvider": {"token": "test"},
    # These three would otherwise look for news, extensions and updates on the web.
    "LabApp": {
        "news_url": "",
        "extension_manager": "readonly",
        "check_for_updates_class": "jupyterlab.NeverCheckForUpdate",
        "open_browser": False,
        "expose_app_in_browser": True,
    },
}


@pytest.fixture
def lab(tmp_path):
    """The address of a checkout with two CSV files in data/, and no environment activated."""
    shutil.copytree(ROOT / "notebooks", tmp_path / "notebooks")
    (tmp_path / "data").mkdir()
    for name in ("live.csv", "sim.csv"):
        shutil.copy(EXAMPLES / "airdrop" / name, tmp_path / "data")
    (home := tmp_path / ".home").mkdir()
    (home / "jupyter_server_config.json").write_text(json.dumps(SETTINGS))
    places = ("_RUNTIME", "_CONFIG", "_DATA", "LAB_SETTINGS", "LAB_WORKSPACES")
    env = {key: value for key, value in os.environ.items() if not key.startswith("MAKE")}
    env |= {f"JUPYTER{place}_DIR": str(home) for place in places}
    env |= {"IPYTHONDIR": str(home), "PATH": os.defpath}
    installed = ["--assume-old=.venv/ready", f"BIN={sysconfig.get_path('scripts')}/"]
    line = [shutil.which("make"), "-f", ROOT / "Makefile", *installed, "lab"]
    make = subprocess.Popen(line, cwd=tmp_path, env=env)
    try:
        while not list(home.glob("jpserver-*-open.html")):
            assert make.poll() is None
            time.sleep(0.1)
        yield json.loads(next(home.glob("jpserver-*.json")).read_text())["url"]
    finally:
        if make.poll() is None:
            for child in psutil.Process(make.pid).children(recursive=True):
                child.kill()
        make.wait()


@pytest.mark.skipif(bool(MISSING), reason=f"{' and '.join(MISSING)} must be on the path")
def test_from_two_csv_files_to_a_verdict_map(lab, tmp_path):
    from playwright.sync_api import expect, sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-background-networking"]
        )
        page = browser.new_page(viewport={"width": 1200, "height": 2400})
        page.set_default_timeout(PATIENCE)
        page.goto(f"{lab}lab/tree/notebooks/01_intended_use.ipynb?token=test")
        page.wait_for_function(
            "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status "
            "=== 'idle'"
        )

        def retype(line, text):
            page.locator(".cm-line", has_text=line).first.click()
            page.keyboard.press("End")
            page.keyboard.press("Shift+Home")
            page.keyboard.insert_text(text)

        retype("live = None", 'live = "../data/live.csv"')
        retype("sim = None", 'sim = "../data/sim.csv"')
        retype("tolerance = None", "tolerance = 10")
        retype("study.intended_use()", "!vv init ../data\nstudy.widgets.validity_map()")
        page.evaluate("void jupyterapp.commands.execute('notebook:run-all-cells')")

        verdicts = page.locator(".jp-CodeCell", has_text="study.judge()").locator(".jp-OutputArea")
        expect(verdicts).to_contain_text("2 conditions", timeout=PATIENCE)
        assert verdicts.locator("img").first.evaluate("image => image.naturalWidth") > 0
        assert "tolerance: 10" in (tmp_path / "data/mine/program.yaml").read_text()

        picture = page.locator(".widget-html-content").first
        expect(picture).to_contain_text("Tolerance: ±10", timeout=PATIENCE)
        assert "live: live.csv" in (tmp_path / "data/program.yaml").read_text()
        readout = page.locator(".widget-readout").first
        readout.fill("3")
        readout.press("Enter")
        expect(picture).to_contain_text("2 within", timeout=PATIENCE)
        expect(picture).to_contain_text("Exploratory")
        page.screenshot(path=tmp_path / "lab.png")
