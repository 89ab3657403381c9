"""Turn a file's bytes into text, and compare names as people type them."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache

from bs4 import UnicodeDammit

from vvlib._base.errors import InputError

_INVISIBLE = dict.fromkeys(map(ord, "\x00\ufeff\u200b"))


def as_text(raw: bytes, encoding: str | None = None) -> tuple[str, str]:
    """The text and its encoding: by byte-order mark, as stated, UTF-8, cp1252 or Latin-1.

    >>> as_text(b"20 \\xb0C")
    ('20 °C', 'cp1252')
    """
    if not raw:
        return "", "utf-8"
    # Latin-1 takes any byte, so the library never gets as far as a statistical guess.
    read = UnicodeDammit(raw, user_encodings=[encoding or "utf-8", "utf-8", "cp1252", "latin-1"])
    return read.unicode_markup or "", str(read.original_encoding)


def decode(raw: bytes, label: str, encoding: str | None = None) -> tuple[str, str]:
    """Like `as_text`, for a file, in which a NUL shows that something is lost."""
    text, encoding = as_text(raw, encoding)
    if (at := text.find("\x00")) >= 0:
        row = len(re.findall("\r\n?|\n", text[:at])) + 1
        raise InputError(
            f"{label}, row {row}: a NUL byte stands in the text, as after a loss of power. Mend "
            "the row. If the file is UTF-16, save it as UTF-8, or state its `encoding`, such as "
            "utf-16-le."
        )
    return text, encoding


def tidy(text: str) -> str:
    """Without stray spaces or invisible marks, and with accents composed."""
    return " ".join(unicodedata.normalize("NFC", text).translate(_INVISIBLE).split())


def fold(text: str) -> str:
    """The form in which two spellings of one name are equal.

    >>> fold("  Miss  Distance ")
    'miss distance'
    """
    return tidy(unicodedata.normalize("NFKC", text)).casefold()


@lru_cache(maxsize=1024)
def as_words(text: str) -> str:
    return re.sub(r"[\s_]+", " ", fold(text)).strip()
