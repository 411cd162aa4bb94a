"""Tell who is credited in an artist field that names several, and what a song is called."""

import re

from ..text import name_key
from .values import Tags, real_values

# What stands between two artists and is never inside a name.
_SEPARATOR = re.compile(
    r"[;；、|]|\\\\|\s[/／•·]\s|[\s(\[](?:featuring\s|f(?:ea)?t(?:\.|\s)|f/|w/|vs\.?\s|versus\s)", re.IGNORECASE
)
# What may also be inside one: "AB/CD", "Salt & Pepper", "Lee, Ann".
_DOUBTFUL_SEPARATOR = re.compile(r"[/,]|\s(?:[&+x×]|and|with|meets|und|et|и)\s", re.IGNORECASE)
_BACKING_BAND = re.compile(r"(the|his|her|their|son|sein|su)\s", re.IGNORECASE)
_NOBODY = {"various", "variousartists", "va"}


def _is_full_name(part: str) -> bool:
    """Tell "Ann Lee" from "Pepper" and "His Orchestra", which may be the second half of many names."""
    return len(part.split()) > 1 and not _BACKING_BAND.match(part)


def _names_in(credit: str) -> list[str]:
    names = []
    for name in _SEPARATOR.split(credit):
        parts = [part.strip() for part in _DOUBTFUL_SEPARATOR.split(name)]
        names += [name, *filter(_is_full_name, parts)]
    return [name for name in names if name.strip()]


def artist_keys(tags: Tags) -> set[str]:
    """Return a key for each artist of a track, which is the same however the name is punctuated."""
    credits = real_values(tags, "artist") or real_values(tags, "album_artist")
    names = [name for credit in credits for name in _names_in(credit)]
    return {name_key(name) for name in names + real_values(tags, "credited")} - _NOBODY


def song_of(tags: Tags) -> str | None:
    """Name the song by its first artist and its title, where it has both."""
    artists = real_values(tags, "artist")
    titles = real_values(tags, "title")
    if not artists or not titles:
        return None
    first_artist = _SEPARATOR.split(artists[0])[0]
    return name_key(first_artist) + "|" + name_key(" ".join(titles))
