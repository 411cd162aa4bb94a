"""Read the year out of a date, however it is spelt."""

import re
import time
import unicodedata

LATEST_YEAR = 2199
_BUDDHIST_ERA = 543  # Thai years are this far ahead
_JAPANESE_ERAS = {"明治": 1868, "大正": 1912, "昭和": 1926, "平成": 1989, "令和": 2019}  # each with its first year

_DAY_AND_MONTH = "(?:[0-2][0-9]|3[01])(?:[0-2][0-9]|3[01])"  # in either order
_FULL_YEARS = (
    "(?<![0-9])([12][0-9]{3})(?![0-9])",
    "(?<![0-9])((?:1[89]|20)[0-9]{2})(?:0[0-9]|1[0-2])",  # 19990512, and longer or shorter
    f"(?<![0-9]){_DAY_AND_MONTH}((?:1[89]|20)[0-9]{{2}})(?![0-9])",  # 12051999
)
_SHORT_YEARS = (
    "^(3[2-9]|[4-9][0-9])[-./]",  # 99-05-12
    r"(?:^|['’‘]|[0-9][-./ ]|[^\W\d_][-., ]+)([0-9]{2})$",  # '99, 12.05.99 and May 99
)


def _with_ascii_digits(text: str) -> str:
    if text.isascii():
        return text
    return "".join(str(unicodedata.decimal(character, character)) for character in text)


def year_in(date: str) -> int | None:
    """Return a date's year. One of two digits is the latest that is not in the future."""
    text = _with_ascii_digits(date).strip()
    if era := re.search(f"({'|'.join(_JAPANESE_ERAS)}) ?([0-9]{{1,2}}|元)", text):
        return _JAPANESE_ERAS[era[1]] + int(era[2].replace("元", "1")) - 1
    for pattern in _FULL_YEARS:
        for year in map(int, re.findall(pattern, text)):
            if year <= LATEST_YEAR:
                return year
            if 1900 <= year - _BUDDHIST_ERA <= LATEST_YEAR:
                return year - _BUDDHIST_ERA
    if not re.search("[1-9]", text) or re.search("[0-9]{3}", text):
        return None
    for pattern in _SHORT_YEARS:
        if found := re.search(pattern, text):
            year = 2000 + int(found[1])
            return year if year <= time.localtime().tm_year else year - 100
    return None


def year_of(tags: dict[str, list[str]]) -> int | None:
    years = (year_in(date) for date in tags.get("date", []))
    return next((year for year in years if year), None)
