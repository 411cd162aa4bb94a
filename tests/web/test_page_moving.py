"""Playing through a long list, going back, and the keyboard."""

import re

import pytest
from playwright.sync_api import expect

from pages import button, saved_playlist, shows
from sounds import InlineWorkers, tone, write
from timbrel.search import Library

TRACKS = 64


@pytest.fixture(scope="module")
def many(tmp_path_factory):
    folder = tmp_path_factory.mktemp("many")
    for number in range(TRACKS):
        write(folder / f"music/tone {number:02}.flac", tone(200 + 10 * number, 1))
    library = Library(folder / "library")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("timbrel.indexer.workers.start.LocalWorkers", InlineWorkers)
        library.index(folder / "music")
    return library


@pytest.fixture(scope="module")
def many_address(serve, many):
    with serve(many) as running:
        yield running


def test_playing_and_saving_go_beyond_the_rows_that_are_shown(page, many, many_address):
    page.goto(many_address)
    assert saved_playlist(page, "#results") == [track.path for track in many.find()]
    expect(page.locator("#results .row")).to_have_count(50)
    button(page, "Play tone 49").click()
    expect(page.locator("#player .naming a")).to_have_text(re.compile("tone 5[1-9]"))


@pytest.mark.parametrize("width", [1280, 390])
def test_back_returns_to_each_search_and_to_the_place_in_its_list(page, many, many_address, width):
    page.set_viewport_size({"width": width, "height": 760})
    page.goto(f"{many_address}?q=tone")
    button(page, "Show more").click()
    row = page.get_by_role("link", name="tone 58")
    row.click()
    page.get_by_role("link", name="All tracks").click()
    expect(page.locator("#results").get_by_role("link", name="tone 58")).to_be_focused()
    expect(row).to_be_in_viewport()
    for words in ("07", "11"):
        page.get_by_role("searchbox").fill(words)
        shows(page, "#results", many.find(words))
    page.go_back()
    shows(page, "#results", many.find("07"))
    page.go_back()
    expect(row).to_be_in_viewport()


def test_the_focus_is_never_lost_and_play_is_near(page, collection):
    page.goto("")
    first_play = page.locator("#results .row button").first
    expect(first_play).to_be_visible()
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(first_play).to_be_focused()
    button(page, re.compile("^With piano")).focus()
    page.keyboard.press("ArrowRight")
    expect(button(page, "Without piano")).to_be_focused()
    page.keyboard.press("Tab")
    expect(page.get_by_role("link", name="Tracks", exact=True)).to_be_focused()

    page.goto(f"?track={collection.show('nocturne').track.id}&tab=drift")
    field = page.get_by_label("Travel to")
    field.fill("open")
    button(page, re.compile("^Open Road")).focus()
    page.keyboard.press("Escape")
    expect(field).to_be_focused()
    field.fill("open road")
    page.keyboard.press("Enter")
    expect(button(page, "Remove the destination, Open Road")).to_be_focused()
    page.keyboard.press("Enter")
    expect(field).to_be_focused()


@pytest.mark.parametrize("width", [1280, 390, 320])
def test_the_names_on_tiles_are_whole(page, width):
    page.set_viewport_size({"width": width, "height": 760})
    page.goto("")
    expect(page.locator(".tile").first).to_be_visible()
    cut = "names => names.filter(name => name.scrollWidth > name.clientWidth).map(name => name.textContent)"
    assert page.locator(".tile strong").evaluate_all(cut) == []
    overhang = "button => button.getBoundingClientRect().right - button.closest('.tile').getBoundingClientRect().right"
    assert all(member.evaluate(overhang) <= 0 for member in page.locator(".members button:visible").all())
