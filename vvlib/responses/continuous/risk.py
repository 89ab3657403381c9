"""The rule for numbers, on imagined results."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from vvlib.errors import NotComputable
from vvlib.matched.criteria import one_sided_alpha
from vvlib.matched.differences import run_counts
from vvlib.matched.sensor import on_scale
from vvlib.methods._checks import Floats
from vvlib.methods._groups import means
from vvlib.program.model import Program
from vvlib.responses.continuous.criteria import spread
from vvlib.responses.continuous.verdicts import ruled_conditions
from vvlib.responses.risk_model import RiskModel, filled, pooled_half_width
from vvlib.states import Verdict
from vvlib.verdict import Layout, Mask, rule


@dataclass(frozen=True, kw_only=True, eq=False)
class MeanRisk(RiskModel):
    squares: Floats
    layout: Layout

    @property
    def trials(self) -> int:
        return int(np.clip(150_000 / (len(self.n) * self.layout.main_effects.shape[1]), 40, 2000))

    def can_pass(self, n: Floats) -> bool:
        middle, none = (self.low + self.high)[None] / 2, np.zeros((1, len(n)))
        ruling = rule(n[None], middle, none, self.low, self.high, self.layout, self.alpha)
        return bool(ruling.within.all())

    def half_width(self, n: Floats) -> Floats:
        return pooled_half_width(self, n, self.layout.shared)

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
        shape, before = (trials, len(self.n)), self.n * keep
        n, old = np.broadcast_to(before + added, shape), np.nan_to_num(self.mean)
        low, high = self.low * times, self.high * times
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
            n,
            (before * old + added * fresh) / np.maximum(n, 1),
            squares,
            low,
            high,
            plan,
            self.alpha,
        )
        return ruling.within, ruling.outside


def mean_risk(program: Program, name: str) -> MeanRisk:
    evidence, ruled = program.scalars[name].exact, ruled_conditions(program, name)
    response, size, sim = evidence.response, len(program.conditions), evidence.sim

    def by_condition(values: Floats, rows: Mask | slice = slice(None)) -> Floats:
        by_place = means(values[rows], sim.condition[rows] + 1, size + 1)[1]
        return (
            filled(by_place[1:]) if np.isfinite(by_place[1:]).any() else np.full(size, by_place[0])
        )

    typical, runs = by_condition(sim.values), run_counts(program, evidence)
    random = evidence.varies and spread(program, name).verdict != Verdict.OUTSIDE
    from_runs = by_condition(evidence.variance[sim.point], evidence.runs[sim.point] > 1)
    live_sd = filled(np.where(ruled.n > 0, ruled.ruling.scatter[0], np.nan))
    shared_runs = evidence.matched_on is not None and not program.spec.data.cluster
    if response.scatter:
        source, sd = "stated", on_scale(response.scatter, typical, log=response.log)
    elif random and (shared_runs or np.isnan(live_sd).any()):
        sensor = on_scale(response.measurement_sd, typical, log=response.log)
        source, sd = "the simulation's runs", np.sqrt(from_runs + sensor**2)
    else:
        source, sd = "the live results", live_sd
    low, high = filled(ruled.low), filled(ruled.high)
    if not np.isfinite([sd, low, high]).all():
        raise NotComputable(
            "the scatter of live results is not known yet, or a percent has no mean to apply to. "
            "State `scatter` on the response, or add replicated sim runs"
        )
    plan = replace(ruled.layout, barred=np.zeros(size, dtype=bool))
    if not ruled.n.any():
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
    return MeanRisk(
        condition=np.arange(size),
        n=ruled.n,
        mean=ruled.mean,
        squares=ruled.squares,
        sd=sd,
        noise_from=source,
        low=low,
        high=high,
        assumed_trials=1.0 if size - plan.main_effects.shape[1] >= 3 else 3.0,
        interpolates=plan.interpolate,
        alpha=one_sided_alpha(program.spec),
        layout=plan,
    )
