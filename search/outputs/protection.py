"""Decide which files no output may replace, whatever `--overwrite` says.

A file is recognised by its identity on disk and by its content, never by the spelling of its path alone.
"""

import contextlib
import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from ...dsp.errors import SoundError
from ...dsp.scores.limits import LARGEST_BYTES
from ...indexer import tasks
from ...store import paths
from ...store.database import DATABASE_NAME, Store
from ...store.errors import optional_write
from ...store.tables import known_files, roots
from ..arguments import StrPath, input_path, real_path, typed_path

# The reasons for a refusal. Each follows the file's name in the message.
MUSIC = "is your music or its score"
IN_A_MUSIC_FOLDER = "is a file of yours in a music folder"
LIBRARY = "is the library's database"


def reason_to_keep(store: Store, target: Path, inputs: Sequence[StrPath]) -> str | None:
    """Say why `target` must not be written, if it must not. `inputs` are the files that the output is made from."""
    path = typed_path(target)
    if _is_database(store, path):
        return LIBRARY
    if not os.path.lexists(path):
        return None
    if any(paths.is_same_file(path, input_path(each)) for each in inputs):
        return MUSIC
    size = os.path.getsize(path) if os.path.exists(path) else 0
    lookalikes = known_files.lookalikes(store, os.path.basename(path), size)
    # For each name under which the library lists this very file, whether it has tracks.
    listings = [is_music for known, is_music in lookalikes if paths.is_same_file(known, path)]
    if any(listings):
        return MUSIC
    if known_files.output_state(store, real_path(target)) == _state(path):
        return None  # Timbrel's own output, unchanged since
    if os.path.isfile(path) and not size:
        return None  # a placeholder, such as a program's temporary file
    if _has_known_content(store, path, size):
        return MUSIC
    if listings or _is_in_a_music_folder(store, path):
        return IN_A_MUSIC_FOLDER
    return None


def _is_database(store: Store, path: bytes) -> bool:
    folder, name = os.path.split(path)
    names = [DATABASE_NAME + suffix for suffix in ("", "-wal", "-shm", "-journal")]
    return os.fsdecode(name).lower() in names and paths.is_same_file(folder, os.fsencode(store.folder))


def _state(path: bytes) -> str:
    """Return a file's size and time, so that an output that the user has since edited or replaced counts as theirs."""
    status = os.lstat(path)
    return f"{status.st_size}:{status.st_mtime_ns}"


def _audio_digest(path: bytes) -> bytes | None:
    with contextlib.suppress(SoundError):
        if identity := tasks.identify(path):
            return identity.digest
    return None


def _has_known_content(store: Store, path: bytes, size: int) -> bool:
    """Recognise music that has moved or whose folder was forgotten, and what was only ever named in a command."""
    if not os.path.isfile(path):
        return False
    if digest := _audio_digest(path):
        return known_files.knows_audio(store, digest)
    return size <= LARGEST_BYTES and known_files.knows_score(store, tasks.as_path(path).read_bytes())


def _is_in_a_music_folder(store: Store, path: bytes) -> bool:
    """Recognise what the library has no row for: new or excluded files, and second names of a file."""
    spellings = {path, paths.as_on_disk(os.path.realpath(path))}
    parents = {os.path.dirname(spelling) for spelling in spellings}
    known = roots.by_path(store)
    ancestors = {folder for parent in parents for folder in paths.upwards(parent)}
    for folder in ancestors:
        real_folder = paths.as_on_disk(os.path.realpath(folder))
        if roots.owner(known, real_folder):
            return True
    # A folder that is linked or mounted into a root is known by another path, but holds the same names.
    for folder in parents:
        with contextlib.suppress(OSError):
            candidates = known_files.folders_with_music_named(store, os.listdir(folder))
            if any(paths.is_same_file(folder, candidate) for candidate in candidates):
                return True
    return False


def remember_digests(store: Store, digests: Iterable[bytes]) -> None:
    """Protect files with this content from now on. A library that cannot be written does not stop the work."""
    with optional_write(store.folder, "the note that protects an input"):
        known_files.add_inputs(store, digests)


def remember_inputs(store: Store, recordings: Sequence[StrPath]) -> None:
    """Protect recordings that were named in a command, whether or not they are indexed."""
    digests = (_audio_digest(input_path(path)) for path in recordings)
    remember_digests(store, filter(None, digests))


def remember_output(store: Store, target: Path) -> None:
    """Note that Timbrel wrote a file, so that it may replace it. A backup may be written from a damaged library."""
    path = real_path(target)
    with optional_write(store.folder, f"the note that Timbrel wrote {target}"):
        known_files.set_output(store, path, _state(path))
