"""Steps that the tests of the page share."""

from pathlib import Path

from playwright.sync_api import expect

expect.set_options(timeout=30_000)


def button(page, name):
    return page.get_by_role("button", name=name, exact=isinstance(name, str))


def open_track(page, collection, words, more=""):
    track = collection.show(words).track
    page.goto(f"?track={track.id}{more}")
    expect(page.locator(".timeline .surface")).to_be_visible()
    return track


def shows(page, where, tracks):
    expect(page.locator(f"{where} .row .naming a")).to_have_text([track.title or track.path.stem for track in tracks])


def saved_playlist(page, where):
    """Press Save playlist, and return the paths in the file."""
    with page.expect_download() as download:
        page.locator(where).get_by_role("button", name="Save playlist").click()
    assert download.value.suggested_filename == "timbrel.m3u8"
    lines = Path(download.value.path()).read_text(encoding="utf-8").splitlines()
    return [Path(line) for line in lines if not line.startswith("#")]


def audio(page, name):
    return page.locator("audio").evaluate(f"audio => audio.{name}")
