"""A filter is declared once, and is the same in Python, the command and the manual."""

import json

import numpy as np
import pytest

from fixtures.write_library import unpack
from sounds import EXAMPLES, timbrel, tone, write
from timbrel.search import ArgumentError, Filters, TimbrelError
from timbrel.search.tracks.filters import all_filters, field_filters
from timbrel.store import database

MANUAL = EXAMPLES.parents[1] / "docs/commands.md"


def names(tracks):
    return {track.path.stem for track in tracks}


def manual_table():
    arguments = {each.name: f"`{argument}`" for argument, each in field_filters().items()}
    lines = ["| Option | In `Filters` | In a route | Meaning |", "|---|---|---|---|"]
    for each in all_filters():
        flag, opposite = ("--" + name.replace("_", "-") for name in (each.name, each.opposite))
        option = f"`{flag}`, `{opposite}`" if each.opposite else f"`{flag} {each.placeholder}`"
        cells = [option + "…" * each.repeats, arguments.get(each.name, "`descriptors`"), f"`{each.name}`", each.help]
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines)


def test_the_manuals_table_is_the_declaration():
    assert f"\n\n{manual_table()}\n\n" in MANUAL.read_text(encoding="utf-8"), f"paste this:\n{manual_table()}"


@pytest.mark.parametrize(
    ("field", "one", "other"),
    [("artist", "folk club", "example band"), ("album", "jazz", "rock sketches"), ("genre", "rock", "classical")],
)
def test_several_values_mean_any_of_them(examples, field, one, other):
    first, second, both = (
        names(examples.find(filters=Filters(**{field: each}))) for each in (one, other, [one, other, " "])
    )
    assert first and second and first != second
    assert both == first | second
    printed = timbrel(examples.folder, "find", f"--{field}", one, f"--{field}", other, "-f", "json").stdout
    assert len(json.loads(printed)) == len(both)


def test_any_of_several_values_still_narrows_other_filters(examples):
    filters = Filters(genre=["rock", "folk"], album=["jazz", "rock"])
    assert names(examples.find("late", filters)) == {"late-drums"}


def test_several_folders_mean_any_of_them(library, music):
    for number, name in enumerate("abc"):
        (music / name).mkdir()
        write(music / name / f"{name}.flac", tone(300 + 100 * number))
    library.index(music)
    assert names(library.find(filters=Filters(folder=music / "b"))) == {"b"}
    many = [music / "a", str(music / "c"), *(music / f"absent {number}" for number in range(1200))]
    assert names(library.find(filters=Filters(folder=many))) == {"a", "c"}
    printed = timbrel(library.folder, "find", "--folder", music / "a", "--folder", music / "c", "-f", "paths").stdout
    assert printed.split() == [str(music / "a/a.flac"), str(music / "c/c.flac")]


@pytest.mark.parametrize(
    "wrong",
    [
        {"min_year": "1990"},
        {"artist": 5},
        {"genre": ["rock", 5]},
        {"drums": "no"},
        {"folder": 1},
        {"max_duration": [1]},
    ],
)
def test_a_wrong_type_is_refused_by_the_name_of_its_argument(wrong):
    with pytest.raises(ArgumentError, match=f"^{next(iter(wrong))} ") as caught:
        Filters(**wrong)
    assert "--" not in str(caught.value)


def test_numpy_values_work(examples):
    plain = Filters(min_year=2021, max_drum_share=0.5, drums=False, genre=["classical", "folk"])
    from_numpy = Filters(
        min_year=np.int64(2021), max_drum_share=np.float32(0.5), drums=np.False_, genre=np.array(["classical", "folk"])
    )
    assert examples.find(filters=from_numpy) == examples.find(filters=plain) != []


def test_filters_keep_what_they_were_given_and_can_be_keys():
    assert Filters(artist="abba").artist == "abba"
    assert len({Filters(artist="abba"), Filters(artist="abba"), Filters()}) == 2
    assert repr(Filters(drums=False, min_year=0)) == "Filters(drums=False, min_year=0)"


def test_a_message_names_an_argument_in_python_and_a_flag_in_the_command(examples):
    with pytest.raises(ArgumentError, match="`mostly=`"):
        examples.find(filters=Filters(min_share=0.3))
    assert "with --mostly" in timbrel(examples.folder, "find", "--min-share", "0.3").stderr


def test_false_does_not_shuffle(examples):
    assert examples.find(shuffle=False) == examples.find() != examples.find(shuffle=0)
    assert examples.similar("nocturne", limit=4, shuffle=False) == examples.similar("nocturne", limit=4)
    assert examples.playlist("nocturne", shuffle=False) == examples.playlist("nocturne")


def test_a_track_prints_as_one_short_line(examples):
    (track,) = examples.find("nocturne")
    assert repr(track) == f"<Track {track.id} 'Example Chamber Players - Nocturne'>"
    others = [*examples.similar(track), *examples.passages(filters=Filters(drums=True)), examples.show(track)]
    assert max(len(repr(each)) for each in others) < 100


def test_a_search_by_time_fills_an_old_library_or_says_why_it_cannot(library, monkeypatch):
    unpack(2, library.folder)
    with monkeypatch.context() as patch:
        patch.setattr(database, "_open_file", database._open_read_only)  # permissions would not stop root
        with pytest.raises(TimbrelError, match="cannot be written here"):
            library.find(filters=Filters(mostly="piano"))
    assert [track.title for track in library.find(filters=Filters(mostly="piano"))] == ["Nocturne"]
