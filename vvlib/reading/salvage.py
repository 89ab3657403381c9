"""Go on past faults in program.yaml, so that one check also finds those in the data."""

from __future__ import annotations

import os
from typing import Any

from pydantic import ValidationError

from vvlib._base.errors import InputError, Problems
from vvlib.reading.building import build
from vvlib.reading.files import Files, program_file
from vvlib.spec.catalogue import Catalogue
from vvlib.spec.document import read_document
from vvlib.spec.keys.program import Spec
from vvlib.spec.references import faults


def salvaged(
    path: str | os.PathLike[str], catalogue: Catalogue, problems: Problems
) -> tuple[Spec, Files]:
    """The program without its faulty keys. What its data then show is added to `problems`."""
    file = program_file(path)
    files = Files(file.absolute().parent)
    data = dict(read_document(files.read(file.name), file.name).data)
    for _ in range(200):
        try:
            spec = Spec.model_validate(data)
            at = next((place for place, _ in faults(spec, catalogue)), None)
        except ValidationError as error:
            at = error.errors()[0]["loc"]
        if at is None:
            with problems.gathering():
                build(spec, files, {}, catalogue)
            return spec, files
        if not _mend(data, at):
            break
    raise InputError()


def _mend(data: Any, at: tuple[str | int, ...]) -> bool:
    if at[0] == "responses" and len(at) == 2:
        # Any tolerance will do for reading the response's columns.
        response = data["responses"][at[1]] = data["responses"][at[1]] or {}
        if isinstance(response, dict) and response.get("tolerance") != "10%":
            response["tolerance"] = "10%"
            return True
    holder, last = None, None
    for key in at:
        if not isinstance(data, dict) or key not in data:
            break
        holder, last, data = data, key, data[key]
    if holder is not None:
        del holder[last]
    return holder is not None
