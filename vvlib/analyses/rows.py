"""What became of every row, and digests of the values that were used."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from vvlib._base.blocks import Blocks, Details, Finding, Note, Table, folded
from vvlib.analyses.section import EVERY, Section
from vvlib.reading.model import Program
from vvlib.reading.selection import NOT_REACHED, NOT_SELECTED
from vvlib.verdict.kinds import kind_of
from vvlib.verdict.kinds.kind import RowAccount

_PLAINLY = {NOT_SELECTED: "not selected for this response", NOT_REACHED: "an earlier step failed"}


def account_of(program: Program, name: str) -> RowAccount:
    return kind_of(program, name).account(program, name)


def _digest(values: np.ndarray) -> str | None:
    return (
        hashlib.sha256((np.sort(values) + 0.0).astype("<f8")).hexdigest()[:16]
        if len(values)
        else None
    )


def _digests(program: Program, name: str) -> dict[str, str | None]:
    stock = kind_of(program, name).inventory(program, name)
    return {"live": _digest(stock.live_values), "sim": _digest(stock.sim_values)}


def _files(program: Program) -> Table:
    rows = [
        [role, table.label, f"{len(table):,}", ", ".join(table.notes) or "given in memory"]
        for role, table in program.tables.items()
    ]
    return Table(["Role", "File", "Rows", "Read as"], rows, "The files, and how each was read.")


def _show(program: Program, accounts: Mapping[str, RowAccount]) -> Blocks:
    if not program.tables:
        return Blocks(Note("The program has no data yet."))
    rows, lost = [], []
    for name, one in accounts.items():
        label = program.spec.label(name)
        rows += [[label, side, "used", f"{n:,}", "–"] for side, n in one.used.items()]
        rows += [
            [
                label,
                t.side,
                f"set aside: {_PLAINLY.get(t.reason, t.reason)}",
                f"{t.count:,}",
                t.first,
            ]
            for t in one.aside
        ]
        lost += [_PLAINLY.get(t.reason, t.reason) for t in one.aside]
    why = "; ".join(dict.fromkeys(lost))
    text = f"Some rows have no part in the verdicts: {why}." if lost else "Every row is used."
    columns = ["Response", "Side", "Fate", "Rows", "First at"]
    caption = "The account of rows."
    if any("*" in (response.sim or "") for response in program.spec.responses.values()):
        caption += " Where runs stand side by side in columns, each value counts as a sim row."
    return Blocks(
        Finding(text, "open" if lost else "good"),
        Details("The files and their rows", [_files(program), folded(columns, rows, caption)]),
    )


def _tabulate(_: Program, accounts: Mapping[str, RowAccount]) -> pd.DataFrame:
    rows: list[tuple[Any, ...]] = []
    for name, account in accounts.items():
        rows += [(name, side, "used", n, None) for side, n in account.used.items()]
        rows += [(name, t.side, t.reason, t.count, t.first) for t in account.aside]
    return pd.DataFrame(rows, columns=["response", "side", "fate", "rows", "first"])


ACCOUNTS = Section(title="Rows of each response", key="rows", applies_to=EVERY, analyse=account_of)
DIGESTS = Section(title="Digests", key="digests", applies_to=EVERY, analyse=_digests)
ROWS = Section(
    title="Rows",
    analyse=lambda program: {name: account_of(program, name) for name in program.spec.responses},
    show=_show,
    tabulate=_tabulate,
)
