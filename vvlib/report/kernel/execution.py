"""Execute a notebook through papermill, in a kernel that is already running."""

from __future__ import annotations

import logging

import nbformat
import papermill
from nbclient.exceptions import DeadKernelError
from nbformat import NotebookNode

from vvlib._base.errors import InputError, RunFailed
from vvlib.report.jobs import Job
from vvlib.report.kernel.manager import Kernel
from vvlib.report.kernel.traces import remove_traces
from vvlib.report.pages.layout import Frame

# Its errors reach the analyst as ours.
logging.getLogger("papermill").setLevel(logging.CRITICAL)


def read(name: str, content: bytes) -> NotebookNode:
    try:
        return nbformat.reads(content.decode("utf-8-sig"), as_version=4)
    except Exception as error:
        raise InputError(f"notebooks/{name} is not a notebook ({error}). Save it again.") from None


def to_bytes(notebook: NotebookNode) -> bytes:
    return (nbformat.v4.writes(notebook) + "\n").encode("utf-8", "replace")


def marked(notebook: NotebookNode, frame: Frame) -> NotebookNode:
    """With the report's marking at its head and foot, in raw cells so that it stays text."""
    if frame.marking:
        notebook.cells = [
            nbformat.v4.new_raw_cell(frame.marking, id="marking-head"),
            *notebook.cells,
            nbformat.v4.new_raw_cell(frame.marking, id="marking-foot"),
        ]
    return notebook


def execute(name: str, notebook: NotebookNode, job: Job, kernel: Kernel) -> NotebookNode:
    """The executed notebook. If it fails, `RunFailed` holds it as far as it got."""
    copies: list[NotebookNode] = []
    failure = None
    try:
        with kernel.lent():
            # papermill reads braces in a path as fields, so it is given the notebook and no path.
            papermill.execute_notebook(
                notebook,
                None,
                parameters={"program": str(job.folder)},
                kernel_name="python3",
                language="python",
                progress_bar=False,
                km=kernel,
                skip_cells_with_tag="widget",
                record_timing=False,
                store_widget_state=False,
                # On a busy machine, large outputs can trail a cell's end by more than the default.
                iopub_timeout=120,
                # papermill works on a copy, which it does not return after a failure.
                on_notebook_start=lambda notebook: copies.append(notebook),
            )
    except papermill.PapermillExecutionError as error:
        failure = f"In [{error.exec_count}] of {name} failed with {error.ename}: {error.evalue}"
    except DeadKernelError:
        failure = f"The kernel died in {name}; was memory short?"
    executed = copies[0]
    if not failure and executed.metadata.papermill.exception:
        # papermill takes `sys.exit()` for success, but the page would lack what follows it.
        failure = f"{name} exits before its last cell. Remove the call of `exit`."
    remove_traces(executed, name, job)
    if failure:
        failed = RunFailed(failure)
        failed.saved[name] = to_bytes(executed)
        raise failed
    return executed
