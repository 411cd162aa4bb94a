"""Tempo, key and energy on the page."""

import shutil
from urllib.parse import parse_qs, urlparse

import pytest
from playwright.sync_api import expect

from pages import button, open_track, shows
from timbrel.search import Filters, Flow, Library

PACES = {"nocturne": (60, "Am", 0.1), "fanfare": (62, "C", 0.3), "open road": (160, "E", 0.8)}


@pytest.fixture(scope="module")
def collection(examples, tmp_path_factory):
    library = Library(shutil.copytree(examples.folder, tmp_path_factory.mktemp("paced") / "library"))
    for name, pace in PACES.items():
        library.correct(name, descriptors=dict(zip(("tempo", "key", "energy"), pace)))
    return library


@pytest.fixture(scope="module")
def address(serve, collection):
    with serve(collection) as running:
        yield running


def asked(page):
    return {name: float(value) for name, (value,) in parse_qs(urlparse(page.url).query).items()}


@pytest.mark.parametrize("width", [1280, 390])
def test_dragging_a_box_on_the_plot_asks_for_its_tracks(page, collection, width):
    page.set_viewport_size({"width": width, "height": 800})
    page.goto("")
    plot = page.locator(".pace-plot svg")
    expect(plot.locator("circle").first).to_be_visible()
    plot.scroll_into_view_if_needed()
    area = plot.bounding_box()

    def point(tempo, energy):
        return area["x"] + area["width"] * (tempo - 40) / 180, area["y"] + area["height"] * (1 - energy)

    page.mouse.click(*point(100, 0.5))
    assert asked(page) == {}
    page.mouse.move(*point(170, 0.7))
    page.mouse.down()
    page.mouse.move(*point(150, 1.05), steps=3)
    page.mouse.up()
    assert asked(page) == pytest.approx({"min_tempo": 150, "max_tempo": 170, "min_energy": 0.7}, rel=0.02)
    expect(page.locator("#results .row")).to_have_count(1)
    expect(page.locator("#results .row")).to_contain_text("160 BPM · E major · energy 0.80")
    expect(page.locator("#active .removal")).to_have_count(3)
    if width > 820:
        expect(plot.locator("rect")).to_have_count(1)
        button(page, "Clear the box").click()
        shows(page, "#results", collection.find())


def test_the_plot_counts_the_tracks_that_the_other_filters_leave(page, collection):
    cells = page.request.get("api/pace?drums=true&min_tempo=300").json()
    assert sum(cell["tracks"] for cell in cells) == collection.count(filters=Filters(drums=True))
    assert {"tempo": 160, "energy": 0.8, "tracks": 1} in cells


def test_typed_words_offer_ranges(page, collection):
    page.goto("")
    page.get_by_label("Search").fill("calm, no drums, under 61 bpm")
    button(page, "1 track without drums, tempo at most 61, energy at most 0.35").click()
    shows(page, "#results", collection.find("nocturne"))


def test_a_list_fills_minutes_and_takes_half_the_tempo(page, collection):
    page.goto("?min_tempo=119&max_tempo=125")
    page.locator("#filters summary").click()
    page.get_by_label("Half or double tempo too").check()
    page.keyboard.press("Escape")
    filters = Filters(descriptors={"tempo": (119, 125)}, half_double=True)
    expect(page.locator("#results")).to_contain_text("Nocturne")
    shows(page, "#results", collection.find(filters=filters))
    page.get_by_label("Fill minutes").fill("1")
    page.keyboard.press("Enter")
    shows(page, "#results", collection.find(filters=filters, duration=60))


def test_a_playlist_follows_its_energy_and_dj_controls(page, collection):
    open_track(page, collection, "nocturne", "&tab=drift&length=4")
    expect(page.locator("#track > header")).to_contain_text("60 BPM (set by you) · A minor (set by you)")
    shows(page, "#track", collection.playlist("nocturne", length=4))
    page.locator("#track").get_by_label("Energy", exact=True).select_option("Rise in energy")
    shows(page, "#track", collection.playlist("nocturne", length=4, flow=Flow(energy="rise")))
    page.get_by_label("DJ: match tempo and key").check()
    expect(page.locator("#track .row .naming a")).to_have_text(["Nocturne", "Fanfare"])


def test_undoing_an_answer_in_check_tags_keeps_a_corrected_tempo(page, collection):
    (doubt,) = collection.doubts(limit=1)
    collection.correct(doubt, descriptors={"tempo": doubt.descriptors["tempo"]})
    page.goto("?view=review")
    for name in ("Yes", "Undo"):
        with page.expect_response("**/corrections"):
            button(page, name).click()
    details = collection.show(doubt)
    assert (details.corrections, details.origins["tempo"]) == ({}, "correction")
