"""What the library knows of a file that an output might replace.

Files that were given to a command, and files that a command wrote, are noted as rows of `settings`.
"""

import hashlib
import json
import zlib
from collections.abc import Iterable, Sequence

from ..database import Store
from . import roots

_INPUT = "input "
_OUTPUT = "output "


def score_digest(data: bytes) -> bytes:
    return hashlib.sha256(data).digest()[:16]


def add_inputs(store: Store, digests: Iterable[bytes]) -> None:
    """Note recordings by the digests of their audio, and scores by their `score_digest`."""
    for digest in digests:
        if store.setting(_INPUT + digest.hex()) is None:
            store.set_setting(_INPUT + digest.hex(), 1)


def knows_audio(store: Store, digest: bytes) -> bool:
    """Tell whether this audio was ever indexed and not pruned, or was given to a command."""
    sql = "SELECT 1 FROM sounds WHERE digest = ?1 UNION ALL SELECT 1 FROM scores WHERE digest = ?1"
    return bool(store.value(sql, [digest]) or store.setting(_INPUT + digest.hex()))


def knows_score(store: Store, data: bytes) -> bool:
    if store.setting(_INPUT + score_digest(data).hex()):
        return True
    return any(zlib.decompress(linked) == data for (linked,) in store.run("SELECT data FROM scores"))


def set_output(store: Store, path: bytes, state: str) -> None:
    store.set_setting(_OUTPUT + path.hex(), state)


def output_state(store: Store, path: bytes) -> str | None:
    """Return the state in which a command left the file at `path`, if one wrote it."""
    state: str | None = store.setting(_OUTPUT + path.hex())
    return state


def lookalikes(store: Store, name: bytes, size: int) -> list[tuple[bytes, bool]]:
    """List the files in the library's folders that have this name or size, each with whether it has tracks."""
    rows = store.run(
        """SELECT path, folder, name, digest IS NOT NULL FROM files JOIN roots ON roots.id = root
        WHERE NOT missing AND (name = ? OR stamp LIKE ?)""",
        [name, f"{size}:%"],
    )
    return [(roots.absolute(root, folder, name), bool(is_music)) for root, folder, name, is_music in rows]


def folders_with_music_named(store: Store, names: Sequence[bytes]) -> list[bytes]:
    rows = store.run(
        """SELECT DISTINCT path, folder FROM files JOIN roots ON roots.id = root
        WHERE digest IS NOT NULL AND hex(name) IN (SELECT value FROM json_each(?))""",
        [json.dumps([name.hex().upper() for name in names])],
    )
    return [roots.absolute(root, folder) for root, folder in rows]
