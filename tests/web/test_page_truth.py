"""The list is what the controls say, and only what the user meant is stored or saved."""

import re

import pytest
import soundfile
from playwright.sync_api import expect

from pages import button, open_track, saved_playlist, shows
from sounds import EXAMPLES
from timbrel.search import Filters


def ask(page, words):
    page.get_by_role("searchbox").fill(words)
    page.keyboard.press("Enter")


def add_filter(page, label, text):
    page.locator("#filters").get_by_label(label, exact=True).fill(text)
    page.keyboard.press("Enter")


def test_the_library_s_own_names_are_offered_and_others_refused(page, collection):
    page.goto("?without_folder=Nowhere")
    expect(page.locator("#active")).to_contain_text("Nowhere (matches nothing)")
    page.goto("")
    page.locator("#filters summary").click()
    add_filter(page, "Not the artist", "Nobody")
    expect(page.locator("#filters")).to_contain_text("No artist of the library is called “Nobody”")
    page.get_by_label("Not the artist").fill("folk")
    expect(page.locator("#choices-without_artist option")).to_have_attribute("value", "Example Folk Club")
    page.get_by_label("Not the artist").fill("")
    add_filter(page, "Not the folder", "Wesnoth")
    expect(page.locator("#filters")).to_contain_text("No folder of the library")
    add_filter(page, "Not the folder", "music")
    expect(page.locator("#filters")).to_contain_text("Several folders fit")
    assert "without" not in page.url
    add_filter(page, "Not the folder", "Examples/Music")
    shows(page, "#results", collection.find(filters=Filters(without_folders=[EXAMPLES])))


def test_a_typed_question_is_answered_and_replaces_the_instruments_asked_for(page, collection):
    page.goto("?only=strings")
    ask(page, "piano or cello")
    shows(page, "#results", collection.find(filters=Filters(any_of=["piano", "cello"])))
    expect(page.locator("#phrase")).to_have_text("“piano or cello” was read as: with piano or cello.")
    expect(page.locator(".chip.with .name")).to_have_text(["piano", "cello"])
    ask(page, "Tracks with piano and no drums.")
    shows(page, "#results", collection.find(filters=Filters(instruments=["piano"], drums=False)))
    expect(page.get_by_label("No drums")).to_be_checked()


def test_words_count_passages_where_passages_are_listed(page, collection):
    page.goto("?view=passages&min_length=9")
    page.get_by_role("searchbox").fill("no drums, guitar")
    passages = collection.passages(filters=Filters(instruments=["guitar"], drums=False), min_length=9)
    button(page, re.compile(f"^{len(passages)} passages")).click()
    shows(page, "#results", passages)


def test_a_phone_shows_every_active_filter(page):
    page.set_viewport_size({"width": 390, "height": 760})
    page.goto("?only=strings&any=violin&any=cello&without=banjo&without=choir")
    labels = ["With any of: violin", "With any of: cello", "With only: strings", "Without: banjo", "Without: choir"]
    for label in labels:
        expect(button(page, f"Remove {label}")).to_be_in_viewport(ratio=1)


@pytest.mark.parametrize(("label", "field"), [("With only", "only"), ("Mostly", "mostly"), ("With any of", "any_of")])
def test_drums_go_by_how_the_instruments_must_play(page, collection, label, field):
    page.goto("?view=passages&instrument=guitar")
    page.get_by_label("How the instruments must play").select_option(label)
    page.locator("#drums span").get_by_text("Drums", exact=True).click()
    expect(page).to_have_url(re.compile(f"{field.removesuffix('_of')}=drums"))
    shows(page, "#results", collection.passages(filters=Filters(**{field: ["guitar", "drums"]})))
    page.goto("?view=passages&drums=true")
    page.get_by_label("How the instruments must play").select_option(label)
    shows(page, "#results", collection.passages(filters=Filters(**{field: ["drums"]})))
    expect(page.get_by_role("radio", name="Drums", exact=True)).to_be_checked()


@pytest.mark.parametrize(
    "query", ["only=strings", "any=piano&any=brass", "instrument=bass&min_share=0.9", "view=passages&drums=false"]
)
def test_a_tile_lists_as_many_as_it_says(page, query):
    page.goto(f"?{query}")
    tiles = page.locator(".tile .whole")
    expect(tiles.first).to_be_visible()
    for label in [tile.get_attribute("aria-label") for tile in tiles.all()][:4]:
        button(page, label).click()
        expect(page.locator("#results")).to_be_focused()
        expect(page.locator("#results")).to_have_attribute("aria-busy", "false")
        expect(page.locator("#results h2")).to_have_text(label.partition(", ")[2])
        page.go_back()


