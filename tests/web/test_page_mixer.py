"""The mixer in a real browser: what it plays, remembers and saves."""

import io
import re
import zipfile

import httpx
import numpy as np
import pytest
import soundfile
from playwright.sync_api import expect

from duets import decibels
from mixers import (
    BEAT_SECONDS,
    LISTEN,
    LOW_HERTZ,
    RATE,
    Server,
    high_hertz,
    listen,
    saved,
    saved_mix,
    song,
    sounding,
    tones,
)
from pages import audio, button, open_track
from sounds import InlineWorkers, wait_for, write
from timbrel.search import Library
from timbrel.web.jobs import KEPT_JOBS, MOST_WORKING_JOBS

SECONDS = 20
LOW, HIGH = song(SECONDS)
SPLIT = "Split into voice, drums and bass"


@pytest.fixture(scope="module")
def collection(tmp_path_factory):
    music = tmp_path_factory.mktemp("music")
    write(music / "song.wav", LOW + HIGH, RATE)
    write(music / "other.wav", song(10).sum(axis=0), RATE)
    library = Library(tmp_path_factory.mktemp("library"))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("timbrel.indexer.workers.start.LocalWorkers", InlineWorkers)
        library.index(music)
    return library


@pytest.fixture(scope="module")
def server(collection):
    running = Server(collection)
    yield running
    running.stop()


@pytest.fixture(scope="module")
def address(server):
    return server.address


@pytest.fixture
def api(address):
    with httpx.Client(base_url=address + "api", trust_env=False, timeout=60) as client:
        yield client


@pytest.fixture
def hold(collection):
    """A file that holds every split after its first four seconds, until it is deleted."""
    collection.clear_cache()
    path = collection.folder / "hold"
    path.touch()
    yield path
    path.unlink(missing_ok=True)


@pytest.fixture
def mixer(page, collection):
    """The page, with the song split."""
    split(page, collection)
    expect(page.get_by_label("Progress")).to_be_hidden()
    return page


def split(page, collection):
    page.add_init_script(LISTEN)
    open_track(page, collection, "song", "&tab=parts")
    button(page, SPLIT).click()
    expect(page.locator(".mixer")).to_be_visible()


def go_to(page, name):
    page.locator("#results").get_by_role("link", name=name, exact=True).click()
    expect(page.locator("#track h2")).to_have_text(name)


def set_loop(page, start, end):
    page.get_by_label("Start of the loop").fill(start)
    page.get_by_label("End of the loop").fill(end)
    page.keyboard.press("Tab")


def loop_of(page):
    texts = [page.get_by_label(f"{end} of the loop").input_value() for end in ("Start", "End")]
    return [float(text.removeprefix("0:")) for text in texts]


def point(page, selector, seconds):
    page.locator(selector).scroll_into_view_if_needed()
    area = page.locator(selector).bounding_box()
    return {"x": area["x"] + area["width"] * seconds / SECONDS, "y": area["y"] + 10}


def beats(samples, transpose=0):
    """Return the numbers of the song's beats that are heard."""
    return np.rint((tones(samples, "high").hertz / 2 ** (transpose / 12) - high_hertz(0)) / 50).astype(int).tolist()


def check_speed_and_key(samples, speed, transpose):
    low, high = tones(samples, "low"), tones(samples, "high")
    assert len(high.times) >= 3
    assert np.diff(high.times) == pytest.approx(BEAT_SECONDS / speed, abs=0.03)
    assert low.hertz == pytest.approx(LOW_HERTZ * 2 ** (transpose / 12), rel=0.01)
    assert high.hertz == pytest.approx(high_hertz(np.array(beats(samples, transpose))) * 2 ** (transpose / 12), abs=3)
    assert np.median([np.abs(low.times - time).min() for time in high.times]) < 0.02  # the parts are together


def test_one_click_splits_a_track_with_no_score_and_says_so(mixer):
    expect(mixer.locator(".strip .name")).to_have_text(["low", "high", "residual"])
    expect(mixer.locator(".origin")).to_contain_text("cut in two by pitch")
    expect(mixer.locator(".coverage, .legend, .match")).to_have_count(0)
    assert zipfile.ZipFile(saved(mixer, "Save the stems")).namelist() == ["low.wav", "high.wav", "residual.wav"]


