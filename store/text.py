"""Text as it is searched and sorted: without case, accents or punctuation, and never as search syntax."""

import os
import re
import unicodedata

# Letters that Unicode does not decompose.
_PLAIN = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "ð": "d", "þ": "th", "æ": "ae", "œ": "oe", "ı": "i", "ħ": "h"})
_APOSTROPHES = re.compile("['’‘ʼ´`]")
# Marks that people leave out. The vowels of Indic scripts and Thai, and the voicing of kana, are letters.
_OPTIONAL_MARKS = (
    "(?!(?<=[иу])\u0306)[\u0300-\u036f\u1ab0-\u1aff\u1dc0-\u1dff\u20d0-\u20ff\ufe20-\ufe2f]"  # accents, but not of й
    "|[\u0591-\u05bd\u05bf\u05c1\u05c2\u05c4\u05c5\u05c7]"  # Hebrew points
    "|[\u0610-\u061a\u0640\u064b-\u065f\u0670\u06d6-\u06dc]"  # Arabic vowel marks, and the stroke that stretches words
    "|[\u093c\u09bc\u0a3c\u0abc\u0b3c]"  # the nukta
    "|[\xad\u200c-\u200f\ufe00-\ufe0f\ud800-\udfff]"  # what is invisible, or cannot be stored
)
# Scripts that put no spaces between words: each character is a word.
_UNSPACED = "([\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3040-\u30ff\u3400-\u9fff])"
_ASCII_WORD = re.compile("[a-z0-9]+")
_SIGNS_FOR_LETTERS = {r"(?<=[a-z])!(?=[a-z])": "i", r"(?<=[a-z])\$|\$(?=[a-z])": "s", r"(?<=[a-z])@(?=[a-z])": "a"}
_INITIALS = re.compile(r"\b(\w\.) (?=\w\b)")


def fold(text: str) -> str:
    """Drop case, accents, apostrophes and what cannot be stored."""
    if text.isascii():
        return text.lower().replace("'", "").replace("`", "").replace("\0", " ")
    # Names that are not UTF-8 are most often Western.
    text = re.sub("[\udc80-\udcff]", lambda byte: chr(ord(byte[0]) - 0xDC00), text)
    decomposed = unicodedata.normalize("NFKD", _APOSTROPHES.sub("", text)).casefold()
    letters = re.sub(_OPTIONAL_MARKS, "", decomposed).translate(_PLAIN).replace("\0", " ")
    return unicodedata.normalize("NFC", letters)


def stem_of(name: bytes) -> str:
    """Return a file's name without its suffix, as it is compared with others."""
    return fold(os.fsdecode(os.path.splitext(name)[0]))


def _split(folded: str) -> list[str]:
    """Return the runs of letters, digits and marks in a folded text."""
    if folded.isascii():
        return _ASCII_WORD.findall(folded)
    kept = "".join(letter if unicodedata.category(letter)[0] in "LNM" else " " for letter in folded)
    return re.sub(_UNSPACED, r" \1 ", kept).split()


def words_of(text: str) -> list[str]:
    """Split text into searchable words. A name made only of signs, such as "!!!", is spelt out as one word."""
    folded = fold(text)
    return _split(folded) or ["x" + signs.encode().hex() for signs in folded.split()]


def _joined_words(folded: str) -> list[str]:
    """Split a text only at its spaces: "R.E.D." gives "red", and "Salt & Pepper" gives "salt and pepper"."""
    spelt_out = re.sub(r"\s[&+]\s|(?<=\w\w)&(?=\w\w)", " and ", _INITIALS.sub(r"\1", folded))
    return [word for term in spelt_out.split() for word in _split("".join(_split(term)))]


def spellings(text: str) -> list[str]:
    """Return the ways in which people type a text, each as words with a space between them."""
    forms = [words_of(text)]
    if not text.replace(" ", "").isalnum():
        folded = fold(text)
        forms.append(_joined_words(folded))
        forms.append(_split(fold(_APOSTROPHES.sub(" ", text))))  # "L'Été" is also "l ete"
        for sign, letter in _SIGNS_FOR_LETTERS.items():  # as in "P!nk"
            folded = re.sub(sign, letter, folded)
        forms.append(_joined_words(folded))
    return list(dict.fromkeys(" ".join(words) for words in forms if words))


def name_key(name: str) -> str:
    """Return what two spellings of one name have in common: "The Salt & Pepper" and "Salt and Pepper" give the same."""
    words = words_of(name)
    if len(words) > 1 and words[0] == "the":
        words = words[1:]
    elif fold(name).endswith(", the"):
        words = words[:-1]
    return "".join(word for word in words if word != "and") or "".join(words)


def searchable(values: list[str]) -> str:
    """Join the words of a tag's values in all their spellings, as the full-text index holds them."""
    return " ".join(spelling for value in values for spelling in spellings(value))


def _any_spelling(text: str, ending: str = "") -> str:
    return "(" + " OR ".join(f'"{spelling}"{ending}' for spelling in spellings(text) or [""]) + ")"


def match_words(query: str) -> str:
    """Return an FTS5 query for tracks that have a word starting with each word of `query`."""
    terms = query.split()
    # A stray sign between words is dropped, but a name such as "!!!" is searched for.
    with_letters = [term for term in terms if _split(fold(term))]
    return " AND ".join(_any_spelling(term, "*") for term in with_letters or terms)


def match_column(column: str, phrase: str) -> str:
    """Return an FTS5 query for tracks whose `column` has these whole words in this order."""
    return f"{column}: {_any_spelling(phrase)}"
