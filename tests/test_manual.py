"""The README and the manual are true: their examples run, and what they name exists."""

import inspect
import os
import re
import shlex
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

import pytest

from sounds import COMMAND, EXAMPLES, PROJECT, free_port, program, wait_for
from timbrel import search
from timbrel.cli.main import build_app
from timbrel.dsp.manifest import shipped_manifest

PAGES = [PROJECT / "README.md", *sorted((PROJECT / "docs").glob("*.md"))]
FENCED_BLOCK = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)
SOURCE_PATH = re.compile(
    r"`((?:\.ci|api|bench|cli|dsp|examples|indexer|players|search|store|tests|training|web)/[\w./-]*)`"
)
SCRIPT = re.compile(r"`(?:python -m )?((?:bench|training)(?:\.\w+)+)(?: (\w+))?`")

# The commands that are not run, by their first words, and why.
EXCUSED = {
    "python3 -m venv": "installs",
    ". .venv/bin/activate": "installs",
    "pip install": "installs",
    "apt install": "installs",
    "build/musicnn/bin/pip install": "installs",
    "python -m training.label_clips": "needs the training recordings",
    "python3.11 -m venv": "installs",
    "build/teachers/bin/pip": "installs",
    "tar": "installs",
    "find": "installs",
    "python -m training.prepare_pace": "needs the training recordings",
    "python -m pytest": "would run these tests again",
    ".ci/run": "would run these tests again",
    "python .ci/check": "would run tests again",
    "timbrel index ~/Music": "needs the user's own music",
    "timbrel index /mnt/music": "needs the user's own music, and a cluster",
    "timbrel serve": "starts a server",
    "timbrel radio": "keeps running; see tests/players",
    "timbrel bridge": "starts a server; see tests/players",
    "timbrel index --watch": "keeps running",
    "export": "names the user's own server",
    "timbrel playlist nocturne --send": "needs a Subsonic server; see tests/players",
    "systemctl": "needs systemd",
    "beet": "run by tests/players/test_beets.py",
    "dask scheduler": "starts a server",
    "dask worker": "starts a server",
}
MPD_SETTINGS = """
music_directory "{home}/examples/music"
playlist_directory "{home}/.config/mpd/playlists"
db_file "{home}/database"
bind_to_address "127.0.0.1"
port "{port}"
zeroconf_enabled "no"
audio_output {{
    type "null"
    name "null"
}}
"""


@dataclass(frozen=True)
class Block:
    place: str
    language: str
    code: str

    @property
    def commands(self):
        if self.language != "sh":
            return []
        lines = self.code.replace("\\\n", " ").splitlines()
        return [command for line in lines if line for command in line.split(" && ")]

    @property
    def commands_to_run(self):
        return [command for command in self.commands if not is_excused(command)]

    @property
    def needs_mpd(self):
        return any(command.startswith("mpc ") for command in self.commands)


def read(path):
    return path.read_text(encoding="utf-8")


def starts_with(command, words):
    return f"{command} ".startswith(f"{words} ")


def is_excused(command):
    return any(starts_with(command, words) for words in EXCUSED)


def blocks_of(page):
    text = read(page)
    for match in FENCED_BLOCK.finditer(text):
        line = text.count("\n", 0, match.start()) + 1
        yield Block(f"{page.name}:{line}", match[1], match[2])


BLOCKS = [block for page in PAGES for block in blocks_of(page)]


def for_blocks(condition):
    chosen = list(filter(condition, BLOCKS))
    assert chosen
    return pytest.mark.parametrize("block", chosen, ids=lambda block: block.place)


each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@pytest.fixture(scope="module")
def shared_cache(tmp_path_factory):
    """Several examples split the same piece, which is slow, so they pass the cache of stems on."""
    return tmp_path_factory.mktemp("cache")


@pytest.fixture
def clone(own_examples, shared_cache, tmp_path, monkeypatch):
    """Work in a folder like a clone whose examples are indexed. It is the home folder too."""
    folder = tmp_path / "clone"
    music = shutil.copytree(EXAMPLES, folder / "examples/music")
    (folder / ".config/mpd/playlists").mkdir(parents=True)
    own_examples.relocate(EXAMPLES, music)
    monkeypatch.chdir(folder)
    monkeypatch.setenv("TIMBREL_LIBRARY", str(own_examples.folder))
    monkeypatch.setenv("HOME", str(folder))
    monkeypatch.setenv("USERPROFILE", str(folder))
    cache = own_examples.folder / "cache"
    shutil.copytree(shared_cache, cache, dirs_exist_ok=True)
    yield folder
    shutil.copytree(cache, shared_cache, dirs_exist_ok=True)


@pytest.fixture
def searches_must_find(monkeypatch):
    def checked(method):
        def search_and_check(*arguments, **options):
            tracks = method(*arguments, **options)
            assert tracks, f"{method.__name__} found nothing"
            return tracks

        return search_and_check

    for name in ("find", "similar", "playlist"):
        monkeypatch.setattr(search.Library, name, checked(getattr(search.Library, name)))


def run_timbrel(command, capsys):
    """Run a command line in this process. Of a shell's syntax, it may use quotes, `~` and `> FILE`."""
    command, _, output_file = command.partition(" > ")
    _, *words = map(os.path.expanduser, shlex.split(command))
    status = build_app(words[0])(words, prog_name="timbrel", standalone_mode=False)
    output = capsys.readouterr().out
    assert not status, command
    assert output, command
    if output_file:
        Path(output_file).expanduser().write_text(output, encoding="utf-8")


