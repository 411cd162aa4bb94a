"""Lists and a radio in a real MPD."""

import json
import shutil
import time

import mutagen
import numpy as np
import pytest

from servers import Mpd, running
from sounds import EXAMPLES, free_port, tagged, timbrel, tone, wait_for, write
from timbrel.players.mpd.connection import address_from_environment
from timbrel.players.mpd.queue import entries
from timbrel.search import Filters

SHEET = 'FILE "{0}.flac" WAVE\nTRACK 01 AUDIO\nTITLE "{0} 1"\nINDEX 01 00:00:00\n'
SHEET += 'TRACK 02 AUDIO\nTITLE "{0} 2"\nINDEX 01 00:03:00\n'


def names(tracks):
    return [track.path.name for track in tracks]


@pytest.fixture
def server(tmp_path):
    with Mpd(tmp_path, EXAMPLES) as server:
        yield server


@pytest.mark.parametrize("layout", ["same", "above", "below", "mounted elsewhere", "under another name"])
def test_paths_are_mapped_both_ways(library, music, tmp_path, layout):
    odd = tagged(music / "Rock/Café #1/ 01 100%.flac", tone(220, 9), title="Odd")
    tagged(music / "Rock/Other/ 01 100%.flac", tone(330, 9), title="Other")
    library.index(music)
    copy = shutil.copytree(music, tmp_path / "nas/share/tunes")
    folder, prefix = {
        "same": (music, "Rock"),
        "above": (tmp_path / "nas", "share/tunes/Rock"),
        "below": (music / "Rock", ""),
        "mounted elsewhere": (copy, "Rock"),
        "under another name": ((copy / "Rock").rename(copy / "Loud").parent, "Loud") if "name" in layout else None,
    }[layout]
    with Mpd(tmp_path, folder) as server:
        assert timbrel(library.folder, "find", "--queue", env=server.environment).returncode == 0
        assert server.queue() == [f"{prefix}/{name}/{odd.name}".lstrip("/") for name in ("Café #1", "Other")]
        assert "playing nothing" in timbrel(library.folder, "show", env=server.environment).stderr
        server.client.play(0)
        assert json.loads(timbrel(library.folder, "show", "-f", "json", env=server.environment).stdout)["path"] == str(
            odd
        )
        assert "Other" in timbrel(library.folder, "similar", env=server.environment).stdout


def test_cue_tracks_and_passages(library, music, tmp_path):
    write(music / "live/beside.flac", np.concatenate([tone(220, 3), tone(330, 8)]))
    (music / "live/a.cue").write_text(SHEET.format("beside"))
    tagged(music / "live/inside.flac", np.concatenate([tone(440, 3), tone(550, 9)]), cuesheet=SHEET.format("inside"))
    library.index(music)
    with Mpd(tmp_path, music) as server:
        timbrel(library.folder, "find", "--queue", env=server.environment)
        queue = server.client.playlistinfo()
        assert [song["file"] for song in queue] == [
            *(f"live/a.cue/track000{n}" for n in (1, 2)),
            *["live/inside.flac"] * 2,
        ]
        assert [song["range"] for song in queue[2:]] == ["0.000-3.000", "3.000-"]
        for place, title in ((1, "beside 2"), (3, "inside 2")):
            server.client.play(place)
            assert timbrel(library.folder, "show", env=server.environment).stdout.startswith(title)
        server.client.clear()
        timbrel(library.folder, "passages", "beside", "--no-drums", "--queue", env=server.environment)
        (passage,) = server.client.playlistinfo()
        assert (passage["file"], passage["range"]) == ("live/beside.flac", "3.000-")


def test_what_mpd_lacks_is_said(library, music, tmp_path):
    tagged(music / "a/01.flac", tone(220), title="Here")
    with Mpd(tmp_path, music) as server:
        new = tagged(music / "b/01.flac", tone(330), title="New")
        library.index(music)
        done = timbrel(library.folder, "find", "--queue", env=server.environment)
        assert (done.returncode, server.queue()) == (0, ["a/01.flac"])
        assert f"MPD lacks {new}" in done.stderr
        assert (
            "none of these"
            in timbrel(library.folder, "find", "--queue", "--mpd-folder", tmp_path, env=server.environment).stderr
        )
        for_mpd = ["find", "here", "-f", "m3u", "--player", "mpd", "--relative-to"]
        assert timbrel(library.folder, *for_mpd, music, env=server.environment).stderr == ""
        assert (
            f"give --relative-to {music}"
            in timbrel(library.folder, *for_mpd, music / "a", env=server.environment).stderr
        )
    assert "MPD will skip 1" in timbrel(library.folder, *for_mpd, music / "b", env=server.environment).stderr


