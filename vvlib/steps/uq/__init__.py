"""Step 5: how much the simulation's answers vary, and how far they can be trusted."""

from __future__ import annotations

from vvlib.steps.section import Step
from vvlib.steps.uq import (
    calibration,
    components,
    emulator,
    failures,
    inputs,
    points_of_use,
    prediction,
    profile,
    propagation,
    regression_bounds,
    scatter,
    sensitivity,
    sweeps,
    variation,
    verification,
    worth,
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
        inputs.INPUTS,
        sensitivity.SENSITIVITY,
        regression_bounds.REGRESSION_BOUNDS,
        propagation.PROPAGATION,
        verification.VERIFICATION,
        calibration.CALIBRATION,
        calibration.CALIBRATED_STORED,
        prediction.CORRECTED,
        prediction.PREDICTION_CHECK,
        points_of_use.POINTS_OF_USE,
        worth.OPERATIONAL,
    ),
)
