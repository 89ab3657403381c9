"""Fuzz the readers, which may raise nothing but InputError.

pip install atheris && python -m benchmarks.fuzz -max_total_time=600
"""

import sys
from contextlib import suppress

import atheris

with atheris.instrument_imports(include=["vvlib"]):
    from vvlib.errors import InputError
    from vvlib.loading import CATALOGUE
    from vvlib.program.document import read_document
    from vvlib.program.keys.source import Source
    from vvlib.program.tables import Expected, read_bytes
    from vvlib.program.validation import validate


def read(data: bytes) -> None:
    mode, raw = data[0] % 3 if data else 0, data[1:]
    with suppress(InputError):
        if mode == 2:
            validate(read_document(raw, "program.yaml"), CATALOGUE)
            return
        table = read_bytes(raw, "f", Source(file="f"), Expected(frozenset(["x", "y"] * mode)))
        for name in table.columns:
            table.keys(name)
            for use in (table.numbers, table.seconds, lambda n: table.levels(n, ["a", "1"])):
                with suppress(InputError):
                    use(name)


if __name__ == "__main__":
    atheris.Setup(sys.argv, read)
    atheris.Fuzz()
