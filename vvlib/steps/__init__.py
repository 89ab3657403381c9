"""The six steps. Each lists its sections once; results.json and the documents read those lists."""

from __future__ import annotations

from vvlib.steps import accreditation, comparison, design, eda, intended_use, uq

STEPS = tuple(step.STEP for step in (intended_use, design, eda, comparison, uq, accreditation))