def test_untouched_it_plays_the_recording_itself_to_the_end(mixer):
    mixer.mouse.click(**point(mixer, ".mixer .surface", 17))
    samples, gaps = listen(mixer, 1)
    start = np.correlate((LOW + HIGH)[16 * RATE :], samples[4096:8192]).argmax() + 16 * RATE
    assert decibels(samples[4096:RATE], (LOW + HIGH)[start : start + RATE - 4096]) > 60
    assert np.median(np.abs(gaps)) < 1e-9
    expect(mixer.locator(".transport .time")).to_have_text("0:20")
    expect(button(mixer, "Play the parts")).to_be_visible()


def test_every_control_plays_the_parts_and_never_the_original(mixer):
    button(mixer, "Mute low").click()
    starts = [
        lambda: mixer.keyboard.press(" "),
        lambda: (mixer.get_by_label("Level of high").fill("-1"), mixer.keyboard.press(" ")),
        lambda: mixer.get_by_label("Start of the loop").press(" "),
        lambda: button(mixer, "Play this track").click(),
        lambda: button(mixer, "Play").click(),
        lambda: button(mixer, "Play song").click(),
        lambda: mixer.mouse.click(**point(mixer, ".timeline .surface", 3)),
    ]
    for start in starts:
        start()
        for name in ("Pause", "Pause this track", "Pause song"):
            expect(button(mixer, name)).to_be_visible()
        assert wait_for(lambda: sounding(mixer)) == ["high"]
        assert audio(mixer, "paused")
        button(mixer, "Pause the parts").click()
    expect(mixer.locator("#player")).to_contain_text("without low")


def test_the_parts_take_over_from_the_original_and_give_way_to_another_track(page, collection):
    page.add_init_script(LISTEN)
    open_track(page, collection, "song", "&tab=parts")
    page.mouse.click(**point(page, ".timeline .surface", 5))
    wait_for(lambda: audio(page, "currentTime") > 5)
    button(page, SPLIT).click()
    assert beats(listen(page, 1.2)[0])[0] >= 10
    assert audio(page, "paused")
    go_to(page, "other")
    expect(button(page, "Pause song")).to_be_visible()
    button(page, "Play this track").click()
    wait_for(lambda: audio(page, "currentTime") > 0)
    wait_for(lambda: page.evaluate("output.context.state") == "closed")


def test_speed_and_key_change_apart_as_it_plays(mixer):
    button(mixer, "Play the parts").click()
    for speed, transpose in [(0.75, 0), (1, 3), (0.5, -2), (1.25, 12)]:
        mixer.get_by_label("Speed").fill(str(speed))
        mixer.get_by_label("Key", exact=True).fill(str(transpose))
        check_speed_and_key(listen(mixer, 2.3 / speed)[0], speed, transpose)
    button(mixer, "Slower").click()
    button(mixer, "Lower").click()
    expect(mixer.locator("#player")).to_contain_text("120% speed · 11 semitones up")


@pytest.mark.parametrize("surface", [".mixer .surface", ".timeline .surface"])
def test_a_dragged_passage_loops(mixer, surface):
    mixer.mouse.move(**point(mixer, surface, 9))
    mixer.mouse.down()
    mixer.mouse.move(**point(mixer, surface, 8), steps=3)
    mixer.mouse.up()
    assert loop_of(mixer) == [8, 9]
    expect(mixer.locator(".passage:visible")).to_have_count(2)
    samples, _ = listen(mixer, 2.6)
    assert beats(samples)[:4] in ([16, 17, 16, 17], [17, 16, 17, 16])
    assert np.diff(tones(samples, "high").times) == pytest.approx(BEAT_SECONDS, abs=0.002)