@each_page
def test_every_block_is_run_or_excused(page):
    blocks = list(blocks_of(page))
    assert read(page).count("```") == 2 * len(blocks)
    for block in blocks:
        assert block.language in ("sh", "console", "python", "py", "ini", "yaml"), block.place  # "py" marks a fragment
        for command in block.commands_to_run:
            assert command.startswith(("timbrel ", "mpc ")), f"{block.place}: run or excuse `{command}`"


def test_every_excuse_is_needed():
    commands = [command for block in BLOCKS for command in block.commands]
    for words in EXCUSED:
        assert any(starts_with(command, words) for command in commands), words


@for_blocks(lambda block: block.commands_to_run and not block.needs_mpd)
def test_shell_examples(block, clone, searches_must_find, capsys):
    for command in block.commands_to_run:
        if command.startswith("timbrel "):
            run_timbrel(command, capsys)


def words_that_stay(line):
    """Leave out decimals, which may differ between processors, and a row's id, which depends on the workers' order."""
    return re.sub(r"\.\d+|^\d+  ", "", line).split()


@for_blocks(lambda block: block.language == "console")
def test_examples_print_what_they_show(block, clone):
    """A line of "…" stands for any lines."""
    (_, command), *shown = (line.split(maxsplit=1) if line[:1] == "$" else line for line in block.code.splitlines())
    done = subprocess.run([COMMAND, *shlex.split(command)[1:]], capture_output=True, encoding="utf-8")
    printed = [words_that_stay(line) for line in (done.stdout + done.stderr).splitlines()]
    wanted = [words_that_stay(line) for line in shown if line != "…"]
    assert done.returncode == 0
    assert all(line in printed for line in wanted)
    assert "…" in shown or len(wanted) == len(printed)


@for_blocks(lambda block: block.language == "python")
def test_python_examples(block, clone, searches_must_find, capsys):
    """A comment that starts its line shows a line of the output."""
    exec(compile(block.code, block.place, "exec"), {})
    printed = capsys.readouterr().out.splitlines()
    shown = re.findall(r"^# (.*)", block.code, re.MULTILINE)
    assert printed
    assert shown in ([], printed)


@for_blocks(lambda block: block.needs_mpd)
def test_mpd_takes_the_example_lists(block, clone, capsys, monkeypatch):
    mpd = program("mpd")
    port = free_port()
    client = [program("mpc")]
    monkeypatch.setenv("MPD_PORT", str(port))
    (clone / "mpd.conf").write_text(MPD_SETTINGS.format(home=clone, port=port))

    def mpc(*words):
        return subprocess.run([*client, *words], capture_output=True, text=True)

    with subprocess.Popen([mpd, "--no-daemon", clone / "mpd.conf"], stderr=subprocess.DEVNULL) as server:
        try:
            wait_for(lambda: mpc("status").returncode == 0)
            for command in block.commands_to_run:
                name, *words = shlex.split(command)
                if name == "mpc":
                    assert mpc(*words).returncode == 0, command
                else:
                    run_timbrel(command, capsys)
            queue = mpc("--format", "%file%", "playlist").stdout.splitlines()
        finally:
            server.kill()
    assert len(queue) > 5
    assert set(queue) <= {path.name for path in EXAMPLES.glob("*.ogg")}


def plain_signature(name, function):
    """Spell a signature as the manual does: without types or `self`."""
    parameters = inspect.signature(function).parameters.values()
    untyped = [each.replace(annotation=each.empty) for each in parameters if each.name != "self"]
    text = name + str(inspect.Signature(untyped))
    return text.replace("<factory>", "{}")


def test_the_api_page_has_the_true_signatures():
    functions = {name: method for name, method in vars(search.Library).items() if not name.startswith("_")}
    for name in (
        "Library",
        "Filters",
        "Variety",
        "Flow",
        "Audience",
        "Split",
        "Mix",
        "NoteEdit",
        "PlaylistStyle",
        "m3u_lines",
    ):
        functions[name] = getattr(search, name)
    true = {plain_signature(name, function) for name, function in functions.items()}
    shown = re.findall(r"^(?:\||##) `(\w+\(.*?\))`", read(PROJECT / "docs/api.md"), re.MULTILINE)
    assert set(shown) == true


def test_the_trust_grades_are_the_shipped_ones():
    rows = re.findall(r"^\| ([a-z ]+) \| (good|fair|weak) \|", read(PROJECT / "docs/models.md"), re.MULTILINE)
    assert dict(rows) == shipped_manifest().trust


@each_page
def test_source_paths_and_scripts_exist(page):
    text = read(page)
    for path in SOURCE_PATH.findall(text):
        assert (PROJECT / path).exists(), path
    for module, experiment in SCRIPT.findall(text):
        source = read(PROJECT / f"{module.replace('.', '/')}.py")
        assert '__name__ == "__main__"' in source, module
        if experiment:
            assert f"def {experiment}(" in source, f"{module} {experiment}"


def test_every_source_folder_is_in_the_layout():
    listed = SOURCE_PATH.findall(read(PROJECT / "docs/development.md"))
    for top in ("bench", "cli", "dsp", "indexer", "search", "store", "training", "web"):
        for marker in (PROJECT / top).rglob("__init__.py"):
            assert f"{marker.parent.relative_to(PROJECT).as_posix()}/" in listed


def anchors_of(page):
    headings = re.findall(r"^#+ (.+)$", read(page), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


@each_page
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", read(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        if anchor:
            assert anchor in anchors_of(target), link
