"""The stated confidence and tolerance, as the numbers that tests take."""

from __future__ import annotations

import numpy as np

from vvlib._base.arrays import Floats, Mask
from vvlib.methods.sequential import pocock_level
from vvlib.reading.model import Program
from vvlib.spec.keys.program import Spec
from vvlib.spec.keys.responses import Response
from vvlib.verdict.equivalence import Margin


def one_sided_alpha(spec: Spec) -> float:
    """The one-sided level of every verdict; stricter where the program looks several times."""
    return pocock_level((1 - spec.confidence) / 2, spec.stages)


def screening_level(spec: Spec) -> float:
    """For each response, the chance that a search of its slices may find a fault where none is."""
    return one_sided_alpha(spec) / 4 / len(spec.responses)


def has_percent_limit(response: Response) -> bool:
    """Whether a limit on a difference is a percent of the mean."""
    stated = response.tolerance.limits.values() if response.tolerance else ()
    return any(limits.percent for limits in stated) and not (response.log or response.yes_no)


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


def percent_shares(program: Program, name: str) -> Floats:
    """For each limit, in rows, the share of a mean that it is: zero for one in the unit."""
    size = len(program.conditions)
    ones, zeros = (tolerance_limits(program, name, np.full(size, base)) for base in (1.0, 0.0))
    return np.abs(np.subtract(ones, zeros))


def margin_of(program: Program, name: str, size: Floats | None = None) -> Margin:
    """With any percent taken of `size`."""
    response = program.spec.responses[name]
    size = np.ones(len(program.conditions)) if size is None else size
    base = size if percent_shares(program, name).all() else 1.0
    return Margin(*tolerance_limits(program, name, size), response.ratio, (base, base))


def margin_about(
    program: Program,
    name: str,
    sim: Floats,
    live: Floats | None = None,
    of_live: Mask | bool = False,
) -> Margin:
    """A percent of the smaller mean, written so that the noisier mean does not set its own limit.

    With sim above live, sim − live ≤ t·live is the same as sim − live ≤ t·sim / (1 + t). Where the
    live mean is the better known, `of_live`, the other limit is written with it likewise.
    """
    shares = percent_shares(program, name)
    if not shares.any():
        return margin_of(program, name)
    negative, live = sim < 0, sim if live is None else live
    bases = np.abs(np.where([negative, ~negative], sim, np.where(of_live, live, sim)))
    larger = np.array([negative | of_live, ~negative | of_live])
    low, high = (
        tolerance_limits(program, name, bases[end])[end] / (1 + shares[end] * larger[end])
        for end in (0, 1)
    )
    if not shares.all():
        return Margin(low, high)
    return Margin(low, high, base=(bases[0], bases[1]), of_larger=(larger[0], larger[1]))
