"""Decode a cue sheet, which does not state its encoding."""

import codecs
import re
from collections.abc import Collection

from ...dsp.text import encoding

# A line's keyword, its value, and what closes that. Keywords would outweigh the text that tells code pages apart.
_LINE = re.compile(r'(\s*(?:REM\s+)?[A-Za-z]*\s*"?)(.*?)("(?:\s+[A-Z3]+)?\s*)?', re.DOTALL)


def decode(data: bytes, names: Collection[str] = ()) -> tuple[str, str | None]:
    """Return a sheet's text, and its code page if that is a guess other than the Western one.

    A code page in which the sheet spells a word of the `names`, those of its folder and the files in it, is no guess.
    """
    if wide_encoding := _wide_encoding(data):
        return repair(data.decode(wide_encoding, "replace"), names)
    text = data.decode(errors="replace")
    if data.startswith(codecs.BOM_UTF8) or _is_mostly_valid(text):
        return repair(data.decode(errors="surrogateescape"), names)
    return repair(encoding.escaped(data), names)


def repair(text: str, names: Collection[str] = ()) -> tuple[str, str | None]:
    """Like `decode`, for a sheet that came as text, perhaps with surrogate escapes."""
    pieces: list[str] = []
    values: list[str] = []
    for line in re.split("([\r\n]+)", text):
        parts = None if line.isascii() else _LINE.fullmatch(line)
        pieces += parts.groups("") if parts else [line]
        values += [parts[2]] if parts else []
    meant, guess = encoding.repair(values, names)
    is_sure = guess.is_confirmed or guess.page == encoding.WESTERN
    return "".join(meant.get(piece, piece) for piece in pieces), None if is_sure else guess.page


def _wide_encoding(data: bytes) -> str | None:
    """Recognise UTF-32 and UTF-16 by a byte order mark, and UTF-16 also by the zero bytes of its ASCII characters."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    head = data.rstrip(b"\0")[:200]
    if head.count(0) > len(head) / 4:
        zeros_come_first = head[::2].count(0) > head[1::2].count(0)
        return "utf-16-be" if zeros_come_first else "utf-16-le"
    return None


def _is_mostly_valid(utf8_text: str) -> bool:
    """Tell UTF-8 with a few stray bytes from text in a code page, which is valid UTF-8 only now and then."""
    invalid = utf8_text.count("\ufffd")
    valid_non_ascii = len(re.findall("[^\0-\x7f\ufffd]", utf8_text))
    return 3 * invalid <= valid_non_ascii
