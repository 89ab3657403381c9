"""The chance that an outcome misses the requirement, however small, with all that it rests on."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import dropwhile

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from scipy import special

from vvlib._base import figures as style
from vvlib._base.arrays import Floats
from vvlib._base.blocks import Blocks, Finding
from vvlib._base.blocks.chart import Chart
from vvlib._base.errors import NotComputable
from vvlib._base.phrases import count, listing, number, one_in, percent
from vvlib.emulation.emulator import Emulator, trusted_emulator
from vvlib.emulation.inputs import Setting, corners_of, explore, marginal_of, outside_use, points_at
from vvlib.methods._student import t_quantile
from vvlib.methods.uq._rare import SMALLEST, Chance, chance_of, proposal
from vvlib.methods.uq.propagation import LEVELS
from vvlib.reading.model import Program
from vvlib.verdict.judgement import judge_response
from vvlib.verdict.requirement import requirement_words

_DRAWS, _DRAWS_FOR_A_BOUND, _PROBES = 20_000, 4000, 1500
_BEYOND = "beyond the runs"
_CONFIRMED = 1.2
"""An estimate is stated if the emulator's error could move it by no more than this factor."""
_AT_A_KINK = 3.0
"""Otherwise that error is taken so many times: at a kink, it is far above its typical size."""


@dataclass(frozen=True, kw_only=True)
class ChanceOfMissing:
    estimate: float | None
    """With each unknown at its middle or its best fit; None until the runs pin it down."""
    error: float
    """The standard error of the sampling alone."""
    low: float
    high: float
    stages: dict[str, tuple[float, float]]
    """The bounds, as each source is added to those before it."""
    misses_beyond_runs: float
    """The share of the estimate that comes from inputs that the runs do not reach."""
    cut_off: float
    """The share of the inputs' distributions that lies outside the ranges, and is not counted."""


@dataclass(frozen=True, eq=False)
class _Miss:
    """The event, as a function of a normal score for each factor."""

    program: Program
    emulator: Emulator
    sign: int
    """+1 if an outcome misses by being too high."""
    limit: float
    rng: np.random.Generator
    stretch: float = 1.0
    """The factor on the emulator's error."""

    def points(self, scores: Floats, setting: Setting) -> Floats:
        return points_at(self.program, special.ndtr(scores), setting)

    def excess(self, setting: Setting, lean: int, shift: float, scores: Floats) -> Floats:
        """`lean` takes the emulator's bound towards a miss (+1) or away from it (−1)."""
        points, spec, fitted = self.points(scores, setting), self.program.spec, self.emulator.fitted
        x = self.emulator.coded(points)
        if lean:
            middle, low, high = fitted.interval(x, spec.confidence)
            y = middle + self.stretch * ((high if lean == self.sign else low) - middle)
        else:
            y = fitted.mean(x)
        return np.where(outside_use(spec, points), -np.inf, self.sign * (y - self.limit) + shift)

    def chance(self, setting: Setting, lean: int, shift: float, draws: int) -> Chance:
        """Among the draws that are not excluded."""
        size, excess = len(self.program.spec.factors), partial(self.excess, setting, lean, shift)
        chance = chance_of(excess, size, rng=self.rng, draws=draws)
        kept = self.kept(setting)
        error = math.hypot(chance.error, chance.estimate * ((1 / kept - 1) / _DRAWS) ** 0.5)
        estimate = min(chance.estimate / kept, 1.0)
        return Chance(estimate, error / kept, chance.unseen / kept, chance.places)

    def confirms(self, central: Chance) -> bool:
        """Whether the emulator's bounds give nearly the same chance, on the same draws."""
        scores, weights = proposal(central.places, _DRAWS_FOR_A_BOUND, self.program.rng("confirm"))
        least, middle, most = (
            weights @ (self.excess({}, lean, 0.0, scores) > 0) / len(weights) for lean in (-1, 0, 1)
        )
        return bool(most < SMALLEST or most / _CONFIRMED <= middle <= least * _CONFIRMED)

    def kept(self, setting: Setting) -> float:
        spec = self.program.spec
        if not (spec.exclude or spec.mixtures):
            return 1.0
        scores = self.program.rng("kept").standard_normal((_DRAWS, len(spec.factors)))
        if not (kept := float(np.mean(~outside_use(spec, self.points(scores, setting))))):
            raise NotComputable("every draw is excluded where the unknown inputs are in the middle")
        return kept

    def extremes(self, scores: Floats, weights: Floats) -> tuple[Setting, Setting]:
        """The settings of the unknowns with the least chance of a miss, and with the greatest."""

        def figures(setting: Setting) -> Floats | None:
            excess = self.excess(setting, 0, 0.0, scores)
            if not (kept := np.isfinite(excess)).any():
                return None
            return np.array([weights @ (excess > 0) / self.kept(setting), excess[kept].mean()])

        tried = explore(self.program, corners_of(self.program, self.rng), figures)
        ranked = sorted(tried, key=lambda pair: tuple(pair[1]))
        return ranked[0][0], ranked[-1][0]

    def unreached(self, setting: Setting, scores: Floats, weights: Floats) -> tuple[float, float]:
        """The chance of inputs that the runs do not reach, and their share of the misses."""
        excess = self.excess(setting, 0, 0.0, scores)
        beyond = weights * (
            ~self.emulator.reaches(self.points(scores, setting)) & (excess > -np.inf)
        )
        share = beyond @ (excess > 0) / (weights @ (excess > 0) or 1)
        return float(beyond.mean() / self.kept(setting)), float(share)


