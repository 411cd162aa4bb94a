"""The values of tags, and how to tell real ones from what a ripper or a tagger left in their place."""

import re
from collections.abc import Iterable

from ..text import fold
from .dates import year_in

Tags = dict[str, list[str]]
LONGEST_VALUE = 1000  # characters
MOST_VALUES = 50  # of one tag
_SURROGATES = re.compile("[\ud800-\udfff]")

# These are matched against folded text, in the languages of the common rippers.
_UNKNOWN = (
    "unknown|unbekannt(e[rs]?)?|inconnue?|desconocid[oa]|sconosciut[oa]|desconhecid[oa]|onbekende?|okand|okant"
    "|nieznany|неизвест[а-яй]+|不明な?|未知|알 수 없는|no|new|untitled"
)
_FIELD = (
    "artiste?|artista|artiest|interpret|kunstler|performer|wykonawca|title?|titel|titre|titulo|titolo|album|disc|cd"
    "|genre|composer|исполнитель|альбом|диск|жанр|アーティスト|アルバム|ジャンル|艺术家|唱片集|流派|음악가|앨범"
)
_TRACK = (
    "(audio ?)?track|trk|title|titel|piste|pista|traccia|faixa|spar|spor|nummer|sciezka|дорожка|трек|トラック|曲目|트랙"
)
_ANY_PLACEHOLDER = (
    rf"(({_UNKNOWN}) ?({_FIELD})|({_FIELD}) ({_UNKNOWN}))( ?\(.*\))?"  # Windows adds the time of the rip
    r"|unknown|<.*>|\[(unknown|untitled|none|no .*)\]|n/a|null|\(null\)|undefined|-+|\?+|(https?://|www\.)\S+"
)
_PLACEHOLDERS = {
    "title": rf"(\d+\W*)?({_TRACK})[\W_]*\d+|untitled( ?\d+)?|title|track",
    "artist": "artist|none",
    "album_artist": "artist|none",
    "album": "album|untitled|title|audio ?cd|cd ?image|none",
    "genre": r"genre|other|misc|none|default|\(?\d+\)?",
    "track": r"\D*0+(\D.*)?",
    "disc": r"\D*0+(\D.*)?",
}


def tidy(values: Iterable[str]) -> list[str]:
    """Trim a tag's values, drop empty and repeated ones, and keep to the limits."""
    distinct: dict[str, None] = {}
    for value in values:
        storable = _SURROGATES.sub("\ufffd", value[:LONGEST_VALUE])
        if trimmed := storable.strip(" \t\r\n\ufeff"):
            distinct[trimmed] = None
    return list(distinct)[:MOST_VALUES]


def is_placeholder(name: str, value: str) -> bool:
    """Tell whether a value of the tag `name` says nothing, as "Track 01" and "Unknown Artist" do."""
    if name == "date":
        return year_in(value) is None
    folded = fold(value).strip()
    patterns = (_ANY_PLACEHOLDER, _PLACEHOLDERS.get(name, ""))
    return any(re.fullmatch(pattern, folded) for pattern in patterns)


def real_values(tags: Tags, name: str) -> list[str]:
    """Return the values of a tag that are no placeholders."""
    return [value for value in tags.get(name, []) if not is_placeholder(name, value)]
