"""Lists that do not repeat themselves, and files that players can use."""

import os
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import mutagen
import numpy as np
import pytest

from sounds import EXAMPLES, encode, example, free_port, posix_only, program, timbrel, tone, wait_for, write
from timbrel.search import Filters, PlaylistStyle, TimbrelError, Variety, m3u_lines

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
    assert [track.id for track in tracks[:2]] == [
        examples.show("late drums").track.id,
        examples.similar("late drums")[0].id,
    ]
    assert len({track.id for track in tracks}) == 5
    quiet = examples.playlist("late drums", filters=Filters(drums=False), length=4)
    assert [track.drums for track in quiet] == [False] * 4
    assert sum(track.duration for track in examples.playlist("chorale", duration=150)) == pytest.approx(150, abs=15)
    with pytest.raises(TimbrelError):
        examples.playlist("chorale", length=0)


def test_a_journey_gets_ever_nearer_its_end(examples):
    tracks = examples.playlist("quartet", "open road", length=6)
    assert (len(tracks), tracks[0].title, tracks[-1].title) == (6, "Quartet in G", "Open Road")
    to_end = {track.id: track.similarity for track in examples.similar("open road", limit=0)}
    progress = [to_end.get(track.id, 1) - track.similarity for track in tracks]
    assert progress == sorted(progress)


@pytest.mark.parametrize(
    ("path", "style", "line"),
    [
        ("/m/a/b c.mp3", {}, os.path.abspath("/m/a/b c.mp3")),
        ("/m/a/b.mp3", {"relative_to": "/m/lists"}, "../a/b.mp3"),
        ("/m/#1.mp3", {"relative_to": "/m"}, "./#1.mp3"),
        ("/m/a/b.mp3", {"replace_prefix": {"/m": "/nas/", "/m/a": "Z:\\Music"}}, "Z:\\Music\\b.mp3"),
        ("/m/a/b.mp3", {"replace_prefix": {"/m": ""}}, "a/b.mp3"),
        ("/music/b.mp3", {"replace_prefix": {"/m": "/nas"}}, os.path.abspath("/music/b.mp3")),
        ("/m/é 1.mp3", {"replace_prefix": {"/m": "smb://nas/m"}}, "smb://nas/m/%C3%A9%201.mp3"),
        pytest.param("/m/a\nb.mp3", {}, "file:///m/a%0Ab.mp3", marks=posix_only),
    ],
)
def test_paths_in_m3u(examples, path, style, line):
    track = replace(
        examples.find(limit=1)[0], path=Path(path).absolute(), title="One\n#Two", artists=["A"], duration=61.6
    )
    assert list(m3u_lines([track], PlaylistStyle(**style))) == ["#EXTM3U", "#EXTINF:62,A - One #Two", line]


SHEET = """FILE "{}" WAVE
TRACK 01 AUDIO
TITLE "{} one"
INDEX 01 00:00:00
TRACK 02 AUDIO
TITLE "{} two"
INDEX 01 00:03:00
"""
MPD_SETTINGS = """
music_directory "{music}"
playlist_directory "{home}"
db_file "{home}/database"
bind_to_address "127.0.0.1"
port "{port}"
zeroconf_enabled "no"
audio_output {{
    type "null"
    name "null"
}}
"""


def test_mpd_loads_a_playlist_with_cue_tracks(library, music, tmp_path):
    mpd, mpc, port = program("mpd"), program("mpc"), free_port()
    shutil.copy(EXAMPLES / "harbour-cafe.ogg", music / "Café #1.ogg")
    write(music / "live/beside.flac", np.concatenate([tone(220, 3), tone(330, 4)]))
    (music / "live/a sheet.cue").write_text(SHEET.format("beside.flac", "Beside", "Beside"))
    inside = mutagen.File(write(music / "live/inside.flac", np.concatenate([tone(440, 3), tone(550, 5)])))
    inside["CUESHEET"] = SHEET.format("inside.flac", "Inside", "Inside")
    inside["title"] = "Whole album"
    inside.save()
    library.index(music)
    assert (
        "#EXTVLCOPT:start-time=3.0\n#EXTVLCOPT:stop-time=7.0\n" in timbrel(library.folder, "find", "-f", "m3u").stdout
    )
    playlist = timbrel(library.folder, "find", "--format", "m3u", "--player", "mpd", "--relative-to", music).stdout
    (tmp_path / "mine.m3u").write_text(playlist, encoding="utf-8")
    (tmp_path / "mpd.conf").write_text(MPD_SETTINGS.format(music=music, home=tmp_path, port=port))

    def ask(*words):
        command = [mpc, "--host", "127.0.0.1", "--port", str(port), *words]
        return subprocess.run(command, capture_output=True, text=True, env=os.environ | {"LC_ALL": "C.UTF-8"}).stdout

    with subprocess.Popen([mpd, "--no-daemon", tmp_path / "mpd.conf"], stderr=subprocess.DEVNULL) as server:
        try:
            wait_for(lambda: ask("update", "--wait"))
            ask("load", "mine")
            queue = ask("--format", "%title%", "playlist").splitlines()
            assert queue == ["Beside one", "Beside two", "Whole album", "Harbour Café"]
            ask("play", str(queue.index("Beside two") + 1))
            assert "/0:04" in wait_for(lambda: ask("status"))
        finally:
            server.kill()


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("pl", ["playlist"]),
        ("find --instrument vio", ["violin", "viola"]),
        ("similar x --less 'french h", ["french horn"]),
    ],
)
def test_the_shell_completes_commands_and_instruments(examples, typed, offered):
    words = {"COMP_WORDS": f"timbrel {typed}", "COMP_CWORD": str(len(typed.replace("french h", "h").split()))}
    done = timbrel(examples.folder, env={"_TIMBREL_COMPLETE": "complete_bash", **words})
    assert done.stdout.splitlines() == offered
