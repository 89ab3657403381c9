"""This program's own chances of a right and of a wrong accreditation."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from vvlib.assessment.memo import memo
from vvlib.assessment.rehearsal import Rehearsal, rehearsal
from vvlib.errors import NotComputable
from vvlib.methods._checks import Floats
from vvlib.phrases import count, sentence
from vvlib.program.loading import Program

AIM = 0.8
_MOST_EACH = 3000


@dataclass(frozen=True, kw_only=True)
class Risk:
    usable_if_perfect: float | None = None
    usable_if_off: float | None = None
    """The worst over the fault shapes, each off by exactly the tolerance."""
    worst_fault: str | None = None
    live_trials: int | None = None
    layout: str | None = None
    """Whose trials those are: made, planned, or assumed."""
    noise_from: str | None = None
    simulated: int | None = None
    smallest_tolerance: float | None = None
    """What these trials show of a perfect simulation 80% of the time, in the tolerance's unit."""
    tolerance_times: float | None = None
    trials_needed: int | None = None
    """In all, for an 80% chance that a perfect simulation is usable."""
    curve: tuple[tuple[int, float], ...] = ()
    attainable: bool | None = None
    """False when no outcome of these trials could give `usable`."""
    reason: str | None = None


def _trials(program: Program, model: Rehearsal) -> tuple[str, Floats]:
    if model.n.any():
        return "made", model.n
    if program.records.plan is not None:
        at = program.conditions.locate(program.records.plan)
        return "planned", np.bincount(at + 1, minlength=len(model.n) + 1)[1:].astype(float)
    spare = len(model.n) - (model.layout.main_effects.shape[1] if model.layout else len(model.n))
    return "assumed", np.full(len(model.n), 1.0 if spare >= 3 else 3.0 if model.layout else 20.0)


def _faults(program: Program, model: Rehearsal, n: Floats) -> Iterator[tuple[str, Floats]]:
    cells, size = program.conditions.cells[model.condition], len(n)
    signs = np.ones(size)
    if model.sim_rate is not None and not model.paired:
        signs = np.where(model.sim_rate >= model.high, 1.0, -1.0)

    def off(pattern: Floats) -> Floats:
        return np.where(pattern * signs > 0, model.high, np.where(pattern != 0, model.low, 0.0))

    # A fault hides best where the evidence is thinnest, and where the neighbours are strongest.
    weakness = model.sd / np.sqrt(np.maximum(n, 0.1)) / (model.high - model.low)
    for i in dict.fromkeys([int(weakness.argmax()), int(weakness.argmin())]):
        yield "one condition off", off(np.eye(1, size, i)[0])
    if size > 1:
        yield "every condition off", off(np.ones(size))
        yield "one level off", off((cells[:, 0] == 0).astype(float)) if cells.size else model.high
    if cells.shape[1] > 1:
        yield (
            "an interaction off",
            off(np.where((cells[:, 0] == 0) == (cells[:, 1] == 0), 1.0, -1.0)),
        )


def _topped_up(n: Floats, total: int) -> Floats:
    """Add trials to the thinnest conditions until there are `total`."""
    floor = max(
        (k for k in range(total // len(n) + 1) if np.maximum(n, k).sum() <= total), default=0
    )
    n = np.maximum(n, floor)
    n[np.argsort(n, kind="stable")[: max(0, total - int(n.sum()))]] += 1
    return n


def _risk(program: Program, name: str) -> Risk:
    model = rehearsal(program, name)
    layout, n = _trials(program, model)
    trials, quick, perfect = model.trials, max(40, model.trials // 5), np.zeros(len(n))

    def chance(added: Floats, truth: Floats, trials: int, times: float = 1.0) -> float:
        within, _ = model.verdicts(added, truth, program.rng("risk", name), trials, times=times)
        return float(within.all(axis=1).mean())

    faults = [(chance(n, t, trials), shape) for shape, t in _faults(program, model, n) if t.any()]
    low, high = 1 / 64, 64.0
    if chance(n, perfect, quick, high) >= AIM:
        for _ in range(8):
            middle = (low * high) ** 0.5
            low, high = (
                (low, middle) if chance(n, perfect, quick, middle) >= AIM else (middle, high)
            )
    times = high if high < 64 else None

    if_perfect = chance(n, perfect, trials)
    base = n if layout == "made" and if_perfect < AIM else np.zeros(len(n))
    curve: dict[int, float] = {}

    def enough(total: int) -> bool:
        curve[total] = chance(_topped_up(base, total), perfect, quick)
        return curve[total] >= AIM

    fewer = more = max(int(base.sum()), len(n), 2)
    while not (reached := enough(more)) and more < _MOST_EACH * len(n):
        fewer, more = more, 2 * more
    while reached and more - fewer > max(1, more // 40):
        middle_total = (fewer + more) // 2
        fewer, more = (fewer, middle_total) if enough(middle_total) else (middle_total, more)

    for total in (3 * more // 2, 2 * more) if reached and len(curve) < 3 else ():
        enough(total)
    hopeless = _hopeless(model, n)
    never = (
        None
        if reached
        else "no number of live trials gives an 80% chance: widen the tolerance, or add sim runs"
    )
    return Risk(
        usable_if_perfect=if_perfect,
        usable_if_off=max(faults)[0],
        worst_fault=max(faults)[1],
        live_trials=int(n.sum()),
        layout=layout,
        noise_from=model.noise_from,
        simulated=trials,
        smallest_tolerance=times and _as_stated(program, name, model, times),
        tolerance_times=times,
        trials_needed=more if reached else None,
        curve=tuple(sorted(curve.items())),
        attainable=hopeless is None,
        reason=" ".join(map(sentence, filter(None, [hopeless, never]))) or None,
    )


def _as_stated(program: Program, name: str, model: Rehearsal, times: float) -> float:
    response = program.spec.responses[name]
    assert response.tolerance is not None
    if response.log:
        return float(np.expm1(min(model.high.max() * times, 50)))
    return times * max(max(-x.low, x.high) for x in response.tolerance.limits.values())


def _hopeless(model: Rehearsal, n: Floats) -> str | None:
    """Even results that agree exactly could not pass."""
    start = "no outcome of these trials could meet the tolerance everywhere: "
    if (empty := int((n == 0).sum())) and not (model.layout and model.layout.interpolate):
        return f"{start}there is no usable live result in {count(empty, 'condition')}"
    if model.can_pass(n):
        return None
    return f"{start}they are too few for it, or the runs or the resolution too coarse"


@memo
def risk_of(program: Program, name: str) -> Risk:
    try:
        return _risk(program, name)
    except NotComputable as error:
        return Risk(reason=sentence(str(error)))


def risks(program: Program) -> dict[str, Risk]:
    return {name: risk_of(program, name) for name in program.spec.responses}
