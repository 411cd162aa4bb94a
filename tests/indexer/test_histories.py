"""Random changes and interrupted runs must end in the same library as one clean run."""

import contextlib
import os
import random

import mutagen
import pytest

from sounds import exported, tone, write
from timbrel.search import Library
from timbrel.store.database import Store


def contents(library):
    return exported(library), library.status().failed, library.status().warnings


def change(music, rng):
    """Do one thing that people do to a folder."""
    files = sorted(path for path in music.rglob("*.flac") if path.name != "anchor.flac")
    fresh = music / rng.choice(["", "x", "x/y"]) / f"{rng.randrange(8)}.flac"
    fresh.parent.mkdir(parents=True, exist_ok=True)
    kind = rng.choice(["add", "add", "move", "move", "copy", "retag", "delete", "damage", "cue"]) if files else "add"
    old = rng.choice(files or [None])
    if kind == "add":
        write(fresh, tone(200 + 60 * rng.randrange(10), 1.5))
    elif kind == "move":
        old.replace(fresh)
    elif kind == "copy":
        fresh.write_bytes(old.read_bytes())
    elif kind == "retag" and old.stat().st_size > 100:
        file = mutagen.File(old)
        file["title"] = f"title {rng.randrange(100)}"
        file.save()
    elif kind == "delete":
        rng.choice([old, *sorted(music.rglob("*.cue"))]).unlink()
    elif kind == "damage":
        old.write_text("gone")
    elif kind == "cue":
        cut = f"TRACK 2 AUDIO\nINDEX 01 00:00:{rng.choice([50, 60])}"
        old.with_suffix(".cue").write_text(f'FILE "{old.name}" WAVE\nTRACK 1 AUDIO\nINDEX 01 00:00:00\n{cut}')


@pytest.mark.parametrize("seed", range(int(os.environ.get("TIMBREL_SEEDS", "4"))))
def test_any_history_ends_in_the_library_of_a_fresh_index(library, music, tmp_path, monkeypatch, seed):
    rng = random.Random(seed)
    run = Store.run
    write(music / "anchor.flac", tone(150, 1))  # an empty root would count as offline
    library.index(music)
    for _ in range(10):
        for _ in range(rng.randrange(1, 6)):
            change(music, rng)
        statements_left = iter(range(rng.randrange(200)))

        def interrupted(*arguments, statements_left=statements_left):
            if next(statements_left, None) is None:
                raise KeyboardInterrupt
            return run(*arguments)

        with monkeypatch.context() as patch, contextlib.suppress(KeyboardInterrupt):
            patch.setattr(Store, "run", interrupted)
            library.index()
    library.index()
    fresh = Library(tmp_path / "fresh")
    fresh.index(music)
    assert contents(library) == contents(fresh)
    library.verify()
