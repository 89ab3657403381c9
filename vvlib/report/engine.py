"""Execute a notebook through papermill.

The shipped notebooks are plain Python, so they run in this process: they share its imports and
results, open no socket, and leave no kernel behind. An analyst's own notebooks may do anything,
so each gets a fresh kernel.
"""

from __future__ import annotations

import ast
import logging
import os
import sys
import tempfile
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from vvlib.errors import InputError, RunFailed

# jsonschema, which nbformat imports, spends two seconds building a grammar for web addresses if
# this optional package is there. No notebook format uses it.
_hidden = sys.modules.setdefault("rfc3987_syntax", None) is None  # type: ignore[arg-type]
try:
    import nbformat
    import papermill
    from papermill.engines import Engine, NBClientEngine, papermill_engines
finally:
    if _hidden:
        del sys.modules["rfc3987_syntax"]


class _InProcess(Engine):
    @classmethod
    def execute_managed_notebook(cls, nb_man: Any, kernel_name: str, **options: Any) -> None:
        options["kept"].append(nb_man.nb)
        namespace: dict[str, Any] = {"__name__": "__notebook__"}
        code = (cell for cell in nb_man.nb.cells if cell.cell_type == "code")
        for n, cell in enumerate((c for c in code if "widget" not in c.metadata.tags), 1):
            cell.execution_count = n
            try:
                value = run_cell(cell.source, namespace)
                data = {"text/plain": repr(value)}
                if hasattr(value, "_repr_html_"):
                    data["text/html"] = value._repr_html_()
            except Exception as error:
                details = {"ename": type(error).__name__, "evalue": str(error)}
                lines = traceback.format_exception(error)
                cell.outputs = [nbformat.v4.new_output("error", traceback=lines, **details)]
                return
            if value is not None:
                output = {"output_type": "execute_result", "execution_count": n, "metadata": {}}
                cell.outputs = [nbformat.from_dict({**output, "data": data})]


def run_cell(source: str, namespace: dict[str, Any]) -> Any:
    """Run a cell as a kernel does: the value is that of a closing expression."""
    tree = ast.parse(source)
    last = tree.body.pop() if tree.body and isinstance(tree.body[-1], ast.Expr) else None
    exec(compile(tree, "<cell>", "exec"), namespace)
    if not isinstance(last, ast.Expr):
        return None
    return eval(compile(ast.Expression(last.value), "<cell>", "eval"), namespace)


class _FreshKernel(NBClientEngine):
    @classmethod
    def execute_managed_notebook(cls, nb_man: Any, kernel_name: str, **options: Any) -> None:
        options.pop("kept").append(nb_man.nb)
        widgets = [(c, c.source) for c in nb_man.nb.cells if "widget" in c.metadata.tags]
        for cell, _ in widgets:
            cell.source = ""
        try:
            with _kernel() as manager:
                super().execute_managed_notebook(nb_man, kernel_name, km=manager, **options)
        finally:
            for cell, source in widgets:
                cell.source = source


@contextmanager
def _kernel() -> Iterator[Any]:
    """A kernel of this very interpreter, whatever `python3` means elsewhere on the machine."""
    from jupyter_client import KernelManager
    from jupyter_client.kernelspec import KernelSpec, KernelSpecManager

    class Ours(KernelSpecManager):
        def get_kernel_spec(self, kernel_name: str) -> KernelSpec:
            argv = [sys.executable, "-m", "vvlib.report._kernel", "-f", "{connection_file}"]
            return KernelSpec(argv=argv, language="python", display_name="Python 3")

    class Manager(KernelManager):
        def client(self, **options: Any) -> Any:
            clients.append(super().client(**options))
            return clients[-1]

    clients: list[Any] = []
    # Socket files open no port, but their paths must be short.
    with tempfile.TemporaryDirectory(dir="/tmp" if os.path.isdir("/tmp") else None) as folder:
        sockets = {} if os.name == "nt" else {"transport": "ipc", "ip": f"{folder}/k"}
        manager = Manager(kernel_spec_manager=Ours(), connection_file=f"{folder}/k.json", **sockets)
        manager.client_class = "jupyter_client.asynchronous.AsyncKernelClient"
        try:
            yield manager
        finally:
            for client in clients:
                client.stop_channels()
            if manager.has_kernel:
                manager.shutdown_kernel(now=True)


papermill_engines.register("vvlib", _InProcess)
papermill_engines.register("vvlib-kernel", _FreshKernel)
logging.getLogger("papermill").setLevel(logging.CRITICAL)


def execute(name: str, raw: bytes, program: Path, *, own: bool) -> Any:
    """The executed notebook. It names the program by its folder alone, and holds no times."""
    try:
        notebook = nbformat.reads(raw.decode("utf-8-sig"), as_version=4)
    except Exception as error:
        raise InputError(f"notebooks/{name} is not a notebook ({error}). Save it again.") from None
    if not any("parameters" in cell.metadata.get("tags", ()) for cell in notebook.cells):
        raise InputError(f"notebooks/{name} has no cell tagged `parameters` to set `program` in.")
    kept: list[Any] = []
    failure = None
    # papermill reads braces in a path as fields, so it is given the notebook and no path.
    try:
        papermill.execute_notebook(
            notebook,
            None,
            parameters={"program": str(program)},
            engine_name="vvlib-kernel" if own else "vvlib",
            kernel_name="python3",
            language="python",
            progress_bar=False,
            kept=kept,
            **(
                {"resources": {"metadata": {"path": str(program.parent / "notebooks")}}}
                if own
                else {}
            ),
        )
    except papermill.PapermillExecutionError as error:
        failure = f"In [{error.exec_count}] of {name} failed with {error.ename}: {error.evalue}"
    except RuntimeError as error:
        if not kept:
            raise
        failure = f"The kernel of {name} stopped: {error}"
    done = _without_traces(kept[0], program)
    if failure:
        failed = RunFailed(failure)
        failed.saved[name] = to_bytes(done)
        raise failed
    return done


def _without_traces(notebook: Any, program: Path) -> Any:
    def scrubbed(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: scrubbed(item) for key, item in value.items()}
        if isinstance(value, list):
            return [scrubbed(item) for item in value]
        folder = program.parent
        return (
            value.replace(str(folder), folder.name)
            if isinstance(value, str) and folder.name
            else value
        )

    notebook.metadata.pop("papermill", None)
    for i, cell in enumerate(notebook.cells):
        cell.metadata = nbformat.from_dict({"tags": cell.metadata.get("tags", [])})
        if notebook.nbformat_minor >= 5:
            cell.id = f"cell-{i}"
        if "injected-parameters" in cell.metadata.tags:
            cell.source = f"# Parameters\nprogram = {program.parent.name!r}\n"
        if cell.get("outputs"):
            cell.outputs = nbformat.from_dict(scrubbed(cell.outputs))
    return notebook


def to_bytes(notebook: Any) -> bytes:
    return (str(nbformat.v4.writes(notebook)) + "\n").encode()
