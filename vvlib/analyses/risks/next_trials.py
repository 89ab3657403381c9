"""Choose the live trials that do most to settle the open conditions."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from vvlib._base.arrays import Floats, Ints, Mask
from vvlib._base.blocks import Blocks, Finding, Note
from vvlib._base.errors import InputError, NotComputable
from vvlib._base.memo import Skipped, attempt, memo
from vvlib._base.phrases import count, percent
from vvlib._base.plain import FOR_VIEWS
from vvlib._base.states import Verdict
from vvlib.analyses.charts import grid_chart
from vvlib.analyses.design.coverage import coverage_of
from vvlib.analyses.risks.risk import population_of
from vvlib.analyses.section import Section
from vvlib.emulation.space import Space
from vvlib.methods.design.filling import embedded
from vvlib.reading.model import Program
from vvlib.spec.region import beyond_range
from vvlib.verdict.frames import records
from vvlib.verdict.judgement import judge
from vvlib.verdict.population import Population, operating_characteristics

WORTH_MAKING = 0.4
"""No round is proposed that would settle fewer conditions than this, on average."""
_REPLICATES, _MOST_AHEAD = 200, 400
_OPEN = (Verdict.INCONCLUSIVE, Verdict.UNTESTED)


@dataclass(frozen=True, kw_only=True, eq=False)
class NextTrials:
    trials: int
    conditions: list[dict[str, Any]]
    """Each chosen condition's `factors`, and its `trials`."""
    open_conditions: int
    expected_settled: float
    expected_at_random: float
    """The same number of trials, spread at random over all the conditions."""
    counts: Ints = field(metadata=FOR_VIEWS)


def _posterior(population: Population) -> tuple[Floats, Floats]:
    """Each true difference's mean and variance, on a prior as wide as the tolerance."""
    middle, prior = (
        (population.margin.low + population.margin.high) / 2,
        ((population.margin.high - population.margin.low) / 2) ** 2,
    )
    noise = np.maximum(population.sd**2, 1e-12 * prior)
    variance = 1 / (1 / prior + population.n / noise)
    return variance * (
        middle / prior + population.n * np.nan_to_num(population.mean) / noise
    ), variance


def trials_could_help(program: Program) -> np.ndarray:
    """The open conditions in which nothing stands in the way but too few live results."""
    judgement = judge(program)
    helped = np.array([c.verdict in _OPEN for c in judgement.conditions])
    for result in judgement.responses.values():
        for row in result.conditions:
            helped[row.index] &= row.wants_trials
    return helped


def _open(program: Program) -> tuple[list[Population], Mask]:
    """The responses that can be drawn, and the conditions that more results could settle."""
    helped = trials_could_help(program)
    if not helped.any():
        any_open = any(c.verdict in _OPEN for c in judge(program).conditions)
        raise NotComputable(
            "more live trials would not settle what is open"
            if any_open
            else "every condition has its verdict, and the decision names any part to test"
        )
    each = [attempt(population_of, program, name) for name in program.spec.responses]
    if not (populations := [one for one in each if not isinstance(one, Skipped)]):
        raise NotComputable(next(one.reason for one in each if isinstance(one, Skipped)))
    return populations, helped


def _share(population: Population) -> Floats:
    """The share of a condition's trials that each of its entries gets."""
    weight = np.maximum(population.n, 1e-9)
    return weight / np.bincount(population.condition, weight)[population.condition]


def _settled(program: Program, populations: Iterable[Population], plans: Ints) -> Mask:
    """For each plan of further trials, one replicate of which conditions are then settled."""
    rng = program.rng("next", "gain")
    within, outside = np.ones(plans.shape, dtype=bool), np.zeros(plans.shape, dtype=bool)
    for population in populations:
        mean, variance = _posterior(population)
        truth = mean + np.sqrt(variance) * rng.standard_normal((len(plans), len(mean)))
        added = np.round(plans[:, population.condition] * _share(population))
        drawn = population.draw(added, truth, rng, len(plans), keep=True)
        outcome = operating_characteristics(drawn, population.alpha)
        np.logical_and.at(within.T, population.condition, outcome.within.T)
        np.logical_or.at(outside.T, population.condition, outcome.outside.T)
    return within | outside


def _replicates(populations: Iterable[Population]) -> int:
    return min(_REPLICATES, *(population.replicates for population in populations))


@memo
def _gain(program: Program, each: int) -> Floats:
    """The chance that each open condition is settled, once all of them have `each` more trials."""
    populations, helped = _open(program)
    plans = np.tile(each * helped, (_replicates(populations), 1))
    return np.asarray(_settled(program, populations, plans).mean(axis=0) * helped)


