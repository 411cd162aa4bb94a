"""What the values of tags mean."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from timbrel.store.tags.albums import album_keys, position_of, sort_key
from timbrel.store.tags.artists import artist_keys, song_of
from timbrel.store.tags.dates import year_in
from timbrel.store.tags.values import is_placeholder

SPELLINGS_OF_1999 = """1999|1999-05-12|1999-05-12T08:00:00Z|12/05/1999|5.12.1999|19990512|12051999|199905|May 1999|℗1999
|c1999|'99|99|12.05.99|12-May-99|May 99|99-05-12|1999年5月12日|１９９９|١٩٩٩|2542|平成11年|1999/2011|0012-05-1999"""


@pytest.mark.parametrize("date", SPELLINGS_OF_1999.replace("\n", "").split("|"))
def test_a_date_in_any_spelling(date):
    assert year_in(date) == 1999


@pytest.mark.parametrize("date", ["", "0", "00", "0000", "0000-00-00", "9999", "unknown", "199?", "0001-01-01"])
def test_a_date_without_a_year(date):
    assert year_in(date) is None


@pytest.mark.parametrize(
    ("name", "placeholders", "real"),
    [
        (
            "title",
            "Track01|Track 7|AudioTrack 03|01 - Track 1|Piste 4|Дорожка 2|<Untitled>",
            "Track Star|1999|No. 9|New",
        ),
        ("artist", "Unknown Artist|<unknown>|Artiste inconnu|Неизвестный исполнитель|artist", "Unknown Hinson|!!!"),
        ("album", "Unknown Album (5/12/1999 8:00:00)|Unknown Title|www.example.org|Audio CD", "Unknown Pleasures"),
        ("genre", "Other|(255)|genre|Unknown", "Blues"),
    ],
)
def test_placeholders(name, placeholders, real):
    values = [*placeholders.split("|"), *real.split("|")]
    assert [value for value in values if is_placeholder(name, value)] == placeholders.split("|")


def keys(credit):
    return artist_keys({"artist": [credit]})


@pytest.mark.parametrize(
    "joint",
    ["; ", ";", " / ", "/", " feat. ", " Feat ", " ft. ", " (feat. ", " featuring ", " vs. ", " & ", ", ", " x "],
)
def test_both_artists_of_a_joined_credit_count(joint):
    assert keys(f"Ann Lee{joint}Bob Ray") >= keys("ANN LEE") | keys("Bob Ray")


@pytest.mark.parametrize("name", ["AB/CD", "Salt & Pepper", "Lee, Ann", "Rain, Snow & Hail", "Small Feat", "Loft. Two"])
def test_a_name_with_a_separator_in_it_stays_whole(name):
    assert len(keys(name)) == 1


def test_spellings_of_one_artist_and_names_of_nobody():
    assert keys("The Salt & Pepper") == keys("Salt and Pepper, The") == keys("salt and pepper")
    assert not keys("Ann Lee & His Orchestra") & keys("Bob Ray & His Orchestra")
    assert keys("Unknown Artist") == keys("Various Artists") == set()


def test_a_placeholder_names_no_song():
    assert song_of({"artist": ["Band"], "title": ["Track 01"]}) is None
    assert song_of({"artist": ["Band feat. Ann"], "title": ["Go!"]}) == song_of({"artist": ["Band"], "title": ["Go"]})


@pytest.mark.parametrize(
    ("tags", "folder", "position"),
    [
        ({"track": ["03/12"], "disc": ["2/2"]}, "Live", (2, "", 3)),
        ({"track": ["3 of 12"], "album": ["Live (Disc Two)"]}, "Live", (2, "", 3)),
        ({"track": ["3"], "disc": ["1/1"]}, "Live/CD 2 - Encores", (2, "", 3)),
        ({"track": ["2-03"]}, "Live", (2, "", 3)),
        ({"track": ["B2"]}, "Disco 2000", (None, "b", 2)),
        ({"track": ["none"], "disc": ["0"]}, "ABCD 2", (None, "", None)),
    ],
)
def test_positions(tags, folder, position):
    assert position_of(tags, folder) == position


def test_one_title_is_many_albums():
    def hits(artist, folder):
        return album_keys({"album": ["Greatest Hits"], "artist": [artist]}, folder)

    assert not hits("Ann", "a") & hits("Bob", "b")
    assert hits("Ann", "hits/CD1") & hits("Bob", "hits/CD2")


@given(
    st.dictionaries(st.sampled_from(["album", "track", "disc", "artist", "title"]), st.lists(st.text(), min_size=1)),
    st.text(),
)
def test_any_tags_have_an_order_and_keys(tags, text):
    assert sort_key(tags, text, text, 0).encode()
    assert album_keys(tags, text)
    assert "" not in artist_keys(tags)
    assert 1000 <= (year_in(text) or 1000) < 2200
