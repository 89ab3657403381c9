"""What a history keeps of a program beyond its results, so that any relaxing can be seen."""

from __future__ import annotations

from collections import Counter
from typing import Any

import numpy as np

from vvlib._base.arrays import Floats
from vvlib._base.plain import plain
from vvlib.analyses.eda.rows import account_of
from vvlib.reading.model import Program
from vvlib.reading.selection import NOT_SELECTED
from vvlib.spec.keys.accreditation import (
    Activity,
    BackToBack,
    Need,
    Ratings,
    Referent,
    Trace,
    Turing,
    Waiver,
)
from vvlib.spec.keys.base import Keys
from vvlib.spec.keys.data import Data, Drop
from vvlib.spec.keys.distributions import Distribution
from vvlib.spec.keys.factors import Factor
from vvlib.spec.keys.program import Simulation, Spec
from vvlib.spec.keys.responses import Response
from vvlib.spec.keys.source import Source
from vvlib.verdict.kinds import kind_of
from vvlib.verdict.kinds.kind import Inventory

# Words, plans, analyses that give no verdict, and which simulation is judged. Also where and how
# the data are read: if that takes a live result away, the results themselves show it.
UNWATCHED: dict[type[Keys], str] = {
    Spec: "format name intended_use seed correlations methods contour plan design_model "
    "whole_plot_ratio simulator documents",
    Simulation: "name version",
    Factor: "hard_to_change label level_labels description",
    Distribution: "program samples column",
    Response: "label description words live sim success failure scatter rate grid_study input_sd",
    Data: "sim factors time",
    Source: "file sheet variable encoding separator decimal thousands header_row columns units_row "
    "first_row last_row dates convert temperatures year file_column",
    Drop: "reason",
    Referent: "name",
    Need: "text",
    Waiver: "reason by date",
    Activity: "kind purpose date attachment notes",
    Ratings: "table score rater",
    Turing: "table truth answer judge",
    Trace: "table run",
    BackToBack: "first second match",
}
FILTERS = ("where", "source", "live", "table")
"""Keys of `data` that relax nothing until they set live rows aside."""
_MOST_VALUES = 1000


def _watched(value: Any) -> Any:
    if isinstance(value, Keys):
        unwatched = UNWATCHED.get(type(value), "").split()
        return {key: _watched(item) for key, item in value if key not in unwatched}
    if isinstance(value, dict):
        return {str(key): _watched(item) for key, item in value.items()}
    return list(map(_watched, value)) if isinstance(value, tuple) else plain(value)


def _evidence(program: Program, name: str, stock: Inventory) -> dict[str, Any]:
    values, times = np.unique(stock.live_values + 0.0, return_counts=True)
    tally: Counter[str] = Counter()
    for value, n in zip(values[:_MOST_VALUES], times.tolist(), strict=False):
        tally[f"{value:.7g}"] += n
    aside = account_of(program, name).aside
    ours = [t for t in aside if t.reason != NOT_SELECTED]
    return {
        "count": max(len(stock.live_values), len(stock.live_at)),
        "values": dict(tally) if len(values) <= _MOST_VALUES else None,
        "seen": bool(len(stock.live_at)) or any(t.side == "live" for t in ours),
        "set_aside": {
            "live": sum(t.count for t in aside if t.side == "live"),
            "sim": sum(t.count for t in ours if t.side == "sim"),
        },
    }


def _of_factors(program: Program, keys: dict[str, Any], live: list[Floats]) -> dict[str, Any]:
    spec = program.spec
    for column, (name, factor) in enumerate(spec.factors.items()):
        unrecorded = any(len(at) and np.isnan(at[:, column]).all() for at in live)
        varies = bool(factor.distribution or factor.interval) and name in spec.operational
        upstream = program.upstream.get(name)
        keys[name] |= {
            "edges": list(factor.edges) if factor.numeric else None,
            "assumed": varies and unrecorded,
            "upstream": upstream and [upstream.spec.name, keys[name]["distribution"]["response"]],
        }
    return keys


def watched(program: Program) -> dict[str, Any]:
    """It holds no path, and no file's name."""
    spec, keys = program.spec, _watched(program.spec)
    data, responses, factors = keys.pop("data"), keys.pop("responses"), keys.pop("factors")
    filters, drop, evidence = [data.pop(key) for key in FILTERS], data.pop("drop"), {}
    stocks = {name: kind_of(program, name).inventory(program, name) for name in spec.responses}
    for name, own in responses.items():
        own["drop"] = drop
        evidence[name] = _evidence(program, name, stocks[name])
        evidence[name]["filters"] = [*filters, drop, own.pop("where")]
    keys |= keys.pop("simulation") | data
    return {
        "stated": {
            "program": keys,
            "factors": _of_factors(program, factors, [s.live_at for s in stocks.values()]),
            "responses": responses,
        },
        "evidence": evidence,
        "labels": {name: spec.label(name) for name in (*spec.factors, *spec.responses)},
        "level_labels": {name: dict(factor.level_labels) for name, factor in spec.factors.items()},
    }
