"""The library changes while the page is open."""

import shutil

from playwright.sync_api import expect

from pages import audio, button, shows
from sounds import EXAMPLES, wait_for


def test_a_deleted_song_is_named_and_leaves_the_lists(page, own_examples, own_address):
    _, gone, after, *_ = own_examples.find()
    page.goto(f"{own_address}?track={gone.id}")
    page.locator("#results .row button").first.click()
    button(page, "Pause").click()
    gone.path.unlink()
    own_examples.index()
    expect(page.locator("#track")).to_contain_text(f"“{gone.title}” is no longer in the library")
    shows(page, "#results", own_examples.find())
    button(page, "Next").click()
    expect(page.locator("#player .naming a")).to_have_text(after.title)
    wait_for(lambda: audio(page, "currentTime") > 0)


def test_a_missing_file_is_skipped(page, own_examples, own_address):
    missing, after, *_ = own_examples.find()
    missing.path.unlink()
    page.goto(own_address)
    button(page, f"Play {missing.title}").click()
    expect(page.locator("#toast")).to_contain_text(f"“{missing.title}” cannot be played")
    expect(page.locator("#player .naming a")).to_have_text(after.title)


def test_a_first_folder_is_added_and_rescanned(page, serve, library, music, tmp_path):
    shutil.copy(EXAMPLES / "nocturne.ogg", music)
    (music / "<b>broken.mp3").write_bytes(b"not music" * 500)
    with serve(library) as address:
        page.goto(address)
        view = page.locator(".library")
        page.get_by_label("Your music folder").fill(str(music / "typo"))
        page.keyboard.press("Enter")
        expect(view).to_contain_text("does not exist")
        page.get_by_label("Your music folder").fill(str(music))
        page.keyboard.press("Enter")
        expect(page.get_by_label("Progress of the scan")).to_be_visible()
        expect(view).to_contain_text("The scan has ended: 1 analysed, 1 failed.")
        expect(view).to_contain_text("<b>broken.mp3")
        expect(page.get_by_label("Your music folder")).to_be_hidden()
        music.rename(tmp_path / "unplugged")
        button(page, "Rescan").click()
        expect(view).to_contain_text("Offline")
        page.get_by_role("link", name="Tracks").click()
        expect(page.locator("#results .row a")).to_have_text(["Nocturne"])


def test_one_lost_request_is_tried_again_and_a_server_that_returns_is_noticed(page, collection):
    page.route("**/api/tracks?*", lambda route: route.abort(), times=1)
    page.goto("?q=sketches")
    shows(page, "#results", collection.find("sketches"))
    page.route("**/api/**", lambda route: route.abort())
    page.get_by_role("searchbox").fill("nocturne")
    expect(page.locator("#results").get_by_role("button", name="Try again")).to_be_visible()
    page.wait_for_event("requestfailed", lambda request: "revision" in request.url)
    page.unroute("**/api/**")
    shows(page, "#results", collection.find("nocturne"))


def test_without_its_token_the_page_asks_for_it(page, serve, library):
    with serve(library, "--token", "a-token-of-this-test") as address:
        page.goto(address.partition("?")[0])
        for token, answer in (("wrong", "That token is wrong"), ("a-token-of-this-test", "The library is empty")):
            page.get_by_label("Token").fill(token)
            page.keyboard.press("Enter")
            expect(page.locator("body")).to_contain_text(answer)
