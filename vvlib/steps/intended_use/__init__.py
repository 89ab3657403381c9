"""Step 1: what the simulation is for, and how close it must come."""

from __future__ import annotations

from vvlib.steps.intended_use import criteria, scope, use
from vvlib.steps.section import Step

STEP = Step(
    "Intended use",
    (
        use.USE,
        use.RESPONSES,
        use.FACTORS,
        scope.SCOPE,
        criteria.CRITERIA,
        criteria.RESPONSE_CRITERIA,
    ),
)
