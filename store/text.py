"""Text as it is searched and sorted: without case or accents, and never as search syntax."""

import os
import re
import unicodedata

# Letters that Unicode does not decompose, and apostrophes, which people leave out.
_PLAIN = str.maketrans(
    {"ø": "o", "ł": "l", "đ": "d", "ð": "d", "þ": "th", "æ": "ae", "œ": "oe", "ı": "i", "ħ": "h", "'": "", "’": ""}
)
# Scripts that put no spaces between words: each character is a word.
_UNSPACED = re.compile("([\u0e00-\u0eff\u3040-\u30ff\u3400-\u9fff])")
_MARKS_AND_SURROGATES = ("Mn", "Mc", "Cs")
_WORD = re.compile(r"[^\W_]+")


def fold(text: str) -> str:
    """Drop case, accents and what cannot be stored."""
    if text.isascii():
        return text.lower().replace("'", "").replace("\0", " ")
    # Names that are not UTF-8 are most often Western.
    text = re.sub("[\udc80-\udcff]", lambda byte: chr(ord(byte[0]) - 0xDC00), text)
    decomposed = unicodedata.normalize("NFKD", text).casefold()
    letters = decomposed.translate(_PLAIN).replace("\0", " ")
    return "".join(letter for letter in letters if unicodedata.category(letter) not in _MARKS_AND_SURROGATES)


def stem_of(name: bytes) -> str:
    """Return a file's name without its suffix, as it is compared with others."""
    return fold(os.fsdecode(os.path.splitext(name)[0]))


def words_of(text: str) -> list[str]:
    """Split text into searchable words. A name made only of signs, such as "!!!", is spelt out as one word."""
    folded = fold(text)
    words = _WORD.findall(_UNSPACED.sub(r" \1 ", folded))
    return words or ["x" + signs.encode().hex() for signs in folded.split()]


def searchable(values: list[str]) -> str:
    """Join the words of a tag's values, as the full-text index holds them."""
    return " ".join(word for value in values for word in words_of(value))


def match_words(query: str) -> str:
    """Return an FTS5 query for tracks that have a word starting with each word of `query`."""
    terms = query.split()
    # A stray sign between words is dropped, but a name such as "!!!" is searched for.
    with_letters = [term for term in terms if _WORD.search(fold(term))]
    return " ".join(f'"{searchable([term])}"*' for term in with_letters or terms)


def match_column(column: str, phrase: str) -> str:
    """Return an FTS5 query for tracks whose `column` has these whole words in this order."""
    return f'{column}: "{searchable([phrase])}"'
