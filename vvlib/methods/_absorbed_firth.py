"""Firth's likelihood-ratio tests beside a factor of many levels, which gets no columns."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
from scipy import special

from vvlib._base.arrays import Floats, Ints
from vvlib._base.errors import NotComputable
from vvlib.methods._groups import codes
from vvlib.methods._main_effects import MOST_COLUMNS, MainEffects


def many_levels(sim: Mapping[str, Floats], live: Mapping[str, Floats]) -> tuple[str, Ints] | None:
    """The widest term and each row's level, if it is the sum contrasts of a large factor."""
    name = max(live, key=lambda name: live[name].shape[1], default=None)
    if name is None or live[name].shape[1] < MOST_COLUMNS:
        return None
    levels = []
    for x in (sim[name], live[name]):
        last = (x == -1).all(axis=1)
        if not (last | ((np.count_nonzero(x, axis=1) == 1) & (x.max(axis=1) == 1))).all():
            return None
        levels.append(np.where(last, x.shape[1], x.argmax(axis=1)))
    return name, np.concatenate(levels)


def source_tests(
    y: Floats, n_sim: int, terms: Mapping[str, Floats | None], level: Ints
) -> Iterator[tuple[tuple[str, ...], float, int]]:
    """Each source term, its chi-square and degrees of freedom. None stands for the large factor."""
    live = np.arange(len(y)) >= n_sim
    others = {name: x for name, x in terms.items() if x is not None}
    group = codes(level, live, *(column for x in others.values() for column in x.T))
    first = np.unique(group, return_index=True)[1]
    yeses, trials = np.bincount(group, y).astype(float), np.bincount(group)
    level, source = level[first], np.where(live[first], -1.0, 1.0)[:, None]
    main = np.column_stack([np.empty((len(first), 0)), *(x[first] for x in others.values())])

    def ratio(given: MainEffects, full: MainEffects) -> tuple[float, int]:
        more, fewer = (m.weighted(np.ones((1, len(first)))).rank.item() for m in (full, given))
        if more == fewer:
            return 0.0, 0
        gain = _maximum(full, full, yeses, trials) - _maximum(full, given, yeses, trials)
        return max(0.0, 2 * gain), int(more - fewer)

    given = MainEffects(np.hstack([main, source]), level)
    yield ("source",), *ratio(MainEffects(main, level), given)
    for name, x in terms.items():
        full = (
            MainEffects(main, 2 * level + live[first])
            if x is None
            else MainEffects(np.hstack([given.columns, source * x[first]]), level)
        )
        yield ("source", name if name != "source" else "source (factor)"), *ratio(given, full)


def _maximum(penalised: MainEffects, free: MainEffects, yeses: Floats, trials: Ints) -> float:
    """Of the likelihood over the `free` model, with Jeffreys's penalty from the other one."""

    def state(eta: Floats) -> tuple[float, Floats, Floats]:
        p = special.expit(eta)
        weight = trials * p * special.expit(-eta)
        fit = penalised.weighted(weight[None])
        value = yeses @ eta - trials @ np.logaddexp(0, eta) + fit.log_information.item() / 2
        return float(value), p, weight * fit.leverage[0]

    eta = np.zeros(len(yeses))
    value, p, leverage = state(eta)
    for _ in range(300):
        score = yeses - trials * p + leverage * (0.5 - p)
        curvature = (trials + leverage) * p * (1 - p)
        step = free.weighted(curvature[None]).fitted((score / curvature)[None])[0]
        if np.abs(step).max() < 1e-6:
            return value
        step /= max(1, np.abs(step).max() / 5)
        while (trial := state(eta + step))[0] < value - 1e-11 * abs(value) and step.any():
            step /= 2
        eta, (value, p, leverage) = eta + step, trial
    raise NotComputable("the logistic fit did not converge")
