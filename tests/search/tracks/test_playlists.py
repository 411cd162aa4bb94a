"""Lists that do not repeat themselves."""

import shutil

import mutagen
import pytest

from sounds import EXAMPLES, encode, example, write
from timbrel.search import Filters, TimbrelError, Variety

SONG = EXAMPLES / "open-road.ogg"


def on_another_album(path):
    cut = mutagen.File(write(path.with_suffix(".flac"), example("open-road")[:-48000]))
    cut.update(dict(mutagen.File(SONG)) | {"album": "Greatest Hits"})
    cut.save()


COPIES = {
    "the same file": lambda path: shutil.copy(SONG, path),
    "untagged in another format": lambda path: encode(path, example("open-road", 44100), 44100, "libmp3lame"),
    "shorter on another album": on_another_album,
}


@pytest.mark.parametrize("kind", COPIES)
def test_a_song_is_listed_once_and_never_beside_its_own_copy(own_examples, music, kind):
    COPIES[kind](music / "copy.mp3")
    own_examples.index(music)
    assert len(own_examples.similar(SONG)) == len(own_examples.similar("late drums")) == 11
    assert len(own_examples.similar(SONG, start=2, end=12)) == 11
    assert own_examples.similar(SONG, variety=Variety(all_copies=True))[0].path.stem == "copy"
    assert len(own_examples.playlist("late drums", length=99)) == 12


def test_caps_keep_the_nearest_of_each_artist_and_album(examples):
    nearest = examples.similar("chorale", limit=0)
    for variety, key in ((Variety(max_per_artist=1), "artists"), (Variety(max_per_album=1), "album")):
        firsts = {str(getattr(track, key)): track.id for track in reversed(nearest)}
        assert {track.id for track in examples.similar("chorale", variety=variety)} == set(firsts.values())


def test_a_drift_starts_at_its_seed_and_keeps_to_the_filters(examples):
    tracks = examples.playlist("late drums", length=5)
    assert tracks[0].id == examples.show("late drums").track.id
    assert tracks[1].id == examples.similar("late drums")[0].id
    assert len({track.id for track in tracks}) == 5
    quiet = examples.playlist("late drums", filters=Filters(drums=False), length=4)
    assert [track.drums for track in quiet] == [False] * 4
    assert sum(track.duration for track in examples.playlist("chorale", duration=150)) == pytest.approx(150, abs=15)
    with pytest.raises(TimbrelError):
        examples.playlist("chorale", length=0)


def test_a_journey_gets_ever_nearer_its_end(examples):
    tracks = examples.playlist("quartet", "open road", length=6)
    assert len(tracks) == 6
    assert tracks[0].title == "Quartet in G"
    assert tracks[-1].title == "Open Road"
    to_end = {track.id: track.similarity for track in examples.similar("open road", limit=0)}
    progress = [to_end.get(track.id, 1) - track.similarity for track in tracks]
    assert progress == sorted(progress)
