"""Decode text whose encoding is not stated, or is stated wrongly."""

import codecs
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import NamedTuple

from . import spelling

WESTERN = "cp1252"
# Those of Windows, on which nearly all old tags and sheets were written, and KOI8-R.
CODE_PAGES = (
    *(WESTERN, "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp1258", "cp874"),
    *("cp932", "gb18030", "cp950", "cp949", "koi8-r"),
)
GUESSING_BYTES = 20_000  # of text, from which a code page is guessed
SURELY_UTF8_CHARACTERS = 3  # one in thirty Chinese words of two characters is valid UTF-8 by chance
SURELY_GARBLED_BYTES = 4  # beyond ASCII; less is no reason to doubt a text that says that it is Unicode
# Chosen with bench/accuracy/encodings.py. These four multiply the confidence that chardet has in a code page.
WESTERN_PREFERENCE = 1.8
WESTERN_WORDS_PREFERENCE = 2.5
FAULT_PENALTY = 0.2
MIXED_ALPHABETS_PENALTY = 0.5
LEAST_CONFIDENCE = 0.01  # chardet rules out some right code pages when the text is short

_ESCAPED_BYTE = re.compile("[\udc80-\udcff]")
_NON_ASCII_WORD = re.compile(r"[a-z]*(?:[^\W\d_\0-\x7f][a-z]*)+")
# Windows reads the five bytes that its Western code page lacks as Latin-1 does.
_AS_WESTERN = {byte: bytes([byte]).decode(WESTERN, "ignore") or chr(byte) for byte in range(0x80, 0xA0)}
_AS_LATIN_1 = {ord(character): byte for byte, character in _AS_WESTERN.items()}


class Guess(NamedTuple):
    page: str
    is_confirmed: bool
    """Whether the text then spells a word of a name that is known to be right."""


def decode(data: bytes, page: str) -> str:
    """Decode bytes in a code page. A character that a field's length cut in two is dropped."""
    if page == WESTERN:
        return data.decode("latin-1").translate(_AS_WESTERN)
    text = codecs.getincrementaldecoder(page)("replace").decode(data)
    return unicodedata.normalize("NFC", text)  # the Vietnamese code page keeps its accents apart


def _as_bytes(text: str) -> bytes | None:
    """Undo decoding as Latin-1 or as the Western code page. None means that the text cannot have come from those."""
    try:
        return text.translate(_AS_LATIN_1).encode("latin-1")
    except UnicodeEncodeError:
        return None


def without_double_encoding(text: str) -> str:
    """Restore UTF-8 that was read as Latin-1, as in "DÃ©jÃ  vu", however often that happened."""
    data = _as_bytes(text)
    if text.isascii() or data is None:
        return text
    if data.endswith(b"\xc3"):  # "à" ends in a no-break space, which taggers trim
        data += b"\xa0" if data[-2:-1].islower() else b""
    restored = codecs.getincrementaldecoder("utf-8")("replace").decode(data)
    if restored.isascii() or "\ufffd" in restored:
        return text
    restored = without_double_encoding(restored)
    return restored if spelling.faults(restored) <= spelling.faults(text) else text


def escaped(data: bytes) -> str:
    """Mark bytes as being of unknown encoding, with surrogate escapes."""
    return data.decode("ascii", "surrogateescape")


def _unknown_bytes(text: str) -> bytes | None:
    return text.encode(errors="surrogateescape") if _ESCAPED_BYTE.search(text) else None


def _is_garbled(text: str) -> bool:
    """Tell whether a text reads like a code page that was taken for Latin-1, and then saved as Unicode."""
    return bool(re.search("[\x80-\x9f\xc0-\xffƒ‚]", text)) and _as_bytes(text) is not None and spelling.faults(text) > 0


def _letters_in_names(text: str, names: str) -> int:
    """Count the letters beyond ASCII in those words of a text that are also in the folded `names`."""
    words = set(_NON_ASCII_WORD.findall(text.casefold()))
    found = "".join(word for word in words if len(word) > 1 and word in names)
    return sum(not letter.isascii() for letter in found)


def _confidences(sample: bytes, pages: Sequence[str]) -> dict[str, float]:
    import chardet

    confidences = dict.fromkeys(pages, LEAST_CONFIDENCE)
    for result in chardet.detect_all(
        sample, ignore_threshold=True, include_encodings=pages, no_match_encoding=pages[0]
    ):
        name = codecs.lookup(result["encoding"] or pages[0]).name
        page = {"big5": "cp950", "big5hkscs": "cp950"}.get(name, name)
        if page in confidences:
            confidences[page] = max(confidences[page], result["confidence"])
    return confidences


