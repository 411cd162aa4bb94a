"""Tempo, key and energy in tags, corrections, filters and lists. Corrections set the values, so no model matters."""

import json
import shutil
import zipfile
from itertools import pairwise

import mutagen
import mutagen.id3
import mutagen.mp4
import pytest

from old_tags import ape, id3v2, wrap
from sounds import EXAMPLES, clicks, encode, example, tagged, timbrel, write
from timbrel.cli.text import parse_time
from timbrel.dsp.keys import compatible
from timbrel.search import ArgumentError, Audience, Filters, Flow, Library, TimbrelError, Variety
from timbrel.search.tracks.phrases import parse

PACES = {
    "nocturne": (60, "8A", 0.1),
    "reverie": (80, "3B", 0.15),
    "chorale": (None, None, 0.2),
    "cello-song": (82, "3A", 0.3),
    "quartet-in-g": (120, "8A", 0.4),
    "fanfare": (123, "8B", 0.45),
    "harbour-cafe": (126, "9B", 0.5),
    "front-porch": (122, "2A", 0.6),
    "corner-table": (129, "10B", 0.65),
    "open-road": (160, "8A", 0.8),
    "night-grid": (132, "10A", 0.85),
    "late-drums": (165, "5A", 0.9),
}


def names(tracks):
    return [track.path.stem for track in tracks]


def values(tracks, name):
    return [track.descriptors[name] for track in tracks]


def path_of(name):
    return EXAMPLES / f"{name}.ogg"


@pytest.fixture
def paced(own_examples):
    for name, pace in PACES.items():
        own_examples.correct(path_of(name), descriptors=dict(zip(("tempo", "key", "energy"), pace)))
    return own_examples


def test_tags_win_in_each_format_and_junk_does_not(library, music):
    beat = clicks(8, 44100, 0.5)
    wrap(encode(music / "id3.mp3", beat, 44100, "libmp3lame"), before=id3v2(TBPM=b"87", TKEY=b"F#m"))
    wrap(encode(music / "junk.mp3", beat, 44100, "libmp3lame"), before=id3v2(TBPM=b"0", TKEY=b"o"))
    second = encode(music / "second.mp3", beat, 44100, "libmp3lame")
    wrap(second, before=id3v2(TBPM=b"0", TKEY=b"?!"), after=ape(BPM=b"99,5", InitialKey=b"6d"))
    tagged(music / "vorbis.flac", clicks(8, 16000, 0.5), bpm="140.25 BPM", initialkey="11A")
    tagged(music / "wild.flac", clicks(8, 16000, 0.5), bpm="65535", key="dorian", energy="1")
    mp4 = mutagen.File(encode(music / "mp4.m4a", beat, 44100, "aac"))
    mp4["tmpo"] = [174]
    mp4["----:com.apple.iTunes:initialkey"] = [mutagen.mp4.MP4FreeForm(b"Eb")]
    mp4.save()
    library.index(music)
    found = {track.path.stem: (track.descriptors["tempo"], track.descriptors["key"]) for track in library.find()}
    assert found == {
        "id3": (87, "F# minor"),
        "junk": (pytest.approx(120, abs=0.5), None),
        "second": (99.5, "B major"),
        "vorbis": (140.2, "F# minor"),
        "wild": (pytest.approx(120, abs=0.5), None),
        "mp4": (174, "Eb major"),
    }
    assert library.show(music / "id3.mp3").origins == {"tempo": "tag", "key": "tag", "energy": "analysis"}
    assert set(library.show(music / "wild.flac").origins.values()) == {"analysis"}


def test_the_command_corrects_and_says_where_values_come_from(library, music):
    song = tagged(music / "song.flac", example("open-road"), bpm="54")
    unindexed = timbrel(library.folder, "show", song).stdout
    library.index(music)

    def last_lines(*words):
        return [" ".join(line.split()) for line in timbrel(library.folder, *words).stdout.splitlines()[-3:]]

    assert last_lines("show", song)[:2] == ["tempo 54.0 BPM from the file's tag", "key A major (11B) measured"]
    assert "from the file's tag" in unindexed
    assert last_lines("correct", song, "--tempo", "108", "--key", "none", "--energy", "0.5") == [
        "tempo 108.0 BPM set by you",
        "key none set by you",
        "energy 0.50 set by you",
    ]
    assert last_lines("correct", song, "--withdraw", "tempo")[:2] == [
        "tempo 54.0 BPM from the file's tag",
        "key none set by you",
    ]
    assert "correction" not in library.correct(song, reset=True).origins.values()
    for wrong in (["--tempo", "0"], ["--tempo", "nan"], ["--key", "H7"], ["--energy", "7"]):
        done = timbrel(library.folder, "correct", song, "--add", "harp", *wrong)
        assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert library.show(song).corrections == {}


