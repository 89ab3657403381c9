"""The kinds of response. A new one is a module here, and an entry in `KINDS`."""

from __future__ import annotations

from vvlib.program.model import Program
from vvlib.responses.angle import Angle
from vvlib.responses.binary import Binary
from vvlib.responses.category import Category
from vvlib.responses.continuous import Continuous
from vvlib.responses.count import Count
from vvlib.responses.kind import ResponseKind
from vvlib.responses.no_event import NoEvent
from vvlib.responses.probability import Probability
from vvlib.responses.series import Series

KINDS: dict[str, ResponseKind] = {
    kind.id: kind
    for kind in (Continuous(), Binary(), Probability(), Series(), Count(), Category(), Angle())
}
_NO_EVENT = NoEvent()


def kind_of(program: Program, name: str) -> ResponseKind:
    response = program.spec.responses[name]
    return _NO_EVENT if response.no_event and not response.yes_no else KINDS[response.kind]
