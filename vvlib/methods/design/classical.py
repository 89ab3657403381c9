"""Classical designs for k numeric or two-level factors (guidebook appendix A).

pydoe builds those that it has. Its search for a fraction of a given size tries every generator, and
its small composites have up to twice the runs of Draper's, so those two are searched for here.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import combinations, count, product

import numpy as np
import pydoe

from vvlib._base.arrays import Floats
from vvlib._base.errors import InputError
from vvlib.methods.design.model import Model

__all__ = [
    "aliases",
    "augmented_pairs",
    "box_behnken",
    "central_composite",
    "definitive_screening",
    "doehlert",
    "factorial",
    "fractional",
    "plackett_burman",
    "resolution",
    "small_composite",
]
MOST_RUNS = 1_000_000


def _needs(k: int, least: int, kind: str) -> None:
    if k < least:
        raise InputError(f"{kind} needs at least {least} numeric factors, but there are {k}.")


def factorial(values: Sequence[Sequence[float] | Floats]) -> Floats:
    """The full factorial: every combination of the factors' values, a run a row.

    Args:
        values: The values of each factor. The last factor changes fastest.

    >>> factorial([(-1, 1), (0, 5)]).tolist()
    [[-1.0, 0.0], [-1.0, 5.0], [1.0, 0.0], [1.0, 5.0]]
    """
    if np.prod([float(len(v)) for v in values]) > MOST_RUNS:
        raise InputError(f"Every combination makes over {MOST_RUNS:,} runs. Choose another kind.")
    return np.array(list(product(*values)), dtype=float)


def _generators(k: int, basic: int, least: int, *, thorough: bool) -> list[int] | None:
    """Add columns one at a time: those that make the fewest short words, or the first that fit."""
    every, depth = np.arange(1 << basic), max(least - 1, 6)
    ways = np.zeros((depth + 1, len(every)))
    ways[0, 0] = 1
    chosen: list[int] = []
    for i in range(k):
        free = np.flatnonzero(~ways[: least - 1].any(axis=0))
        if i >= basic and not len(free):
            return None
        column = 1 << i
        if i >= basic:
            column = int(free[np.lexsort(ways[::-1, free])[0] if thorough else 0])
        ways[1:] += ways[:-1, every ^ column]
        chosen.append(column)
    return chosen


def fractional(k: int, *, resolution: int | None = None, runs: int | None = None) -> Floats:
    """A regular two-level fraction (Box and Hunter, 1961), coded −1 and 1.

    The search is greedy, so the fraction may not have minimum aberration.

    Args:
        k: The number of factors.
        resolution: The least resolution to accept: by default 4, or 3 if `runs` is given.
        runs: A power of two; by default the fewest in which the search reaches `resolution`.

    >>> fractional(5, resolution=5).shape
    (16, 5)
    """
    least = resolution or (3 if runs else 4)
    if least < 3:
        raise InputError("The least resolution that keeps main effects apart is 3.")

    def search(basic: int, least: int) -> list[int] | None:
        return _generators(k, basic, least, thorough=True) or _generators(
            k, basic, least, thorough=False
        )

    basic = next((m for m in range(1, min(k, 16) + 1) if search(m, least)), None)
    if basic is None:
        raise InputError(f"{k} factors at resolution {least} need over 65,536 runs.")
    if runs is not None:
        if runs < 1 << basic or runs & (runs - 1) or runs > 1 << min(k, 16):
            raise InputError(
                f"A fraction of {k} factors at resolution {least} or more has a power of two runs: "
                f"at least {1 << basic}, and at most {1 << min(k, 16)}."
            )
        basic = runs.bit_length() - 1
    columns = next(filter(None, (search(basic, r) for r in range(max(k, least), least - 1, -1))))
    bits = factorial([(0, 1)] * basic)[:, ::-1] @ [
        [c >> b & 1 for c in columns] for b in range(basic)
    ]
    return np.asarray(1 - 2 * (bits % 2))


def resolution(design: Floats, most: int = 7) -> int | None:
    """The length of the shortest word in a two-level design (Box and Hunter, 1961).

    Args:
        design: Runs × factors, coded −1 and 1.
        most: The longest word to look for. The answer is None if there is none so short.

    >>> resolution(fractional(4, runs=8))
    4
    """
    signs = [int("".join(map(str, (column > 0).astype(int))), 2) for column in design.T]
    ones, reached = (1 << len(design)) - 1, {(0, -1)}
    for length in range(1, min(most, len(signs)) + 1):
        reached = {
            (word ^ signs[j], j) for word, last in reached for j in range(last + 1, len(signs))
        }
        if any(word in (0, ones) for word, _ in reached):
            return length
    return None


def aliases(design: Floats, names: Sequence[str]) -> list[list[str]]:
    """The groups of main effects and two-factor interactions that share one column, up to sign.

    Args:
        design: Runs × factors, coded −1 and 1.
        names: The name of each factor.

    >>> aliases(fractional(3, runs=4), ["a", "b", "c"])
    [['a', 'b:c'], ['b', 'a:c'], ['c', 'a:b']]
    """
    model = Model((0,) * len(names), "interactions")
    groups: dict[bytes, list[str]] = {}
    for name, column in zip(model.names(names), model.matrix(design).T[1:], strict=True):
        groups.setdefault((column * column[0] > 0).tobytes(), []).append(name)
    return [group for group in groups.values() if len(group) > 1]


def _saturated(least: int) -> Iterator[Floats]:
    """Each Plackett–Burman design of at least so many runs that pydoe builds, with every column."""
    for runs in count(4 * -(-least // 4), 4):
        with suppress(ValueError):
            yield pydoe.pbdesign(runs - 1)


def plackett_burman(k: int, *, runs: int | None = None) -> Floats:
    """Plackett and Burman's (1946) design: orthogonal main effects in a multiple of four runs.

    Args:
        k: The number of two-level factors.
        runs: A multiple of four above `k`; by default the least that can be built.

    >>> design = plackett_burman(11)
    >>> design.shape, np.array_equal(design.T @ design, 12 * np.eye(11))
    ((12, 11), True)
    """
    matrix = next(_saturated(max(k + 1, runs or 0)))
    n = len(matrix)
    if runs not in (None, n):
        raise InputError(
            f"A Plackett–Burman design for {k} factors cannot have {runs} runs; {n} would work."
        )
    # In a doubled design the first columns repeat their runs, and the last ones fold them over.
    return matrix[:, n - 1 - k :]


def _centre_last(design: Floats) -> Floats:
    return np.roll(design, -1, axis=0)


def definitive_screening(k: int) -> Floats:
    """Jones and Nachtsheim's (2011) three-level design, built from a conference matrix.

    It has 2k + 1 runs for even k and two more for odd, or more where no such matrix is known.

    Args:
        k: The number of numeric factors, at least 2.

    >>> definitive_screening(6).shape
    (13, 6)
    """
    _needs(k, 2, "definitive_screening")
    # Under four factors, the design of four leaves runs enough for a full quadratic.
    return _centre_last(pydoe.definitive_screening_design(k, n_fake_factors=max(4 - k, 0)))


def _star(k: int) -> Floats:
    return np.vstack([pydoe.star(k)[0], np.zeros(k)])


def central_composite(k: int, *, rotatable: bool = False) -> Floats:
    """Box and Wilson's (1951) design: a resolution V cube, a star and one centre run.

    Args:
        k: The number of numeric factors, at least 2.
        rotatable: Shrink the cube until prediction variance depends only on the distance from the
            centre. Otherwise the star lies on the cube's faces.

    >>> central_composite(3).shape
    (15, 3)
    """
    _needs(k, 2, "central_composite")
    cube = fractional(k, resolution=5)
    return np.vstack([cube / (len(cube) ** 0.25 if rotatable else 1), _star(k)])


def small_composite(k: int, *, rng: np.random.Generator) -> Floats:
    """Hartley's and Draper's designs: a star, and the least Plackett–Burman cube for a quadratic.

    Args:
        k: The number of numeric factors, at least 2.
        rng: Draws the sets of columns from which the best is kept.

    >>> small_composite(3, rng=np.random.default_rng(0)).shape
    (11, 3)
    """
    _needs(k, 2, "small_composite")
    model = Model((0,) * k, "quadratic")

    def volume(design: Floats) -> float:
        sizes = np.linalg.svd(model.matrix(design), compute_uv=False)
        return float(np.log(sizes).sum()) if sizes[-1] > 1e-8 else -np.inf

    for columns in _saturated(max(k * (k - 1) // 2 + 1, k + 1)):
        trials = (
            np.vstack([rng.permutation(columns, axis=1)[:, :k], _star(k)]) for _ in range(100)
        )
        if volume(best := max(trials, key=volume)) > -np.inf:
            break
    return best


def box_behnken(k: int) -> Floats:
    """Box and Behnken's (1960) three-level design, which has no run at a corner.

    It uses their blocks where they published any, and all pairs otherwise, with one centre run.

    Args:
        k: The number of numeric factors, at least 3.

    >>> box_behnken(3).shape
    (13, 3)
    """
    _needs(k, 3, "box_behnken")
    return np.asarray(pydoe.bbdesign(k, center=1))


def doehlert(k: int) -> Floats:
    """Doehlert's (1970) uniform shell: k² + k runs on the unit sphere, and its centre.

    Args:
        k: The number of numeric factors, at least 2.

    >>> np.linalg.norm(doehlert(2), axis=1).round(6).tolist()
    [1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 0.0]
    """
    _needs(k, 2, "doehlert")
    return _centre_last(pydoe.doehlert_shell_design(k))


def augmented_pairs(k: int) -> Floats:
    """Morris's (2000) design: a two-level one, −(a + b)/2 for each pair of its runs, and a centre.

    Args:
        k: The number of numeric factors, at least 2.

    >>> augmented_pairs(3).shape
    (11, 3)
    """
    _needs(k, 2, "augmented_pairs")
    first = plackett_burman(k)
    return np.vstack([first, [-(a + b) / 2 for a, b in combinations(first, 2)], np.zeros(k)])
