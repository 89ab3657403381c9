"""Carry a program that no file holds into a report's kernel."""

from __future__ import annotations

import pickle
from dataclasses import replace
from typing import Any

from vvlib.analyses.loading import CATALOGUE
from vvlib.reading.model import Program


def _bare(program: Program, catalogue: Any) -> Program:
    """Without its results, which the kernel works out for itself."""
    upstream = {name: _bare(other, catalogue) for name, other in program.upstream.items()}
    return replace(program, upstream=upstream, catalogue=catalogue, cache={})


def pickled(program: Program) -> bytes:
    """The catalogue is code, so each process supplies its own."""
    return pickle.dumps(_bare(program, None))


def unpickled(content: bytes) -> Program:
    return _bare(pickle.loads(content), CATALOGUE)
