"""Turn a file's bytes into text, and compare names as people type them."""

from __future__ import annotations

import codecs
import re
import unicodedata
from functools import lru_cache

from bs4 import UnicodeDammit

from vvlib._base.errors import InputError

_ENCODINGS = ["utf-8", "cp1252"]
# UnicodeDammit logs a warning for these, or reads the mark as two letters.
_EMPTY = (
    b"",
    codecs.BOM_UTF8,
    codecs.BOM_UTF16_LE,
    codecs.BOM_UTF16_BE,
    codecs.BOM_UTF32_LE,
    codecs.BOM_UTF32_BE,
)
_PADDING = re.compile("(?:[^\x00]\x00{1,3}){3}")
_REMEDY = "Save it as UTF-8, or state its `encoding`"
_INVISIBLE = dict.fromkeys(map(ord, "\x00\ufeff\u200b"))


def decode(raw: bytes, label: str, encoding: str | None = None) -> tuple[str, str]:
    """The text, without NULs, and its encoding: as stated, by byte-order mark, UTF-8 or cp1252.

    >>> decode(b"20 \\xb0C", "notes.md")
    ('20 °C', 'cp1252')
    """
    if raw in _EMPTY:
        return "", encoding or "utf-8"
    text, encoding = (
        (_as_stated(raw, label, encoding), encoding) if encoding else _unstated(raw, label)
    )
    if "\x00" not in text:
        return text.removeprefix("\ufeff"), encoding
    if _PADDING.search(text):
        # Unmarked UTF-16 is left padded. Dropping the NULs is exact only if every letter has one.
        if text[::2].strip("\x00") and text[1::2].strip("\x00"):
            raise InputError(f"{label}: this is not {encoding} text. {_REMEDY}, such as utf-16-le.")
        encoding = "utf-16"
    return text.replace("\x00", "").removeprefix("\ufeff"), encoding


def as_utf8(raw: bytes, label: str, encoding: str | None = None) -> tuple[bytes, str]:
    """Like `decode`, for a parser of bytes. ASCII needs no copy."""
    if not encoding and raw.isascii() and b"\x00" not in raw:
        return raw, "utf-8"
    text, encoding = decode(raw, label, encoding)
    try:
        return text.encode(), encoding
    except UnicodeError:
        raise InputError(f"{label} holds broken characters. Save it as UTF-8.") from None


def _as_stated(raw: bytes, label: str, encoding: str) -> str:
    # Not UnicodeDammit, which drops the mark that gives a stated utf-16 its byte order.
    try:
        return raw.decode(encoding)
    except UnicodeError as error:
        row = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"{label}, row {row}: this is not {encoding} text. {_REMEDY}.") from None


def _unstated(raw: bytes, label: str) -> tuple[str, str]:
    decoded = UnicodeDammit(raw, user_encodings=_ENCODINGS)
    marked = decoded.detector.sniffed_encoding
    trusted = [marked] if marked else _ENCODINGS
    # Past these it makes a statistical guess, which misreads short files.
    if decoded.original_encoding not in trusted or decoded.contains_replacement_characters:
        raise InputError(f"{label}: this is not {' or '.join(trusted)} text. {_REMEDY}.")
    return decoded.unicode_markup or "", str(decoded.original_encoding)


def decode_output(raw: bytes) -> str:
    """What a program printed. Latin-1 takes any byte, so odd chatter cannot hide a result."""
    if raw in _EMPTY:
        return ""
    return UnicodeDammit(raw, user_encodings=[*_ENCODINGS, "latin-1"]).unicode_markup or ""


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
