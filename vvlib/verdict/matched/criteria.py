"""The stated confidence and tolerance, as the numbers that tests take."""

from __future__ import annotations

import numpy as np

from vvlib._base.arrays import Floats
from vvlib.methods.sequential import pocock_level
from vvlib.reading.model import Program
from vvlib.spec.keys.program import Spec


def one_sided_alpha(spec: Spec) -> float:
    """The one-sided level of every verdict; stricter where the program looks several times."""
    return pocock_level((1 - spec.confidence) / 2, spec.stages)


def tolerance_limits(program: Program, name: str, size: Floats) -> tuple[Floats, Floats]:
    """Each condition's limits on the scale of the analysis; a percent is taken of its `size`."""
    response = program.spec.responses[name]
    assert response.tolerance is not None
    pairs = []
    for labels, base in zip(program.conditions.labels, size, strict=True):
        stated = response.tolerance.at(labels)
        times = base if stated.percent and not response.yes_no else 1.0
        pairs.append(
            stated.on_logs() if response.ratio else (stated.low * times, stated.high * times)
        )
    low, high = np.array(pairs).T
    return low, high
