"""Tell which album a track is on, however its discs are filed, and where on it."""

import re
from typing import NamedTuple

from ..text import fold, name_key
from .values import Tags, real_values

ALBUM_FOLDER = "album_folder"
"""A tag of Timbrel's own: the folder of the first disc, if the names of the discs' folders do not tell it."""
FIRST_IN_FILE = "first_in_file"
"""Another: for a cue track, the number of its file's first track. The tracks of one file stay together."""

_NUMBER_WORDS = ["one", "two", "three", "four", "five", "six"]
_ROMAN_NUMBERS = ["i", "ii", "iii", "iv", "v", "vi"]
# The rest of the name is the disc's own title, as in "Live (Disc 2: Encores)".
_DISC_IN_NAME = re.compile(
    r"(?<![^\W_])(?:cd|dis[ck]|disque|disco(?=\W*\d\b)|диск|ディスク)"
    rf"(?:[\s._#-]*(\d{{1,3}})|[\s._-]+({'|'.join(_NUMBER_WORDS + _ROMAN_NUMBERS)}))(?![^\W_]).*"
)
_UNNUMBERED = 99999  # such tracks come after the numbered ones


class Position(NamedTuple):
    """Where a track is on its album. None is unknown."""

    disc: int | None
    side: str
    """The letter of a record's side, as in "B2"; otherwise empty."""
    track: int | None


def _without_disc(name: str) -> tuple[str, int | None]:
    """Split the folded name of an album or a folder into what stands before its disc's number, and that number."""
    folded = fold(name)
    found = _DISC_IN_NAME.search(folded)
    if not found:
        return folded, None
    if found[1]:
        disc = int(found[1])
    else:
        words = _NUMBER_WORDS if found[2] in _NUMBER_WORDS else _ROMAN_NUMBERS
        disc = words.index(found[2]) + 1
    return folded[: found.start()].rstrip(" ([{-–_,.:"), disc


def album_title(tags: Tags) -> str:
    """Return the folded title of the album without its disc. It is empty if there is none."""
    title, _ = _without_disc(" ".join(real_values(tags, "album")))
    return title


def album_name(tags: Tags) -> str:
    """Return a key for `album_title`, which is the same however that is punctuated."""
    return name_key(album_title(tags))


def album_folder(folder: str) -> str:
    """Return the folded name of a folder without its disc: "Live/CD2" and "Live (Disc 2)" both give "live"."""
    above, slash, last = folder.rpartition("/")
    name, _ = _without_disc(last)
    return fold(above) + slash + name if name else fold(above)


def position_of(tags: Tags, folder: str) -> Position:
    """Read the disc and track numbers. Without a disc tag, the album's title or the folder may tell the disc."""
    track_text = fold("".join(tags.get("track", [])[:1]))
    numbered = re.match(r"(?:(\d{1,2})[-.](?=\d\d$)|([a-h])(?![a-z])[ .-]?|\D*)(\d{1,5})?", track_text)
    disc_prefix, side, track = numbered.groups() if numbered else (None, None, None)
    tagged_disc = re.search(r"\d{1,4}", "".join(real_values(tags, "disc")[:1]))
    discs = [
        _without_disc(" ".join(tags.get("album", [])))[1],
        int(tagged_disc[0]) if tagged_disc else None,
        int(disc_prefix) if disc_prefix else None,
        _without_disc(folder.rpartition("/")[2])[1],
    ]
    # The greatest, since a disc that was tagged on its own often says "1/1".
    disc = max((each for each in discs if each), default=None)
    return Position(disc, side or "", int(track) if track else None)


def album_keys(tags: Tags, folder: str) -> set[tuple[str, str]]:
    """Return keys for a track's album. Tracks that share one are on the same album.

    "Greatest Hits" is many albums, so a title counts only with its artist or its folder. Without one, the folder is
    the album.
    """
    name = album_name(tags)
    in_folder = (name, "/" + "".join(tags.get(ALBUM_FOLDER, [album_folder(folder)])))
    if not name:
        return {in_folder}
    if album_artists := real_values(tags, "album_artist"):
        return {(name, name_key(" ".join(album_artists)))}
    return {in_folder, *((name, name_key(artist)) for artist in real_values(tags, "artist")[:1])}


def sort_key(tags: Tags, folder: str, stem: str, cue_number: int) -> str:
    """Sort by album folder, album, disc and track, and then by name, with numbers in their natural order.

    `folder` and `stem` are those of the track's file.
    """
    disc, side, track = position_of(tags, folder)
    if FIRST_IN_FILE in tags:
        track = int(tags[FIRST_IN_FILE][0])
    elif track is None:
        number_in_name = re.match(r"\d{1,5}", stem)
        track = int(number_in_name[0]) if number_in_name else 0 if side else _UNNUMBERED
    (home,) = tags.get(ALBUM_FOLDER, [album_folder(folder)])
    parts = [
        home,
        album_name(tags),
        disc or 1,
        fold(folder.rpartition("/")[2]),
        side,
        track,
        fold(stem),
        max(0, cue_number),
    ]
    key = "\x01".join(map(str, parts))
    return re.sub("[0-9]+", lambda digits: digits[0].zfill(5), key)
