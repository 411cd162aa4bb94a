import contextlib
import shutil
import subprocess

import mutagen
import numpy as np
import pytest

from duets import RATE, duet, perform
from sounds import COMMAND, EXAMPLES, NOT_UTF8, InlineWorkers, encode, program, tone, write
from timbrel.search import Library

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
MARKUP = '<img src=x onerror="document.title=1"> & <b>bold</b>'
CODECS = {
    "windows.wma": "wmav2",
    "layered.mp3": "libmp3lame",
    "streamed.opus": "libopus",
    "advanced.m4a": "aac",
    "apple.m4a": "alac",
    "packed.wv": "wavpack",
    "lossless.flac": "flac",
    "plain.wav": "pcm_s16le",
}


@pytest.fixture(scope="session")
def collection(examples, tmp_path_factory):
    """The examples, with a duet, an album with a cue sheet, a file for each codec, and a title that is markup."""
    folder = tmp_path_factory.mktemp("collection")
    music = folder / "music"
    library = Library(shutil.copytree(examples.folder, folder / "library"))
    write(music / "duet.wav", perform(duet())[0].sum(axis=0), RATE)
    write(music / "album.flac", np.concatenate([tone(220, 3), tone(330, 6)]))
    (music / "album.cue").write_text(
        "TRACK 1 AUDIO\nINDEX 1 0:00:00\nTRACK 2 AUDIO\nTITLE Second side\nINDEX 1 0:03:00"
    )
    for number, (name, codec) in enumerate(CODECS.items()):
        encode(music / name, tone(500 + 20 * number, 8, 48000), 48000, codec)
    odd = mutagen.File(write(music / "odd.flac", tone(700)))
    odd["title"] = MARKUP
    odd.save()
    (music / "odd.flac").rename(music / f"odd {NOT_UTF8}.flac")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("timbrel.indexer.workers.start.LocalWorkers", InlineWorkers)
        library.index(music)
    return library


@pytest.fixture(scope="session")
def serve():
    """Start `timbrel serve` on a library, and give its address."""

    @contextlib.contextmanager
    def serving(library, *options):
        command = [COMMAND, "serve", "--port", "0", "--no-open", "--library", library.folder, *options]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as server:
            try:
                yield server.stdout.readline().strip()
            finally:
                server.terminate()
            assert "Traceback" not in server.stderr.read()

    return serving


@pytest.fixture(scope="session")
def address(serve, collection):
    with serve(collection) as running:
        yield running


@pytest.fixture(scope="module")
def browser():
    chromium = program("chromium")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=[*QUIET, "--disable-gpu", "--no-first-run"])


@pytest.fixture
def own_music(own_examples, tmp_path):
    """A copy of the examples' files, which `own_examples` lists."""
    music = shutil.copytree(EXAMPLES, tmp_path / "Wesnoth")
    own_examples.relocate(EXAMPLES, music)
    return music


@pytest.fixture
def own_address(serve, own_examples, own_music):
    with serve(own_examples) as running:
        yield running


@pytest.fixture
def page(browser, address):
    """Fails the test if a script fails, or if anything is asked of another machine."""
    page = browser.new_page(base_url=address)
    faults = []

    def check_address(request):
        if not request.url.startswith("http://127.0.0.1:"):
            faults.append(request.url)

    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", check_address)
    yield page
    page.close()
    assert faults == []
