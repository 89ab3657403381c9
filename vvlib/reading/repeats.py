"""Catch evidence that is counted twice: a file on both sides, a copied file, or pasted rows."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product
from math import ceil, log

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vvlib._base.arrays import Floats, Ints
from vvlib._base.doubts import Suspicion, doubt
from vvlib._base.errors import InputError
from vvlib._base.text import fold
from vvlib.reading.evidence import Evidence, Side
from vvlib.reading.selection import Rows, Selector
from vvlib.reading.tables import Table

BY_CHANCE = 0.001
"""A block is long enough to report once independent rows would repeat one this seldom."""
_SEARCHED_IN_FULL = 20_000


def refuse_reused_files(name: str, selector: Selector) -> None:
    """Only the rows and columns that the response takes count, so a file may be split."""
    response, randomness = selector.spec.responses[name], selector.spec.simulation.randomness
    for side in ("live",) if randomness == "none" else ("live", "sim"):
        table = selector.table_of(side)
        repeats = table is not None and len(set(table.digests)) < len(table.digests)
        if repeats and (rows := selector.rows(side, response.where)):
            _refuse_copies(rows, yes_no=response.yes_no)
    live, sim = selector.tables.get("live"), selector.tables.get("sim")
    if live is not None and sim is not None and set(live.digests) & set(sim.digests):
        columns = [
            set(table.matching(getattr(response, side) or name, f"the {side} value of {name}"))
            for side, table in (("live", live), ("sim", sim))
        ]
        ours, theirs = (selector.rows(side, response.where) for side in ("live", "sim"))
        assert ours and theirs
        axes = [selector.spec.data.time or "", *response.coordinate_columns("live")]
        for column in sorted(set.intersection(*columns) - set(map(live.find, axes))):
            _refuse_shared_cells(ours.table, theirs.table, column)


def refuse_spread_values(name: str, selector: Selector) -> None:
    """A value that a file of arrays holds once is one result, though it fills many rows."""
    response = selector.spec.responses[name]
    steady = selector.paired or selector.spec.simulation.randomness == "none"
    for side in ("live",) if steady else ("live", "sim"):
        whole = selector.table_of(side)
        if whole is None or not any(whole.spread):
            continue
        rows = selector.rows(side, response.where)
        assert rows
        table = rows.table
        file_of = np.zeros(len(table), dtype=np.intp) if table.file_of is None else table.file_of
        columns = table.matching(getattr(response, side) or name, f"the {side} value of {name}")
        for column, (file, spread) in product(columns, enumerate(table.spread)):
            if column not in spread:
                continue
            at = np.flatnonzero(file_of == file)
            if len(np.unique(spread[column][table.rows[at] - 1])) < len(at):
                raise InputError(
                    f"{table.place(int(at[0]), column)}: the file holds this value once, but a "
                    "longer variable spreads it over many rows, which would each count as a "
                    f"result. Keep one with `where` on responses.{name}, such as "
                    f"`where: {{{selector.spec.data.time or 'time'}: 0}}`."
                )


def _rows_by_file(table: Table) -> Iterator[tuple[str, Ints]]:
    """The digest of each file that still has rows, and their places in the table."""
    file_of = np.zeros(len(table), dtype=np.intp) if table.file_of is None else table.file_of
    files, starts = np.unique(file_of, return_index=True)
    for file, at in zip(files, np.split(np.arange(len(table)), starts)[1:], strict=True):
        yield table.digests[file], at


def _refuse_copies(rows: Rows, *, yes_no: bool) -> None:
    table, first_rows = rows.table, dict[tuple[str, bytes], int]()
    for digest, at in _rows_by_file(table):
        # A lone outcome or number may well recur; so may any output at other factor values.
        if len(at) == 1 and (yes_no or len(table.columns) == 2):
            continue
        first = first_rows.setdefault((digest, rows.points[at[0]].tobytes()), int(at[0]))
        if first != at[0]:
            assert table.file_of is not None
            one, other = (table.files[i] for i in table.file_of[[first, at[0]]])
            steady = ", or state `randomness: none`" if rows.side == "sim" else ""
            raise InputError(
                f"{one} and {other} are the same file, byte for byte, so {table.label} would count "
                "its rows twice. Remove one, or narrow the pattern. If they are separate results "
                f"that happen to agree, add a column that names each{steady}."
            )


def _refuse_shared_cells(live: Table, sim: Table, column: str) -> None:
    if live.source.sheet and sim.source.sheet and fold(live.source.sheet) != fold(sim.source.sheet):
        return
    for (ours, here), (theirs, there) in product(_rows_by_file(live), _rows_by_file(sim)):
        if ours != theirs:
            continue
        _, i, j = np.intersect1d(live.rows[here], sim.rows[there], return_indices=True)
        # With a sheet left unstated, only the cells show whether it is the same one.
        cells = live.take(here[i]).text(column), sim.take(there[j]).text(column)
        if len(i) and ((cells[0] == cells[1]) | (cells[0] == "") | (cells[1] == "")).all():
            raise InputError(
                f"{live.place(int(here[i[0]]), column)} is read as a live result, and "
                f"{sim.place(int(there[j[0]]))} as a sim run, but they are the same file, byte for "
                "byte. Point data.live and data.sim at different files, sheets, rows or columns; "
                "or, for one file that holds both, use data.table."
            )


def repeated_blocks(evidence: Evidence) -> Iterator[str]:
    """A doubt for each side in which a stretch of whole rows comes twice."""
    for side in (evidence.all_live, evidence.sim):
        # Of an ensemble in columns, one member stands for its row.
        rows = side.take(np.r_[True, side.row[1:] != side.row[:-1]][: len(side)])
        if len(rows) < 6 or not (starts := _repeated_block(rows)):
            continue
        # The runs of a deterministic simulation repeat whenever its design does.
        if side is not evidence.sim or not evidence.deterministic:
            yield doubt(
                Suspicion.REPEATED_ROWS,
                f"a block of rows from {rows.place(starts[0])} is repeated from "
                f"{rows.place(starts[1])}, and counts as new evidence",
                f"If the block from {rows.place(starts[1])} was pasted or exported twice, remove "
                "it. If its rows are separate results, name a column that numbers them in "
                "`data.run`.",
            )


def _chance_of_a_tie(side: Side) -> float:
    """The highest among any two values, two at one point, and two neighbours."""

    def pairs(labels: np.ndarray) -> int:
        counts = np.unique(labels, return_counts=True)[1]
        return int(counts @ (counts - 1))

    values, point = side.values[:_SEARCHED_IN_FULL], side.point[:_SEARCHED_IN_FULL]
    n = len(values)
    chances = [max(pairs(values), 1) / (n * (n - 1)), float(np.mean(values[1:] == values[:-1]))]
    # With few values at a point, the ties there may be the copies themselves.
    if (together := pairs(point)) > 10 * n:
        chances.append(pairs(point + 1j * values) / together)
    return max(chances)


def _repeated_block(side: Side) -> tuple[int, int] | None:
    values, n, table, tie = side.values, len(side), side.table, _chance_of_a_tie(side)
    if table is None or tie > 0.9:
        return None
    length = max(3, ceil(log(2 * BY_CHANCE / n**2) / log(tie)))
    if 2 * length > n:
        return None
    starts = _starts(values, length)
    windows = sliding_window_view(values, length)[starts]
    # Sorted or steady values repeat without having been copied.
    lively = (np.diff(windows) != 0).mean(axis=1) > (1 - tie) / 2
    starts, windows = starts[lively], windows[lively]
    whole = windows.view(f"V{windows.itemsize * length}").ravel()
    _, first, kind = np.unique(whole, return_index=True, return_inverse=True)
    earlier = starts[first[kind]]
    apart = np.flatnonzero(starts - earlier >= length)
    own = [name for name in table.columns if not (table.files and name == table.source.file_column)]
    for i in apart[:: 1 + len(apart) // 20]:
        # So do values that go round in a short cycle, such as the hours of a day.
        if any(np.array_equal(windows[i, p:], windows[i, :-p]) for p in range(1, length // 2 + 1)):
            continue
        one, other = (table.take(side.row[at : at + length]) for at in (earlier[i], starts[i]))
        if all(np.array_equal(one.text(name), other.text(name)) for name in own):
            return int(earlier[i]), int(starts[i])
    return None


def _starts(values: Floats, length: int) -> Ints:
    """Where to compare. A long table is sampled by its values, so a copy is sampled alike."""
    n = len(values) - length + 1
    if n <= _SEARCHED_IN_FULL:
        return np.arange(n)
    bits, odd = values.astype(float, copy=False).view(np.uint64), np.uint64(0x9E3779B97F4A7C15)
    mixed = bits[:n] >> np.uint64(7)
    mixed ^= bits[1 : n + 1] >> np.uint64(19)
    mixed *= odd
    return np.flatnonzero(mixed < np.uint64(2**64 // n * 5_000))[:_SEARCHED_IN_FULL]
