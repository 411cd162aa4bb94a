"""The page's main paths in Firefox. Playwright drives only a build of its own, so this uses Selenium."""

from pathlib import Path

import pytest

from sounds import program, wait_for
from timbrel.search import Filters

ENTER = "\ue007"  # as WebDriver spells the key


@pytest.fixture
def firefox(tmp_path):
    driver = program("geckodriver")
    binary = Path(program("firefox")).resolve()
    from selenium import webdriver

    options = webdriver.FirefoxOptions()
    options.binary_location = str(binary)
    options.add_argument("-headless")
    options.set_preference("browser.download.folderList", 2)
    options.set_preference("browser.download.dir", str(tmp_path))
    options.set_preference("media.cubeb.force_mock_context", True)  # there may be no sound card
    with webdriver.Firefox(options, webdriver.FirefoxService(driver)) as browser:
        browser.set_window_size(1280, 900)
        browser.implicitly_wait(30)
        yield browser


def test_asking_playing_correcting_saving_and_mixing(firefox, own_examples, own_address, tmp_path):
    def find(selector):
        return firefox.find_element("css selector", selector)

    def press(text):
        firefox.find_element("xpath", f"//*[self::a or self::button][.='{text}' or @aria-label='{text}']").click()

    def texts(selector):
        return firefox.execute_script(f"return [...document.querySelectorAll('{selector}')].map(e => e.textContent)")

    def shows(where, tracks):
        wait_for(lambda: texts(f"{where} .row .naming a") == [track.title for track in tracks])

    firefox.get(own_address)
    find(".tile")
    find("#words").send_keys("piano and no drums", ENTER)
    shows("#results", own_examples.find(filters=Filters(instruments=["piano"], drums=False)))
    press("Clear the search")
    shows("#results", own_examples.find())
    press("Play Open Road")
    wait_for(lambda: find("audio").get_property("currentTime") > 0.2)

    press("Open Road")
    shows("#track", own_examples.similar("open road"))
    press("Remove drums")
    wait_for(lambda: own_examples.show("open road").corrections == {"drums": False})
    press("Undo: no drums")
    find("[aria-label='Remove drums']")

    press("Playlist")
    find(".settings [type=number]").send_keys("3")
    firefox.find_element("xpath", "//*[@id='track']//button[.='Save playlist']").click()
    saved = tmp_path / "timbrel.m3u8"
    wait_for(lambda: saved.exists() and saved.stat().st_size)
    wanted = own_examples.playlist("open road", length=3)
    assert saved.read_text(encoding="utf-8").splitlines()[2::2] == [str(track.path) for track in wanted]

    press("Parts")
    press("Split into voice, drums and bass")
    press("Mute bass")
    assert texts(".strip .name") == ["voice", "drums", "bass", "residual"]
    before = texts(".mixer .time")
    wait_for(lambda: texts(".mixer .time") != before)
