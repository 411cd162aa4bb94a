"""Count what is wrong with the spelling of a text that may have been decoded with the wrong code page."""

import re
import unicodedata

# The letters beyond ASCII that each language's words have, in lower case. One word keeps to one alphabet.
_WESTERN_ALPHABETS = {
    "Catalan": "àçèéíïòóúü",
    "Danish and Norwegian": "åæøéèêóòô",
    "Dutch": "áèéëíïóöü",
    "Finnish and Swedish": "åäöéüšž",
    "French": "àâçèéêëîïôùûüÿœ",
    "German": "äöüßé",
    "Italian": "àèéìòù",
    "Portuguese": "àáâãçéêíóôõúü",
    "Spanish": "áéíñóúü",
}
_OTHER_ALPHABETS = {
    "Czech and Slovak": "áäčďéěíĺľňóôŕřšťúůýž",
    "Croatian and Slovene": "čćđšž",
    "Estonian": "äöõüšž",
    "Hungarian": "áéíóöőúüű",
    "Icelandic and Faroese": "áæðéíóöøúýþ",
    "Latvian": "āčēģīķļņšūž",
    "Lithuanian": "ąčęėįšųūž",
    "Polish": "ąćęłńóśźż",
    "Romanian": "ăâîşţșț",
    "Turkish": "âçğıîöşûüİ",
    "Vietnamese": "àáâãèéêìíòóôõùúýăđĩũơư" + "".join(map(chr, range(0x1EA0, 0x1EFA))),
}
_ALPHABETS = [frozenset(letters) for letters in (_WESTERN_ALPHABETS | _OTHER_ALPHABETS).values()]

_WORD = re.compile(r"[^\W\d_]+")
_LATIN_WORD = re.compile("[A-Za-z\xc0-\xd6\xd8-\xf6\xf8-\u024f\u1e00-\u1eff]+")
_HAN = "\u3400-\u9fff\uf900-\ufaff"
_SIGNS = "\xa2-\xa9\xac\xaf-\xb1\xb5\xb6\xb8\xbc-\xbe\xd7\xf7ƒˆ-˝‚†‡‰‹›€№™\u2500-\u25a0\u2219-\u2321"
# Compiling this takes 20 ms, so it is left to the first use.
_FAULTS = "|".join(
    [
        "[\x80-\x9f\ue000-\uf8ff\ufffd]",  # controls, private use, and bytes that the code page lacks
        "[\u0180-\u019f\u01b1-\u0217\u021c-\u02af\u0700-\u08ff]",  # letters of phonetics and of rare scripts
        "[\uff61-\uff9f]",  # half-width kana, which a quarter of all bytes are in Shift JIS
        "[A-Za-z][\u0370-\u06ff\u0e00-\u0e7f]|[\u0370-\u06ff\u0e00-\u0e7f][A-Za-z]",  # two scripts in a word
        f"[a-z][{_HAN}\uac00-\ud7af](?![{_HAN}\u3040-\u30ff\uac00-\ud7af])",
        f"(?<![{_HAN}\u3040-\u30ff\uac00-\ud7af])[{_HAN}\uac00-\ud7af][a-z]",
        f"[{_SIGNS}¡¿«²³¹ªº](?<=[^\\W\\d_].)(?=[^\\W\\d_])",  # a sign inside a word
        f"[{_SIGNS}](?<=[^\0-\x7f].)|[{_SIGNS}](?=[^\0-\x7f])",
        "[\xa2-\xa8\xac\xaf\xb1\xb6\xb8\xbc-\xbeˆ-˝†‡‰](?:(?<=[A-Za-z].)|(?=[A-Za-z]))",
        "^[а-яά-ώ][^А-ЯΆ-Ω]*$",  # no capital at all, as when Hebrew is read in these alphabets
        r"\b[Ðð]|[Þþ](?![aeiouyáéíóúýæöjrvAEIOUYÁÉÍÓÚÝÆÖJRV])|ý\w*ý",  # not Icelandic, but Turkish or Baltic
        "[ךםןףץς](?=[\u0370-\u05ea])",  # a final form that is not final
        "(?<![\u0400-\u04ff])[ЬьЫы](?=[\u0400-\u04ff])",  # no Russian word starts so
        # A Thai mark with no letter to stand on.
        "(?<![\u0e01-\u0e2e\u0e31\u0e34-\u0e3a\u0e47-\u0e4e])[\u0e31\u0e34-\u0e3a\u0e47-\u0e4e]",
    ]
)
_LONGEST_ACCENTED_RUN = 4  # as in the Turkish "ışığı"
# For a code page, the standard that it extends. Characters that only the extension has are rare.
_CORE_STANDARDS = {"gb18030": "gb2312", "cp950": "big5", "cp949": "iso2022_kr", "cp932": "shift_jis"}


def _accented(word: str) -> set[str]:
    return {letter if letter == "İ" else letter.lower() for letter in word if not letter.isascii()}


def _is_western(letters: set[str]) -> bool:
    return any(letters <= set(alphabet) for alphabet in _WESTERN_ALPHABETS.values())


def _is_odd_latin(word: str) -> bool:
    if not any(_accented(word) <= alphabet for alphabet in _ALPHABETS):
        return True
    longest_run = max(map(len, re.split("[A-Za-z]", word)))
    has_only_accents = longest_run == len(word) > 2
    return has_only_accents or longest_run > _LONGEST_ACCENTED_RUN + 1


def _has_odd_case(word: str) -> bool:
    """Find a capital after a small letter, where either is beyond ASCII. "STRAßE" is no fault."""
    pairs = zip(word.replace("ß", ""), word.replace("ß", "")[1:])
    return any(first.islower() and second.isupper() and not (first + second).isascii() for first, second in pairs)


def _rare_characters(text: str, page: str) -> int:
    if page not in _CORE_STANDARDS:
        return 0
    letters = {character for character in text if character.isalpha()}
    rare = {letter for letter in letters if not letter.encode(_CORE_STANDARDS[page], "ignore").strip(b"\x1b$)C")}
    if page == "cp949":  # today's Korean is written without Chinese characters
        rare.update(re.findall(f"[{_HAN}]", text))
    return len(rare)


def faults(text: str, page: str = "") -> int:
    """Count the things in a text that right spelling seldom has. `page` is the code page that gave it."""
    text = unicodedata.normalize("NFC", text)
    count = len(re.findall(_FAULTS, text)) + _rare_characters(text, page)
    count += sum(_is_odd_latin(word) for word in _LATIN_WORD.findall(text) if not word.isascii())
    count += sum(_has_odd_case(word) for word in _WORD.findall(text) if not word.isascii())
    return count


def is_in_one_alphabet(text: str) -> bool:
    """Tell whether all Latin words of a text could be of one language."""
    letters = _accented("".join(_LATIN_WORD.findall(text)))
    return any(letters <= alphabet for alphabet in _ALPHABETS)


def has_only_western_words(text: str) -> bool:
    """Tell whether each Latin word of a text could be of some large Western language."""
    return all(_is_western(_accented(word)) for word in _LATIN_WORD.findall(text))


def is_plainly_western(text: str) -> bool:
    """Tell whether a text is spelt without fault in one of the large Western languages."""
    letters = _accented("".join(_LATIN_WORD.findall(text)))
    return not faults(text) and _is_western(letters)
