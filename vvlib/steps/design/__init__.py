"""Step 2: whether the trials cover the intended use, and are enough."""

from __future__ import annotations

from vvlib.steps.design import (
    advice,
    aliasing,
    coverage,
    next_trials,
    outlook,
    power,
    risk,
    spacing,
)
from vvlib.steps.section import Step

STEP = Step(
    "Design",
    (
        coverage.COUNTS,
        coverage.COVERAGE,
        spacing.SPACING,
        risk.RISK,
        outlook.OUTLOOK,
        power.POWER,
        aliasing.ALIASING,
        advice.ADVICE,
        next_trials.NEXT_TRIALS,
    ),
)
