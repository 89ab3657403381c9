"""Score the validation methods themselves, on runs whose true scenario is known (Su et al.).

As in that paper, a positive is a run accepted as in family.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from vvlib._base.arrays import Floats
from vvlib._base.errors import InputError, NotComputable
from vvlib.methods._shuffle import upper_tails
from vvlib.methods.series.alignment import as_curves
from vvlib.methods.series.family import THRESHOLDS, Family, extremeness, is_out, measured

Method = Callable[[Floats, Floats], Any]
"""Takes `sim` and `live`; returns True for in family, or a p-value."""


@dataclass(frozen=True, kw_only=True)
class Score:
    """How well one method tells scenarios apart. A positive is a run accepted as in family.

    Attributes:
        threshold: The score beyond which a run is out of family.
        true_positive: The number of runs accepted by their own scenario.
        false_negative: The number rejected by their own.
        false_positive: The number accepted by another.
        true_negative: The number rejected by another.
        sensitivity: The share accepted by their own scenario: one less the false-alarm rate.
        specificity: The share rejected by another.
        accuracy: The share of all answers that are right.
        specificity_when_tuned: With the threshold moved until false alarms are at most alpha.
        sweep: Thresholds, each with its sensitivity and specificity.
    """

    threshold: float
    true_positive: int
    false_negative: int
    false_positive: int
    true_negative: int
    sensitivity: float
    specificity: float
    accuracy: float
    specificity_when_tuned: float
    sweep: tuple[tuple[float, float, float], ...]


def score(own: Floats, other: Floats, threshold: float, alpha: float, method: str = "") -> Score:
    """From the scores, high for out of family, of runs against their own and another scenario."""
    missed, caught = (int(is_out(method, scores, threshold).sum()) for scores in (own, other))
    ordered = np.sort(own)
    tuned = ordered[len(own) - 1 - int(alpha * len(own) + 1e-9)]
    steps = np.unique(np.r_[np.quantile(own, np.linspace(0, 1, 41), method="lower"), threshold])
    return Score(
        threshold=threshold,
        true_positive=len(own) - missed,
        false_negative=missed,
        false_positive=len(other) - caught,
        true_negative=caught,
        sensitivity=1 - missed / len(own),
        specificity=caught / len(other),
        accuracy=(len(own) - missed + caught) / (len(own) + len(other)),
        specificity_when_tuned=float((other > tuned).mean()),
        sweep=tuple((float(t), float((own <= t).mean()), float((other > t).mean())) for t in steps),
    )


def as_score(answer: Any, name: str) -> float:
    """One less the p-value; a plain answer counts as a p-value of 1 or 0."""
    if not (isinstance(answer, bool | np.bool_ | int | float | np.number) and 0 <= answer <= 1):
        raise InputError(f"{name} returned {answer!r}. Return True for in family, or a p-value.")
    return 1 - float(answer)


def _envelope(
    own: Sequence[dict[str, Floats]], other: Sequence[dict[str, Floats]] | None
) -> Floats:
    """One less the p-value. Other curves are ranked among the runs' own leave-one-out measures."""
    measures, tie = measured(own)
    if other is None:
        return 1 - upper_tails(extremeness(measures, tie))
    other_measures, other_tie = measured(other)
    ours, theirs, m = np.array(measures), np.array(other_measures), len(tie)
    ranks = (ours[:, None, :] >= ours[:, :, None]).sum(axis=2)
    shifted = np.sort(ranks[:, None, :] + (theirs[:, :, None] >= ours[:, None, :]), axis=0)
    new = np.sort(1 + (ours[:, None, :] >= theirs[:, :, None]).sum(axis=2), axis=0)
    lead = np.zeros(shifted.shape[1:])
    for gap in (*(shifted - new[:, :, None]), other_tie[:, None] - tie):
        lead = np.where(lead == 0, gap, lead)
    return np.asarray(1 - (1 + (lead <= 0).sum(axis=1)) / (m + 1))


def evaluate(
    scenarios: Sequence[Mapping[str, Floats]],
    *,
    alpha: float = 0.05,
    methods: Mapping[str, Method] | None = None,
) -> dict[str, dict[str, Score]]:
    """Score the in-family tests, as Su et al. do, on runs whose true scenario is known.

    Each run is set against the rest of its own scenario, and against the scenarios on either side.
    The result has a `Score` for each method and channel, and under "" one for all channels: a run
    must be in family on every one.

    Args:
        scenarios: Two or more. Each maps a channel's name to its runs × times, five runs or more.
        alpha: The false-alarm rate to aim for.
        methods: Further tests by name. Each takes `sim` and `live`, and returns True for in family
            or a p-value.

    >>> runs = np.random.default_rng(0).normal(size=(20, 8))
    >>> evaluate([{"speed": runs}, {"speed": runs + 50}])["band"][""].specificity
    1.0
    """
    if len(scenarios) < 2:
        raise NotComputable("it needs the runs of at least two scenarios")
    channels = list(scenarios[0])
    sizes = {c: np.shape(scenarios[0][c])[-1] for c in channels}
    families = [
        {c: Family(as_curves(s[c], name="sim", least=5, samples=sizes[c])) for c in channels}
        for s in scenarios
    ]
    ring = [
        (i, (i + step) % len(families))
        for i in range(len(families))
        for step in (1, -1)[: len(families) - 1]
    ]
    own = [{c: family.scores(None) for c, family in one.items()} for one in families]
    other = [{c: families[i][c].scores(families[j][c].runs) for c in channels} for i, j in ring]
    for name, method in (methods or {}).items():
        for c in channels:
            for by_channel, one in zip(own, families, strict=True):
                runs = one[c].runs
                by_channel[c][name] = np.array(
                    [
                        as_score(method(np.delete(runs, k, 0), runs[k].copy()), name)
                        for k in range(len(runs))
                    ]
                )
            for by_channel, (i, j) in zip(other, ring, strict=True):
                by_channel[c][name] = np.array(
                    [
                        as_score(method(families[i][c].runs.copy(), run.copy()), name)
                        for run in families[j][c].runs
                    ]
                )

    results: dict[str, dict[str, Score]] = {}
    for key, used in {"": channels, **{c: [c] for c in channels if len(channels) > 1}}.items():
        within = [_envelope([by_channel[c] for c in used], None) for by_channel in own]
        between = [
            _envelope([own[i][c] for c in used], [by_channel[c] for c in used])
            for by_channel, (i, _) in zip(other, ring, strict=True)
        ]
        tested = score(np.concatenate(within), np.concatenate(between), 1 - alpha - 1e-9, alpha)
        results.setdefault("envelope", {})[key] = tested
        for name in [*THRESHOLDS, *(methods or ())]:
            sides = (
                np.concatenate(
                    [
                        np.array([by_channel[c][name] for c in used]).max(axis=0)
                        for by_channel in side
                    ]
                )
                for side in (own, other)
            )
            results.setdefault(name, {})[key] = score(
                next(sides), next(sides), THRESHOLDS.get(name, 1 - alpha), alpha, name
            )
    return results
