"""Start a helper process as this one runs, and keep it from outliving this one."""

import multiprocessing
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import psutil

KERNEL_SCRATCH = "VVLIB_KERNEL_SCRATCH"
"""The variable that names the scratch folder of a report's kernel, and is set only there."""
_STARTER = "VVLIB_STARTER"


def child_environment() -> dict[str, str]:
    """For a Python that must import the same vvlib as this one, from whatever folder."""
    # The matrices here are small: more BLAS threads only fight over the cores.
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    path = os.pathsep.join(os.path.abspath(entry) for entry in sys.path if entry)
    return {**threads, **os.environ, "PYTHONPATH": path, _STARTER: str(os.getpid())}


@contextmanager
def as_if_absent(*modules: str) -> Iterator[None]:
    """For the import of a library that loads these wherever they are installed, needed or not."""
    hidden = [name for name in modules if name not in sys.modules]
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
    try:
        yield
    finally:
        for name in hidden:
            del sys.modules[name]


def leave_with_parent(clear_up: Callable[[], object] = lambda: None) -> None:
    """End with the process that asked for this one, by a pool or with `child_environment`.

    That need not be its parent: on Windows, a virtual environment's launcher stands between them.
    """
    named, pool = os.environ.pop(_STARTER, None), multiprocessing.parent_process()
    pid = pool.pid if pool else int(named or os.getppid())

    def watch() -> None:
        with suppress(psutil.Error):
            starter = psutil.Process(pid)
            while starter.is_running() and starter.status() != psutil.STATUS_ZOMBIE:
                threading.Event().wait(0.3)
        clear_up()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
