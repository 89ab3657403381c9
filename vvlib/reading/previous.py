"""The runs of the version that was accredited before, read as the simulation's own are."""

from __future__ import annotations

from collections.abc import Mapping

from vvlib._base.errors import InputError, Problems
from vvlib._base.phrases import count
from vvlib.reading.curves import Curves
from vvlib.reading.events import NO_EVENT
from vvlib.reading.evidence import Evidence
from vvlib.reading.fields import on_sites
from vvlib.reading.magnitudes import refuse_extremes
from vvlib.reading.selection import NATURAL, Selector
from vvlib.reading.tables import Table
from vvlib.reading.tables.reconciling import holding
from vvlib.spec.catalogue import Catalogue
from vvlib.spec.chains import needed_for
from vvlib.spec.keys.program import Spec
from vvlib.spec.region import Conditions


def read_previous(
    spec: Spec,
    tables: Mapping[str, Table],
    current: Mapping[str, Evidence | Curves],
    catalogue: Catalogue,
    problems: Problems,
) -> tuple[dict[str, Evidence | Curves], list[str]]:
    """The evidence that its runs give, for each response that they hold; and any warnings."""
    stated, own = spec.previous, tables.get("sim", tables.get("table"))
    if stated is None or own is None or problems.messages:
        return {}, []
    table = tables.get("previous", own)
    same_rows = table.source == own.source and table.digests == own.digests and not stated.where
    same_rows = same_rows and (table is own or bool(own.digests))
    if same_rows and not stated.columns:
        problems.add(
            "previous: these are the runs of the version being judged. Name the earlier version's "
            "file in `sim`, or its `columns` or rows (`where`) in this one."
        )
        return {}, []
    if spec.data.source and (origin := table.find(spec.data.source.column)):
        table = table.take(~table.equals(origin, spec.data.source.live))
    responses = {
        name: response.model_copy(update={"sim": stated.columns.get(name, response.sim)})
        for name, response in spec.responses.items()
    }
    with_column = {
        name
        for name, response in responses.items()
        if name in stated.columns or (not same_rows and holding(table, response.sim or name))
    }
    held = [name for name in responses if with_column.issuperset(needed_for(spec, [name]))]
    data = spec.data.model_copy(update={"source": None, "where": spec.data.where | stated.where})
    earlier = spec.model_copy(update={"responses": responses, "data": data})
    evidence: dict[str, Evidence | Curves] = {}
    with problems.gathering():
        for column, values in stated.where.items():
            if not table.equals(table.require(column, "previous.where"), values).any():
                raise InputError(f"{table.label}: previous.where keeps no row. Correct it.")
        others = {role: tables[role] for role in ("live", "factors") if role in tables}
        selector = Selector(earlier, {**others, "sim": table})
        # With no response in the file, reading them all says which columns are missing.
        for name in held or responses:
            kind = catalogue.kinds[responses[name].kind]
            evidence[name] = kind.read(name, selector, Conditions.of(earlier))
            refuse_extremes(read := evidence[name])
            if isinstance(now := current[name], Curves) and isinstance(read, Curves):
                evidence[name] = read if now.sites is None else on_sites(read, now.sites)
    warnings: list[str] = []
    for name, one in evidence.items():
        doubts = [
            text for text in one.account.warnings if text not in current[name].account.warnings
        ]
        doubts += (
            f"{spec.label(name)}: {count(tally.count, 'row')} set aside, {tally.reason}."
            for tally in one.account.aside
            if tally.side == "sim" and tally.reason not in (*NATURAL, NO_EVENT)
        )
        warnings += (f"In the previous version's runs: {text}" for text in doubts)
    return evidence, warnings
