"""Albums, artists and copies, as people file and tag them."""

import numpy as np
import pytest

from sounds import example, tagged, tone
from timbrel.search import Filters, Variety

ORDER = ["Spring", "Summer", "Autumn", "Winter"]
FILINGS = {
    "one folder": lambda disc: ("Year", {"album": "Year", "discnumber": f"{disc}/2"}),
    "subfolders": lambda disc: (f"Year/CD{disc}", {"album": "Year"}),
    "titles": lambda disc: (f"Year (Disc {disc})", {"album": f"Year [CD {disc}]"}),
    "no album tag": lambda disc: (f"Year/Disc {disc}", {}),
    "own names": lambda disc: (["Year/Warm", "Year/Cold"][disc - 1], {"album": "Year", "discnumber": str(disc)}),
}


@pytest.mark.parametrize("filing", FILINGS)
def test_an_album_is_one_and_in_order_however_its_discs_are_filed(library, music, filing):
    for number, title in enumerate(ORDER):
        folder, tags = FILINGS[filing](number // 2 + 1)
        tags |= {"title": title, "artist": title, "tracknumber": str(9 + number % 2)}
        tagged(music / folder / f"{ORDER[-1 - number][::-1]}.flac", tone(200 + 90 * number, 1 + number / 2), **tags)
    seed = tagged(music.parent / "seed.flac", tone(150))
    library.index(music)
    assert [track.title for track in library.find()] == ORDER
    assert len(library.similar(seed, variety=Variety(max_per_album=1))) == 1


def test_two_albums_of_one_title_stay_apart(library, music):
    for folder, artist, disc in (("w", "Ann", 2), ("x", "Bob", 2), ("y", "Ann", 1), ("z", "Bob", 1)):
        tagged(music / folder / "a.flac", tone(), album="Hits", artist=artist, discnumber=str(disc))
    library.index(music)
    assert [(*track.artists, track.disc_number) for track in library.find()] == [
        ("Ann", 1),
        ("Ann", 2),
        ("Bob", 1),
        ("Bob", 2),
    ]


def test_guests_count_towards_the_cap_of_an_artist(library, music):
    for number, artist in enumerate(["Ann", "Bob; Ann", "Cy feat. Ann", "Ann / Eve", "Ann/Eve"]):
        tagged(music / f"{number}.flac", tone(200 + 90 * number, 1 + number / 2), artist=artist)
    tagged(music / "5.flac", tone(800, 4), artist="Hal & Ann", artists=["Hal", "Ann"])
    library.index(music)
    listed = library.similar(tagged(music.parent / "seed.flac", tone(150, 5)), variety=Variety(max_per_artist=1))
    assert len(listed) == 2
    assert ["Ann/Eve"] in [track.artists for track in listed]


def test_under_one_title_only_what_sounds_alike_is_a_copy(library, music):
    tags = {"title": "Allegro", "artist": "Quartet"}
    quartet = example("quartet-in-g")[:320000]
    tagged(music / "a/1.flac", quartet, **tags)
    tagged(music / "b/1.flac", np.concatenate([np.zeros(60000), 0.5 * quartet[:-16000]]), **tags)
    tagged(music / "c/1.flac", example("chorale")[:320000], **tags)
    library.index(music)
    seed = tagged(music.parent / "seed.flac", example("fanfare")[:80000])
    assert sorted(track.path.parent.name for track in library.similar(seed)) in (["a", "c"], ["b", "c"])


TYPED = {
    "R.E.D.": ["red", "r.e.d", "r e d"],
    "J. S. Brook": ["js brook", "j.s. brook"],
    "AB/CD": ["abcd", "ab cd", "ab-cd"],
    "KLM": ["k.l.m."],
    "Salt & Pepper": ["salt and pepper", "salt pepper", "salt & pepper"],
    "Oil and Vinegar": ["oil & vinegar"],
    "L’Été": ["ete", "lete", "l'ete"],
    "M!nt": ["mint", "m!nt"],
    "दिल": ["दिल"],
    "दाल": ["दाल"],
    "ガラス": ["ガラス", "ｶﾞﾗｽ"],
    "カラス": ["カラス"],
    "ข้าว": ["ข้าว"],
    "ขาว": ["ขาว"],
    "мой": ["МОЙ"],
    "мои": ["мои"],
    "שָׁלוֹם": ["שלום"],
}


def test_names_as_people_type_them(library, music):
    for number, artist in enumerate(TYPED):
        tagged(music / f"{number}.flac", tone(seconds=0.5), artist=artist)
    library.index(music)
    for artist, spellings in TYPED.items():
        for typed in spellings:
            assert [artist] in [track.artists for track in library.find(typed)], typed
            assert [track.artists for track in library.find(filters=Filters(artist=typed))] == [[artist]], typed
