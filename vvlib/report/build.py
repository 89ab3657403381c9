"""Make every file of one program's report, in memory."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from html import escape
from pathlib import Path

from vvlib.assessment.analysis import analyze
from vvlib.assessment.history import Entry, extended
from vvlib.assessment.judgement import judge
from vvlib.assessment.plain import to_json
from vvlib.errors import RunFailed
from vvlib.program.loading import load
from vvlib.report import engine, manifest, pages
from vvlib.report.documents import write_documents
from vvlib.views import history, summary
from vvlib.views.blocks import Note, to_html

_EDITED = "Made with this program's own, edited notebooks"


def build(
    path: Path,
    notebooks: Mapping[str, bytes],
    earlier: list[Entry],
    *,
    own: bool,
    progress: Callable[[str], object] = lambda step: None,
) -> dict[str, bytes]:
    """`path` is the program's YAML file, and `earlier` the history of its last report."""
    program = load(path)
    judgement, spec = judge(program), program.spec
    executed = {}
    for name, raw in notebooks.items():
        progress(name)
        executed[name] = engine.execute(name, raw, path, own=own)
    progress("documents")
    if not program.files.unchanged():
        raise RunFailed("An input changed while the report was being made. Run it again.")

    files = {"results.json": analyze(program).to_json().encode("utf-8", "replace")}
    made_from = manifest.origin(program.files, notebooks, spec.seed, own=own)
    stamp = manifest.fingerprint(made_from, manifest.digest(files["results.json"]))
    entries = extended(earlier, json.loads(files["results.json"]), stamp)
    files["history.json"] = to_json({"format": 1, "entries": entries}).encode()
    alerts = history.alerts(entries)

    titles = {f"{Path(n).stem}.html": pages.opening(nb, n) for n, nb in executed.items()}
    tabs = {"index.html": "Decision", **{to: title for to, (title, _) in titles.items()}}
    frame = pages.Frame(
        spec.name, stamp, tabs | {"history.html": "History"}, spec.documents.marking, _EDITED * own
    )
    kicker = f'<p class="program">{escape(spec.name)}</p>'
    for (name, notebook), (to, (title, _)) in zip(executed.items(), titles.items(), strict=True):
        files[name] = engine.to_bytes(notebook)
        files[to] = frame.page(to, title, kicker + pages.body(notebook))
    body = f"{kicker}<h1>History</h1>{to_html(history.page(entries))}"
    files["history.html"] = frame.page("history.html", "History", body)
    documents, listed = write_documents(program, frame, alerts)
    files |= documents
    files["index.html"] = frame.page(
        "index.html",
        spec.name,
        f"<h1>{escape(spec.name)}</h1>"
        + to_html(summary.front_page(program, judgement, alerts))
        + (to_html(Note(f"{_EDITED}. This page and results.json do not use them.")) if own else "")
        + "<h2>The evidence</h2>"
        + pages.links([(to, title, question) for to, (title, question) in titles.items()])
        + "<h2>Documents and records</h2>"
        + pages.links([*listed, *((name, name, "") for name in ("results.json", manifest.NAME))]),
    )
    files[manifest.NAME] = manifest.write(made_from, path.name, files)
    return files