def test_a_loop_is_set_by_keys_by_ear_and_by_a_finger(mixer):
    expect(mixer.locator(".mixer .surface")).to_be_focused()
    for key in ("ArrowRight", "ArrowRight", "Shift+ArrowRight"):
        mixer.keyboard.press(key)
    assert loop_of(mixer) == [2, 3]
    button(mixer, "Pause the parts").click()
    button(mixer, "Stop looping").click()
    for name, seconds in (("Start here", "4"), ("End here", "6.5")):
        mixer.get_by_label("Position", exact=True).fill(seconds)
        button(mixer, name).click()
    assert loop_of(mixer) == [4, 6.5]
    set_loop(mixer, "0:05", "soon")
    expect(mixer.locator("#toast")).to_contain_text("is no time in this track")
    assert loop_of(mixer) == [5, 6.5]

    mixer.set_viewport_size({"width": 390, "height": 800})
    screen = mixer.context.new_cdp_session(mixer)
    for kind, seconds in (("touchStart", [10]), ("touchMove", [12]), ("touchMove", [15]), ("touchEnd", [])):
        points = [point(mixer, ".mixer .surface", each) for each in seconds]
        screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    expect(mixer.get_by_label("Start of the loop")).not_to_have_value("0:05.0")
    assert loop_of(mixer) == pytest.approx([10, 15], abs=0.2)
    assert mixer.evaluate("[document.documentElement, track].every(each => each.scrollWidth <= 390)")


def test_the_saved_mix_is_what_is_heard(mixer):
    set_loop(mixer, "0:04", "6")
    mixer.get_by_label("Speed").fill("0.75")
    mixer.get_by_label("Key", exact=True).fill("-2")
    mixer.get_by_label("Times that the loop is saved").select_option("twice")
    expect(mixer.locator(".heard")).to_contain_text("0:04.0 to 0:06.0 · 75% speed · 2 semitones down")
    samples = saved_mix(mixer)
    assert len(samples) / RATE == pytest.approx(2 * 2 / 0.75, abs=0.05)
    assert beats(samples, -2) == [8, 9, 10, 11] * 2
    check_speed_and_key(samples, 0.75, -2)
    button(mixer, "Mute high").click()
    mixer.get_by_label("Format of the mix").select_option("MP3")
    assert beats(saved_mix(mixer), -2) == []
    expect(mixer.locator(".outcome")).to_have_text("Saved song (mix).mp3.")


def test_a_mix_that_would_clip_is_turned_down_and_says_so(mixer):
    button(mixer, "Solo high").click()
    mixer.get_by_label("Level of high").fill("12")  # to a peak of 1.19
    button(mixer, "Play the parts").click()
    expect(mixer.locator(".warning")).to_contain_text(re.compile(r"Turned down by 1\.[56] dB"))
    assert np.abs(listen(mixer, 0.6)[0]).max() == pytest.approx(1, abs=0.01)
    saved_mix(mixer)
    expect(mixer.locator(".outcome")).to_contain_text(re.compile(r"turned down by 1\.[56] dB"))
    for _ in range(3):  # at least once while a tone is fading out
        mixer.get_by_label("Level of high").fill("12")
        expect(mixer.locator(".warning")).not_to_be_empty()
        mixer.get_by_label("Level of high").fill("0")
        expect(mixer.locator(".warning")).to_be_empty()


def test_each_track_keeps_its_balance_through_a_refused_drop_and_a_reload(mixer):
    def check_settings():
        expect(button(mixer, "Mute low")).to_have_attribute("aria-pressed", "true")
        expect(mixer.get_by_label("Level of high")).to_have_value("-6")
        expect(mixer.get_by_label("Speed")).to_have_value("0.8")
        assert loop_of(mixer) == [1, 3]

    button(mixer, "Mute low").click()
    mixer.get_by_label("Level of high").fill("-6")
    mixer.get_by_label("Speed").fill("0.8")
    set_loop(mixer, "1", "3")
    button(mixer, "Play the parts").click()
    mixer.get_by_label("Choose a score").set_input_files({"name": "a.mid", "mimeType": "", "buffer": b"nonsense"})
    expect(mixer.locator(".parts .failed")).to_contain_text("a.mid")
    expect(button(mixer, "Pause the parts")).to_be_visible()
    check_settings()
    go_to(mixer, "other")
    button(mixer, SPLIT).click()
    expect(button(mixer, "Mute low")).to_have_attribute("aria-pressed", "false")
    go_to(mixer, "song")
    mixer.reload()
    check_settings()
    button(mixer, "Play the parts").click()
    assert wait_for(lambda: sounding(mixer)) == ["high"]
    assert set(beats(listen(mixer, 1.5)[0])) <= {2, 3, 4, 5}
    button(mixer, "Reset the mixer").click()
    wait_for(lambda: sounding(mixer) == ["low", "high"])


