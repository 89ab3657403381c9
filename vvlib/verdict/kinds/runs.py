"""Doubts about whether the runs that are averaged are of one and the same simulation."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from vvlib._base.arrays import Floats, Ints, Mask
from vvlib._base.doubts import Suspicion, doubt
from vvlib.reading.model import Program

_NEGLIGIBLE = 0.1
"""Runs may differ by this share of the scatter of the differences, as by a solver's round-off."""


def swept(program: Program, name: str, runs: Floats, matched: Mask) -> Iterator[str]:
    """`runs` has the factors of each run, and `matched` marks those at a live result's point."""
    spec = program.spec
    for values, (factor_name, factor) in zip(runs.T, spec.factors.items(), strict=True):
        if factor_name in (*spec.operational, *spec.calibrate) or factor.distribution:
            continue
        # The emulator keeps to an `interval`, but runs at a result's own point are all averaged.
        low, high = factor.interval or (np.inf, -np.inf)
        averaged = values[matched] if factor.interval else values
        if len(values) and np.ptp(values) > 0 and ((averaged < low) | (averaged > high)).any():
            yield doubt(
                Suspicion.UNSETTLED_SWEEP,
                f"the runs sweep {spec.label(factor_name)}, and the verdicts on {spec.label(name)} "
                "average over the sweep, so they may hold for no one value of it",
                f"Fix {factor_name} with `data.where`, give it a `distribution`, or add "
                f"`calibrate: [{factor_name}]`.",
            )


def unsteady(
    program: Program,
    name: str,
    runs: Floats,
    point: Ints,
    variance: Floats,
    differences: Floats,
    conditions: Ints,
) -> Iterator[str]:
    """Runs that differ under `randomness: none`, though no factor that they hold does.

    `variance` is that of the runs of each live result, and `conditions` has its condition.
    """
    known = differences[np.isfinite(differences)]
    differ = variance > _NEGLIGIBLE**2 * (known.var() if known.size else 0.0)
    if not differ.any():
        return
    one_of_each = np.zeros((point.max() + 1, runs.shape[1]))
    one_of_each[point] = runs
    if np.array_equal(one_of_each[point], runs, equal_nan=True):
        yield doubt(
            Suspicion.RANDOMNESS,
            f"runs of {program.spec.label(name)} at the same point differ, although `randomness` "
            "is none, and the verdicts are on their average",
            "If the simulation is random, state `randomness: low` or `high`. If another input was "
            "varied, name it in `data.match` or fix it with `data.where`.",
            conditions[differ],
        )


def emulator_notes(label: str, why_left: str, *, tuned: bool) -> Iterator[str]:
    if tuned:
        yield (
            f"{label}: the verdicts are on the tuned simulation, through the emulator, whose "
            "error is in the intervals. No live result is set against a tuning that saw it."
        )
    if why_left:
        yield f"{label}: the emulator cannot stand in for unmatched results: {why_left}."
