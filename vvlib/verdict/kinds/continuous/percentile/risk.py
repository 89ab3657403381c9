"""The rule for a percentile, on imagined results."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from vvlib._base.arrays import Floats, Mask
from vvlib._base.errors import NotComputable
from vvlib._base.phrases import count
from vvlib.methods.percentiles import Ordered, weighted_percentiles
from vvlib.reading.model import Program
from vvlib.verdict.kinds.continuous.borrowing import SCORES, at_scores, sums_about
from vvlib.verdict.kinds.continuous.percentile.rule import Runs, Setting, percentile_rule
from vvlib.verdict.kinds.continuous.percentile.sides import limits_about, percentile_of, sides_of
from vvlib.verdict.kinds.continuous.risk import mean_risk
from vvlib.verdict.kinds.risk_model import RiskModel, filled

_MOST_DRAWS = 1_000_000


@dataclass(frozen=True, kw_only=True, eq=False)
class PercentileRisk(RiskModel):
    """Live results have the shape of the runs. Its `sd` is that of a percentile, times √n."""

    setting: Setting
    shapes: Floats
    """Each condition's values at `SCORES`."""
    so_far: Floats

    @property
    def trials(self) -> int:
        return int(np.clip(3000 / len(self.n), 40, 1000))

    def can_pass(self, n: Floats) -> bool:
        lent = n[self.setting.may_borrow]
        pooled = self.setting.may_borrow & (len(lent) > 1) & (lent.sum() >= self.setting.needed)
        runs = self.setting.runs
        precise = np.maximum(runs.below, runs.above) + self.setting.rounding < self.high - self.low
        return bool((((n >= self.setting.needed) | pooled) & precise).all())

    def half_width(self, n: Floats) -> Floats:
        z, runs = -special.ndtri(self.alpha), self.setting.runs
        half = np.hypot(z * self.sd / np.sqrt(n), (runs.below + runs.above) / 2)
        lent = np.where(self.setting.may_borrow, self.n.sum() - self.n, 0)
        return np.where(
            n + lent >= self.setting.needed, half, np.maximum(half, self.high - self.low)
        )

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
        setting, shape = self.setting, (trials, len(self.n))
        n = np.broadcast_to(added, shape)
        live = self._drawn(n, truth, rng)
        if not keep:
            error = (setting.runs.below + setting.runs.above) / 2 / special.ndtri(self.alpha)
            live += (np.nan_to_num(error, posinf=0, neginf=0) * rng.standard_normal(shape))[
                ..., None
            ]
            live += (setting.bias * rng.standard_normal((trials, 1)))[..., None]
        else:
            before = np.broadcast_to(self.so_far, (*shape, self.so_far.shape[-1]))
            live, n = np.concatenate([before, live], axis=-1), n + self.n
        live.sort()
        sums = sums_about(setting.runs.mean, live, n)
        setting = replace(setting, low=self.low * times, high=self.high * times)
        ruling = percentile_rule(Ordered(values=live, least=live, most=live, size=n), sums, setting)
        return ruling.within, ruling.outside

    def _drawn(self, n: Floats, truth: Floats, rng: np.random.Generator) -> Floats:
        """More results than can be held are stood for by fewer, which stray as little as they."""
        most = int(min(n.max(), max(_MOST_DRAWS // n.size, 2 * self.setting.needed, 40)))
        rank = np.arange(1, max(most, 1) + 1)
        scores = rng.standard_normal((*n.shape, len(rank)))
        if (crowded := n > most).any():
            even = special.ndtri(rank / (most + 1))
            calm = np.sqrt(most / n[crowded])[:, None]
            scores[crowded] = even + (np.sort(scores[crowded]) - even) * calm
        live = at_scores(scores, self.shapes)
        if self.setting.may_stretch:
            with np.errstate(all="ignore"):
                ratio = np.nan_to_num(1 - truth / self.setting.runs.percentile, nan=1)
            live *= np.clip(ratio, 0.01, 100)[..., None]
        else:
            live -= truth[..., None]
        return np.where(rank <= n[..., None], live, np.nan)


def percentile_risk(program: Program, name: str) -> PercentileRisk:
    evidence, sides = program.scalars[name], sides_of(program, name)
    setting, a = sides.setting, sides.setting.alpha
    least = (
        f"the {percentile_of(evidence.response).words} needs at least "
        f"{count(setting.needed, 'independent live trial')}"
    )
    try:
        of_means = mean_risk(sides.capped, name)
    except NotComputable as error:
        raise NotComputable(f"{least}. For more than that, {error}") from None

    known = np.array([np.isfinite(r.size) and r.size >= setting.needed for r in sides.runs])
    from_runs = known & (setting.runs.sd > 0) & (evidence.response.scatter is None)
    score = special.ndtri(setting.share)
    middle = np.nan_to_num(filled(setting.runs.percentile))
    # Live results also spread as the single predictions for them do.
    sd = np.hypot(of_means.sd, np.nan_to_num(setting.runs.sd) * (not evidence.varies))
    shapes = middle[:, None] + sd[:, None] * (SCORES - score)
    for c in np.flatnonzero(from_runs):
        one = sides.runs[c]
        shapes[c] = weighted_percentiles(one.values, one.weights, special.ndtr(SCORES))
    density = np.exp(-(SCORES**2) / 2) / np.exp(-(SCORES**2) / 2).sum()
    mean = shapes @ density
    # Runs that are still to be made are taken to be many.
    planned = ~known & ~of_means.n.astype(bool)
    runs = Runs(
        percentile=middle,
        below=np.where(planned, 0, np.nan_to_num(setting.runs.below, posinf=np.inf)),
        above=np.where(planned, 0, np.nan_to_num(setting.runs.above, posinf=np.inf)),
        mean=mean,
        sd=np.sqrt((shapes - mean[:, None]) ** 2 @ density),
    )
    low, high, limit_error = limits_about(program, name, middle)
    random = evidence.varies or (not len(evidence.sim) and evidence.randomness != "none")
    setting = replace(
        setting,
        runs=runs,
        low=low,
        high=high,
        limit_error=limit_error,
        layout=of_means.layout,
        may_borrow=setting.may_borrow | (planned & random),
        may_stretch=setting.may_stretch and bool(from_runs.all()),
        cap=np.nan,
        uncapped=1.0,
        cluster_worth=1.0,
    )
    if len(middle) > 1 and setting.may_borrow.any():
        least += ", over all the conditions"
    slope = np.array([np.ptp(np.interp([score - 0.5, score + 0.5], SCORES, s)) for s in shapes])
    at_percentile = np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi)
    return PercentileRisk(
        condition=of_means.condition,
        n=np.floor(sides.live.size[0] + 1e-9),
        mean=middle - sides.live.percentile(setting.share)[0],
        sd=slope * np.sqrt(setting.share * (1 - setting.share)) / at_percentile,
        noise_from="the simulation's runs" if from_runs.all() else of_means.noise_from,
        low=low,
        high=high,
        alpha=a,
        assumed_trials=max(3.0, np.ceil(setting.needed / max(int(setting.may_borrow.sum()), 1))),
        round_size=max(4, setting.needed // len(middle)),
        least_needed=least,
        setting=setting,
        shapes=shapes,
        so_far=sides.live.values,
    )
