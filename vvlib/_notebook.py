"""In a notebook, users' text stays text, and a cell runs only where its needs are met."""

from __future__ import annotations

import matplotlib as mpl
import pandas as pd
from IPython import get_ipython
from IPython.core.magic import no_var_expand
from IPython.display import display

from vvlib._base import figures
from vvlib._base.blocks import DoesNotApply
from vvlib.analyses.needs import is_met, why_unmet
from vvlib.report.workbook import needs_in
from vvlib.study import Study, program_of


def _unless_unmet(lines: list[str]) -> list[str]:
    """The cell's own lines, or one that says why they do not apply to `study`."""
    study = get_ipython().user_ns.get("study")
    if isinstance(study, Study):
        program = program_of(study)
        for need in needs_in("".join(lines)):
            if not is_met(program, need):
                reason = why_unmet(program, need)
                return [f"get_ipython().run_line_magic('does_not_apply', {reason!r})\n"]
    return lines


@no_var_expand
def _does_not_apply(reason: str) -> None:
    display(DoesNotApply.because(reason))


def setup_notebook() -> None:
    """Skip each cell whose first line, such as `# needs: survival`, `study` does not meet.

    It also gives figures the report's look, and keeps pandas and matplotlib from reading names as
    formulas.

    >>> setup_notebook()  # doctest: +SKIP
    """
    pd.set_option("display.html.use_mathjax", False, "display.max_colwidth", None)
    mpl.rcParams.update(figures.look())
    shell = get_ipython()
    if shell and _unless_unmet not in shell.input_transformers_post:
        shell.register_magic_function(_does_not_apply, magic_name="does_not_apply")
        shell.input_transformers_post.append(_unless_unmet)