def guess_page(texts: Sequence[bytes], names: Collection[str] = (), related: Sequence[bytes] = ()) -> Guess:
    """Find the code page of some texts that share one.

    `names` are known to be right, and may have words of the texts: the names of files and folders, and other tags.
    `related` are further texts that are probably in the same code page, such as the tags of the album's other tracks.
    """
    own = [text[:GUESSING_BYTES] for text in texts]
    decoded = {page: "\n".join(decode(text, page) for text in own)[:GUESSING_BYTES] for page in CODE_PAGES}
    faults = {page: spelling.faults(text, page) for page, text in decoded.items()}

    # A name that is garbled in the same way must not confirm the garbling.
    right_names = [name for name in names if not name.isascii() and not _is_garbled(name)]
    folded_names = unicodedata.normalize("NFC", "\n".join(right_names)).casefold()
    spelt = {page: _letters_in_names(text, folded_names) for page, text in decoded.items()}
    pages = [page for page in CODE_PAGES if spelt[page] == max(spelt.values())]
    is_confirmed = spelt[pages[0]] > 0

    sample = b" ".join(dict.fromkeys([*own, *related]))[:GUESSING_BYTES]
    if len(pages) == 1 or (WESTERN in pages and spelling.is_plainly_western(decode(sample, WESTERN))):
        return Guess(pages[0], is_confirmed)

    confidences = _confidences(sample, pages)
    for page in pages:
        related_faults = sum(spelling.faults(decode(text, page), page) for text in related)
        confidences[page] *= FAULT_PENALTY ** min(100, faults[page] + related_faults)
        if not spelling.is_in_one_alphabet(decode(sample, page)):
            confidences[page] *= MIXED_ALPHABETS_PENALTY
    if WESTERN in pages:
        confidences[WESTERN] *= WESTERN_PREFERENCE
        if not faults[WESTERN] and spelling.has_only_western_words(decode(sample, WESTERN)):
            confidences[WESTERN] *= WESTERN_WORDS_PREFERENCE
    best = max(pages, key=lambda page: confidences[page])
    if related and faults[best] > min(faults[page] for page in pages):  # they are not related after all
        return guess_page(texts, names)
    return Guess(best, is_confirmed)


def _in_code_page(text: str) -> bytes | None:
    """Return the bytes behind a text that is, or may be, in a code page."""
    data = _unknown_bytes(text)
    western = text if data is None else decode(data, WESTERN)
    if without_double_encoding(western) != western:
        return None
    if data is None and _is_garbled(text):
        return _as_bytes(text)
    return data


def _repaired(text: str, page: str) -> str:
    """Decode one of several texts. Its code page is probably `page`, but a file's fields may differ in theirs."""
    unknown = _unknown_bytes(text)
    western = text if unknown is None else decode(unknown, WESTERN)
    data = _as_bytes(western)
    if data is None or text.isascii():
        return text
    local = decode(data, page)
    local_faults = spelling.faults(local, page)
    utf8 = without_double_encoding(western)
    if utf8 != western:
        is_by_chance = page != WESTERN and not local_faults and len(utf8) < SURELY_UTF8_CHARACTERS
        return local if is_by_chance else utf8
    if unknown is None:  # it says that it is Unicode
        return local if not local_faults and any(map(str.isalpha, local)) else western
    return western if local_faults and spelling.is_plainly_western(western) else local


def repair(
    texts: Collection[str], names: Collection[str] = (), related: Callable[[], Iterable[str]] = tuple
) -> tuple[dict[str, str], Guess]:
    """Map each of a file's texts to what was meant. Bytes of unknown encoding are given as `escaped`.

    `names` and `related` are as for `guess_page`; the second is called only if there is something to guess.
    """
    doubtful = {text: data for text in texts if (data := _in_code_page(text))}
    high_bytes = sum(byte > 0x7F for data in doubtful.values() for byte in data)
    guess = Guess(WESTERN, is_confirmed=False)
    if high_bytes >= SURELY_GARBLED_BYTES or any(map(_unknown_bytes, doubtful)):
        others = [text for text in (*texts, *related()) if text not in doubtful]
        related_bytes = [data for text in dict.fromkeys(others) if (data := _in_code_page(text))]
        # FFmpeg and converters give the same bytes once more, read as Latin-1.
        misread = {*doubtful.values(), *related_bytes}
        right_texts = [text for text in others if _as_bytes(text) not in misread]
        guess = guess_page(list(doubtful.values()), [*names, *right_texts], related_bytes)
    return {text: _repaired(text, guess.page) for text in texts}, guess
