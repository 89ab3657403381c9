"""Which factors drive a response, and how it behaves as one of them is swept."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field

import numpy as np

from vvlib.assessment.emulation import holding
from vvlib.assessment.inputs import values_at
from vvlib.assessment.judgement import judge_response
from vvlib.assessment.memo import Skipped, each, memo
from vvlib.assessment.plain import FOR_VIEWS
from vvlib.errors import NotComputable
from vvlib.methods._checks import Floats
from vvlib.methods._groups import codes, members, moments
from vvlib.methods.uq.sensitivity import jumps, morris, sobol
from vvlib.program.loading import Program

IDLE = 0.02
"""A factor whose total index is surely below this may be dropped from the live test."""
Indices = dict[str, dict[str, float]]


@memo
def sensitivity_of(program: Program, name: str) -> Indices:
    emulator, rng = holding(program, name), program.rng("sensitivity", name)
    space = emulator.space

    def model(chances: Floats) -> Floats:
        points = np.full((len(chances), len(program.spec.factors)), np.nan)
        for u, factor, j, seen in zip(
            chances.T, space.names, space.columns, emulator.seen, strict=True
        ):
            points[:, j] = (
                values_at(program, factor, u) if seen is None else seen[(u * len(seen)).astype(int)]
            )
        return emulator.mean(points)

    for factor, j, seen in zip(space.names, space.columns, emulator.seen, strict=True):
        wanted, known = values_at(program, factor, np.array([0.01, 0.99])), emulator.simulated[:, j]
        if seen is None and max(known.min() - wanted[0], wanted[1] - known.max()) > 0.25 * np.ptp(
            known
        ):
            raise NotComputable(f"the runs cover too little of the range of {factor}")
    k, error = len(space.names), min(emulator.fitted.error, 0.25)
    found = {}
    indices = sobol(
        model, k, rng=rng, confidence=program.spec.confidence, points=4096 if k <= 10 else 1024
    )
    for factor, shares, effects in zip(
        space.names, indices, morris(model, k, rng=rng), strict=True
    ):
        one = asdict(shares)
        # An error of e in the output moves the root of an index by at most about e.
        for key in ("first", "total"):
            one[f"{key}_low"] = max(one[f"{key}_low"] ** 0.5 - error / k**0.5, 0) ** 2
            one[f"{key}_high"] = min(one[f"{key}_high"] ** 0.5 + error / k**0.5, 1) ** 2
        idle = one["total_high"] < IDLE and not _decides(program, name, factor)
        idle &= factor in program.spec.operational
        found[factor] = one | asdict(effects) | {"may_drop": idle}
    return found


def _decides(program: Program, name: str, factor: str) -> bool:
    """Whether the simulation fails at some levels of the factor, and not at others."""
    rows = judge_response(program, name).conditions
    failing = {row.factors.get(factor) for row in rows if row.verdict == "outside"}
    return bool(failing) and failing != {row.factors.get(factor) for row in rows}


def sensitivity(program: Program) -> dict[str, Indices | Skipped]:
    return each(sensitivity_of, program, program.scalars)


@dataclass(frozen=True, kw_only=True, eq=False)
class Sweep:
    factor: str
    lines: int
    """How many sets of runs vary this factor alone."""
    jumps: list[tuple[float, float]]
    """The values of the factor between which the output jumps."""
    x: Floats = field(metadata=FOR_VIEWS)
    y: Floats = field(metadata=FOR_VIEWS)


@memo
def sweeps_of(program: Program, name: str) -> list[Sweep]:
    evidence, found = program.continuous[name].exact, []
    points, values = np.nan_to_num(evidence.sim.points[:100_000], nan=-np.inf), evidence.x[:100_000]
    for j, (factor, spec) in enumerate(program.spec.factors.items()):
        if not spec.numeric or not len(points) or np.isinf(points[:, j]).any():
            continue
        others = codes(np.zeros(len(points)), *np.delete(points, j, axis=1).T)
        lines = []
        for at in [at for at in members(others) if len(at) >= 6][:200]:
            x, place = np.unique(points[at, j], return_inverse=True)
            if len(x) >= 6:
                n, y, squares = moments(values[at], place)
                noise = np.sqrt(squares.sum() / max((n - 1).sum(), 1) / n.min())
                if not noise and evidence.randomness != "none":
                    noise = 0.6 * np.median(np.abs(np.diff(y, 2)))
                lines.append((x, y, jumps(x, y, noise=float(noise))))
        if lines:
            x, y, _ = max(lines, key=lambda line: (len(line[2]), len(line[0])))
            steps = sorted({(float(x[i]), float(x[i + 1])) for x, _, at in lines for i in at})
            y = np.exp(y) if evidence.response.log else y
            found.append(Sweep(factor=factor, lines=len(lines), jumps=steps[:20], x=x, y=y))
    if not found:
        raise NotComputable(
            "no runs vary one numeric factor alone; `vv design --kind sweep` plans them"
        )
    return found


def sweeps(program: Program) -> dict[str, list[Sweep] | Skipped]:
    return each(sweeps_of, program, program.continuous)
