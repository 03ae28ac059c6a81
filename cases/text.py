"""Users' text: decoding it, quoting it safely, and suggesting what a misspelt name meant."""

import codecs
import contextlib
import difflib
import locale
import logging
import re
import reprlib
import sys
from collections.abc import Collection
from pathlib import Path
from typing import Any

from cryocycle.core.errors import InputError

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# The single-byte Windows code pages agree on ° and µ. These do not.
_EAST_ASIAN_PAGES = ("cp932", "cp936", "cp949", "cp950")
_TELLING = re.compile("°[CF]|℃|[\u00b5\u03bc][mg]|[\u3040-\u30ff]{2}")
_STRAY_BYTES = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(0x80, 0x100)}
# Control characters, and those that reorder text or cannot be encoded.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))


def read_text(path: Path, max_bytes: int) -> str:
    """The text of a file in any usual encoding, with ``\\n`` line ends."""
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read: {reason(error)}.") from None
    if len(data) > max_bytes:
        raise InputError(f"{path} is larger than the limit of {max_bytes // 1000} kB.")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path} is a workbook or an archive. Save it as plain text or CSV.")
    try:
        text = _decode(data, path)
    except UnicodeError:
        text = "\x00"
    if "\x00" in text:
        raise InputError(f"{path} is not a text file, or is damaged. Save it as UTF-8.")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.translate(_INVISIBLE).rstrip("\x1a")


def _decode(data: bytes, path: Path) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    if data.count(0) > len(data) // 4:
        return data.decode("utf-16-be" if data[::2].count(0) > data[1::2].count(0) else "utf-16-le")
    escaped = data.decode("utf-8-sig", errors="surrogateescape")
    text = escaped.translate(_STRAY_BYTES)
    strays = len(escaped) - len(escaped.encode(errors="ignore").decode())
    # UTF-8 with a stray byte is still UTF-8; text in a code page is seldom valid UTF-8 by chance.
    if 2 * strays <= len(text) - len(text.encode("ascii", errors="ignore")):
        return text
    return _in_code_page(data, path)


def _in_code_page(data: bytes, path: Path) -> str:
    """Text in the code page in which its units make sense, or else in the usual one."""
    usual = locale.getencoding() if sys.platform == "win32" else "cp1252"
    readings = {usual: data.decode(usual, errors="replace")}
    for page in _EAST_ASIAN_PAGES:
        with contextlib.suppress(UnicodeDecodeError):
            readings[page] = data.decode(page)
    page = max(readings, key=lambda page: len(_TELLING.findall(readings[page])))
    # Values are safe, since a misread sign makes an unknown unit. Other text may be garbled.
    if re.search("[^\x00-\x7f\xa0°µ²³·]", readings[page]):
        logging.getLogger(__name__).warning(
            "%s is not UTF-8 and was read as %s. If its text looks wrong, save it as UTF-8.",
            printable(str(path)),
            page,
        )
    return readings[page]


def reason(error: Exception) -> str:
    """Why the operating system refused, in its own words."""
    return str(getattr(error, "strerror", None) or error).lower()


def printable(text: str) -> str:
    """``text`` on one line, with anything that could drive a terminal written as an escape."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def quote(value: Any) -> str:
    """A short and safe picture of whatever a user gave, for a message."""
    if isinstance(value, str):
        return f'"{printable(value if len(value) <= 60 else value[:57] + "...")}"'
    if isinstance(value, int) and value.bit_length() > 200:
        return "a number with too many digits"
    try:
        return printable(reprlib.repr(value) if isinstance(value, Collection) else str(value))
    except ValueError:
        return "a list that holds a number with too many digits"


def plain_name(name: Any) -> str:
    """``Supply.Pressure Ratio`` as ``supply.pressure_ratio``."""
    return ".".join(
        "_".join(part.replace("-", " ").split()) for part in str(name).split(".")
    ).lower()


def nearest(name: str, names: Collection[str]) -> str:
    """A sentence that offers the closest of ``names``, or nothing if none is close."""
    name = name[:100]
    key = name.rpartition(".")[2]
    same_key = [other for other in names if other.rpartition(".")[2] == key]
    close = difflib.get_close_matches(name, list(names), n=1)
    if same_key and "." not in name:
        close = same_key[:4]
    elif not close:
        close = [other for other in names if key and key in other][:1] or same_key[:1]
    return f" Did you mean {' or '.join(close)}?" if close else ""
