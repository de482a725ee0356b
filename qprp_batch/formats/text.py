"""The one place where the bytes of a user's file become text."""

import codecs
import re
from typing import NamedTuple

from qprp_batch.model.errors import InputError, quote

# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SNIFFED_BYTES = 4096
_WESTERN = "cp1252"
_LOWER = "ß-öø-ÿœšž"
_UPPER = "À-ÖØ-ÞŒŠŽ"
_LETTER = f"[A-Za-z{_LOWER}{_UPPER}]"
# What another code page, or damaged UTF-8, looks like when it is read as Windows-1252.
_NOT_WESTERN = re.compile(
    f"[{_LOWER}{_UPPER}]{{4}}|\\b[{_LOWER}{_UPPER}]{{3}}\\b|[a-z][{_UPPER}](?![A-Z])|[ÂÃ][^\\x00-\\x7f{_UPPER}]"
    f"|[^\\x00-\\x7f\\xa0]{{4}}|[£¥¹³¿¡¼½¾±¶]{_LETTER}{{2}}|{_LETTER}[£¥¼¾±¶¿]|[a-z][¹³„”…][a-z]|[\ufffdƒ†‡\u02c6‰\u02dcŸ¤¦¨¬¯\u00b8]"
)


class Decoded(NamedTuple):
    """A file's text, with a warning if its code page had to be assumed."""

    text: str
    warning: str | None = None


def check_encoding(encoding: str) -> None:
    """Refuse a name that is not a text encoding."""
    try:
        "a".encode(encoding)
    except (LookupError, ValueError):
        raise InputError(f"{quote(encoding)} is not an encoding; give one such as cp1250 or shift_jis") from None


def decode(data: bytes, name: str, encoding: str | None = None, *, option: str | None = "input.encoding") -> Decoded:
    """Decode the file called `name`. `encoding` applies where the file is not Unicode; `option` is how users set it."""
    remedy = "save it as UTF-8" + (f", or name its code page with {option}" if option else "")
    unicode = _marked(data) or _wide(data[:_SNIFFED_BYTES])
    if unicode:
        return Decoded(_strictly(data, unicode, name, "it is damaged or cut short: save it again"))
    try:
        return Decoded(_without_nul(data.decode("utf-8"), name))
    except UnicodeDecodeError as error:
        first = error.start
    if encoding is not None:
        check_encoding(encoding)
        return Decoded(_strictly(data, encoding, name, remedy))
    # One byte is one character here, so `first` is also a position in the text.
    text = _without_nul(data.decode(_WESTERN, errors="replace"), name)
    if odd := _NOT_WESTERN.search(text):
        raise InputError(
            f"{name} is not UTF-8, and its code page cannot be told: as Windows-1252, {_around(text, odd.start())}; "
            + remedy
        )
    warning = f"{name} is not UTF-8 and was read as Windows-1252, so {_around(text, first)}; if that is wrong, {remedy}"
    return Decoded(text, warning)


def _marked(data: bytes) -> str | None:
    return next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)


def _wide(start: bytes) -> str | None:
    """UTF-16 without a mark: the ASCII in it puts a zero in every second byte."""
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _strictly(data: bytes, encoding: str, name: str, remedy: str) -> str:
    try:
        return _without_nul(data.decode(encoding), name).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, errors="replace").count("\n") + 1
        bad = data[error.start : error.end].hex(" ")
        raise InputError(f"{name} line {line}: the bytes {bad} are not {encoding}; {remedy}") from None


def _without_nul(text: str, name: str) -> str:
    if (position := text.find("\0")) >= 0:
        line = text.count("\n", 0, position) + 1
        raise InputError(f"{name} is not a text file, or is damaged: line {line} holds a zero byte; save it again")
    return text


def _around(text: str, position: int) -> str:
    line = text.count("\n", 0, position) + 1
    before = re.split(r"[\r\n,;\t\"]", text[max(0, position - 20) : position])[-1]
    after = re.split(r"[\r\n,;\t\"]", text[position : position + 20])[0]
    return f"line {line} has {quote(before + after)}"
