"""The mixer with separators that need no score, in a real browser."""

import subprocess
import zipfile

import httpx
import numpy as np
import pytest
import soundfile
from playwright.sync_api import expect
from toy_separator import COMMAND_WITH_TOY

from duets import RATE, decibels, duet, perform
from mixers import saved, saved_mix
from pages import button, open_track
from sounds import InlineWorkers, wait_for, write
from timbrel.dsp.scores.midi import write_midi
from timbrel.search import Library

PARTS = perform(duet())[0]
TIME = np.arange(10 * RATE) / RATE
LOW = 0.3 * np.sin(2 * np.pi * 221.3 * TIME)
HIGH = 0.2 * np.sin(2 * np.pi * 1503.7 * TIME)


@pytest.fixture(scope="module")
def collection(tmp_path_factory):
    music = tmp_path_factory.mktemp("music")
    write(music / "tones.wav", LOW + HIGH, RATE)
    right = 0.5 * np.roll(PARTS[0], 1) + 1.7 * PARTS[1]
    soundfile.write(music / "duet.wav", np.stack([PARTS.sum(axis=0), right], axis=1), RATE, "FLOAT")
    library = Library(tmp_path_factory.mktemp("library"))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("timbrel.indexer.workers.start.LocalWorkers", InlineWorkers)
        library.index(music)
    return library


@pytest.fixture(scope="module")
def address(collection):
    """Of a server that has the toy in its table."""
    command = [*COMMAND_WITH_TOY, "serve", "--port", "0", "--no-open", "--library", collection.folder]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield server.stdout.readline().strip()
        finally:
            server.terminate()


def choose_method(page, collection, words, label):
    open_track(page, collection, words, "&tab=parts")
    page.get_by_text("Other ways to split").click()
    page.get_by_label("Method").select_option(label)


def test_a_new_separator_is_offered_played_and_saved(page, collection):
    choose_method(page, collection, "tones", "By pitch")
    button(page, "Split").click()
    expect(page.locator(".strip .name")).to_have_text(["low", "high", "residual"])
    expect(page.locator(".parts .summary")).to_have_text("cut in two by pitch")
    expect(page.locator(".coverage")).to_have_count(0)
    button(page, "Play the parts").click()
    expect(page.locator(".mixer .time").first).not_to_have_text("0:00")
    button(page, "Mute low").click()
    assert decibels(saved_mix(page), HIGH) > 30
    assert zipfile.ZipFile(saved(page, "Save the stems")).namelist() == ["low.wav", "high.wav", "residual.wav"]


def test_sources_reach_the_mixer_and_a_score_can_follow(page, collection):
    choose_method(page, collection, "duet", "By stereo positions, with no score")
    button(page, "Split").click()
    button(page, "Solo source 1").click()
    assert decibels(saved_mix(page)[:, 0], PARTS[0]) > 12
    button(page, "Split another way").click()
    page.get_by_label("Number of sources").select_option("3 sources")
    button(page, "Split").click()
    expect(page.locator(".strip")).to_have_count(4)
    button(page, "Split another way").click()
    page.get_by_label("Method").select_option("By a score and stereo positions")
    page.get_by_label("Choose a score").set_input_files({"name": "a.mid", "mimeType": "", "buffer": write_midi(duet())})
    expect(page.locator(".strip .name")).to_have_text(["flute", "cello", "residual"])


def test_a_mono_track_has_no_sources_to_find(page, collection):
    choose_method(page, collection, "tones", "By stereo positions, with no score")
    button(page, "Split").click()
    expect(page.locator(".parts")).to_contain_text("needs a stereo recording")


@pytest.mark.parametrize(
    ("query", "score", "words"),
    [("method=magic", b"", 'no method is called "magic"'), ("sources=2", b"MThd", "do not go together")],
)
def test_the_route_refuses_what_no_separator_takes(address, collection, query, score, words):
    with httpx.Client(base_url=address + "api", trust_env=False, timeout=60) as api:
        started = api.post(f"tracks/{collection.show('duet').track.id}/splits?{query}", content=score)
        job = f"splits/{started.json()['id']}"
        wait_for(lambda: api.get(job).json()["state"] != "working")
        assert words in api.get(job).json()["error"]
