"""The page, driven in headless Chromium."""

import re
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

from duets import decibels, duet, perform
from mixers import saved, saved_mix
from pages import audio, button, open_track, shows
from sounds import wait_for
from timbrel.dsp.scores.midi import write_midi
from timbrel.dsp.scores.model import Part
from timbrel.search import Filters


def test_searching_by_words_chips_and_drums_lives_in_the_address(page, collection):
    page.goto("")
    page.get_by_role("searchbox", name="Search").fill("sketches")
    shows(page, "#results", collection.find("sketches"))
    pianos = collection.count("sketches", Filters(instruments=["piano"]))
    button(page, f"With piano, {pianos}").click()
    shows(page, "#results", collection.find("sketches", Filters(instruments=["piano"])))
    button(page, "Without piano").click()
    page.get_by_text("No drums").click()
    wanted = collection.find("sketches", Filters(without=["piano"], drums=False))
    page.reload()
    shows(page, "#results", wanted)
    with page.expect_download() as download:
        button(page, "Save playlist").click()
    assert Path(download.value.path()).read_text().splitlines()[2::2] == [str(track.path) for track in wanted]
    page.go_back()
    shows(page, "#results", collection.find("sketches", Filters(without=["piano"])))


@pytest.mark.parametrize(
    "words",
    ["late drums", "second side", "windows", "layered", "streamed", "advanced", "apple", "packed", "lossless", "plain"],
)
def test_a_click_on_the_timeline_plays_from_there(page, collection, words):
    track = open_track(page, collection, words)
    page.locator(".surface").click()
    assert wait_for(lambda: audio(page, "readyState") and audio(page, "currentTime")) > track.duration / 2 - 0.1
    wait_for(lambda: audio(page, "currentTime") > track.duration / 2 + 0.2)
    assert audio(page, "duration") == pytest.approx(track.duration, abs=0.1)


def test_a_file_that_the_browser_rejects_is_converted(page, collection):
    page.route(re.compile("/audio$"), lambda route: route.fulfill(body="noise", content_type="audio/ogg"))
    open_track(page, collection, "chorale")
    button(page, "Play this track").click()
    wait_for(lambda: audio(page, "currentTime") > 0.2)
    assert "convert" in audio(page, "src")


def test_dragging_over_a_passage_finds_tracks_like_it(page, collection):
    track = open_track(page, collection, "late drums")
    area = page.locator(".surface").bounding_box()
    page.mouse.move(area["x"] + 0.6 * area["width"], area["y"] + 10)
    page.mouse.down()
    page.mouse.move(area["x"] + 0.9 * area["width"], area["y"] + 10, steps=3)
    page.mouse.up()
    passage = re.compile("from=(.+)&to=(.+)")
    expect(page).to_have_url(passage)  # Playwright learns of a new address only after the event
    start, end = map(float, passage.search(page.url).groups())
    assert (start, end) == pytest.approx((0.6 * track.duration, 0.9 * track.duration), abs=0.2)
    nearest = collection.similar(track, start=start, end=end)[0]
    expect(page.locator("#track .row").first).to_contain_text(f"{nearest.title}")
    expect(page.locator("#track .row .tags").first).to_contain_text(re.compile("shares.*drums"))
    expect(page.locator("#track h3")).to_have_text(re.compile(r"Like 0:\d\d to 0:\d\d"))


def test_corrections_reach_the_library_and_can_be_undone(page, collection):
    track = open_track(page, collection, "open road")
    button(page, "Remove drums").click()
    expect(button(page, "Add drums")).to_be_focused()
    page.get_by_label("Add an instrument").select_option("banjo")
    button(page, "Add").click()
    expect(page.locator("#results .row.chosen")).to_contain_text("banjo")
    assert collection.show(track).corrections == {"drums": False, "banjo": True}
    button(page, "Undo my corrections").click()
    expect(button(page, "Remove drums")).to_be_visible()
    assert collection.show(track).corrections == {}


def test_a_track_with_no_score_is_split_by_the_model(page, collection):
    open_track(page, collection, "lossless", "&tab=parts")
    button(page, "Split into voice, drums and bass").click()
    expect(page.locator(".strip .name")).to_have_text(["voice", "drums", "bass", "residual"])
    expect(page.locator(".origin")).to_contain_text("with no score")
    button(page, "Mute bass").click()
    assert len(saved_mix(page)) == 8 * 48000