def _miss_of(program: Program, name: str) -> _Miss:
    response = program.spec.responses[name]
    wanted = response.wanted
    limit = math.log(max(wanted.limit, 1e-300)) if response.log else wanted.limit
    sign = 1 if wanted.at_least is None else -1
    return _Miss(
        program, trusted_emulator(program, name), sign, limit, program.rng("missing", name)
    )


def near_misses(program: Program, name: str, runs: int) -> Floats:
    """Points for the simulator: the likeliest inputs at which the emulator may misjudge a miss."""
    miss = _miss_of(program, name)
    scores, weights = proposal(miss.chance({}, 1, 0.0, _DRAWS_FOR_A_BOUND).places, _DRAWS, miss.rng)
    points, excess = miss.points(scores, {}), miss.excess({}, 0, 0.0, scores)
    sd = np.maximum(miss.emulator.fitted.sd(miss.emulator.coded(points)), 1e-300)
    # Drawn without replacement, in proportion to the chance that each may be misjudged.
    merit = np.log(weights) + special.log_ndtr(-np.minimum(np.abs(excess) / sd, 1e6))
    merit += miss.rng.gumbel(size=len(points))
    allowed = np.flatnonzero(np.isfinite(excess))
    return points[allowed[np.argsort(-merit[allowed])[:runs]]]


def chance_of_missing(
    program: Program, name: str, shifts: Mapping[str, tuple[float, float]]
) -> ChanceOfMissing:
    """`shifts` has how far each further source may move the outcome down, and up."""
    miss, z = _miss_of(program, name), t_quantile(np.inf, program.spec.confidence)
    rng, sign = miss.rng, miss.sign
    central = miss.chance({}, 0, 0.0, _DRAWS)
    if not (confirmed := miss.confirms(central)):
        miss = replace(miss, stretch=_AT_A_KINK)
    stages = {"sampling": central.bounds(z)}
    probes = proposal(central.places, _PROBES, rng)
    best, worst = miss.extremes(*probes)

    def add(stage: str, lean: int, away: float, towards: float) -> Chance:
        most = miss.chance(worst, lean, towards, _DRAWS_FOR_A_BOUND)
        low, high = list(stages.values())[-1]
        if low:
            low = min(low, miss.chance(best, -lean, -away, _DRAWS_FOR_A_BOUND).bounds(z)[0])
        stages[stage] = low, max(high, most.bounds(z)[1])
        return most

    if best or worst:
        add("unknown inputs", 0, 0.0, 0.0)
    most, moved = add("emulator", 1, 0.0, 0.0), np.zeros(2)
    for stage, shift in shifts.items():
        moved += shift[::sign]
        most = add(stage, 1, *moved)
    unreached, share = miss.unreached({}, *probes)
    if worst:
        unreached = max(unreached, miss.unreached(worst, *proposal(most.places, _PROBES, rng))[0])
    # An upstream box says nothing of its own outermost chances.
    unreached += len(program.upstream) / len(LEVELS)
    low, high = list(stages.values())[-1]
    if unreached:
        stages[_BEYOND] = low, high = max(low - unreached, 0.0), min(high + unreached, 1.0)
    stated = (n for n, f in program.spec.factors.items() if f.distribution)
    inside = [1 - marginal_of(program, n).cut_off for n in stated if n not in program.upstream]
    return ChanceOfMissing(
        estimate=central.estimate if confirmed else None,
        error=central.error,
        low=low,
        high=high,
        stages=stages,
        misses_beyond_runs=share,
        cut_off=1 - math.prod(inside),
    )


