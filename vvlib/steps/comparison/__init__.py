"""Step 4: where the simulation agrees with the live results, and what is wrong elsewhere."""

from __future__ import annotations

from vvlib.steps.comparison import (
    censoring,
    curve_metrics,
    diagnosis,
    difference_bands,
    discrepancy,
    method_choice,
    methods,
    reliability,
    skill,
    stopping,
    verdicts,
)
from vvlib.steps.section import Step

STEP = Step(
    "Comparison",
    (
        verdicts.MAPS,
        verdicts.INTERVALS,
        verdicts.TABLES,
        diagnosis.DIAGNOSIS,
        discrepancy.DISCREPANCY,
        censoring.SURVIVAL,
        reliability.RELIABILITY,
        difference_bands.DIFFERENCE_BANDS,
        curve_metrics.CURVE_METRICS,
        skill.SKILL,
        stopping.STOPPING,
        method_choice.CHOICE,
        methods.METHODS,
    ),
)
