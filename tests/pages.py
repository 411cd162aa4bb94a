"""Steps that the tests of the page share."""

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


def audio(page, name):
    return page.locator("audio").evaluate(f"audio => audio.{name}")
