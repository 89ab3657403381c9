"""What pages say once, fold, or must not claim."""

from helpers import keys

import vvlib
from vvlib._base.blocks import Details, Finding, Heading, Note, Table
from vvlib.analyses.section import EVERY, Section
from vvlib.study import program_of

SHARED = Note("All have this note.")


def test_responses_share_a_table_and_a_note_and_only_a_fault_is_left_open():
    section = Section(
        title="",
        applies_to=EVERY,
        analyse=lambda _, name: name.upper(),
        show=lambda _, name, value: [Finding(value, "bad" if name == "z" else "good"), SHARED],
        summarise=lambda _, __, value: {"Value": value},
    )
    spec = keys(responses={name: {"tolerance": 1} for name in "xyz"})
    table, *shown, fold = section.blocks(program_of(vvlib.load(spec)))
    assert table == Table(
        ["Response", "Value"], [["x", "X"], ["y", "Y"], ["z", "Z"]], "By response."
    )
    assert shown == [Heading("z"), Finding("Z", "bad"), SHARED]
    assert isinstance(fold, Details)
    assert [block.text for block in fold.blocks] == ["x", "X", "y", "Y"]
