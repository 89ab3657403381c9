"""Open an organisation's Word template."""

from __future__ import annotations

import io
import zipfile
from typing import Any

import docx

from vvlib._base.errors import InputError
from vvlib.spec import limits


def opened(template: bytes) -> Any:
    """A .dotx differs from a .docx only in its declared type, which python-docx refuses."""
    stream = io.BytesIO()
    try:
        with zipfile.ZipFile(io.BytesIO(template)) as old, zipfile.ZipFile(stream, "w") as new:
            if sum(part.file_size for part in old.infolist()) > limits.WORKBOOK_BYTES:
                raise ValueError("it expands past the limit")
            for name in old.namelist():
                content = old.read(name)
                if name == "[Content_Types].xml":
                    content = content.replace(b"template.main+xml", b"document.main+xml")
                new.writestr(name, content)
        return docx.Document(stream)
    except Exception as error:
        raise InputError(
            f"documents.template is not a Word file ({error}). Save it as .docx or .dotx."
        ) from None
