"""Find what the library calls a file or a folder that the user reaches by another route."""

import os
import sys
from collections.abc import Iterator
from urllib.parse import unquote_to_bytes

from ...store import paths, query
from ...store.database import Store
from ...store.tables import aliases, known_files, roots
from ..arguments import StrPath, input_path, typed_path

_MOST_HOPS = 3  # from an alias to what it is listed as, which may be an alias too


def _spellings(given: StrPath) -> list[bytes]:
    """Return a path with ever fewer of its links resolved. Last come its Unicode forms, for a drive that is away."""
    typed = paths.as_existing(typed_path(given))
    spellings = [input_path(given)]
    for above in paths.upwards(typed):
        rest = typed[len(above) :].lstrip(paths.SEPARATOR)
        spellings.append(roots.absolute(input_path(os.fsdecode(above)), rest))
    if not os.path.lexists(typed):
        spellings += [paths.in_form(form, path) for path in spellings for form in ("NFC", "NFD")]
    return list(dict.fromkeys(spellings))


def listed_paths(store: Store, given: StrPath) -> list[bytes]:
    """Return the paths under which the library may list what `given` leads to, the real one first."""
    found = _spellings(given)
    latest = found
    for _ in range(_MOST_HOPS):
        latest = [other for path in latest for other in aliases.listed_names(store, path) if other not in found]
        found = found + latest
    return list(dict.fromkeys(found))


def listed_twin(store: Store, path: bytes) -> bytes | None:
    """Return the indexed file that is the same on disk as the one at `path`, which may be a hard link anywhere."""
    if not os.path.isfile(path):
        return None
    status = os.stat(path)
    if status.st_nlink < 2:
        return None
    lookalikes = known_files.lookalikes(store, os.path.basename(path), status.st_size)
    return next((other for other, is_music in lookalikes if is_music and paths.is_same_file(other, path)), None)


def folder_contents(store: Store, given: StrPath) -> tuple[bytes, tuple[int, ...]]:
    """Return a folder's real path, and the ids of the files that are in it but are listed elsewhere."""
    real, *places = listed_paths(store, given)
    seen = {real, *places}
    latest = [real, *places]
    for _ in range(_MOST_HOPS):
        below = {other for place in latest for other in aliases.listed_below(store, place)}
        latest = [place for place in below - seen if not paths.contains(real, place)]
        seen.update(latest)
        places += latest
    return real, tuple(query.files_at(store, places))


def from_music_folders(store: Store, given: str) -> Iterator[str]:
    """Yield what a relative path may mean as MPD prints it: from one of the library's folders, or from one above."""
    if os.path.isabs(given) or not given.strip():
        return
    first_name = os.fsencode(given).replace(paths.SEPARATOR, b"/").partition(b"/")[0]
    starts: dict[bytes, None] = {}
    for root in roots.all_roots(store):
        starts[root.path] = None
        for above in paths.upwards(root.path):
            if os.path.basename(above) == first_name:
                starts[os.path.dirname(above)] = None
    yield from (os.path.join(os.fsdecode(start), given) for start in starts)


def path_of_address(address: str) -> str:
    """Turn a file:// address, as playlists have them, into a path."""
    encoded = address.removeprefix("file://").removeprefix("localhost")
    path = os.fsdecode(paths.valid_here(unquote_to_bytes(os.fsencode(encoded))))
    if sys.platform == "win32":
        return path[1:] if path.startswith("/") else "//" + path
    return path