def test_a_backup_keeps_corrected_values(paced, tmp_path):
    assert paced.backup(tmp_path / "told.zip").corrections == 3 * len(PACES)
    music = tmp_path / "elsewhere"
    music.mkdir()
    other = Library(tmp_path / "other")
    for name in ("nocturne", "chorale"):
        shutil.copy(path_of(name), music)
    other.index(music)
    other.correct("nocturne", descriptors={"tempo": 66})
    (conflict,) = other.restore(tmp_path / "told.zip").conflicts
    assert conflict.endswith("the backup has the tempo as 60.0")
    shutil.copy(path_of("fanfare"), music)
    other.index(music)
    assert {track.path.stem: tuple(track.descriptors.values()) for track in other.find()} == {
        "nocturne": (66, "A minor", 0.1),
        "chorale": (None, None, 0.2),
        "fanfare": (123, "C major", 0.45),
    }
    other.verify()


@pytest.mark.parametrize("wrong", [{"tempo": "fast"}, {"tempo": -1}, {"key": 3}, {"key": "H minor"}, {"energy": [1]}])
def test_a_backup_with_an_impossible_value_is_refused(own_examples, tmp_path, wrong):
    own_examples.correct("nocturne", descriptors={"tempo": 66})
    own_examples.backup(tmp_path / "told.zip")
    manifest = json.loads(zipfile.ZipFile(tmp_path / "told.zip").read("timbrel-backup.json"))
    manifest["recordings"][0]["descriptors"] = wrong
    with zipfile.ZipFile(tmp_path / "changed.zip", "w") as archive:
        archive.writestr("timbrel-backup.json", json.dumps(manifest))
    with pytest.raises(TimbrelError, match="damaged"):
        own_examples.restore(tmp_path / "changed.zip")


def test_the_command_filters_and_sorts(paced):
    def found(*words):
        return [track["path"] for track in json.loads(timbrel(paced.folder, "find", *words, "-f", "json").stdout)]

    def paths(*wanted):
        return [str(path_of(name)) for name in wanted]

    running = ["--min-tempo", 158, "--max-tempo", 165, "--sort", "tempo"]
    assert found(*running) == paths("open-road", "late-drums")
    assert found(*running, "--half-double") == paths("reverie", "cello-song", "open-road", "late-drums")
    keys = ["--key", "Am", "--key", "8B", "--sort", "-energy"]
    assert found(*keys, "--max-energy", 0.45) == paths("fanfare", "quartet-in-g", "nocturne")
    assert found("calm, under 81 BPM", "--sort", "tempo") == paths("nocturne", "reverie")
    assert "8A" in timbrel(paced.folder, "find", "--key", "H").stderr


def test_words_that_a_track_has_stay_words(paced, music):
    tagged(music / "fast.flac", clicks(4, 16000, 1), title="Fast Car", bpm="100")
    paced.index(music)
    done = timbrel(paced.folder, "find", "fast", "-f", "paths")
    assert done.stdout.splitlines() == [str(music / "fast.flac")]
    assert "finds 3 tracks: timbrel find --min-tempo 130" in done.stderr


@pytest.mark.parametrize(
    ("typed", "words", "pace"),
    [
        ("calm, no voice, under 90 BPM", "", {"max_tempo": 90, "max_energy": 0.35}),
        ("drum passages near 120", "", {"min_tempo": 115, "max_tempo": 125}),
        ("jazz 120bpm", "jazz", {"min_tempo": 115, "max_tempo": 125}),
        ("fast and energetic songs", "", {"min_tempo": 130, "min_energy": 0.65}),
        ("slow, 70-80 bpm", "", {"min_tempo": 70, "max_tempo": 80}),
        ("over 100 bpm and under 110 bpm", "", {"min_tempo": 100, "max_tempo": 110}),
        ("piano in F# minor or 8b", "", {"key": ["F# minor", "C major"]}),
        ("breakfast at 1999", "breakfast at 1999", {}),
        ("not calm", "not calm", {}),
        ("i am a man", "i am a man", {}),
    ],
)
def test_words_of_pace_become_filters(typed, words, pace):
    phrase = parse(typed, set())
    assert (phrase.words, phrase.pace_parameters()) == (words, pace)


@pytest.mark.parametrize(
    ("typed", "seconds"),
    {
        "1h": 3600,
        "45m": 2700,
        "1h30": 5400,
        "1h30m": 5400,
        "1.5H": 5400,
        "2m30": 150,
        "90s": 90,
        "45 min": 2700,
    }.items(),
)
def test_times_may_have_units(typed, seconds):
    assert parse_time(typed) == seconds