def test_passwords_sockets_and_a_server_that_is_down(examples, tmp_path):
    more = f'password "hunter2@read,add,control"\nbind_to_address "{tmp_path}/socket"'
    with Mpd(tmp_path, EXAMPLES, more) as server:
        server.client.password("hunter2")
        wait_for(lambda: int(server.client.stats()["songs"]) >= 12)
        for host, status in (
            ("hunter2@127.0.0.1", 0),
            (f"hunter2@{tmp_path}/socket", 0),
            ("hunter3@127.0.0.1", 1),
            ("127.0.0.1", 1),
        ):
            done = timbrel(examples.folder, "find", "nocturne", "--queue", env=server.environment | {"MPD_HOST": host})
            assert (done.returncode, "another password" in done.stderr, "hunter" in done.stderr) == (
                status,
                bool(status),
                False,
            )
    for command in (["similar"], ["radio", "1"], ["find", "--queue"]):
        done = timbrel(examples.folder, *command, env={"MPD_HOST": "127.0.0.1", "MPD_PORT": str(free_port())})
        assert (done.returncode, "set MPD_HOST" in done.stderr, done.stderr.count("\n")) == (1, True, 1)


@pytest.mark.parametrize(
    ("password", "host"),
    [("", "@mpd"), ("secret", "@mpd"), ("se@cret", "nas"), ("se@cret", "@mpd"), ("secret", "/run/user@1/socket")],
)
def test_the_password_is_told_from_the_host(monkeypatch, password, host):
    monkeypatch.delenv("MPD_PORT", raising=False)
    monkeypatch.setenv("MPD_HOST", f"{password}@{host}" if password else host)
    assert address_from_environment() == (host, 6600, password)


def has_length(server, length):
    return wait_for(lambda: len(server.queue()) >= length and server.queue())


def test_the_radio_stays_near_its_seed_and_obeys_filters_and_caps(examples, server):
    wanted = names(examples.similar("nocturne", filters=Filters(without=["brass"])))
    words = ["radio", "nocturne", "--without", "brass", "--energy", "any", "--ahead", 2]
    with running(examples, *words, **server.environment):
        assert has_length(server, 3) == wanted[:3]
        wait_for(lambda: server.client.status()["state"] == "play")
        server.client.play(2)
        assert has_length(server, 5) == wanted[:5]
    server.client.clear()
    with running(examples, "radio", "nocturne", "--max-per-artist", 1, "--ahead", 9, **server.environment) as radio:
        assert "keeping 9 ahead" in radio.stderr.readline()
        assert "no further track" in radio.stderr.readline()
    artists = [mutagen.File(EXAMPLES / name)["artist"][0] for name in server.queue()]
    assert sorted(artists) == sorted({track.artists[0] for track in examples.find()})


def test_the_radio_keeps_the_energy_of_its_seed(examples, server):
    energies = {track.path.name: track.descriptors["energy"] for track in examples.find()}
    with running(examples, "radio", "nocturne", "--ahead", 2, **server.environment):
        queued = has_length(server, 3)
    assert [energies[name] for name in queued] == pytest.approx([energies["nocturne.ogg"]] * 3, abs=0.08)


def test_the_radio_follows_the_listener_and_survives_a_restart(examples, tmp_path):
    server = Mpd(tmp_path, EXAMPLES)
    with server:
        server.client.add("nocturne.ogg")
        server.client.play()
        server.client.pause(1)
    with server, running(examples, "radio", "--ahead", 1, **server.environment) as radio:
        first = has_length(server, 2)[1]
        assert first == examples.similar("nocturne")[0].path.name
        server.client.clear()
        time.sleep(1)
        assert server.queue() == []
        server.client.add("late-drums.ogg")
        server.client.play()
        assert has_length(server, 2) == ["late-drums.ogg", "open-road.ogg"]
        server.__exit__()
        server.__enter__()
        server.client.add("fanfare.ogg")
        server.client.play(2)
        queue = has_length(server, 4)
        assert queue[:3] == ["late-drums.ogg", "open-road.ogg", "fanfare.ogg"]
        assert queue[3] not in [*queue[:3], "nocturne.ogg", first]
    assert "gone away" in radio.said


def test_the_radio_reads_a_queue_that_overflows_mpd_s_buffer(examples, tmp_path):
    length = 2001
    with Mpd(tmp_path, EXAMPLES, f'max_output_buffer_size "64"\nmax_playlist_length "{length + 1}"') as server:
        server.client.command_list_ok_begin()
        for name in ["fanfare.ogg"] * (length - 1) + ["late-drums.ogg"]:
            server.client.add(name)
        server.client.command_list_end()
        server.client.play(length - 1)
        server.client.pause(1)
        with running(examples, "radio", "--ahead", 2, **server.environment) as radio:
            assert "keeping 2 ahead" in radio.stderr.readline()
            assert "queue is full" in radio.stderr.readline()
        assert server.client.playlistinfo(length)[0]["file"] == "open-road.ogg"


def test_a_queue_that_shrinks_while_it_is_read_is_no_error(server):
    server.client.add("fanfare.ogg")
    assert [song["file"] for song in entries(server.client, 1000)] == ["fanfare.ogg"]
