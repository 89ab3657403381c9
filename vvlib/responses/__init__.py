"""The kinds of response. A new one is a module here, and an entry in `KINDS`."""

from __future__ import annotations

from vvlib.program.model import Program
from vvlib.responses.binary import Binary
from vvlib.responses.continuous import Continuous
from vvlib.responses.kind import ResponseKind
from vvlib.responses.probability import Probability
from vvlib.responses.series import Series

KINDS: dict[str, ResponseKind] = {
    kind.id: kind for kind in (Continuous(), Binary(), Probability(), Series())
}


def kind_of(program: Program, name: str) -> ResponseKind:
    return KINDS[program.spec.responses[name].kind]
