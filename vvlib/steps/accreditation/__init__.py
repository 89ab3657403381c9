"""Step 6: whether the simulation may be used, under which limits, and on what evidence."""

from __future__ import annotations

from vvlib.steps.accreditation import (
    decision,
    doubts,
    next_steps,
    readiness,
    referents,
    register,
    signs,
    system_requirement,
    traceability,
    validation_level,
)
from vvlib.steps.section import Step

STEP = Step(
    "Accreditation",
    (
        decision.DECISION,
        decision.STATEMENTS,
        signs.SIGNS,
        next_steps.NEXT_STEPS,
        system_requirement.SYSTEM_REQUIREMENT,
        doubts.THREE_RISKS,
        doubts.UNCERTAINTIES,
        register.ACTIVITIES,
        referents.REFERENTS,
        validation_level.LEVELS_STORED,
        validation_level.VALIDATION_LEVEL,
        decision.WARNINGS,
        traceability.TRACEABILITY,
        readiness.CHECKLIST,
        readiness.GAPS,
    ),
)