@memo
def next_trials(program: Program, trials: int) -> NextTrials:
    populations, helped = _open(program)
    size, depth = len(helped), min(trials, _MOST_AHEAD, 8 * -(-trials // int(helped.sum())))
    tried = [2**k for k in range((depth - 1).bit_length() + 1)]
    gains = np.maximum.accumulate([np.zeros(size), *(_gain(program, each) for each in tried)])
    gain = np.column_stack([np.interp(range(depth + 1), [0, *tried], one) for one in gains.T])
    counts = np.zeros(size, dtype=np.intp)
    while (left := trials - int(counts.sum())) > 0:
        # Look several trials ahead, since one alone may settle nothing.
        steps = np.arange(1, min(left, depth) + 1)[:, None]
        now = gain[np.minimum(counts, depth), np.arange(size)]
        rate = (gain[np.minimum(counts + steps, depth), np.arange(size)] - now) / steps
        rate = np.where(helped, rate + 1e-9 / (counts + steps), -np.inf)
        step, c = np.unravel_index(rate.argmax(), rate.shape)
        counts[c] += step + 1

    def settled(plans: Ints) -> float:
        return float((_settled(program, populations, plans) & helped).sum(axis=1).mean())

    draws = _replicates(populations)
    scattered = program.rng("next").multinomial(trials, np.full(size, 1 / size), draws)
    labels = program.conditions.labels
    return NextTrials(
        trials=trials,
        conditions=[
            {"factors": labels[c], "trials": int(counts[c])} for c in np.flatnonzero(counts)
        ],
        open_conditions=int(helped.sum()),
        expected_settled=settled(np.tile(counts, (draws, 1))),
        expected_at_random=settled(scattered),
        counts=counts,
    )


def suggestion(program: Program) -> NextTrials:
    """A next round of about two trials for each open condition, or ten for a yes/no response.

    One that would hardly help is doubled, up to three times.
    """
    populations, helped = _open(program)
    each = max(population.round_size for population in populations)
    first = int(np.clip(each * helped.sum(), 4, 30 * each))
    for times in (1, 2, 4, 8):
        proposal = next_trials(program, times * first)
        if proposal.expected_settled >= WORTH_MAKING:
            return proposal
    raise NotComputable(f"even {proposal.trials:,} more would probably settle no condition")


def places(program: Program, counts: Ints) -> Floats:
    """Where in each condition to test: at simulated points, far from the live ones so far."""
    space, rng = Space(program.spec, tuple(program.spec.operational)), program.rng("next", "places")
    if not space.names:
        return np.full((int(counts.sum()), len(program.spec.factors)), np.nan)
    covered = coverage_of(program, program.response(None))
    simulated = np.full_like(covered.sim_at[:20_000], np.nan)
    simulated[:, space.columns] = covered.sim_at[:20_000, space.columns]
    simulated = simulated[np.isfinite(space.coded(simulated)).all(axis=1)]
    simulated = simulated[~beyond_range(program.spec, simulated)]
    simulated = simulated[space.region.allows(space.coded(simulated))]
    anywhere = space.points(space.region.sample(space.levels, 20_000 + 20 * len(counts), rng))
    made = space.coded(covered.live_at)
    taken, chosen = embedded(space.levels, made[np.isfinite(made).all(axis=1)][-2000:]), []
    pools = [(pool, program.conditions.locate(pool)) for pool in (simulated, anywhere)]
    for c in np.flatnonzero(counts):
        options = next((pool[at == c][:500] for pool, at in pools if (at == c).any()), None)
        if options is None:
            raise InputError(
                f"`constraints` leave no point in {program.conditions.labels[c]}. Exclude it."
            )
        cloud = embedded(space.levels, space.coded(options))
        for _ in range(counts[c]):
            crowding = (1 / (((cloud[:, None] - taken) ** 2).sum(axis=2) + 1e-3)).sum(axis=1)
            chosen.append(options[best := crowding.argmin()])
            taken = np.vstack([taken, cloud[best]])
    return np.array(chosen)


def _show(program: Program, proposal: NextTrials) -> Blocks:
    each = zip(program.conditions.labels, proposal.counts.tolist(), strict=True)
    cells = [
        (labels, "inconclusive" if n else "untested", f"+{n}" if n else "") for labels, n in each
    ]
    settled, at_random = round(proposal.expected_settled), round(proposal.expected_at_random)
    text = (
        f"These {count(proposal.trials, 'trial')} should settle "
        f"{f'about {settled:,}' if settled else 'at most one'} of the "
        f"{count(proposal.open_conditions, 'open condition')} that trials can help."
    )
    if proposal.expected_at_random >= proposal.expected_settled:
        text += " As many at random would do at least as well."
    elif max(at_random, 1) < settled:
        text += f" As many at random would settle {at_random or 'at most one'}."
    if proposal.open_conditions == 1:
        text = (
            f"These {count(proposal.trials, 'trial')} have a chance of "
            f"{percent(proposal.expected_settled)} of settling the one open condition that trials "
            "can help."
        )
    again = None
    if program.spec.stages == 1 and any(len(e.live) for e in program.evidence.values()):
        again = Note(
            "Judging again raises the risk of a false pass. Declare `stages` to allow for it."
        )
    caption = f"Live trials to add. For their run sheet: vv design --next {proposal.trials}"
    return Blocks(grid_chart(program, cells, caption), Finding(text), again)


NEXT_TRIALS = Section(
    title="Next trials",
    key="next_trials",
    analyse=suggestion,
    show=_show,
    tabulate=lambda _, proposal: records(proposal.conditions),
    if_skipped=lambda reason: Note(f"No further trial is proposed: {reason}."),
)
