"""What runs inside a report's kernel, besides the notebooks."""

from __future__ import annotations

import gc
import os
import pickle
import random
import sys
import warnings
from collections.abc import Sequence
from copy import deepcopy
from pathlib import Path

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython import get_ipython
from matplotlib_inline.backend_inline import set_matplotlib_formats
from matplotlib_inline.config import InlineBackend

from vvlib._base.errors import InputError, RunFailed
from vvlib.analyses.loading import load_program, pin
from vvlib.analyses.needs import is_met
from vvlib.report.core import write_core
from vvlib.report.jobs import Job
from vvlib.report.pages import layout
from vvlib.report.publishing.publish import write_file
from vvlib.report.request import unpickled
from vvlib.report.results import alerted, earlier_entries


class Session:
    """The calls that `Kernel.call` can make."""

    def begin(self, job: Job, contents: Sequence[layout.Link]) -> layout.Core:
        """Make the report's core, and note the state in which each notebook is to start."""
        gc.freeze()
        # Drawing makes many long-lived objects, which the default would keep rescanning.
        gc.set_threshold(50_000)
        gc.enable()
        program = load_program(job.folder / job.file) if job.file else unpickled(job.pickled)
        program = alerted(earlier_entries(job.history), program)
        pin(job.folder, program)
        core = write_core(program, job, contents)
        get_ipython().run_line_magic("matplotlib", "inline")
        mpl.rcParams["svg.hashsalt"] = "vvlib"
        self._job = job
        self._rc = deepcopy(dict(mpl.rcParams))
        self._colours = dict(mpl.colors.get_named_colors_mapping())
        self._inline = deepcopy(InlineBackend.instance().trait_values(config=True))
        self._printing = np.get_printoptions()
        self._environment, self._path = dict(os.environ), list(sys.path)
        self._filters, self._modules = list(warnings.filters), set(sys.modules)
        self.reset()
        return core

    def unmet(self, needs: set[str]) -> set[str]:
        """Of the needs that cells state, those that the program does not meet."""
        program = load_program(self._job.folder)
        return {need for need in sorted(needs) if not is_met(program, need)}

    def reset(self) -> None:
        """Undo what a notebook commonly leaves behind, so that the next starts as in JupyterLab."""
        shell = get_ipython()
        plt.close("all")
        self._forget_own_modules()
        shell.reset()
        # That collected the garbage. The next reset need not search libraries and results for more.
        gc.freeze()
        shell.run_line_magic("matplotlib", "inline")
        # pyplot would redraw each figure after its cell, for a window that is not there.
        plt.uninstall_repl_displayhook()
        inline = InlineBackend.instance()
        for name, value in deepcopy(self._inline).items():
            setattr(inline, name, value)
        set_matplotlib_formats(*inline.figure_formats)
        mpl.rcParams.update(deepcopy(self._rc))
        mpl.colors.get_named_colors_mapping().update(self._colours)
        np.set_printoptions(**self._printing)
        with warnings.catch_warnings(action="ignore"):
            pd.reset_option("all")
        warnings.resetwarnings()
        warnings.filters.extend(self._filters)  # type: ignore[attr-defined]
        os.environ.clear()
        os.environ.update(self._environment)
        sys.path[:] = self._path
        os.chdir(self._job.workbook.folder)
        # A strip plot's jitter draws on these, and a report must come out the same each time.
        random.seed(0)
        np.random.seed(0)

    def _forget_own_modules(self) -> None:
        """An analyst's module may set a style as it is imported, so each notebook imports anew."""
        homes = [self._job.workbook.folder, *([self._job.folder] if self._job.workbook.own else [])]
        own = tuple(f"{form}{os.sep}" for home in homes for form in (home, home.resolve()))
        installed = f"{os.sep}site-packages{os.sep}"
        for name in sys.modules.keys() - self._modules:
            file = os.path.abspath(getattr(sys.modules[name], "__file__", None) or os.sep)
            if file.startswith(own) and installed not in file:
                del sys.modules[name]


_SESSION = Session()


def serve(file: str) -> None:
    """Answer the call in `file`, and put the result or the error in its place."""
    method, arguments = pickle.loads(Path(file).read_bytes())
    try:
        answer = getattr(_SESSION, method)(*arguments)
    except (InputError, RunFailed) as error:
        answer = error
    write_file(Path(file), pickle.dumps(answer))
