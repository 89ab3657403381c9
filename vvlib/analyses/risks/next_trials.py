"""Choose the live trials that do most to settle the open conditions."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special

from vvlib._base.arrays import Floats, Ints
from vvlib._base.blocks import Blocks, Finding, Note
from vvlib._base.errors import InputError, NotComputable
from vvlib._base.memo import Skipped, attempt, memo
from vvlib._base.phrases import count, number, percent
from vvlib._base.plain import FOR_VIEWS
from vvlib._base.states import Verdict
from vvlib.analyses.charts import grid_chart
from vvlib.analyses.design.coverage import coverage_of
from vvlib.analyses.risks.risk import risk_model
from vvlib.analyses.section import Section
from vvlib.emulation.space import Space
from vvlib.methods.design.filling import embedded
from vvlib.reading.model import Program
from vvlib.spec.region import beyond_range
from vvlib.verdict.frames import records
from vvlib.verdict.judgement import judge
from vvlib.verdict.kinds.risk_model import RiskModel

WORTH_MAKING = 0.4
"""No round is proposed that would settle fewer conditions than this, on average."""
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


def _posterior(model: RiskModel) -> tuple[Floats, Floats]:
    """Each true difference's mean and variance, on a prior as wide as the tolerance."""
    middle, prior = (model.low + model.high) / 2, ((model.high - model.low) / 2) ** 2
    noise = np.maximum(model.sd**2, 1e-12 * prior)
    variance = 1 / (1 / prior + model.n / noise)
    return variance * (middle / prior + model.n * np.nan_to_num(model.mean) / noise), variance


def _chances(model: RiskModel, most: int) -> Floats:
    """The chance that each entry is settled after 1 to `most` more trials, in closed form."""
    k, (mean, variance) = np.arange(1, most + 1)[:, None], _posterior(model)
    n = model.n + k
    centre = (model.n * np.nan_to_num(model.mean) + k * mean) / n
    spread = k / n * np.sqrt(variance + model.sd**2 / k) + 1e-300
    half = model.half_width(n)

    def below(limit: Floats) -> Floats:
        return np.asarray(special.ndtr((limit - centre) / spread))

    inside = np.maximum(below(model.high - 1.15 * half) - below(model.low + 1.15 * half), 0)
    return inside + below(model.low - half) + 1 - below(model.high + half)


def trials_could_help(program: Program) -> np.ndarray:
    """The open conditions in which nothing stands in the way but too few live results."""
    judgement = judge(program)
    helped = np.array([c.verdict in _OPEN for c in judgement.conditions])
    for result in judgement.responses.values():
        for row in result.conditions:
            helped[row.index] &= row.wants_trials
    return helped


def _open(program: Program) -> tuple[dict[str, tuple[RiskModel, np.ndarray]], np.ndarray]:
    """For each response, the entries that more live results could settle; and their conditions."""
    judgement, models, why = judge(program), {}, None
    helped = trials_could_help(program)
    for name, result in judgement.responses.items():
        waiting = np.array([row.verdict != Verdict.WITHIN for row in result.conditions])
        model = attempt(risk_model, program, name)
        if isinstance(model, Skipped):
            why = model.reason
        else:
            models[name] = model, waiting
    if not helped.any():
        cause = (
            "more live trials would not settle what is open"
            if any(c.verdict in _OPEN for c in judgement.conditions)
            else "every condition is settled"
        )
        raise NotComputable(cause)
    if not models:
        raise NotComputable(why or "")
    return models, helped


def _share(model: RiskModel) -> Floats:
    """The share of a condition's trials that each of its entries gets."""
    weight = np.maximum(model.n, 1e-9)
    return weight / np.bincount(model.condition, weight)[model.condition]


@memo
def next_trials(program: Program, trials: int) -> NextTrials:
    models, helped = _open(program)
    size, depth = len(helped), min(trials, 400)
    gain = np.ones((depth + 1, size)) * helped
    gain[0] = 0
    for model, waiting in models.values():
        chances = np.vstack([np.zeros(len(waiting)), _chances(model, depth)])
        for i in np.flatnonzero(waiting):
            reaching = np.ceil(np.arange(depth + 1) * _share(model)[i]).astype(int)
            gain[:, model.condition[i]] *= chances[np.minimum(reaching, depth), i]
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
        rng = program.rng("next", "gain")
        within, outside = np.ones(plans.shape, dtype=bool), np.zeros(plans.shape, dtype=bool)
        for model, _ in models.values():
            mean, variance = _posterior(model)
            truth = mean + np.sqrt(variance) * rng.standard_normal((len(plans), len(mean)))
            added = np.round(plans[:, model.condition] * _share(model))
            passed, failed = model.verdicts(added, truth, rng, len(plans), keep=True)
            np.logical_and.at(within.T, model.condition, passed.T)
            np.logical_or.at(outside.T, model.condition, failed.T)
        return float(((within | outside) & helped).sum(axis=1).mean())

    draws = min(400, *(model.trials for model, _ in models.values()))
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
    models, helped = _open(program)
    each = max(model.round_size for model, _ in models.values())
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
    at_random = f"settle {number(proposal.expected_at_random, digits=2)}"
    if proposal.expected_at_random >= proposal.expected_settled:
        at_random = "do at least as well"
    text = (
        f"These {count(proposal.trials, 'trial')} should settle about "
        f"{number(proposal.expected_settled, digits=2)} of the "
        f"{count(proposal.open_conditions, 'open condition')} "
        f"that trials can help; as many at random would {at_random}."
    )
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
    caption = (
        f"Live trials to add. The command vv design --next {proposal.trials} writes their run "
        "sheet."
    )
    return Blocks(grid_chart(program, cells, caption), Finding(text), again)


NEXT_TRIALS = Section(
    title="Next trials",
    key="next_trials",
    analyse=suggestion,
    show=_show,
    tabulate=lambda _, proposal: records(proposal.conditions),
    if_skipped=lambda reason: Note(f"No further trial is proposed: {reason}."),
)