def _doubts(program: Program, name: str, chance: ChanceOfMissing) -> Iterator[str]:
    n_live = judge_response(program, name).n_live
    if not n_live:
        yield "No live result vouches for it, so it is the simulation's chance and not reality's."
    elif n_live * chance.high < 3:
        yield (
            f"{count(n_live, 'live result')} cannot confirm so small a chance: the mismatch that "
            "they show is assumed to hold in the tail."
        )
    if _BEYOND in chance.stages and chance.high > 1.1 * (inner := [*chance.stages.values()][-2][1]):
        tails = ", or in the far tails of an upstream program," if program.upstream else ""
        yield (
            f"Inputs that lie beyond the runs{tails} count as misses in the upper bound. Runs "
            f"there might bring it down to {one_in(inner)}."
        )
    if chance.misses_beyond_runs > 0.05:
        yield (
            f"Of the misses, {percent(chance.misses_beyond_runs)} lie beyond the runs, where the "
            "emulator only extrapolates; simulate there."
        )
    if chance.estimate is None:
        yield (
            "To confirm it on the simulator, make the runs of `vv design --near-misses`, and add "
            "them to the others."
        )
    if chance.cut_off > 0.1 * max(chance.estimate or chance.stages["sampling"][0], SMALLEST):
        outside = one_in(chance.cut_off)
        yield f"Inputs outside the ranges are not counted, and have a chance of {outside}."
    if program.samples:
        fitted = listing(map(program.spec.label, program.samples))
        yield f"Past the samples of {fitted}, the tail is the fitted family's."


def show_missing(program: Program, name: str, chance: ChanceOfMissing) -> Blocks:
    label = program.spec.label(name)
    event = f"{label} misses its requirement, {requirement_words(program.spec.responses[name])},"
    middle = (
        " and each unknown at its middle or best fit" if "unknown inputs" in chance.stages else ""
    )
    text = f"With the stated distributions{middle}, "
    if chance.estimate is None:
        text += f"the runs are too few near the limit to estimate the chance that {event[:-1]}. "
    elif chance.estimate < SMALLEST:
        text += f"a search of the emulator puts the chance that {event} below "
        text += f"{one_in(chance.stages['sampling'][1])}. "
    else:
        text += f"the emulator puts the chance that {event} at "
        text += f"{one_in(chance.estimate)}. "
    least = f"from {one_in(chance.low)} to" if chance.low >= SMALLEST else "up to"
    text += (
        f"With every source of error it may be {least} {one_in(chance.high)}. The requirement's "
        "status is counted apart, in each condition."
    )
    doubts = " ".join(_doubts(program, name, chance))
    caption = (
        f"The chance that {label} misses its requirement, as each source of error is added at "
        f"{percent(program.spec.confidence)} confidence."
    )
    stages = dict(chance.stages)
    if chance.estimate is None:
        # The narrow bars before the emulator's error would show the estimate after all.
        stages = dict(dropwhile(lambda stage: stage[0] != "emulator", stages.items()))
    else:
        caption += " The line is the estimate."
    panel = partial(plot_chances, stages, chance.estimate or 0.0, SMALLEST)
    return Blocks(
        Chart({"missing": panel}, caption, (6.5, 0.9 + 0.28 * len(stages))),
        Finding(text, lead="Chance of a miss."),
        Finding(doubts, "open") if doubts else None,
    )


def plot_chances(
    stages: Mapping[str, tuple[float, float]], estimate: float, smallest: float, ax: Axes
) -> Axes:
    """A bar with no lower bound above `smallest` runs off the left edge, and ends in an arrow."""
    low, high = np.array(list(stages.values())).T
    left = low.min() / 2 if low.min() >= smallest else smallest / 2
    labels = [f"+ {stage}" if i else stage for i, stage in enumerate(stages)]
    ax.barh(labels, high - np.maximum(low, left), 0.55, np.maximum(low, left), color="#7ea3cd")
    unbounded = np.flatnonzero(low < left)
    ax.plot(np.full(len(unbounded), left), unbounded, "<", color=style.INK, clip_on=False)
    if estimate >= smallest:
        ax.axvline(estimate, color=style.INK, lw=1)
    ax.set(xlim=(left, min(2 * high.max(), 1)), xlabel="chance of a miss")
    style.log_axis(ax, "x")
    ax.xaxis.set_major_formatter(ticker.FuncFormatter(lambda p, _: f"1 in {number(1 / p)}"))
    ax.invert_yaxis()
    return ax
