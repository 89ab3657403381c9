"""Fuzz the readers, which may raise nothing but InputError.

pip install atheris && python -m benchmarks.fuzz -max_total_time=600

An input is a byte that chooses the keys, a byte that chooses the columns, and then the file.
"""

import io
import random
import sys
import zipfile
from contextlib import suppress

import atheris

from benchmarks.fuzz_samples import samples

with atheris.instrument_imports(include=["vvlib"]):
    from vvlib._base.errors import InputError
    from vvlib.reading.tables import Expected, read_bytes
    from vvlib.spec import limits
    from vvlib.spec.document import read_document
    from vvlib.spec.keys.source import Source
    from vvlib.spec.validation import validate

# Last, so that only the readers are instrumented.
from vvlib.analyses.loading import CATALOGUE

SAMPLES = samples()
KEYS = (
    {},
    {},
    {"columns": ["x", "y"]},
    {"columns": ["x", "y", "v", "w"], "first_row": 3},
    {"year": 2024, "dates": "month_first", "missing": ["-1"]},
    {"missing": {"y": ["1"]}, "encoding": "cp1251"},
    {"header_row": 2, "last_row": 5},
)


def read(data: bytes) -> None:
    (keys, wanted), raw = data[:2].ljust(2), data[2:]
    with suppress(InputError):
        if keys >= 240:
            validate(read_document(raw, "program.yaml"), CATALOGUE)
            return
        source = Source(file="f", **KEYS[keys % len(KEYS)])
        expected = Expected(frozenset("xy"), measured=frozenset("y")) if wanted % 2 else Expected()
        table = read_bytes(raw, "f", source, expected)
        for name in table.columns:
            table.keys(name)
            for use in (table.numbers, table.seconds, lambda n: table.levels(n, ["a", "1"])):
                with suppress(InputError):
                    use(name)


def damaged(raw: bytes, draw: random.Random) -> bytes:
    """Damage that gets past a format's first checks: inside an archive, and moving no offset."""
    if raw.startswith(b"PK"):
        with (
            zipfile.ZipFile(io.BytesIO(raw)) as old,
            zipfile.ZipFile(out := io.BytesIO(), "w") as new,
        ):
            names = [part.filename for part in old.infolist() if part.file_size]
            chosen = draw.choice([n for n in names if "sheet" in n or "content" in n] * 5 + names)
            for name in names:
                part = old.read(name)
                new.writestr(old.getinfo(name), damaged(part, draw) if name == chosen else part)
        return out.getvalue()
    if b"\0" not in raw and draw.random() < 0.5:
        return atheris.Mutate(raw, len(raw) + 100)
    data = bytearray(raw)
    used = [i for i in range(len(raw)) if any(raw[max(i - 3, 0) : i + 1])]
    for i in draw.choices(used or [0], k=draw.randint(1, 4)):
        digit = draw.choice(b"0123456789-e")
        other = draw.choice([0, 1, 127, 255, draw.randrange(256)])
        data[i] = digit if raw[i : i + 1].isalnum() and draw.random() < 0.7 else other
    return bytes(data)


def mutate(data: bytes, most: int, seed: int) -> bytes:
    """Half the inputs start from a sample, as coverage cannot see into the compiled readers."""
    draw = random.Random(seed)
    if draw.random() < 0.5:
        return atheris.Mutate(data, most)
    return (draw.randbytes(2) + damaged(draw.choice(SAMPLES), draw))[:most]


if __name__ == "__main__":
    # So that a file that loops or swells does not take up the run.
    limits.READER_SECONDS, limits.READER_MEMORY = 2, 1 << 30
    options = ["-max_len=40000", "-timeout=60", *sys.argv[1:]]
    atheris.Setup([sys.argv[0], *options], read, custom_mutator=mutate)
    atheris.Fuzz()
