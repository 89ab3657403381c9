"""Step 5: how much the simulation's answers vary, and how far they can be trusted."""

from __future__ import annotations

from vvlib.steps.section import Step
from vvlib.steps.uq import (
    components,
    emulator,
    failures,
    profile,
    propagation,
    regression_bounds,
    scatter,
    sensitivity,
    sweeps,
    variation,
    verification,
)

STEP = Step(
    "Uncertainty",
    (
        variation.VARIATION,
        components.COMPONENTS,
        scatter.SPREAD,
        scatter.SINGLE_CASES,
        failures.FAILURES,
        sweeps.SWEEPS,
        emulator.EMULATOR,
        profile.PROFILE,
        sensitivity.SENSITIVITY,
        regression_bounds.REGRESSION_BOUNDS,
        propagation.PROPAGATION,
        verification.VERIFICATION,
    ),
)
