"""The page and the routes offer every declared filter, and show descriptors."""

import re
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect

from pages import button, shows
from sounds import EXAMPLES
from timbrel.search import Filters
from timbrel.search.tracks.filters import field_filters

# For each kind of filter: what is typed, and what that means in Python.
SAMPLES = {
    "instrument": ("guitar", ["guitar"]),
    "words": ("rock", ["rock"]),
    "folder": (str(EXAMPLES), [EXAMPLES]),
    "switch": ("No", False),
    "share": ("0.7", 0.7),
    "year": ("2022", 2022),
    "time": ("0:25", 25),
    "flag": (True, True),
}


def enter(page, label, text):
    if text is True:
        page.locator("#filters").get_by_label(label).check()
    elif text in ("Yes", "No"):
        page.locator("#filters label", has_text=label).locator("select").select_option(text)
    else:
        control = page.locator("#filters").get_by_label(label, exact=True)
        control.fill(text)
        control.press("Enter")


def test_every_filter_can_be_set_on_the_page(page, collection):
    for argument, declared in field_filters().items():
        typed, value = SAMPLES[declared.kind]
        if declared.kind == "words" and "genre" not in argument:
            typed = value = "band" if "artist" in argument else "sketches"
        needed = {"mostly": ["drums"]} if argument == "min_share" else {}
        page.goto("?" + urlencode(needed, doseq=True))
        page.locator("#filters summary").click()
        enter(page, declared.label, typed)
        expect(page).to_have_url(re.compile(f"{declared.name}="))
        expect(page.locator("#results")).to_have_attribute("aria-busy", "false")
        shows(page, "#results", collection.find(filters=Filters(**needed, **{argument: value})))


@pytest.mark.parametrize("width", [1280, 360])
def test_active_filters_are_shown_and_can_be_removed(page, collection, width):
    page.set_viewport_size({"width": width, "height": 760})
    page.goto("?genre=rock&genre=<b>jazz&genre=folk&min_duration=20&max_year=junk&without=vocals")
    expect(page.locator("#results")).to_contain_text("max_year")
    button(page, "Remove Up to the year: junk").click()
    expect(page.locator("#active span")).to_have_text(
        ["Without: vocals", "No shorter than: 0:20", "Genre: rock", "Genre: <b>jazz (matches nothing)", "Genre: folk"]
    )
    shows(page, "#results", collection.find(filters=Filters(genre=["rock", "folk"], min_duration=20, without="voice")))
    button(page, "Remove Genre: folk").click()
    shows(page, "#results", collection.find(filters=Filters(genre="rock", min_duration=20, without="voice")))
    page.locator("#filters summary").click()
    expect(page.locator("#filters").get_by_label("No shorter than")).to_have_value("0:20")
    panel = page.locator("#filters .panel").bounding_box()
    assert 0 <= panel["x"] <= width - panel["width"]
    page.keyboard.press("Escape")
    button(page, "Clear the search").click()
    expect(page.locator("#active")).to_be_hidden()


def test_descriptors_are_shown_filtered_and_sorted(browser, serve, library, pitched_music, plug_in_descriptors):
    plug_in_descriptors()
    library.index(pitched_music)
    with serve(library) as address, browser.new_page(base_url=address) as page:
        assert page.request.get("api/tracks?sort=pace").status == 422
        page.goto("")
        page.get_by_label("Order").select_option("Highest pitch first")
        page.locator("#filters summary").click()
        enter(page, "Pitch at least", "400")
        expect(page.locator("#results .row a")).to_have_text(["high", "retuned", "plucked"])
        enter(page, "Touch", "staccato")
        page.keyboard.press("Escape")
        expect(page.locator("#results .row")).to_have_count(1)
        expect(page.locator("#results .row")).to_contain_text("450 Hz · struck")
        page.locator("#results .row a").click()
        expect(page.locator("#track > header")).to_contain_text("450 Hz · struck")
