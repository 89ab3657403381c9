"""The inner loops of the searches. Numba compiles them on first use, and caches them."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

_OPTIONS: dict[str, Any] = {"fastmath": True, "error_model": "numpy"}


@cache
def compiled(loop: Callable[..., None]) -> Callable[..., None]:
    """`exchange` or `swap` as machine code. Numba is slow to load, and only a search needs it."""
    from numba import njit
    from numba.extending import register_jitable

    for helper in {exchange: (_times, _allowed, _copy), swap: (_term, _cost)}[loop]:
        register_jitable(**_OPTIONS)(helper)
    try:
        return njit(cache=True, **_OPTIONS)(loop)
    except RuntimeError:
        # Neither the install nor the home folder can be written, so each process compiles anew.
        return njit(**_OPTIONS)(loop)


def _times(matrix: Any, vector: Any, out: Any) -> float:
    """Set `out` to matrix · vector, and return vector · out."""
    total = 0.0
    for r in range(len(vector)):
        value = 0.0
        for c in range(len(vector)):
            value += matrix[r, c] * vector[c]
        out[r] = value
        total += value * vector[r]
    return total


def _allowed(run: Any, boxes: Any, sums: Any, bounds: Any) -> bool:
    for b in range(len(boxes)):
        inside = True
        for j in range(len(run)):
            inside = inside and boxes[b, j, run[j]]
        if inside:
            return False
    for c in range(len(sums)):
        total = 0.0
        for j in range(len(run)):
            total += sums[c, j, run[j]]
        if total > bounds[c]:
            return False
    return True


def exchange(
    runs: Any,
    atoms: Any,
    x: Any,
    v: Any,
    w: Any,
    trace: float,
    space: Any,
    temperatures: Any,
    seed: int,
) -> None:
    """Anneal one coordinate at a time, a sweep for each temperature, and leave the best in `runs`.

    `v` is the inverse of the information matrix. With `trace` at 0 its determinant is lowered;
    otherwise trace(vM) is, and `w` is vMv. Both follow each move by rank-two updates.
    """
    sizes, table, owner, first, second, touched, boxes, sums, bounds = space
    np.random.seed(seed)
    n, k = runs.shape
    p, linear = len(v), trace > 0
    best, gain, best_gain = runs.copy(), 0.0, 0.0
    vo, vn, wo, wn, step = np.zeros(p), np.zeros(p), np.zeros(p), np.zeros(p), np.zeros(p)
    for temperature in temperatures:
        for i in range(n):
            doo = _times(v, x[i], vo)
            foo = _times(w, x[i], wo) if linear else 0.0
            for j in range(k):
                if sizes[j] < 2:
                    continue
                old, columns = runs[i, j], touched[j, 1 : touched[j, 0] + 1]
                runs[i, j] = (old + 1 + int(np.random.random() * (sizes[j] - 1))) % sizes[j]
                for a in range(owner[j], owner[j + 1]):
                    atoms[i, a] = table[a, runs[i, j]]
                vs, vss, ws, wss = 0.0, 0.0, 0.0, 0.0
                for c in columns:
                    step[c] = atoms[i, first[c]] * atoms[i, second[c]] - x[i, c]
                for c in columns:
                    if step[c] != 0:
                        vs += vo[c] * step[c]
                        for d in columns:
                            vss += step[c] * v[c, d] * step[d]
                        if linear:
                            ws += wo[c] * step[c]
                            for d in columns:
                                wss += step[c] * w[c, d] * step[d]
                don, dnn, fon, fnn = doo + vs, doo + 2 * vs + vss, foo + ws, foo + 2 * ws + wss
                ratio, change, drop = (1 + dnn) * (1 - doo) + don * don, -1e9, 0.0
                if ratio > 1e-4:
                    drop = ((1 - doo) * fnn + 2 * don * fon - (1 + dnn) * foo) / ratio
                    change = -p * np.log(max(1 - drop / trace, 1e-9)) if linear else np.log(ratio)
                if change <= 1e-11 + temperature * np.log(
                    np.random.random() + 1e-300
                ) or not _allowed(runs[i], boxes, sums, bounds):
                    runs[i, j] = old
                    for a in range(owner[j], owner[j + 1]):
                        atoms[i, a] = table[a, old]
                    continue
                for c in columns:
                    x[i, c] += step[c]
                _times(v, x[i], vn)
                if linear:
                    _times(w, x[i], wn)
                knn, kon, koo = (1 - doo) / ratio, don / ratio, -(1 + dnn) / ratio
                for r in range(p):
                    gn, go = knn * vn[r] + kon * vo[r], kon * vn[r] + koo * vo[r]
                    for c in range(p):
                        v[r, c] -= gn * vn[c] + go * vo[c]
                    if linear:
                        hn, ho = gn * fnn + go * fon - wn[r], gn * fon + go * foo - wo[r]
                        en, eo = hn * knn + ho * kon, hn * kon + ho * koo
                        for c in range(p):
                            w[r, c] += en * vn[c] + eo * vo[c] - gn * wn[c] - go * wo[c]
                doo = _times(v, x[i], vo)
                foo = _times(w, x[i], wo) if linear else 0.0
                trace, gain = trace - drop, gain + change
                if gain > best_gain + 1e-9:
                    best_gain = gain
                    _copy(runs, best)
    _copy(best, runs)


def _copy(source: Any, target: Any) -> None:
    for i in range(source.shape[0]):
        for j in range(source.shape[1]):
            target[i, j] = source[i, j]


def swap(
    x: Any,
    state: Any,
    mates: Any,
    projection: bool,
    scale: float,
    temperatures: Any,
    moves: int,
    seed: int,
) -> None:
    """Anneal a Latin hypercube, a factor a row of `x`, by swapping two runs' values of one factor.

    For distances, `state` holds their squares and the cost is the sum of (scale / state)^16. For
    projections, it holds each pair's cost, 1 / ∏ gap². A run swaps only with one of its `mates`.
    """
    np.random.seed(seed)
    k, n = x.shape
    one, other = np.zeros(n), np.zeros(n)
    for temperature in temperatures:
        costs = np.zeros(n)
        for i in range(n):
            costs[i] = _cost(state[i], projection, scale)
        total = costs.sum() / 2
        for _ in range(moves):
            i, row = int(np.random.random() * n), x[int(np.random.random() * k)]
            j = mates[i, int(np.random.random() * mates.shape[1])]
            a, b, ours, theirs = row[i], row[j], state[i], state[j]
            if i == j:
                continue
            if projection:
                for m in range(n):
                    was, now = (a - row[m]) ** 2 + 1e-30, (b - row[m]) ** 2 + 1e-30
                    one[m], other[m] = ours[m] * was / now, theirs[m] * now / was
            else:
                for m in range(n):
                    shift = (b - a) * (a + b - 2 * row[m])
                    one[m], other[m] = ours[m] + shift, theirs[m] - shift
            one[i], one[j], other[i], other[j] = ours[i], ours[j], theirs[i], theirs[j]
            mine, yours = _cost(one, projection, scale), _cost(other, projection, scale)
            change = mine + yours - costs[i] - costs[j]
            if change > -temperature * total / n * np.log(np.random.random() + 1e-300):
                continue
            row[i], row[j], total = b, a, total + change
            for m in range(n):
                costs[m] += _term(one[m], projection, scale) - _term(ours[m], projection, scale)
                costs[m] += _term(other[m], projection, scale) - _term(theirs[m], projection, scale)
            for m in range(n):
                state[i, m] = state[m, i] = one[m]
                state[j, m] = state[m, j] = other[m]
            costs[i], costs[j] = mine, yours


def _term(value: float, projection: bool, scale: float) -> float:
    return value if projection else (scale / value) ** 16


def _cost(values: Any, projection: bool, scale: float) -> float:
    total = 0.0
    for m in range(len(values)):
        total += _term(values[m], projection, scale)
    return total
