"""The power and the other merits of a run sheet that the analyst brings."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from vvlib.emulation.space import Space
from vvlib.errors import InputError, unknown
from vvlib.methods.design import merits
from vvlib.methods.design.model import ORDERS, Model
from vvlib.program.keys.program import Spec
from vvlib.program.run_sheets import read_sheet
from vvlib.results.memo import attempt
from vvlib.results.plain import plain


def merits_of(
    spec: Spec,
    sheet: Path | pd.DataFrame,
    *,
    model: str,
    snr: float,
    alpha: float | None,
    convention: str,
    response: str | None,
) -> dict[str, Any]:
    if response is not None and response not in spec.responses:
        raise InputError(unknown(response, spec.responses, "response"))
    for word, known, what in (
        (model, ORDERS, "model"),
        (convention, merits.CONVENTIONS, "convention"),
    ):
        if word not in known:
            raise InputError(unknown(word, known, what))
    judged, space = spec.responses[response or next(iter(spec.responses))], Space.of(spec)
    if not space.names:
        raise InputError("Power needs factors. Add them under `factors` in program.yaml.")
    coded = space.coded(read_sheet(spec, sheet, space.names, side="live")[1])
    fitted, rng = Model(space.levels, model), np.random.default_rng(spec.seed)
    alpha = alpha or round(1 - spec.confidence, 12)
    asked: dict[str, Any] = {"snr": snr, "alpha": alpha, "convention": convention}
    words = merits.CONVENTIONS[convention]
    if judged.yes_no:
        values = merits.binary_power(coded, fitted, rate=judged.rate or 0.5, rng=rng, **asked)
        words += f" Here snr is in log odds, about a chance of {judged.rate or 0.5}, by simulation."
    else:
        values = merits.power(coded, fitted, **asked)
    power = dict(zip(fitted.names(space.names), values, strict=True))
    aliased = [term for term, value in power.items() if value is None]
    efficiency = plain(
        attempt(merits.efficiency, coded, fitted, space.region.sample(space.levels, 20_000, rng))
    )
    efficiency.pop("variances", None)
    spacing = attempt(merits.spacing, coded[:, np.array(space.levels) == 0])
    merit = {"aliased": aliased, "efficiency": efficiency, "spacing": spacing}
    return {"power": power, **asked, "convention": words, "runs": len(coded), **merit}
