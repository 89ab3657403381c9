"""The criterion on spread, in words: over all the conditions, and in each of them."""

from __future__ import annotations

from vvlib._base.phrases import number
from vvlib._base.states import Verdict
from vvlib.methods.dispersion import ScatterRatio
from vvlib.spec.keys.program import Spec
from vvlib.verdict.equivalence import against_limits
from vvlib.verdict.results import Ground, Limitation, Spread

DETERMINISTIC = "The simulation is deterministic: it has no scatter."


def spread_criterion(spec: Spec, name: str) -> list[str]:
    low, high = map(number, spec.responses[name].spread)
    stated = f"Its runs scatter from {low} to {high} times as much as live results."
    return [] if spec.simulation.randomness == "none" else [stated]


def judged_spread(scatter: ScatterRatio, accepted: tuple[float, float]) -> Spread:
    verdict = against_limits(scatter.low, scatter.high, *accepted)
    reason = {
        Verdict.OUTSIDE: f"The runs are too {'narrow' if scatter.ratio < 1 else 'wide'}",
        Verdict.WITHIN: "The spread agrees",
    }.get(verdict, "The spread is not settled")
    ratio = number(scatter.ratio, digits=2)
    times = "about" if ratio == "1" else f"{ratio} times"
    return Spread(
        ratio=scatter.ratio,
        low=scatter.low,
        high=scatter.high,
        limits=accepted,
        verdict=verdict,
        reason=(
            f"{reason}: the simulation scatters {times} as much as "
            f"the live results (interval {number(scatter.low, digits=2)} to "
            f"{number(scatter.high, digits=2)}; accepted {number(accepted[0])} to "
            f"{number(accepted[1])})."
        ),
    )


def spread_limitations(spec: Spec, name: str, unmet: dict[int, ScatterRatio]) -> list[Limitation]:
    """`unmet` has the conditions whose own ratio is beyond `spread`, and clearly not 1."""
    label, accepted = spec.label(name), spec.responses[name].spread
    alike: dict[tuple[Verdict, bool], list[int]] = {}
    for c, one in unmet.items():
        alike.setdefault((against_limits(one.low, one.high, *accepted), one.ratio < 1), []).append(
            c
        )
    limitations = []
    for (verdict, narrow), conditions in alike.items():
        ratios = sorted(unmet[c].ratio for c in conditions)
        times = " to ".join(dict.fromkeys(number(r, digits=2) for r in (ratios[0], ratios[-1])))
        shown, fault = verdict == Verdict.OUTSIDE, "too narrow" if narrow else "too wide"
        limitations.append(
            Limitation(
                ground=Ground.SPREAD,
                verdict=verdict,
                conditions=tuple(conditions),
                lead=f"{'Do not use it' if shown else 'Not yet known'} for the spread or extremes",
                text=f"the runs of {label} {'are' if shown else 'seem'} {fault}, scattering "
                f"{times} times as much as the live results",
                evidence=f"Each condition's own ratio; accepted {number(accepted[0])} to "
                f"{number(accepted[1])}.",
                remedy=f"{'Mend' if shown else 'Look into'} the simulated scatter of {label} in "
                f"the conditions where it {'is' if shown else 'seems'} {fault}.",
            )
        )
    return limitations
