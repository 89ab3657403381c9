"""The kinds of response. A new one is a module here, and an entry in `KINDS`."""

from __future__ import annotations

from vvlib.reading.model import Program
from vvlib.verdict.kinds.angle import Angle
from vvlib.verdict.kinds.binary import Binary
from vvlib.verdict.kinds.category import Category
from vvlib.verdict.kinds.chain import Chain
from vvlib.verdict.kinds.continuous import Continuous
from vvlib.verdict.kinds.count import Count
from vvlib.verdict.kinds.field import Field, Series
from vvlib.verdict.kinds.kind import ResponseKind
from vvlib.verdict.kinds.no_event import NoEvent
from vvlib.verdict.kinds.probability import Probability
from vvlib.verdict.kinds.rates.links import by_links

KINDS: dict[str, ResponseKind] = {
    kind.id: kind
    for kind in (
        Continuous(),
        Binary(),
        Probability(),
        Series(),
        Field(),
        Count(),
        Category(),
        Angle(),
    )
}
_NO_EVENT, _CHAIN = NoEvent(), Chain()


def kind_of(program: Program, name: str) -> ResponseKind:
    response = program.spec.responses[name]
    if by_links(program, name):
        return _CHAIN
    return _NO_EVENT if response.no_event and not response.yes_no else KINDS[response.kind]
