"""Make every file of one program's report, in memory."""

from __future__ import annotations

import gc
import pickle
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from vvlib._base.errors import InputError, RunFailed
from vvlib._base.lifetime import as_if_absent, leave_with_parent
from vvlib._base.phrases import listing
from vvlib.report import workbook
from vvlib.report.jobs import Job, Outcome
from vvlib.report.publishing import manifest
from vvlib.report.publishing.publish import write_file

# jsonschema would spend a second on a grammar of IRIs, and papermill a fifth on Hadoop's files.
with as_if_absent("rfc3987_syntax", "pyarrow"):
    from vvlib.report.kernel import execution, manager
    from vvlib.report.pages import layout, outline, rendering


def make(job: Job, progress: Callable[[str], object] = lambda step: None) -> Outcome:
    """Build a report without writing it. No failure escapes, so that other programs go on."""
    outcome = Outcome(job.report.name, job.report, warnings=job.workbook.warnings)
    try:
        files, warnings = _build(job, progress)
    except InputError as error:
        return replace(outcome, status=2, problems=error.problems)
    except RunFailed as error:
        return replace(outcome, status=1, problems=(str(error),), files=error.saved)
    except Exception as error:
        return replace(outcome, status=1, problems=(f"{type(error).__name__}: {error}",))
    return replace(outcome, files=files, warnings=(*outcome.warnings, *warnings))


def _build(job: Job, progress: Callable[[str], object]) -> tuple[dict[str, bytes], list[str]]:
    notebooks = {
        name: execution.read(name, workbook.restored(name, raw))
        for name, raw in job.workbook.notebooks.items()
    }
    warnings: list[str] = []
    contents = {
        name: (f"{Path(name).stem}.html", *outline.opening(notebook, name))
        for name, notebook in notebooks.items()
    }
    with manager.started() as running:
        # These leave the kernel before any notebook enters it, so no notebook can change them.
        progress("the analysis")
        core: layout.Core = running.call("begin", job, list(contents.values()))
        for name, notebook in notebooks.items():
            progress(name)
            absent = set(workbook.left_out(notebook))
            unmet = running.call("unmet", workbook.needs_of(notebook.cells) | absent)
            notebook.cells = workbook.tailored(notebook.cells, unmet)
            if now_met := sorted(absent - unmet):
                warnings.append(
                    f"{name}: this copy was made before the program had {listing(now_met)}, and "
                    "lacks those cells. Rename notebooks/, and `vv init --notebooks` copies them."
                )
            notebooks[name] = execution.execute(name, notebook, job, running)
            running.call("reset")
    if not core.inputs.unchanged():
        raise RunFailed("An input changed while the report was being made. Run it again.")

    files = dict(core.files)
    page_of = {name: page for name, (page, *_) in contents.items()}
    renderer = rendering.Renderer(
        job.workbook.folder, page_of, core.inputs.stamp(), allow_outside=job.allow_outside
    )
    for name, (page, title, _) in contents.items():
        body, unshown = renderer.render(notebooks[name])
        files[name] = execution.to_bytes(execution.marked(notebooks[name], core.frame))
        body = layout.kicker(core.frame.program) + body
        files[page] = core.frame.page(page, title, body, contents=True)
        warnings += [f"{name}: {warning}" for warning in unshown]
    files[manifest.NAME] = manifest.write(core.origin, job.file, files)
    return files, warnings


if __name__ == "__main__":
    # `Study.report` passes a job in a file, and reads the outcome from the same.
    leave_with_parent()
    gc.freeze()
    file = Path(sys.argv[1])
    write_file(file, pickle.dumps(make(pickle.loads(file.read_bytes()))))