def test_what_follows_a_typed_number_is_not_lost(page, collection):
    track = open_track(page, collection, "nocturne", "&tab=drift&view=review")
    expect(page.locator(".review h2")).to_be_visible()
    doubts = collection.doubts()
    tracks = page.get_by_role("spinbutton", name="Tracks")
    tracks.fill("4")
    page.keyboard.press("Tab")
    expect(page.get_by_role("spinbutton", name="Minutes")).to_be_focused()
    tracks.fill("5")
    page.get_by_label("Travel to").click(delay=150)
    page.keyboard.type("sunny", delay=60)
    expect(page.get_by_label("Travel to")).to_have_value("sunny")
    assert collection.doubts() == doubts
    tracks.fill("3")
    assert saved_playlist(page, "#track") == [each.path for each in collection.playlist(track, length=3)]
    expect(page.get_by_label("Travel to")).to_have_value("")
    tracks.fill("6")
    page.locator("#track .row button").nth(1).click(delay=400)
    expect(page.locator("#player .naming a")).to_have_text(collection.playlist(track, length=3)[1].title)


def test_a_double_click_stores_one_correction_and_each_is_undone_alone(page, own_examples, own_address):
    track = own_examples.correct("open road", descriptors={"tempo": 54}).track
    page.goto(f"{own_address}?track={track.id}")
    button(page, "Remove drums").dblclick(delay=150)
    button(page, "Remove electric guitar").dblclick(delay=150)
    expect(page.locator(".corrections .removal span")).to_have_text(["no drums", "no electric guitar", "54 BPM"])
    button(page, "Undo: no drums").click()
    expect(button(page, "Remove drums")).to_be_visible()
    button(page, "Undo: 54 BPM").click()
    expect(page.locator(".corrections .removal span")).to_have_text(["no electric guitar"])
    assert own_examples.show(track).corrections == {"electric guitar": False}
    assert own_examples.show(track).origins["tempo"] == "analysis"


def test_check_tags_and_the_timeline_see_each_other(page, own_examples, own_address):
    first, second, *_ = own_examples.doubts()
    page.goto(f"{own_address}?view=review&track={first.id}")
    question = page.locator(".review h2")
    expect(question).to_have_text(f"Do you hear {first.doubted}?")
    button(page, "Yes").dblclick(delay=200)
    expect(button(page, f"Undo: has {first.doubted}")).to_be_visible()
    expect(page.locator(".review")).to_contain_text("1 answered")
    page.get_by_label("Add an instrument").select_option("banjo")
    button(page, "Add").click()
    expect(button(page, "Undo: has banjo")).to_be_visible()
    button(page, "Undo").click()
    expect(page.locator(".corrections .removal span")).to_have_text(["has banjo"])
    expect(question).to_have_text(f"Do you hear {first.doubted}?")
    assert own_examples.show(second).corrections.keys() <= {"banjo"}
    own_examples.correct(first, remove=[first.doubted])
    expect(question).to_have_text(f"Do you hear {second.doubted}?")
    expect(page.locator(".review .naming a")).to_have_text(second.title)


def test_the_saved_playlist_is_the_one_on_the_screen(page, own_examples, own_address):
    page.route("**/revision", lambda route: route.fulfill(json="unchanged"))
    filters = Filters(without=["banjo"])
    shown = own_examples.playlist("nocturne", length=4, filters=filters)
    page.goto(f"{own_address}?track={shown[0].id}&tab=drift&length=4&without=banjo")
    shows(page, "#track", shown)
    own_examples.correct(shown[1], add=["banjo"])
    assert saved_playlist(page, "#track") == [track.path for track in shown]
    page.route("**/m3u", lambda route: route.fulfill(status=400, json={"error": "the library is busy; try again"}))
    page.locator("#track").get_by_role("button", name="Save playlist").click()
    expect(page.locator("#toast")).to_have_text("Nothing was saved. The library is busy; try again.")


def test_a_passage_of_a_whole_track_is_saved_as_wav(page):
    page.goto("?view=passages&drums=false&q=lossless")
    expect(page.locator("#results .row .time")).to_have_text("0:00–0:08")
    with page.expect_download() as download:
        button(page, "Save this passage of lossless").click()
    assert download.value.suggested_filename.endswith(".wav")
    assert soundfile.info(download.value.path()).format == "WAV"


def test_a_playlist_shows_no_start_end_or_passage_that_it_does_not_follow(page, collection):
    destination = collection.show("open road").track.id
    open_track(page, collection, "nocturne", f"&from=2&to=9&destination={destination}&without=piano&drums=false")
    expect(page.locator(".passage")).to_be_visible()
    page.get_by_role("link", name="Playlist", exact=True).click()
    expect(page.locator(".passage")).to_be_hidden()
    expect(page.locator(".seeded .hint")).to_contain_text("“Nocturne” does not pass your filters")
    expect(page.locator(".seeded .hint")).to_contain_text("The destination does not pass your filters")
    open_track(page, collection, "open road", f"&tab=drift&destination={destination}")
    expect(page.get_by_label("Travel to")).to_have_value("")
