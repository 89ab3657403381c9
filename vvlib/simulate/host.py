"""Hold the analyst's Python function in a process of its own, so that it can be timed out."""

from __future__ import annotations

import importlib
import json
import os
import sys
from pathlib import Path


def serve(target: str) -> None:
    """Answer each line of inputs with a line of outputs and error."""
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    file, _, name = target.rpartition(":")
    module = Path(file).stem if file.endswith(".py") else file
    sys.path[0] = str(Path(file).absolute().parent)
    sys.dont_write_bytecode = True
    for line in sys.stdin:
        try:
            outputs = getattr(importlib.import_module(module), name)(json.loads(line))
            answer = json.dumps([outputs, ""], default=lambda value: value.tolist())
        except Exception as error:
            answer = json.dumps([None, f"{type(error).__name__}: {error}"[:300]])
        print(answer, file=answers, flush=True)


if __name__ == "__main__":
    serve(sys.argv[1])
