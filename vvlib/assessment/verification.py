"""A response's numerical error, and its V&V 20 budget."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from vvlib.assessment.criteria import on_scale
from vvlib.assessment.differences import differences
from vvlib.assessment.memo import Skipped, attempt, each, memo
from vvlib.assessment.plain import FOR_VIEWS
from vvlib.errors import NotComputable
from vvlib.methods._checks import Floats
from vvlib.methods._groups import codes, means
from vvlib.methods.uq.verification import Budget, Convergence, grid_convergence, vv20_budget
from vvlib.program.loading import Program


@dataclass(frozen=True, kw_only=True, eq=False)
class Verification:
    grids: dict[str, Convergence | Skipped]
    numerical_error: float | None
    """The largest GCI of the sequences that converge, on the scale of the analysis."""
    budget: Budget | Skipped
    not_stated: tuple[str, ...]
    """The parts of the budget that stand at zero because nothing is known of them."""
    sequences: dict[str, tuple[Floats, Floats]] = field(metadata=FOR_VIEWS)


@memo
def verification_of(program: Program, name: str) -> Verification:
    response = program.spec.responses[name]
    if not (response.grid_study or response.input_sd):
        raise NotComputable("the response has no `grid_study` or `input_sd`")
    power = -1 / response.grid_study.dimensions if response.grid_study else 0
    sequences = {
        k: (sizes**power, y) for k, (sizes, y) in program.records.grids.get(name, {}).items()
    }
    grids = {
        key or "all": attempt(grid_convergence, *sequence) for key, sequence in sequences.items()
    }
    errors = [
        (g.gci if response.log else g.error) for g in grids.values() if isinstance(g, Convergence)
    ]
    numerical = max(filter(None, errors), default=None)
    stated = {
        "numerical": numerical,
        "input": response.input_sd,
        "measurement": response.measurement_sd,
    }
    return Verification(
        grids=grids,
        numerical_error=numerical,
        budget=attempt(_budget, program, name, numerical),
        not_stated=tuple(part for part, value in stated.items() if value is None),
        sequences={key or "all": sequence for key, sequence in sequences.items()},
    )


def _budget(program: Program, name: str, numerical: float | None) -> Budget:
    response, found = program.spec.responses[name], differences(program, name)
    units = means(found.values, codes(found.live.cluster))[1]
    if len(units) < 2:
        raise NotComputable("it needs two live results with a prediction")
    if response.grid_study and numerical is None:
        raise NotComputable("no grid sequence converges, so the numerical error is unknown")
    sensor, inputs = (
        float(on_scale(amount, found.live.values, log=response.log).mean())
        for amount in (response.measurement_sd, response.input_sd)
    )
    u_data = float(np.hypot(sensor, units.std(ddof=1) / len(units) ** 0.5))
    # A GCI is a bound, not a standard uncertainty; 1.15 is the more cautious divisor in use.
    return vv20_budget(
        float(units.mean()), u_numerical=(numerical or 0) / 1.15, u_input=inputs, u_data=u_data
    )


def verification(program: Program) -> dict[str, Verification | Skipped]:
    return each(verification_of, program, program.continuous)
