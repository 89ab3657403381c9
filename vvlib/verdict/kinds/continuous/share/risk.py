"""The rule for a share, on imagined results."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace

import numpy as np
from scipy import special

from vvlib._base.arrays import Floats, Mask
from vvlib._base.errors import NotComputable
from vvlib.reading.model import Program
from vvlib.verdict.kinds.continuous.borrowing import at_scores, by_condition, sums_about
from vvlib.verdict.kinds.continuous.risk import mean_risk
from vvlib.verdict.kinds.continuous.share.rule import Setting, share_rule
from vvlib.verdict.kinds.continuous.share.sides import setting_of, sides_of
from vvlib.verdict.kinds.rates.risk import RateRisk, rate_risk

_MOST_DRAWN = 60
"""In a condition. Any more are only counted."""


@dataclass(frozen=True, kw_only=True, eq=False)
class ShareRisk(RateRisk):
    """Where conditions borrow, live results have the shape of the runs, at another level."""

    setting: Setting
    so_far: Floats

    @property
    def trials(self) -> int:
        return int(np.clip(3000 / len(self.n), 40, 1000))

    def can_pass(self, n: Floats) -> bool:
        return super().can_pass(np.where(self.setting.thin(n), n[self.setting.may_borrow].sum(), n))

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
        setting, before = self.setting, self.n * keep
        new = np.broadcast_to(np.round(added), (trials, len(self.n)))
        if not setting.thin(before + new).any():
            return super().verdicts(added, truth, rng, trials, keep=keep, times=times)
        chance = np.broadcast_to(np.clip(self.sim_rate - truth, 0, 1), new.shape)
        drawn = np.minimum(new, _MOST_DRAWN)
        rank = np.arange(max(drawn.max(), 1))
        live = at_scores(rng.standard_normal((*new.shape, len(rank))), setting.shapes)
        at_limit = at_scores(setting.side * special.ndtri(chance), setting.shapes)
        shift = np.where(truth == 0, 0, setting.limit - at_limit)
        if not keep:
            shift += setting.sd / np.sqrt(self.sim_size) * rng.standard_normal(new.shape)
        live = np.where(rank < drawn[..., None], live + shift[..., None], np.nan)
        among_new = (setting.side * (setting.limit - live) >= 0).sum(axis=-1)
        among_new = among_new + rng.binomial((new - drawn).astype(int), chance)
        met = among_new + before * np.nan_to_num(self.sim_rate - self.mean)
        if keep:
            so_far = np.broadcast_to(self.so_far, (*new.shape, self.so_far.shape[-1]))
            live = np.concatenate([so_far, live], axis=-1)
        ruling = share_rule(
            live,
            sums_about(setting.mean, live, before + drawn),
            met / np.maximum(before + new, 1),
            before + new,
            replace(setting, low=self.low * times, high=self.high * times),
        )
        return ruling.within, ruling.outside


def share_risk(program: Program, name: str) -> RateRisk:
    if not len(program.scalars[name].sim):
        raise NotComputable("the share is not known yet. Add sim runs")
    sides, setting = sides_of(program, name), setting_of(program, name)
    counted = rate_risk(sides.outcomes, name, sides.counts)
    if setting is None:
        return counted
    live = program.scalars[name].live
    return ShareRisk(
        **{field.name: getattr(counted, field.name) for field in fields(counted)},
        setting=replace(
            setting,
            sim_rate=counted.sim_rate,
            sim_size=counted.sim_size,
            layout=mean_risk(sides.measured, name).layout,
            cluster_worth=1.0,
        ),
        so_far=by_condition(live.values, live.condition, len(counted.n)),
    )
