"""Playlist files that players can use."""

import os
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import mutagen
import numpy as np
import pytest

from sounds import EXAMPLES, free_port, posix_only, program, timbrel, tone, wait_for, write
from timbrel.search import PlaylistStyle, m3u_lines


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
    (first,) = examples.find(limit=1)
    track = replace(first, path=Path(path).absolute(), title="One\n#Two", artists=["A"], duration=61.6)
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
    mpd = program("mpd")
    mpc = program("mpc")
    port = free_port()
    shutil.copy(EXAMPLES / "harbour-cafe.ogg", music / "Café #1.ogg")
    write(music / "live/beside.flac", np.concatenate([tone(220, 3), tone(330, 4)]))
    (music / "live/a sheet.cue").write_text(SHEET.format("beside.flac", "Beside", "Beside"))
    inside = mutagen.File(write(music / "live/inside.flac", np.concatenate([tone(440, 3), tone(550, 5)])))
    inside["CUESHEET"] = SHEET.format("inside.flac", "Inside", "Inside")
    inside["title"] = "Whole album"
    inside.save()
    library.index(music)
    for_vlc = timbrel(library.folder, "find", "-f", "m3u").stdout
    assert "#EXTVLCOPT:start-time=3.0\n#EXTVLCOPT:stop-time=7.0\n" in for_vlc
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
            wait_for(lambda: "/0:04" in ask("status"))  # its length is wrong until MPD has opened it
        finally:
            server.kill()