def test_it_plays_before_the_track_is_split_and_waits_where_it_is_not(page, collection, hold):
    split(page, collection)
    button(page, "Play the parts").click()
    assert wait_for(lambda: sounding(page))
    page.mouse.click(**point(page, ".mixer .surface", 15))
    expect(page.locator(".transport")).to_contain_text("Not split this far yet")
    expect(page.get_by_label("Progress")).to_be_visible()
    hold.unlink()
    assert beats(listen(page, 1.2)[0])[0] >= 30


def test_a_split_goes_on_while_other_tracks_are_opened_and_the_page_is_reloaded(page, collection, hold):
    posts = []
    page.on("request", lambda request: request.method != "GET" and posts.append(request.method))
    split(page, collection)
    go_to(page, "other")
    button(page, SPLIT).click()
    expect(page.locator(".working")).to_contain_text("Waiting for the split of song")
    page.locator(".working").get_by_role("link").click()
    page.reload()
    with page.expect_download() as download:
        button(page, "Save the stems").click()
        go_to(page, "other")
        hold.unlink()
    with zipfile.ZipFile(download.value.path()) as archive:
        assert decibels(soundfile.read(archive.open("high.wav"))[0], HIGH) > 30
    assert posts == ["POST", "POST"]


def test_cancel_ends_a_split_for_good(page, collection, hold):
    split(page, collection)
    button(page, "Play the parts").click()
    button(page, "Cancel").click()
    expect(button(page, "Play this track")).to_be_visible()
    page.reload()
    expect(button(page, SPLIT)).to_be_visible()


def test_saving_and_playing_work_after_a_restart_and_say_why_not_before(mixer, server):
    button(mixer, "Mute low").click()
    server.stop()
    for text in ("Save the mix", "Save the stems"):
        button(mixer, text).click()
        expect(mixer.locator(".outcome")).to_contain_text("Nothing was saved. Timbrel does not answer")
    server.start()
    button(mixer, "Play the parts").click()
    assert wait_for(lambda: sounding(mixer)) == ["high"]
    assert decibels(saved_mix(mixer), HIGH) > 30


def test_a_split_that_a_restart_broke_off_is_finished(page, collection, server, hold):
    split(page, collection)
    server.stop()
    expect(page.locator(".working")).to_contain_text("does not answer")
    hold.unlink()
    server.start()
    expect(button(page, "Split another way")).to_be_visible()
    expect(page.locator(".strip")).to_have_count(3)


def start_job(api, collection, words):
    return "splits/" + api.post(f"tracks/{collection.show(words).track.id}/splits").json()["id"]


@pytest.mark.parametrize("text", ["Save the mix", "Save the stems"])
def test_saving_works_after_later_splits_have_put_the_parts_away(mixer, api, collection, text):
    statuses = []
    mixer.on("response", lambda response: statuses.append(response.status))
    for _ in range(KEPT_JOBS + 1):
        job = start_job(api, collection, "other")
        wait_for(lambda job=job: api.get(job).json()["state"] == "ready")
    assert len(saved(mixer, text).read()) > 10_000
    assert 404 in statuses


def test_a_download_outlasts_its_split(api, collection, hold):
    job = start_job(api, collection, "song")
    wait_for(lambda: api.get(job).json().get("playable"))
    assert api.get(f"{job}/samples?first={10 * RATE}&count=10").status_code == 409
    with api.stream("GET", job + "/stems") as download:
        assert api.delete(job).status_code == 204
        hold.unlink()
        archive = zipfile.ZipFile(io.BytesIO(download.read()))
    assert decibels(soundfile.read(archive.open("low.wav"))[0], LOW) > 30


def test_working_splits_are_never_put_away_but_are_limited(api, collection, hold):
    jobs = [start_job(api, collection, "other") for _ in range(MOST_WORKING_JOBS)]
    refused = api.post(f"tracks/{collection.show('other').track.id}/splits")
    assert "cancel one" in refused.json()["error"]
    assert [api.get(job).json()["state"] for job in jobs] == ["working"] * MOST_WORKING_JOBS
    for job in jobs:
        api.delete(job)


def test_a_request_cannot_name_a_folder_as_the_model(api, collection):
    answer = api.post(f"tracks/{collection.show('song').track.id}/splits", params={"model": str(collection.folder)})
    assert "choose from" in answer.json()["error"]
