"""The FAISS file: a snapshot of the vectors of one space, which can always be made again.

FAISS's own bytes are followed by a JSON description, that description's length, and a checksum of all three.
"""

import contextlib
import json
import os
import sys
import time
import zlib
from dataclasses import asdict, dataclass
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO

from ..checksums import checksum_of
from ..database import Store
from . import spaces

FILE_NAME = "vectors.faiss"  # of the oldest space, which is usually the only one
_LATER_FILE_NAME = "vectors-{}.faiss"
EXACT_LIMIT = 20_000  # vectors; beyond, 8-bit codes in inverted lists load and search faster
MOST_NEWER = 2000  # vectors newer than the snapshot, which every search reads from SQLite
MOST_DELETED = 0.2  # the share of the snapshot that may since have been deleted
_NUMBER_BYTES = 4  # of the length and of the checksum
_TRAINING_POINTS_PER_LIST = 40
_K_MEANS_ROUNDS = 10
_MOST_PROBES = 8
_BATCH = 20_000
_SIMD_WIDTH = 16  # FAISS compares 8-bit codes several times faster if their length is a multiple of this
TRUST_SECONDS = 60  # a server checks an unchanged file only this often, and not for every search

_trusted_until: dict[tuple[object, ...], float] = {}


@dataclass(frozen=True)
class Description:
    """What the snapshot holds."""

    last_id: int
    count: int
    probes: list[list[int]]
    """Ids with their vectors' checksums, to recognise the database that this was made from."""
    space: int = 1
    """The files of format 1 name none."""


def matrix(blobs: list[bytes]) -> Any:
    """Turn stored vectors into (n, dimensions) float32."""
    import numpy as np

    return np.frombuffer(b"".join(blobs), "<f2").reshape(len(blobs), -1).astype(np.float32)


def padded(vectors: Any, index: Any) -> Any:
    """Append zeros to vectors (n, dimensions), up to the width of an index."""
    import numpy as np

    return np.pad(vectors, ((0, 0), (0, index.d - vectors.shape[1])))


def add(index: Any, rows: list[tuple[int, bytes]]) -> None:
    """Add ids with their stored vectors."""
    import numpy as np

    ids = np.array([vector_id for vector_id, _ in rows])
    vectors = matrix([vector for _, vector in rows])
    index.add_with_ids(padded(vectors, index), ids)


