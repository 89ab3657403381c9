"""Start a helper process as this one runs, and keep it from outliving this one."""

import os
import sys
import threading
from collections.abc import Callable
from contextlib import suppress

import psutil

KERNEL_SCRATCH = "VVLIB_KERNEL_SCRATCH"
"""The variable that names the scratch folder of a report's kernel, and is set only there."""


def child_environment() -> dict[str, str]:
    """For a Python that must import the same vvlib as this one, from whatever folder."""
    # The matrices here are small: more BLAS threads only fight over the cores.
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    path = os.pathsep.join(os.path.abspath(entry) for entry in sys.path if entry)
    return {**threads, **os.environ, "PYTHONPATH": path}


def leave_with_parent(clear_up: Callable[[], object] = lambda: None) -> None:
    def watch(parent: psutil.Process) -> None:
        with suppress(psutil.Error):
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                threading.Event().wait(0.3)
        clear_up()
        os._exit(1)

    threading.Thread(target=watch, args=(psutil.Process().parent(),), daemon=True).start()
