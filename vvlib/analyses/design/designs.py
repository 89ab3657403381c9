"""Make a design of any kind from a program's own factors."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from vvlib._base import design_kinds
from vvlib._base.arrays import Floats, Ints
from vvlib._base.errors import InputError
from vvlib._base.phrases import count, listing
from vvlib._base.terms import Terms
from vvlib.analyses.design.advice import ten_a_factor
from vvlib.emulation.space import Space
from vvlib.methods.design import classical, filling
from vvlib.methods.design.optimal import optimal
from vvlib.spec.keys.program import Spec

_IN_A_BOX = ("latin_hypercube", "sliced_latin_hypercube", "maximin", "maxpro")
_ROMAN = {3: "III", 4: "IV", 5: "V", 6: "VI", 7: "VII"}


@dataclass(frozen=True, kw_only=True, eq=False)
class Request:
    kind: str
    runs: int | None = None
    model: Terms = "main"
    resolution: int | None = None
    centre_points: int = 0
    rotatable: bool = False
    existing: Floats | None = None
    existing_plots: Ints | None = None
    whole_plots: int | None = None
    at: Floats | None = None
    sim_runs: int | None = None
    notes: list[str] = field(default_factory=list)


def make_design(spec: Spec, request: Request, rng: np.random.Generator) -> Floats:
    """The points, in the factors' own units."""
    kind = request.kind
    space = Space.of(spec, calibration=kind in design_kinds.FILLING)
    if not space.names and spec.recorded and request.runs:
        return np.full((request.runs, len(spec.factors)), np.nan)
    if not space.names and spec.recorded:
        raise InputError("No factor can be set, so there is only a number to choose. Give --runs.")
    if not space.names:
        raise InputError("A design needs factors. Add them under `factors` in program.yaml.")
    region = space.region
    region.sample(space.levels, 1, rng)
    if region.mixtures and kind in _IN_A_BOX:
        request.notes.append(f"{kind} fills a box, so fast_flexible fills the mixture instead.")
        request = replace(request, kind=(kind := "fast_flexible"))
    existing = None if request.existing is None else space.coded(request.existing)
    flexible = kind in design_kinds.OPTIMAL or kind == "fast_flexible"
    if existing is not None and not flexible:
        raise InputError(f"{kind} cannot add to runs already made. Use d_optimal or fast_flexible.")
    if (request.runs or 0) > 100_000:
        raise InputError("A design has at most 100,000 runs. Use --replicates for more.")
    if kind in design_kinds.OPTIMAL:
        model = space.model(request.model)
        at = None if kind != "v_optimal" else of_interest(space, request, rng)
        runs = request.runs or model.size + 4
        coded = optimal(
            model, runs, rng=rng, criterion=kind[0], region=region, existing=existing, at=at
        )
    elif kind in design_kinds.FILLING:
        coded = _filling(space, request, existing, rng)
    else:
        coded = _classical(space, request, rng)
    if request.centre_points:
        coded = np.vstack([coded, centres(space, request.centre_points)])
    coded = _whole(space, request, coded)
    allowed = region.allows(coded)
    if not allowed.all():
        if kind not in ("factorial", "grid", "sweep") or not allowed.any():
            raise InputError(
                f"{kind} cannot honour `exclude` or `constraints`: {int((~allowed).sum())} of its "
                "runs would break them. Use d_optimal or fast_flexible."
            )
        request.notes.append(
            f"{count(int((~allowed).sum()), 'excluded point')} left out, so the design is not "
            "balanced."
        )
    return space.points(coded[allowed])


def _whole(space: Space, request: Request, coded: Floats) -> Floats:
    if not space.region.counts:
        return coded
    snapped = space.region.snapped(coded)
    if request.kind in ("grid", "sweep"):
        snapped = snapped[np.sort(np.unique(snapped, axis=0, return_index=True)[1])]
        request.notes.extend(
            [f"Whole numbers leave {len(snapped):,} distinct runs."]
            if len(snapped) < len(coded)
            else []
        )
    elif request.kind in design_kinds.CLASSICAL and not np.allclose(snapped, coded):
        moved = np.array(space.names)[~np.isclose(snapped, coded).all(axis=0)]
        request.notes.append(
            f"Whole numbers of {listing(moved)} leave the design not quite symmetric."
        )
    return snapped


