"""Run the verdict rule on imagined results, with a program's own layout and noise."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from vvlib.assessment import continuous, yes_no
from vvlib.assessment.criteria import on_scale, spread
from vvlib.assessment.differences import differences, level, run_counts
from vvlib.assessment.memo import memo
from vvlib.errors import NotComputable
from vvlib.methods._checks import Floats, Ints
from vvlib.methods._groups import means
from vvlib.methods.proportions import clopper_pearson, difference_limits
from vvlib.program.loading import Program
from vvlib.verdict import Layout, Mask, rule


@dataclass(frozen=True, kw_only=True, eq=False)
class Rehearsal:
    """An entry for each condition, or for each fifth of one."""

    condition: Ints
    n: Floats
    """The independent live results so far."""
    mean: Floats
    squares: Floats
    sd: Floats
    noise_from: str
    low: Floats
    high: Floats
    a: float
    layout: Layout | None = None
    sim_rate: Floats | None = None
    sim_size: Floats | None = None
    paired: bool = False

    @property
    def trials(self) -> int:
        width = self.layout.main_effects.shape[1] if self.layout else 10
        return int(np.clip(150_000 / (len(self.n) * width), 40, 2000))

    def can_pass(self, n: Floats) -> bool:
        """Whether the luckiest outcome of `n` trials would be within everywhere."""
        if self.layout:
            middle, none = (self.low + self.high)[None] / 2, np.zeros((1, len(n)))
            return bool(
                rule(n[None], middle, none, self.low, self.high, self.layout, self.a).within.all()
            )
        rates = np.round(np.linspace(0, 1, 201)[:, None] * n) / n
        if self.paired:
            low, high = clopper_pearson(rates, n, a=self.a)
        else:
            low, high = difference_limits(self.sim_rate, self.sim_size, rates, n, a=self.a)
        return bool(((low >= self.low) & (high <= self.high)).any(axis=0).all())

    def verdicts(
        self,
        added: Floats,
        truth: Floats,
        rng: np.random.Generator,
        trials: int,
        *,
        keep: bool = False,
        times: float = 1.0,
    ) -> tuple[Mask, Mask]:
        """Within and outside, after `added` new results; with `keep`, on top of those so far."""
        shape, before = (trials, len(self.n)), self.n * keep
        n, old = np.broadcast_to(before + added, shape), np.nan_to_num(self.mean)
        low, high = self.low * times, self.high * times
        if self.layout is None:
            return self._yes_no(n, before, added, truth, low, high, rng)
        plan = self.layout
        noise = self.sd * rng.standard_normal(shape) / np.sqrt(np.maximum(added, 1))
        shared = np.sqrt(plan.shared) * rng.standard_normal(shape)
        shared += rng.standard_normal((trials, plan.across.shape[1])) @ plan.across.T
        fresh = truth + noise + shared * (not keep)
        squares = (
            self.sd**2 * rng.gamma(np.maximum(added - 1, 0) / 2, 2, shape) + self.squares * keep
        )
        squares += before * added / np.maximum(n, 1) * (fresh - old) ** 2
        ruling = rule(
            n, (before * old + added * fresh) / np.maximum(n, 1), squares, low, high, plan, self.a
        )
        return ruling.within, ruling.outside

    def _yes_no(
        self,
        n: Floats,
        before: Floats,
        added: Floats,
        truth: Floats,
        low: Floats,
        high: Floats,
        rng: np.random.Generator,
    ) -> tuple[Mask, Mask]:
        assert self.sim_rate is not None and self.sim_size is not None
        rate, size, tested = self.sim_rate, self.sim_size, n > 0
        chance = np.clip(np.abs(truth) if self.paired else rate - truth, 0, 1)
        so_far = before * np.nan_to_num(self.mean if self.paired else rate - self.mean)
        n = np.maximum(n, 1)
        live = (so_far + rng.binomial(np.round(added).astype(int), chance, n.shape)) / n
        runs = np.where(np.isinf(size), 1, np.round(size)).astype(int)
        sim = np.where(
            np.isinf(size) | before.any(), rate, rng.binomial(runs, rate, n.shape) / runs
        )

        def interval(at: Floats | float) -> tuple[Floats, Floats]:
            if self.paired:
                return clopper_pearson(live, n, a=at)
            return difference_limits(sim, size, live, n, a=at)

        below, above = interval(self.a)
        return yes_no.decide(interval, low, high, tested, self.a), tested & (
            (below > high) | (above < low)
        )


@memo
def rehearsal(program: Program, name: str) -> Rehearsal:
    if name in program.series:
        from vvlib.assessment.series_rehearsal import series_rehearsal

        model = series_rehearsal(program, name)
    else:
        model = (_yes_no if program.spec.responses[name].yes_no else _continuous)(program, name)
    if (model.high <= model.low).any():
        raise NotComputable(
            "a percent of a live value of zero leaves no tolerance. State one in the unit"
        )
    return model


def _filled(values: Floats) -> Floats:
    """Conditions with no figure of their own take the mean of the others'."""
    known = np.isfinite(values)
    return np.where(known, values, values[known].mean() if known.any() else np.nan)


