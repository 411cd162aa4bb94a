"""How often text in a code page is read rightly, on the names of places and languages in Debian's `iso-codes`.

python -m bench.accuracy.encodings
"""

import gettext
import random
from pathlib import Path

from timbrel.dsp.text import encoding

from ..support.report import run, table

LOCALES = Path("/usr/share/locale")
CATALOGUES = ("iso_3166-1", "iso_3166-2", "iso_639-2")
SAMPLES = 100  # for each language and number of names
NAMES_IN_SAMPLE = (1, 3, 10)  # a lone title; a title, an artist and an album; a whole album
LANGUAGES = {
    "Western European": ("cp1252", "fr de es pt it sv da nl fi ca"),
    "Icelandic": ("cp1252", "is"),
    "Central European": ("cp1250", "cs pl hu sk hr"),
    "Turkish": ("cp1254", "tr"),
    "Baltic": ("cp1257", "lt lv"),
    "Cyrillic": ("cp1251", "ru uk bg"),
    "Cyrillic in KOI8-R": ("koi8-r", "ru"),
    "Greek": ("cp1253", "el"),
    "Hebrew": ("cp1255", "he"),
    "Arabic": ("cp1256", "ar"),
    "Thai": ("cp874", "th"),
    "Japanese": ("cp932", "ja"),
    "Simplified Chinese": ("gb18030", "zh_CN"),
    "Traditional Chinese": ("cp950", "zh_TW"),
    "Korean": ("cp949", "ko"),
}


def _names(language: str, page: str) -> list[str]:
    """Return a language's names that are not ASCII, and that the code page can hold."""
    names = set()
    for catalogue in CATALOGUES:
        translation = gettext.translation(catalogue, LOCALES, [language], fallback=True)
        names.update(text for key, text in getattr(translation, "_catalog", {}).items() if key and text != key)
    return sorted(name for name in names if not name.isascii() and name.encode(page, "ignore").decode(page) == name)


def _is_read_rightly(names: list[str], page: str) -> bool:
    texts = [name.encode(page) for name in names]
    guess = encoding.guess_page(texts)
    return [encoding.decode(text, guess.page) for text in texts] == names


def _share_read_rightly(samples: list[list[str]], page: str) -> float:
    return sum(_is_read_rightly(sample, page) for sample in samples) / len(samples)


def encodings() -> None:
    """The share of samples that are read rightly, with no help from the names of files."""
    rng = random.Random(0)
    rows = []
    for group, (page, languages) in LANGUAGES.items():
        lists = [_names(language, page) for language in languages.split()]
        shares = []
        for count in NAMES_IN_SAMPLE:
            samples = [rng.sample(names, count) for names in lists for _ in range(SAMPLES)]
            shares.append(_share_read_rightly(samples, page))
        rows.append([group, *shares])
    page, languages = LANGUAGES["Western European"]
    lists = [_names(language, page) for language in languages.split()]
    shares = []
    for count in NAMES_IN_SAMPLE:
        samples = [[rng.choice(rng.choice(lists)) for _ in range(count)] for _ in range(len(lists) * SAMPLES)]
        shares.append(_share_read_rightly(samples, page))
    rows.insert(1, ["Western languages mixed", *shares])
    table(["Text", "One name", "Three", "Ten"], rows, 3)


if __name__ == "__main__":
    run(__doc__, encodings)
