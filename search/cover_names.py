"""Tell by their names which of a folder's pictures is the front cover."""

import os
import re
from collections.abc import Sequence
from itertools import takewhile

PLAIN_NAMES = ("cover", "front", "folder", "albumart")  # the likelier first
_OTHER_SIDES = re.compile(
    "back|rear|inside|inner|inlay|insert|booklet|book|tray|spine|obi|label|matrix|side|gatefold|page|artist|logo|fanart"
)
_DISCS = ("cd", "disc", "disk", "dvd", "vinyl", "lp", "media", "medium", "cdart", "discart")
_SMALL = ("small", "thumb", "thumbnail")


def _words(stem: str) -> list[str]:
    """Split "AlbumArtSmall" or "01_frontcover" into words in lower case."""
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", stem).casefold()
    spaced = re.sub(r"album\W*art", " albumart ", spaced)
    return re.findall(r"[^\W\d_]+", re.sub("(?<=[a-z])(?=cover)|(?<=cover)(?=[a-z]{2})", " ", spaced))


def _telling_words(stem: str, shared: Sequence[str], title: Sequence[str]) -> list[str]:
    """Leave out the album's name, in which "Back" or "Cover" mean nothing: what all start with, or the folder has."""
    words = _words(stem)
    last_field = _words(stem.rpartition(" - ")[2])
    if " - " in stem and any(word in (*PLAIN_NAMES, *_DISCS) or _OTHER_SIDES.fullmatch(word) for word in last_field):
        return last_field
    for name in (shared, title):
        if len(name) > 1 and words[: len(name)] == list(name):
            return words[len(name) :]
    return words


def _rank(words: list[str]) -> tuple[int, int] | None:
    """Return a picture's place, the best first; None for one that is not named like a cover."""
    named = [PLAIN_NAMES.index(word) for word in words if word in PLAIN_NAMES]
    if not named:
        return None
    if any(map(_OTHER_SIDES.fullmatch, words)):
        return 5, min(named)
    if set(words) & set(_SMALL):
        return 4, min(named)
    if set(words) & set(_DISCS) and "front" not in words:
        return 3, min(named)
    if len(words) == 1:
        return 0, min(named)
    if "front" in words:
        return 1, len(words)
    return 2, len(words)


def front_first(pictures: Sequence[str], folder_name: str) -> list[str]:
    """Return those of a folder's pictures that may be its cover, the likeliest first. Other sides come last."""
    stems = {name: os.path.splitext(name)[0] for name in sorted(pictures)}
    columns = zip(*map(_words, stems.values())) if len(stems) > 1 else []
    shared = [column[0] for column in takewhile(lambda column: len(set(column)) == 1, columns)]
    words = {name: _telling_words(stem, shared, _words(folder_name)) for name, stem in stems.items()}
    ranks = {name: _rank(own) or _rank([*shared, *own]) for name, own in words.items()}  # all may start with "cover"
    unnamed = [
        name for name, own in words.items() if not any(map(_OTHER_SIDES.fullmatch, own)) and not set(own) & set(_DISCS)
    ]
    if len(stems) == 1 or len(unnamed) == 1:
        (only,) = unnamed or stems
        ranks[only] = ranks[only] or (4, len(PLAIN_NAMES))
    ranked = {name: rank for name, rank in ranks.items() if rank}
    return sorted(ranked, key=lambda name: (ranked[name], len(stems[name])))