DROP = """bytes => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([new Uint8Array(bytes)], "dropped.mid"));
  document.querySelector("#track").dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""


def test_a_dropped_score_gives_parts_to_mix_and_save(page, collection):
    open_track(page, collection, "duet", "&tab=parts")
    choose_score(page, "a.mid", duet(2))
    expect(button(page, "Split anyway")).to_be_visible()
    page.evaluate(DROP, list(write_midi(duet())))
    expect(page.locator(".parts .summary")).to_have_text("the whole score")
    expect(page.locator(".coverage .covered")).to_have_attribute("title", "Follows the score from 0:01 to 0:09")
    expect(page.locator(".match")).to_have_text(re.compile(r"^Confidence \d+%\.$"))
    expect(page.locator(".legend span")).to_have_text(["Follows the score", "Doubtful", "Not in the score"])
    button(page, "Play the parts").click()
    expect(page.locator(".mixer .time").first).to_have_text(re.compile("0:0[1-9]"))
    button(page, "Solo cello").click()
    page.get_by_label("Level of cello").fill("-6")
    parts, _ = perform(duet())
    assert decibels(2 * saved_mix(page), parts[1]) > 12
    assert zipfile.ZipFile(saved(page, "Save the stems")).namelist() == ["flute.wav", "cello.wav", "residual.wav"]


def choose_score(page, name, score):
    page.get_by_label("Choose a score").set_input_files({"name": name, "mimeType": "", "buffer": write_midi(score)})


def test_a_forced_match_is_drawn_as_doubtful(page, collection):
    open_track(page, collection, "duet", "&tab=parts")
    choose_score(page, "wrong.mid", duet(2))
    button(page, "Split anyway").click()
    expect(page.locator(".match.forced")).to_contain_text(re.compile(r"does not seem to fit.*Confidence \d+%"))
    expect(page.locator(".origin")).to_contain_text("Split with wrong.mid")
    expect(page.locator(".coverage .doubtful").first).to_be_visible()
    expect(page.locator(".coverage .covered")).to_have_count(0)
    collection.forget_score("duet")


def test_a_transposition_and_long_names_are_shown_whole(page, collection):
    names = [f"Clarinetto in Si bemolle, con sordino {number}" for number in ("I", "II")]
    notes = duet().notes.copy()
    notes["pitch"] -= 2
    open_track(page, collection, "duet", "&tab=parts")
    choose_score(page, "low.mid", replace(duet(), notes=notes, parts=[Part(name) for name in names]))
    expect(page.locator(".match")).to_contain_text("played 2 semitones above the score")
    expect(page.locator(".strip .name")).to_have_text([*names, "residual"])
    for width in (1280, 390):
        page.set_viewport_size({"width": width, "height": 800})
        for box in page.locator(".strip .name, #track").all():
            assert box.evaluate("box => box.scrollWidth <= box.clientWidth")
    collection.forget_score("duet")


def test_the_timeline_shows_what_a_score_tells_as_soon_as_it_is_split(page, collection):
    score = write_midi(replace(duet(), parts=[Part("Tromba"), Part("<b>Fagotto</b>")]))
    open_track(page, collection, "duet", "&tab=parts")
    page.get_by_label("Choose a score").set_input_files({"name": "winds.mid", "mimeType": "", "buffer": score})
    expect(page.locator(".timeline .label", has_text="bassoon")).to_contain_text("in the score")
    expect(page.get_by_text("From the linked score, winds.mid")).to_contain_text("bassoon (“<b>Fagotto</b>”)")
    expect(page.locator(".parts .summary")).to_be_visible()
    collection.forget_score("duet")


def test_picking_a_movement_keeps_the_balance_and_the_list(page, collection):
    played = duet().notes
    other = duet(5, beats=40).notes
    second = np.concatenate([played, duet(6, beats=28).excerpt(np.arange(56), -6).notes])
    second["start"] += 25
    second["end"] += 25
    work = replace(duet(), notes=np.concatenate([other, second]))
    open_track(page, collection, "duet", "&tab=parts")
    choose_score(page, "a.mid", work)
    expect(page.locator(".parts .summary")).to_contain_text("movement 2, 0:25 to 0:3")
    button(page, "Mute flute").click()
    movement = page.get_by_label("Movement")
    movement.select_option("Movement 1")
    expect(page.locator(".parts .failed")).to_contain_text("Movement 1 of a.mid does not seem to be played")
    expect(movement).to_have_value("0")
    movement.select_option("Movement 2")
    expect(page.get_by_label("Progress")).to_be_hidden()
    expect(movement).to_have_value("2")
    expect(page.locator(".parts .failed")).to_have_count(0)
    expect(button(page, "Mute flute")).to_have_attribute("aria-pressed", "true")


def test_the_keyboard_alone_searches_plays_and_picks_a_passage(page):
    page.goto("")
    expect(page.locator(".row").first).to_be_visible()
    page.keyboard.press("/")
    page.keyboard.type("nocturne\n")
    expect(page.locator("#results .row")).to_have_count(1)

    def tab_to(selector):
        def press_tab():
            page.keyboard.press("Tab")
            return page.locator(selector + ":focus").count()

        wait_for(press_tab)

    tab_to(".row .naming a")
    page.keyboard.press("Enter")
    expect(page.locator("#track h2")).to_be_focused()
    tab_to(".surface")
    page.keyboard.press("Shift+End")
    expect(page).to_have_url(re.compile("from=0.0&to=2"))
    page.keyboard.press(" ")
    wait_for(lambda: audio(page, "currentTime") > 0)


def test_tags_stay_text_and_the_page_fits_a_phone(page, collection):
    page.set_viewport_size({"width": 360, "height": 700})
    track = open_track(page, collection, "bold")
    expect(page.locator("#track h2")).to_have_text(track.title)
    page.get_by_role("link", name="All tracks").click()
    expect(page.get_by_role("link", name=track.title)).to_be_visible()
    assert page.locator("main .naming :is(img, b)").count() == 0
    assert page.evaluate("[document.documentElement, results].every(each => each.scrollWidth <= 360)")


def test_empty_and_failed_states_say_what_to_do(page, serve, library):
    page.goto("?q=zzz&track=99999")
    expect(page.locator("#results")).to_contain_text("Try fewer words")
    expect(page.locator("#track")).to_contain_text("That track is no longer in the library")
    with serve(library) as empty:
        page.goto(empty)
        expect(page.locator("#results")).to_contain_text("The library is empty")
    page.get_by_role("searchbox", name="Search").fill("anything")
    expect(page.locator("#results")).to_contain_text("still running")
