"""The public API as a whole: its names, arguments and errors, and its manual."""

import pickle
import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest

import timbrel
from sounds import EXAMPLES, PROJECT, tone, write
from timbrel import (
    AmbiguousTrackError,
    ArgumentError,
    Audience,
    Filters,
    Library,
    LibraryBusyError,
    LibraryDamagedError,
    Mix,
    OutputExistsError,
    PlaylistStyle,
    TimbrelError,
    UnknownTrackError,
    UnreadableFileError,
    Variety,
    search,
)
from timbrel.store.database import Store


def ids(tracks):
    return [track.id for track in tracks]


def test_the_package_exports_the_api_and_loads_it_only_when_asked():
    assert all(getattr(timbrel, name) is getattr(search, name) for name in timbrel.__all__)
    assert {"Library", "__version__"} <= set(dir(timbrel))
    assert not hasattr(timbrel, "Libary")
    as_a_worker = "import sys, timbrel.indexer.workers.process; assert 'timbrel.search' not in sys.modules"
    subprocess.run([sys.executable, "-P", "-c", as_a_worker], check=True)


@pytest.mark.parametrize(
    ("call", "kind", "message"),
    [
        (lambda library: library.show("zzz"), UnknownTrackError, "no track matches"),
        (lambda library: library.show(999), UnknownTrackError, "no track has the id"),
        (lambda library: library.show("example"), AmbiguousTrackError, "add words"),
        (lambda library: library.show("gone.mp3"), UnreadableFileError, "does not exist"),
        (lambda library: library.show(EXAMPLES), ArgumentError, "is a folder.*`folder=`"),
        (lambda library: library.show(EXAMPLES / "chorale.mid"), UnreadableFileError, "not an audio file"),
        (lambda library: library.find(filters=Filters(instruments=["pianno"])), ArgumentError, 'did you mean "piano"'),
        (lambda library: library.find(filters=Filters(min_year=2000, max_year=1990)), ArgumentError, "swap"),
        (lambda library: library.find(filters=Filters(min_drum_share=50)), ArgumentError, "between 0 and 1"),
        (lambda library: library.similar("nocturne", start=500), ArgumentError, "inside the track"),
        (lambda library: library.similar("nocturne", start=9, end=3), ArgumentError, "after it starts"),
        (lambda library: library.index("/no/such/folder"), TimbrelError, "does not exist"),
        (lambda library: library.watch(poll=0), ArgumentError, "above 0"),
        (lambda library: library.find(Filters()), ArgumentError, "words must be text, not a Filters.*`filters=`"),
        (lambda library: library.similar(1, Filters()), ArgumentError, "seeds must be a Track.*`filters=`"),
        (lambda library: library.playlist(1, Variety()), ArgumentError, "`variety=`"),
        (lambda library: library.find(filters={"drums": True}), ArgumentError, "filters must be a Filters"),
        (lambda library: library.find(limit="5"), ArgumentError, "limit must be a whole number, not '5'"),
        (lambda library: library.export(limit=2.5), ArgumentError, "whole number"),
        (lambda library: library.show(None), ArgumentError, "track must be"),
        (lambda library: library.show(library.find()), ArgumentError, "track must be"),
        (lambda library: library.similar(1, more=[3]), ArgumentError, "more must be a list"),
        (lambda library: library.similar(np.eye(3)), ArgumentError, "seeds must be"),
        (lambda library: library.index(progress=True), ArgumentError, "progress must be a function"),
        (lambda library: library.seed([1, 2], scope="album"), ArgumentError, "single track"),
        (lambda _: Filters(min_year="1990"), ArgumentError, "min_year must be a whole number"),
        (lambda _: Mix(gain={"violin": "loud"}), ArgumentError, "gain must be a dict"),
        (lambda _: Library(3), ArgumentError, "folder must be text or a path"),
        (lambda _: PlaylistStyle(player="winamp"), ArgumentError, "player must be 'vlc' or 'mpd'"),
    ],
)
def test_bad_requests_say_what_is_wrong(examples, call, kind, message):
    with pytest.raises(kind, match=message) as raised:
        call(examples)
    assert isinstance(raised.value, TimbrelError)
    assert "\n" not in str(raised.value)
    assert str(pickle.loads(pickle.dumps(raised.value))) == str(raised.value)


def test_the_faults_that_a_program_would_handle_have_classes(own_examples, tmp_path):
    own_examples.backup(tmp_path / "saved.zip")
    with pytest.raises(OutputExistsError):
        own_examples.backup(tmp_path / "saved.zip")
    with closing(Store(own_examples.folder)) as store, store.indexer_lock(), pytest.raises(LibraryBusyError):
        own_examples.prune()
    (own_examples.folder / "library.db").write_bytes(b"no database" * 1000)
    with pytest.raises(LibraryDamagedError):
        own_examples.find()


def test_numpy_s_numbers_and_arrays_are_taken_as_python_s(examples):
    assert examples.show(np.int64(3)) == examples.show(3)
    assert examples.find(limit=np.int32(2), offset=np.uint8(1)) == examples.find(limit=2, offset=1)
    assert examples.similar(np.array([1, 2]), more=np.array(["cello"])) == examples.similar([1, 2], more=["cello"])
    assert examples.playlist(np.float64(1), np.int64(2), length=np.int64(4)) == examples.playlist(1, 2, length=4)


def test_the_vectors_are_those_that_similar_compares(examples):
    filters = Filters(drums=False)
    found, vectors = examples.vectors(filters)
    assert found.tolist() == ids(examples.find(filters=filters, sort="album"))
    assert np.linalg.norm(vectors, axis=1) == pytest.approx(1, abs=1e-3)
    cosines = dict(zip(found, vectors @ vectors[0]))
    nearest = examples.similar(found[0], filters=filters)
    assert len(nearest) == len(found) - 1
    for track in nearest:
        assert track.similarity == pytest.approx(cosines[track.id], abs=1e-3)
        assert track.similarity == pytest.approx(examples.similarity(found[0], track), abs=1e-3)


def test_silence_and_an_empty_library_have_no_vectors(library, music):
    assert [len(array) for array in library.vectors()] == [0, 0]
    write(music / "silence.flac", 0 * tone())
    write(music / "tone.flac", tone())
    library.index(music)
    assert library.vectors()[0].tolist() == ids(library.find("tone"))
    assert [len(array) for array in library.vectors(Filters(min_year=3000))] == [0, 0]


def test_a_list_for_an_audience_has_nothing_heard_or_unplayable(examples):
    heard, unplayable, *others = ids(examples.similar(1))
    audience = Audience(heard=[heard], can_play=lambda track: track != unplayable)
    assert ids(examples.similar(1, audience=audience)) == others
    assert set(ids(examples.playlist(1, audience=audience))) == {1, *others}


def test_a_seed_keeps_its_meaning(own_examples, music):
    seed = own_examples.seed("nocturne")
    before = ids(own_examples.similar(seed, limit=3))
    write(music / "nocturne.flac", tone())
    own_examples.index(music)
    with pytest.raises(AmbiguousTrackError):
        own_examples.similar("nocturne")
    assert ids(own_examples.similar(seed, limit=3, filters=Filters(folder=EXAMPLES))) == before
    assert len(own_examples.seed(seed.ids[0], scope="folder").ids) == 12


def test_the_public_names_are_documented():
    manual = (PROJECT / "docs/api.md").read_text(encoding="utf-8")
    methods = [f"`{name}(" for name in vars(Library) if not name.startswith("_")]
    assert [name for name in (*search.__all__, *methods) if name not in manual] == []
