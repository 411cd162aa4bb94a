"""Asking the page what plays when, in headless Chromium, on a desktop and on a phone."""

import re

import pytest
import soundfile
from playwright.sync_api import expect

from pages import audio, button, open_track, shows
from sounds import wait_for
from timbrel.search import Filters, Variety, m3u_lines


@pytest.fixture(params=[1280, 360], ids=["desktop", "phone"], autouse=True)
def width(request, page):
    page.set_viewport_size({"width": request.param, "height": 760})
    yield
    parts = "[document.documentElement, ...document.querySelectorAll('main, main > section')]"
    assert page.evaluate(f"{parts}.every(each => each.scrollWidth <= each.clientWidth)")


def test_the_picture_of_the_collection_leads_to_any_only_and_exclusions(page, collection):
    page.goto("")
    button(page, f"piano, {collection.count(filters=Filters(instruments=['piano']))} tracks").click()
    shows(page, "#results", collection.find(filters=Filters(instruments=["piano"])))
    page.get_by_label("How the instruments must play").select_option("With only")
    shows(page, "#results", collection.find(filters=Filters(only=["piano"])))
    page.get_by_label("How the instruments must play").select_option("With any of")
    button(page, re.compile("^With strings")).click()
    page.get_by_text("Filters…").click()
    page.get_by_label("Not the genre").fill("jazz")
    page.keyboard.press("Enter")
    expect(page).to_have_url(re.compile("without_genre"))
    page.keyboard.press("Escape")
    page.get_by_label("Order").select_option("Longest playing first")
    filters = Filters(any_of=["piano", "strings"], without_genres=["jazz"])
    shows(page, "#results", collection.find(filters=filters, sort="share"))
    expect(page.locator("#results .row").first).to_contain_text(re.compile(r"\d+% of the time"))


def test_typed_instruments_are_offered_as_filters(page, collection):
    page.goto("")
    page.get_by_role("searchbox").fill("piano no drums")
    button(page, re.compile("with piano without drums")).click()
    shows(page, "#results", collection.find(filters=Filters(instruments=["piano"], drums=False)))
    expect(page.get_by_role("searchbox")).to_have_value("")


def test_a_passage_plays_alone_and_can_be_saved(page, collection):
    page.goto("?view=passages&drums=true&q=late")
    (track,) = collection.passages("late", Filters(drums=True))
    seconds = track.passage[1] - track.passage[0]
    button(page, "Play Late Drums").click()
    wait_for(lambda: audio(page, "currentTime") > 0.1)
    assert audio(page, "duration") == pytest.approx(seconds, abs=0.01)
    with page.expect_download() as download:
        page.get_by_role("button", name="Save this passage").click()
    assert soundfile.info(download.value.path()).duration == pytest.approx(seconds, abs=0.01)
    page.get_by_label("Seconds at least").fill("20")
    page.keyboard.press("Enter")
    expect(page.locator("#results")).to_contain_text("No passage matches")


def test_a_playlist_with_a_destination_a_length_caps_and_a_shuffle(page, collection):
    track = open_track(page, collection, "nocturne", "&tab=drift")
    expect(page.locator(".label", has_text="piano")).to_contain_text(re.compile(r"\d+% sure\s*plays \d+%"))
    page.get_by_label("Travel to").fill("open road")
    button(page, re.compile("^Open Road")).click()
    for label, value in (("Tracks", "5"), ("Per artist", "2")):
        page.get_by_role("spinbutton", name=label).fill(value)
        page.keyboard.press("Enter")
    button(page, "Shuffle").last.click()
    expect(page).to_have_url(re.compile("variation="))
    seed = int(re.search(r"variation=(\d+)", page.url)[1])
    wanted = collection.playlist(track, "open road", length=5, variety=Variety(max_per_artist=2), shuffle=seed)
    shows(page, "#track", wanted)


def test_an_album_or_an_m3u_file_as_the_seed(page, collection):
    open_track(page, collection, "late drums")
    page.get_by_label("Start from").select_option("its album")
    shows(page, "#track", collection.similar("album:late drums"))
    page.goto("")
    seeds = collection.find("nocturne") + collection.find("second side")
    playlist = {"name": "mine.m3u8", "mimeType": "", "buffer": "\n".join(m3u_lines(seeds)).encode()}
    page.get_by_label("More like a playlist").set_input_files(playlist)
    shows(page, "#track", collection.similar(seeds))


def test_one_key_answers_a_doubt_and_another_takes_it_back(page, collection):
    first, second, *_ = collection.doubts()
    page.goto("")
    page.get_by_role("link", name="Check tags").click()
    expect(page.locator(".review h2")).to_have_text(f"Do you hear {first.doubted}?")
    wait_for(lambda: audio(page, "currentTime") > 0)
    page.keyboard.press("n")
    expect(page.locator(".review")).to_contain_text("1 answered")
    expect(page.locator(".review h2")).to_have_text(f"Do you hear {second.doubted}?")
    assert collection.show(first).corrections == {first.doubted: False}
    page.keyboard.press("u")
    expect(button(page, "Undo")).to_be_disabled()
    assert collection.show(first).corrections == {}
