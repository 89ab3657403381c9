"""Unpack a gzip file, and name the formats that are not read."""

from __future__ import annotations

import gzip
import io
import re
import zlib

from vvlib._base.errors import InputError
from vvlib.spec import limits

_UNPACK, _EXPORT = "Unpack it, or pack it with gzip", "Export the table as CSV, xlsx or Parquet"
_FOREIGN = (
    (rb"\x28\xb5\x2f\xfd", "compressed with zstd", _UNPACK),
    (rb"BZh\d1AY&SY", "compressed with bzip2", _UNPACK),
    (rb"\xfd7zXZ", "compressed with xz", _UNPACK),
    (rb"7z\xbc\xaf|Rar!\x1a|.{257}ustar[\0 ]|\x1f\x8b", "an archive", "Unpack it"),
    (rb"\$FL[23]@", "an SPSS file", _EXPORT),
    (rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\0", "a Stata file", _EXPORT),
    (rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB", "a SAS file", _EXPORT),
    (rb"RD[XA][23]\n|X\n\0\0\0", "an R data file", _EXPORT),
    (rb"ARROW1\0", "a Feather file", _EXPORT),
    (rb"SQLite format 3\0", "an SQLite database", _EXPORT),
    (rb"\x93NUMPY", "a NumPy file of one nameless array", "Name the arrays with `numpy.savez`"),
    (rb"%PDF", "a PDF file", _EXPORT),
    (rb"\x89PNG|\xff\xd8\xff", "a picture", _EXPORT),
)


def unpacked(raw: bytes, label: str) -> bytes:
    if not raw.startswith(b"\x1f\x8b"):
        return raw
    content, stream = io.BytesIO(), gzip.GzipFile(fileobj=io.BytesIO(raw))
    try:
        while content.write(stream.read(1 << 24)):
            if content.tell() > limits.FILE_BYTES:
                raise InputError(
                    f"{label} expands past {limits.FILE_BYTES >> 30} GB, the limit. "
                    "Keep only the columns needed, or save it as Parquet."
                )
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{label} is a damaged or incomplete gzip file. Copy it again.") from None
    return content.getvalue()


def refuse_foreign(raw: bytes, label: str) -> None:
    for opening, what, remedy in _FOREIGN:
        if re.match(opening, raw, re.DOTALL):
            raise InputError(f"{label} is {what}, which vvlib does not read. {remedy}.")
