"""Decode a cue sheet, which does not state its encoding."""

import codecs
import re
import unicodedata
from collections.abc import Collection, Sequence

WESTERN = "cp1252"
# Those of Windows, on which nearly all sheets are written, and KOI8-R.
CODE_PAGES = (WESTERN, "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp932", "gb18030", "big5", "cp949", "koi8-r")
GUESSING_BYTES = 20_000  # of titles and names, from which a code page is guessed

_KEYWORD_OR_QUOTE = re.compile(rb'^\s*[A-Za-z]+\s+|"')
# A character that is rare in Western titles, or three accented ones in a row.
_NOT_WESTERN = "[^\0-\x7fàáâäåçèéêëíîïñóôöúüßÀÁÄÅÇÉÖÜ‘’“”–—…]|[\x80-\xff]{3}"


def decode(data: bytes, names: Collection[str] = ()) -> tuple[str, str | None]:
    """Return a sheet's text, and its code page if that is a guess other than the Western one.

    A code page in which the sheet spells one of the `names`, the stems of the files beside it, is no guess.
    """
    if encoding := _wide_encoding(data):
        return data.decode(encoding, "replace"), None
    text = data.decode(errors="replace")
    if data.startswith(codecs.BOM_UTF8) or _is_mostly_valid(text):
        return text, None

    confirmed_pages = _pages_that_spell(names, data)
    page = _likeliest_page(data, confirmed_pages or CODE_PAGES)
    text = data.decode(page, "replace")
    if confirmed_pages or page == WESTERN:
        return text, None
    return text, page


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


def _pages_that_spell(names: Collection[str], data: bytes) -> list[str]:
    """Return the code pages in which `data` contains one of the `names` that are not plain ASCII."""
    non_ascii_names = [unicodedata.normalize("NFC", name) for name in names if not name.isascii()]
    if not non_ascii_names:
        return []
    pages = []
    for page in CODE_PAGES:
        text = data.decode(page, "replace")
        if any(name in text for name in non_ascii_names):
            pages.append(page)
    return pages


def _likeliest_page(data: bytes, pages: Sequence[str]) -> str:
    import chardet

    # The keywords would outweigh the little text that tells code pages apart.
    values = [_KEYWORD_OR_QUOTE.sub(b"", line) for line in data.splitlines() if not line.isascii()]
    sample = b" ".join(values)[:GUESSING_BYTES]
    detected = chardet.detect(sample, include_encodings=pages, no_match_encoding=pages[0])["encoding"]
    # A title or two is too little for statistics, but a few common accents among plain letters are clear enough.
    if WESTERN in pages and not re.search(_NOT_WESTERN, sample.decode(WESTERN, "replace")):
        return WESTERN
    return codecs.lookup(detected or pages[0]).name
