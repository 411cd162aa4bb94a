"""Which file a server's song is."""

import json

import pytest

from timbrel.search.players.matching import Matcher, Song
from timbrel.store.tables.server_songs import MusicFile


def file(number, path, size, duration, **tags):
    return MusicFile(
        number,
        path.encode(),
        f"{size}:0:0",
        bytes([number]),
        duration,
        json.dumps({name: [value] for name, value in tags.items()}),
    )


FILES = [
    file(1, "/m/Ann/Day/01.mp3", 1000, 60, title="Dawn", artist="Ann", album="Day"),
    file(2, "/m/Ann/Night/01.mp3", 1000, 60, title="Dusk", artist="Ann", album="Night"),
    file(3, "/m/x/зима.flac", 3000, 90, title="Зима"),
    file(4, "/m/rips/a/1.wav", 5000, 30),
    file(5, "/m/rips/b/1.wav", 5000, 30),
]


@pytest.mark.parametrize(
    ("song", "wanted"),
    [
        (Song("made-up path", "Ann/Night/01 - Dusk.mp3", 1000, 60, "Dusk", "Ann", "Night"), 2),
        (Song("garbled tags", "?/?/Çèìà.flac", 3000, 89, "Çèìà"), 3),
        (Song("retagged", "Ann/Day/01 - Dawn.mp3", 1234, 60, "Dawn", "Ann", "Day"), 1),
        (Song("real path", "D:\\Music\\rips\\b\\1.wav", 5000, 30, "1"), 5),
        (Song("no size", "rips/a/1.wav", -1, 30), 4),
        (Song("cannot be told apart", "[Unknown]/[Unknown]/1.wav", 5000, 30, "1"), None),
        (Song("same size by chance", "Bob/Noon/01 - Sun.mp3", 1000, 60, "Sun", "Bob", "Noon"), None),
        (Song("another take", "Ann/Live/01 - Dawn.mp3", 1500, 75, "Dawn", "Ann", "Live"), None),
    ],
    ids=lambda value: getattr(value, "id", ""),
)
def test_a_song_is_found_by_size_path_or_tags_or_not_at_all(song, wanted):
    assert Matcher(FILES).file_of(song) == wanted
