"""Turn a file's bytes into text, and compare names as people type them."""

from __future__ import annotations

import codecs
import re
import unicodedata

from vvlib.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_INVISIBLE = dict.fromkeys(map(ord, "\x00\ufeff\u200b"))


def decode(raw: bytes, label: str, encoding: str | None = None) -> tuple[str, str]:
    """The text and its encoding: by byte-order mark, then UTF-8, then cp1252.

    Statistical detectors misread short files, so none is used.
    """
    encoding = encoding or next((e for mark, e in _MARKS.items() if raw.startswith(mark)), None)
    head = raw[:2000]
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    for attempt in [encoding] if encoding else ["utf-8", "cp1252"]:
        try:
            return raw.decode(attempt).removeprefix("\ufeff"), attempt
        except UnicodeError as error:
            line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
    raise InputError(
        f"{label}, row {line}: this is not {encoding or 'UTF-8 or cp1252'} text. "
        "Save it as UTF-8, or state its `encoding`."
    )


def tidy(text: str) -> str:
    """Without stray spaces or invisible marks, and with accents composed."""
    return " ".join(unicodedata.normalize("NFC", text).translate(_INVISIBLE).split())


def fold(text: str) -> str:
    """The form in which two spellings of one name are equal.

    >>> fold("  Miss  Distance ")
    'miss distance'
    """
    return tidy(unicodedata.normalize("NFKC", text)).casefold()


def as_words(text: str) -> str:
    return re.sub(r"[\s_]+", " ", fold(text)).strip()