def _describe(file: BinaryIO) -> Description:
    """Raises ValueError if the file is damaged. Times cannot tell: bit rot and restored backups keep them."""
    end = file.seek(-2 * _NUMBER_BYTES, os.SEEK_END)
    length = int.from_bytes(file.read(_NUMBER_BYTES), "little")
    checksum = int.from_bytes(file.read(_NUMBER_BYTES), "little")
    status = os.fstat(file.fileno())
    state = (file.name, checksum, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    if time.monotonic() >= _trusted_until.get(state, 0):
        if checksum_of(file, end + _NUMBER_BYTES) != checksum:
            raise ValueError("wrong checksum")
        for other, until in list(_trusted_until.items()):
            if other[0] == file.name or until < time.monotonic():
                _trusted_until.pop(other, None)
        _trusted_until[state] = time.monotonic() + TRUST_SECONDS
    file.seek(end - length)
    return Description(**json.loads(file.read(length)))


def _path(store: Store, space: int) -> Path:
    is_oldest = spaces.ids(store)[:1] == [space]
    return store.folder / (FILE_NAME if is_oldest else _LATER_FILE_NAME.format(space))


def _description_at(path: Path) -> Description | None:
    try:
        with open(path, "rb") as file:
            return _describe(file)
    except (OSError, ValueError, TypeError):
        return None


def usable(store: Store, space: int) -> Description | None:
    """Describe a space's file, unless it is missing, damaged, foreign, or too far behind the database."""
    description = _description_at(_path(store, space))
    if description is None or description.space != space:
        return None
    if _is_foreign(store, description) or _is_stale(store, description):
        return None
    return description


def _is_foreign(store: Store, description: Description) -> bool:
    """Tell whether the file was made from another database, or from a later state of this one."""
    highest_id = store.value("SELECT seq FROM sqlite_sequence WHERE name = 'vectors'") or 0
    if highest_id < description.last_id:
        return True
    for vector_id, checksum in description.probes:
        vector = store.value("SELECT vector FROM vectors WHERE id = ?", [vector_id])
        if vector is not None and zlib.crc32(vector) != checksum:
            return True
    return False


def _is_stale(store: Store, description: Description) -> bool:
    space = description.space
    newer = store.value("SELECT count(*) FROM vectors WHERE space = ? AND id > ?", [space, description.last_id])
    if newer > max(MOST_NEWER, description.count // 100):
        return True
    surviving = vector_count(store, space) - newer
    return not (1 - MOST_DELETED) * description.count <= surviving <= description.count


def vector_count(store: Store, space: int) -> int:
    if spaces.ids(store) == [space]:  # SQLite counts a whole table without reading its rows
        return int(store.value("SELECT count(*) FROM vectors"))
    return int(store.value("SELECT count(*) FROM vectors WHERE space = ?", [space]))


def _load(path: Path) -> Any:
    """Open the index, mapped into memory where that is possible. Call `usable` first."""
    import faiss

    # On Windows a mapped file could not be replaced. FAISS cannot open every name, nor map on macOS before 1.14.
    if sys.platform != "win32" and str(path).isascii():
        with contextlib.suppress(RuntimeError):
            return faiss.read_index(str(path), faiss.IO_FLAG_MMAP_IFC)
    with open(path, "rb") as file:
        return faiss.read_index(faiss.PyCallbackIOReader(file.read))


def load_or_rebuild(store: Store, space: int) -> tuple[Any, int]:
    """Return the index and the last id in it. There must be some vectors."""
    if description := usable(store, space):
        path = _path(store, space)
        with contextlib.suppress(RuntimeError, OSError):  # a later FAISS wrote it, or it has just been deleted
            index = _load(path)
            if _description_at(path) == description:  # or another space has just taken the file over
                return index, description.last_id
    return rebuild(store, space)


def exact_index(dimensions: int) -> Any:
    import faiss

    return faiss.index_factory(dimensions, "IDMap,Flat", faiss.METRIC_INNER_PRODUCT)


def _empty_index(store: Store, space: int, count: int) -> Any:
    """Return an index that suits `count` vectors: exact, or of inverted lists that are trained on a sample."""
    import faiss

    dimensions = store.value("SELECT length(vector) FROM vectors WHERE space = ?", [space]) // 2  # half precision
    dimensions += -dimensions % _SIMD_WIDTH
    if count <= EXACT_LIMIT:
        return exact_index(dimensions)
    lists = int(count**0.5)
    index = faiss.index_factory(dimensions, f"IVF{lists},SQ8", faiss.METRIC_INNER_PRODUCT)
    index.cp.niter = _K_MEANS_ROUNDS
    index.cp.min_points_per_centroid = 1
    stride = max(1, count // (lists * _TRAINING_POINTS_PER_LIST))
    rows = store.run("SELECT vector FROM vectors WHERE space = ?", [space])
    sample = [vector for (vector,) in islice(rows, 0, None, stride)]
    index.train(padded(matrix(sample), index))
    return index


def rebuild(store: Store, space: int) -> tuple[Any, int]:
    """Index a space's vectors, of which there must be some. Return the index and the last id in it.

    The file is replaced if it can be; a library that cannot be written is still searched.
    """
    import faiss

    probes: list[list[int]] = []
    with store.reading():
        path = _path(store, space)
        count = vector_count(store, space)
        index = _empty_index(store, space, count)
        cursor = store.run("SELECT id, vector FROM vectors WHERE space = ? ORDER BY id", [space])
        while rows := cursor.fetchmany(_BATCH):
            add(index, rows)
            for vector_id, vector in (rows[len(rows) // 2], rows[-1]):
                probes.append([vector_id, zlib.crc32(vector)])
    last_id = probes[-1][0]
    with contextlib.suppress(OSError):
        _save(path, faiss.serialize_index(index), Description(last_id, count, probes[-_MOST_PROBES:], space))
    return index, last_id


def _save(path: Path, data: Any, description: Description) -> None:
    trailer = json.dumps(asdict(description)).encode()
    trailer += len(trailer).to_bytes(_NUMBER_BYTES, "little")
    checksum = zlib.crc32(trailer, zlib.crc32(data))
    for abandoned in path.parent.glob("vectors*.part"):
        abandoned.unlink()
    partial = path.with_name(f"{path.name}.{os.getpid()}.{id(data)}.part")
    try:
        with open(partial, "wb") as file:
            file.writelines([data, trailer, checksum.to_bytes(_NUMBER_BYTES, "little")])
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def ensure(store: Store) -> bool:
    """Check each space's whole file now, rebuild those that need it, and say whether any did."""
    _trusted_until.clear()
    known = spaces.ids(store)
    due = [space for space in known if vector_count(store, space) and usable(store, space) is None]
    for space in due:
        rebuild(store, space)
    wanted = {_path(store, space) for space in known}
    for path in store.folder.glob(_LATER_FILE_NAME.format("*")):
        if path not in wanted:
            with contextlib.suppress(OSError):
                path.unlink()
    return bool(due)