def centres(space: Space, n: int) -> Floats:
    if 0 not in space.levels:
        raise InputError("Centre points need a numeric factor.")
    middles = classical.factorial([range(size) if size else [0] for size in space.levels])
    middles = space.region.snapped(np.resize(middles, (n, len(space.levels))).astype(float))
    for mixture in space.region.mixtures:
        middles[:, mixture.places] = mixture.corners().mean(axis=0)
        middles = mixture.settled(middles)
    return middles


def of_interest(space: Space, request: Request, rng: np.random.Generator) -> Floats:
    if request.at is not None:
        return space.coded(request.at)
    if space.region.mixtures:
        request.notes.append("With no --at, predictions are wanted all over the mixture.")
        return space.region.sample(space.levels, 5000, rng)
    request.notes.append(
        "With no --at, predictions are wanted at the middle of every band and level."
    )
    values = [
        np.arange(n)
        if n
        else (2 * np.convolve(f.edges, [0.5, 0.5], "valid") - sum(f.span)) / np.ptp(f.span)
        for n, f in zip(space.levels, space.factors, strict=True)
    ]
    middles = np.column_stack([rng.choice(v, 5000) for v in values]).astype(float)
    return np.unique(middles[space.region.allows(middles)], axis=0)


def _filling(
    space: Space, request: Request, existing: Floats | None, rng: np.random.Generator
) -> Floats:
    levels, k = space.levels, space.levels.count(0)
    advised = ten_a_factor(space)
    runs = request.runs or min(advised, 2000)
    if not k and request.kind != "grid":
        raise InputError(f"{request.kind} needs a numeric factor. Use factorial.")
    if request.kind == "sweep":
        steps = np.linspace(-1, 1, max(3, (request.runs or 21 * k) // k))
        return np.vstack(
            [np.outer(steps, np.eye(len(levels))[j]) for j, n in enumerate(levels) if not n]
        )
    if runs + (0 if existing is None else len(existing)) < advised:
        request.notes.append(f"The rule of ten runs a factor asks for {advised:,} runs.")
    if request.kind == "grid":
        slices = math.prod(n for n in levels if n)
        each = int((runs / slices) ** (1 / max(k, 1)) + 1e-9) if request.runs else 5
        if k and each < 2:
            raise InputError(f"A grid over these factors needs at least {slices * 2**k} runs.")
        request.notes.append(
            f"{each} values of each numeric factor make {slices * each**k:,} runs."
        )
        return classical.factorial([range(n) if n else np.linspace(-1, 1, each) for n in levels])
    if request.kind == "fast_flexible":
        return filling.fast_flexible(levels, runs, rng=rng, region=space.region, existing=existing)
    return np.asarray(getattr(filling, request.kind)(levels, runs, rng=rng))


def _classical(space: Space, request: Request, rng: np.random.Generator) -> Floats:
    kind, levels = request.kind, np.array(space.levels)
    sized = kind in ("fractional", "plackett_burman")
    two_level = (levels == 2) & (sized or kind == "definitive_screening")
    inner = ((levels == 0) | two_level) & (kind != "factorial")
    ends = [-1, 0, 1] if space.model(request.model).curved else [-1, 1]
    outer = classical.factorial([range(n) if n else ends for n in levels[~inner]])
    k, runs = int(inner.sum()), request.runs and request.runs - request.centre_points
    if sized and not k:
        raise InputError(f"{kind} needs numeric or two-level factors. Use d_optimal.")
    if sized and runs and runs % len(outer):
        raise InputError(f"The levels of the other factors need a multiple of {len(outer)} runs.")
    options: dict[str, Any] = {"runs": runs and runs // len(outer)} if sized else {}
    options |= {"resolution": request.resolution} if kind == "fractional" else {}
    options |= {"rotatable": request.rotatable} if kind == "central_composite" else {}
    options |= {"rng": rng} if kind == "small_composite" else {}
    core = np.zeros((1, 0)) if kind == "factorial" else getattr(classical, kind)(k, **options)
    if kind == "fractional":
        _describe(
            core, [name for name, used in zip(space.names, inner, strict=True) if used], request
        )
    if two_level.any() and not sized:
        # A category has no middle, so the two runs of a fold-over pair take a level each.
        core = np.vstack([core, core[-1]])
        sign = np.r_[np.repeat([1, -1], len(core) // 2 - 1), 1, -1][:, None]
        core = np.where(two_level[inner] & (core == 0), sign, core)
    coded = np.empty((len(core) * len(outer), len(levels)))
    coded[:, inner], coded[:, ~inner] = (
        np.tile(core, (len(outer), 1)),
        np.repeat(outer, len(core), axis=0),
    )
    coded[:, two_level] = (coded[:, two_level] + 1) / 2
    if runs is None or runs == len(coded):
        return coded
    if runs > len(coded) and runs % len(coded) == 0:
        return np.tile(coded, (runs // len(coded), 1))
    if runs > len(coded) and kind != "factorial":
        request.notes.append(
            f"{count(runs - len(coded), 'centre point')} added to reach {runs} runs."
        )
        return np.vstack([coded, centres(space, runs - len(coded))])
    raise InputError(
        f"This {kind} design needs at least {len(coded) + request.centre_points} runs, or a "
        "multiple "
        f"of {len(coded)}. For any other number, use d_optimal."
    )


def _describe(core: Floats, names: list[str], request: Request) -> None:
    shortest = classical.resolution(core, 5 if len(names) > 20 else 7)
    request.notes.append(
        f"Resolution {_ROMAN[shortest]}." if shortest else "No short word is aliased."
    )
    groups = [" = ".join(group) for group in classical.aliases(core, names)]
    request.notes.extend([f"Aliases: {listing(groups, most=60)}."] if groups else [])


def hybrid(spec: Spec, request: Request, live: Floats, rng: np.random.Generator) -> Floats:
    """The handbook's seven steps: sim points that fill the space, and contain the `live` ones."""
    space, random = Space.of(spec, calibration=True), spec.simulation.randomness != "none"
    nominal = space.points(np.zeros((1, len(space.names))))
    # With a recorded factor, the live points are known only once they are flown.
    matched = np.unique(np.where(np.isnan(live), nominal, live), axis=0)[
        : 0 if spec.recorded else None
    ]
    if 0 in space.levels:
        asked = Request(
            kind="fast_flexible", runs=request.sim_runs, existing=matched, notes=request.notes
        )
        filled = make_design(spec, asked, rng)
    else:
        filled = make_design(spec, Request(kind="grid" if spec.recorded else "factorial"), rng)
        filled = np.where(np.isnan(filled), nominal, filled)
    some = filled[rng.permutation(len(filled))[: max(2, len(filled) // 10)]]
    sim = np.vstack(
        [
            filled,
            np.repeat(some, 9 * random, axis=0),
            np.repeat(matched, 30 if random else 1, axis=0),
        ]
    )
    request.notes.extend(
        [
            f"Steps 1 and 2: {len(filled)} sim points fill the space"
            + (f"; {len(some)} are run ten times" if random else "")
            + ".",
            "Steps 3 to 5: simulate them first, and read the UQ page for variation, the "
            "emulator and "
            "the factors that the live test may drop.",
            f"Steps 6 and 7: {len(live)} live trials"
            + (", each also among the sim runs" if not spec.recorded else "")
            + ". Once they are flown, --as-flown gives the runs at their real conditions.",
        ]
    )
    return sim
