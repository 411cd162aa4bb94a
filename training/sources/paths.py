"""Where training reads and writes."""

import os
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[2]
DATA = Path(os.environ.get("TIMBREL_DATA", PROJECT.parent / "shared/data"))
TRAINING = DATA / "training"
REPOSITORIES = Path(os.environ.get("TIMBREL_REPOSITORIES", DATA / "repositories"))
"""A clone of each repository that holds recordings, in a folder called owner+name."""
WORK = Path(os.environ.get("TIMBREL_WORK", PROJECT / "build/training"))
"""Rendered and imported stems, and the runs: about 15 GB."""
NO_RECORDINGS = "set TIMBREL_DATA to the folder of the training recordings (see docs/training.md)"
NO_PACKAGE = "install the Debian packages that docs/training.md lists"

FLUID = Path("/usr/share/sounds/sf2/FluidR3_GM.sf2")
MUSESCORE = Path("/usr/share/sounds/sf3/MuseScore_General_Lite.sf3")
CSOUND = Path("/usr/share/sounds/sf2/sf_GMbank.sf2")
HELD_OUT_FONT = Path("/usr/share/sounds/sf2/TimGM6mb.sf2")
"""The network is never trained on this sound font."""
AMSYNTH = Path("/usr/lib/dssi/amsynth_dssi.so")
AMSYNTH_BANKS = Path("/usr/share/amsynth/banks")
DRUM_KITS = Path("/usr/share/hydrogen/data/drumkits")
GUITAR_SONGS = Path("/usr/share/games/fretsonfire/data/songs/sectoid")
MIDI_FOLDERS = [
    Path("/usr/share/games/openttd/baseset/openmsx"),
    Path("/usr/share/games/simutrans/music"),
    Path("/usr/share/planetblupi/music"),
]
GAME_MUSIC = [Path("/usr/share/games/wesnoth/1.16/data/core/music"), Path("/usr/share/games/singularity/music")]
"""Whole songs for bench/; nothing is trained on them."""


def required(path: Path, remedy: str) -> Path:
    """Return `path`, or end the script with one line if it is missing."""
    if not path.exists():
        raise SystemExit(f"{path} is missing: {remedy}")
    return path


def repository(name: str) -> Path:
    """Return the clone of the repository "owner/name"."""
    return required(REPOSITORIES / name.replace("/", "+"), f"clone the repository {name} into that folder")


@contextmanager
def checked_out(row: dict[str, str]) -> Iterator[Path]:
    """Give a temporary copy of the file that a table's row names by its `source`, `path` and `blob`."""
    clone = repository(row["source"].removeprefix("github:"))
    with tempfile.NamedTemporaryFile(suffix=Path(row["path"]).suffix) as file:
        subprocess.run(["git", "-C", clone, "cat-file", "blob", row["blob"]], stdout=file, check=True)
        yield Path(file.name)