def _continuous(program: Program, name: str) -> Rehearsal:
    evidence, work = program.scalars[name].exact, continuous.worked(program, name)
    response, size, sim = evidence.response, len(program.conditions), evidence.sim

    def by_condition(values: Floats, rows: Mask | slice = slice(None)) -> Floats:
        found = means(values[rows], sim.condition[rows] + 1, size + 1)[1]
        return _filled(found[1:]) if np.isfinite(found[1:]).any() else np.full(size, found[0])

    typical, runs = by_condition(sim.values), run_counts(program, evidence)
    random = evidence.varies and spread(program, name).verdict != "outside"
    from_runs = by_condition(evidence.variance[sim.point], evidence.runs[sim.point] > 1)
    live_sd = _filled(np.where(work.n > 0, work.ruling.scatter[0], np.nan))
    shared_runs = evidence.matched_on is not None and not program.spec.data.cluster
    if response.scatter:
        source, sd = "stated", on_scale(response.scatter, typical, log=response.log)
    elif random and (shared_runs or np.isnan(live_sd).any()):
        sensor = on_scale(response.measurement_sd, typical, log=response.log)
        source, sd = "the simulation's runs", np.sqrt(from_runs + sensor**2)
    else:
        source, sd = "the live results", live_sd
    low, high = _filled(work.low), _filled(work.high)
    if not np.isfinite([sd, low, high]).all():
        raise NotComputable(
            "the scatter of live results is not known yet, or a percent has no mean to apply to. "
            "State `scatter` on the response, or add replicated sim runs"
        )
    plan = replace(work.layout, barred=np.zeros(size, dtype=bool))
    if not work.n.any():
        floor = (response.resolution or 0) / np.sqrt(12) / (typical if response.log else 1)
        variance = np.maximum(sd**2, 1e-300)
        plan = replace(
            plan,
            floor=np.fmax(np.broadcast_to(floor, size), 1e-9 * (high - low)),
            weight=variance.mean() / variance,
            shared=np.nan_to_num(from_runs) / np.where(runs > 0, runs, np.inf),
            shared_df=np.where(runs > 1, runs - 1.0, np.inf),
        )
    elif source == "the simulation's runs":
        # A sim mean that one result has to itself adds to that result's scatter.
        own = means(1 / evidence.runs[evidence.live.point], evidence.live.condition, size)[1]
        sd = sd * np.sqrt(1 + np.nan_to_num(own) * (plan.shared == 0))
    return Rehearsal(
        condition=np.arange(size),
        n=work.n,
        mean=work.mean,
        squares=work.squares,
        sd=sd,
        noise_from=source,
        low=low,
        high=high,
        a=level(program.spec),
        layout=plan,
    )


def _yes_no(program: Program, name: str) -> Rehearsal:
    evidence, found = program.scalars[name], yes_no.counts(program, name)
    size, sim, stated = len(program.conditions), evidence.sim, evidence.response.rate
    there = means(sim.values, sim.condition + 1, size + 1)[1][1:][found.condition]
    rate = _filled(np.where(found.n_live > 0, found.sim_rate, stated or there))
    if np.isnan(rate).any():
        raise NotComputable("the chance of a yes is not known yet. State `rate`, or add sim runs")
    paired = found.disagreement is not None
    exact = evidence.deterministic or evidence.response.kind == "probability"
    runs = np.where((found.n_sim > 0) & (not exact), found.n_sim, np.inf)
    mean = found.sim_rate - found.live_rate if found.disagreement is None else found.disagreement
    chance = np.clip(np.nan_to_num(mean) if paired else rate, 0.05, 0.95)
    return Rehearsal(
        condition=found.condition,
        n=np.round(found.live_size),
        mean=mean,
        squares=np.zeros(len(rate)),
        sd=np.sqrt(chance * (1 - chance)),
        noise_from="stated"
        if stated and not len(differences(program, name).live)
        else "the simulated rate",
        low=found.low,
        high=found.high,
        a=level(program.spec),
        sim_rate=rate,
        sim_size=np.where(found.n_live > 0, found.sim_size, runs),
        paired=paired,
    )