@pytest.mark.parametrize("typed", ["h", "1h1h", "30m1h", "-1h", "1s30", "1d", "", "1h:30"])
def test_other_times_are_refused(typed):
    with pytest.raises(ValueError, match=r"."):
        parse_time(typed)


def test_find_fills_a_length_of_time(examples):
    lists = [examples.find(duration=150, shuffle=seed) for seed in range(6)]
    assert len({tuple(names(tracks)) for tracks in lists}) == 6
    for tracks in lists:
        assert sum(track.duration for track in tracks) == pytest.approx(150, abs=12)
    assert examples.find(duration=150, shuffle=0, offset=1, limit=2) == lists[0][1:3]
    assert len(examples.find(duration=1)) == 1
    done = timbrel(examples.folder, "find", "--duration", "1h", "--shuffle")
    assert "12 tracks" in done.stderr
    assert "short of 1:00:00" in done.stderr
    for wrong in (0, float("nan"), float("inf")):
        with pytest.raises(ArgumentError):
            examples.find(duration=wrong)


def test_find_can_leave_out_copies(own_examples, music):
    shutil.copy(path_of("open-road"), music)
    encode(music / "untagged.mp3", example("open-road", 44100), 44100, "libmp3lame")
    for name in ("silent", "silent too"):
        write(music / f"{name}.flac", [0.0] * 16000)
    own_examples.index(music)
    assert len(own_examples.find()) == 16
    assert len(own_examples.find(variety=Variety())) == len(own_examples.find(duration=3600)) == 13
    assert len(own_examples.find("example", variety=Variety(all_copies=True, max_per_artist=1))) == 3
    for options, count in (["--no-copies"], 13), (["--duration", "1h", "--all-copies"], 16), ([], 16):
        assert len(timbrel(own_examples.folder, "find", "-f", "paths", *options).stdout.splitlines()) == count


def test_a_playlist_keeps_the_seed_s_energy_unless_told_otherwise(paced):
    paced.correct("cello song", descriptors={"energy": 0.95})  # its instruments are the likest
    assert names(paced.similar("nocturne", limit=1)) == ["cello-song"]
    assert names(paced.playlist("nocturne", length=2, flow=Flow(energy="any"))) == ["nocturne", "cello-song"]
    assert names(paced.playlist("nocturne", length=3)) == ["nocturne", "reverie", "chorale"]
    assert names(paced.radio("nocturne", limit=2)) == ["reverie", "chorale"]
    assert len(paced.playlist("nocturne")) == len(PACES)
    lively = paced.playlist("nocturne", length=2, filters=Filters(descriptors={"energy": (0.58, None)}))
    assert set(names(lively)) == {"front-porch", "corner-table"}


@pytest.mark.parametrize("shuffle", [None, 1, 2])
def test_a_playlist_rises_or_winds_down(paced, shuffle):
    rising = values(paced.playlist("nocturne", length=5, flow=Flow(energy="rise"), shuffle=shuffle), "energy")
    assert rising == sorted(rising)
    assert rising[-1] >= 0.8
    falling = values(paced.playlist("late drums", duration=130, flow=Flow(energy="fall"), shuffle=shuffle), "energy")
    assert falling == sorted(falling, reverse=True)
    assert falling[-1] <= 0.3


def test_a_radio_rises_from_what_it_has_played(paced):
    heard = []
    for _ in range(8):
        (track,) = paced.radio("nocturne", limit=1, flow=Flow(energy="rise"), audience=Audience(heard=heard))
        heard.append(track.id)
    energies = [paced.show(track).track.descriptors["energy"] for track in heard]
    assert max(energies[:3]) <= 0.4
    assert min(energies[-3:]) >= 0.45


@pytest.mark.parametrize("shuffle", [None, 1])
def test_a_dj_keeps_neighbours_near_in_tempo_and_key(paced, shuffle):
    tracks = paced.playlist("quartet", flow=Flow(dj=True), shuffle=shuffle)
    assert names(tracks) == ["quartet-in-g", "fanfare", "harbour-cafe", "corner-table", "night-grid"]
    assert all(other in compatible(one) for one, other in pairwise(values(tracks, "key")))
    heard = Audience(heard=[tracks[1].id, tracks[2].id])
    assert names(paced.radio("quartet", flow=Flow(dj=True), audience=heard)) == ["corner-table", "night-grid"]


def test_what_a_flow_cannot_do_gets_one_line(paced):
    for words, cause in [
        (["chorale", "--dj"], "no steady beat"),
        (["fanfare", "--dj", "--to", "night grid"], "--dj cannot be sure to reach --to"),
        (["fanfare", "--energy", "rise", "--to", "night grid"], "leave out --energy"),
    ]:
        done = timbrel(paced.folder, "playlist", *words)
        assert (done.returncode, done.stderr.count("\n"), cause in done.stderr) == (1, 1, True), done.stderr
