"""From a file to its bytes and its text."""

import codecs
import os
from typing import Any

from symruin.checking.limits import MAX_TABLE_BYTES
from symruin.errors import ModelError
from symruin.parsing.text import shorten

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
ARCHIVE = b"PK\x03\x04"
_NOT_TEXT = {ARCHIVE: "a workbook or an archive", b"\xd0\xcf\x11\xe0": "an old or locked workbook", b"%PDF": "a PDF"}


def read_text(path: Any) -> str:
    """Return the text of a file in UTF-8, UTF-16, UTF-32 or Windows-1252."""
    return decoded(*read_bytes(path, MAX_TABLE_BYTES))


def read_bytes(path: Any, limit: int) -> tuple[bytes, str]:
    """Return the content of a file, and its name for messages."""
    if not isinstance(path, str | os.PathLike):
        raise ModelError(f"path must be the name of a file, not {shorten(path)}")
    name = shorten(os.fspath(path), 200)
    try:
        with open(path, "rb") as stream:
            data = stream.read(limit + 1)
    except (OSError, ValueError) as error:
        raise ModelError(f"cannot read {name}: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > limit:
        raise ModelError(f"{name} is past the limit of {limit:,} bytes: split it")
    return data, name


def decoded(data: bytes, name: str) -> str:
    """Return the content of a file as text."""
    for start, kind in _NOT_TEXT.items():
        if data.startswith(start):
            raise ModelError(f"{name} is {kind}, not text: save the table as CSV")
    encodings = [encoding for mark, encoding in _MARKS.items() if data.startswith(mark)][:1]
    if not encodings and data.count(0) > len(data) // 4:
        encodings = ["utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"]
    for encoding in encodings or ["utf-8", "cp1252"]:
        try:
            text = data.decode(encoding).rstrip("\0")
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text
    raise ModelError(f"{name} is not text in UTF-8, UTF-16 or Windows-1252: save the table as CSV")
