"""Step 3: what the data look like, before any test."""

from __future__ import annotations

from vvlib.steps.eda import agreement, among_runs, by_factor, curves, four_plot, rows
from vvlib.steps.section import Step

STEP = Step(
    "Exploration",
    (
        rows.ACCOUNTS,
        rows.DIGESTS,
        rows.ROWS,
        four_plot.FOUR_PLOT,
        by_factor.BY_FACTOR,
        among_runs.AMONG_RUNS,
        agreement.AGREEMENT,
        curves.ENVELOPES,
    ),
)
