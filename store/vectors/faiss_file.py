"""The FAISS file: a snapshot of the vectors table, which can always be made again.

FAISS's own bytes are followed by a JSON description, that description's length, and a checksum of all three.
"""

import contextlib
import json
import os
import sys
import time
import zlib
from dataclasses import asdict, dataclass
from typing import Any, BinaryIO

from ..checksums import checksum_of
from ..database import Store

FILE_NAME = "vectors.faiss"
EXACT_LIMIT = 200_000  # up to here an exact search takes less time than importing FAISS
LONGEST_TAIL = 2000  # vectors newer than the snapshot, which every search reads from SQLite
MOST_DEAD = 0.2  # the share of the snapshot that may since have been deleted
_NUMBER_BYTES = 4  # of the length and of the checksum
_TRAINING_POINTS_PER_LIST = 40
_BATCH = 20_000
_LANES = 16  # FAISS compares 8-bit codes several times faster if their length is a multiple of this
TRUST_SECONDS = 60  # a server checks an unchanged file only this often, and not for every search

_trusted_until: dict[tuple[object, ...], float] = {}


@dataclass(frozen=True)
class Description:
    last_id: int
    count: int
    probes: list[list[int]]
    """Ids with their vectors' checksums, to recognise the database that this was made from."""


def matrix(blobs: list[bytes]) -> Any:
    """Turn stored vectors into (n, dimensions) float32."""
    import numpy as np

    return np.frombuffer(b"".join(blobs), "<f2").reshape(len(blobs), -1).astype(np.float32)


def padded(vectors: Any, index: Any) -> Any:
    import numpy as np

    return np.pad(vectors, ((0, 0), (0, index.d - vectors.shape[1])))


def add(index: Any, rows: list[tuple[int, bytes]]) -> None:
    """Add ids with their stored vectors."""
    import numpy as np

    index.add_with_ids(padded(matrix([row[1] for row in rows]), index), np.array([row[0] for row in rows]))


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
        _trusted_until.clear()
        _trusted_until[state] = time.monotonic() + TRUST_SECONDS
    file.seek(end - length)
    return Description(**json.loads(file.read(length)))


def usable(store: Store) -> Description | None:
    """Describe the file, unless it is missing, damaged, foreign, or too far behind the database."""
    try:
        with open(store.folder / FILE_NAME, "rb") as file:
            description = _describe(file)
    except (OSError, ValueError, TypeError):
        return None
    if (store.value("SELECT seq FROM sqlite_sequence WHERE name = 'vectors'") or 0) < description.last_id:
        return None
    for number, checksum in description.probes:
        vector = store.value("SELECT vector FROM vectors WHERE id = ?", [number])
        if vector is not None and zlib.crc32(vector) != checksum:
            return None
    tail = store.value("SELECT count(*) FROM vectors WHERE id > ?", [description.last_id])
    alive = vector_count(store) - tail
    behind = tail > max(LONGEST_TAIL, description.count // 100)
    return None if behind or not (1 - MOST_DEAD) * description.count <= alive <= description.count else description


def vector_count(store: Store) -> int:
    return int(store.value("SELECT count(*) FROM vectors"))


def _load(store: Store) -> Any:
    """Open the index, mapped into memory where that is possible. Call `usable` first."""
    import faiss

    path = store.folder / FILE_NAME
    # On Windows a mapped file could not be replaced. FAISS cannot open every name, nor map on macOS before 1.14.
    if sys.platform != "win32" and str(path).isascii():
        with contextlib.suppress(RuntimeError):
            return faiss.read_index(str(path), faiss.IO_FLAG_MMAP_IFC)
    with open(path, "rb") as file:
        return faiss.read_index(faiss.PyCallbackIOReader(file.read))


def load_or_rebuild(store: Store) -> tuple[Any, int]:
    """Return the index and the last id in it. There must be some vectors."""
    if description := usable(store):
        with contextlib.suppress(RuntimeError, OSError):  # a later FAISS wrote it, or it has just been deleted
            return _load(store), description.last_id
    return rebuild(store)


def exact_index(dimensions: int) -> Any:
    import faiss

    return faiss.index_factory(dimensions, "IDMap,Flat", faiss.METRIC_INNER_PRODUCT)


def _empty_index(store: Store, count: int) -> Any:
    import faiss

    dimensions = store.value("SELECT length(vector) FROM vectors") // 2
    dimensions += -dimensions % _LANES
    if count <= EXACT_LIMIT:
        return exact_index(dimensions)
    lists = int(count**0.5)
    index = faiss.index_factory(dimensions, f"IVF{lists},SQ8", faiss.METRIC_INNER_PRODUCT)
    index.cp.niter, index.cp.min_points_per_centroid = 10, 1
    stride = max(1, count // (lists * _TRAINING_POINTS_PER_LIST))
    rows = store.run("SELECT vector FROM vectors")
    index.train(padded(matrix([row[0] for number, row in enumerate(rows) if number % stride == 0]), index))
    return index


def rebuild(store: Store) -> tuple[Any, int]:
    """Index all vectors, of which there must be some. Return the index and the last id in it.

    The file is replaced if it can be; a library that cannot be written is still searched.
    """
    import faiss

    with store.reading():
        count = vector_count(store)
        index, probes = _empty_index(store, count), []
        cursor = store.run("SELECT id, vector FROM vectors ORDER BY id")
        while rows := cursor.fetchmany(_BATCH):
            add(index, rows)
            probes += [[number, zlib.crc32(vector)] for number, vector in (rows[len(rows) // 2], rows[-1])]
    description = Description(probes[-1][0], count, probes[-8:])
    with contextlib.suppress(OSError):
        _save(store, faiss.serialize_index(index), description)
    return index, description.last_id


def _save(store: Store, data: Any, description: Description) -> None:
    trailer = json.dumps(asdict(description)).encode()
    trailer += len(trailer).to_bytes(_NUMBER_BYTES, "little")
    checksum = zlib.crc32(trailer, zlib.crc32(data))
    for abandoned in store.folder.glob(f"{FILE_NAME}.*.part"):
        abandoned.unlink()
    partial = store.folder / f"{FILE_NAME}.{os.getpid()}.{id(data)}.part"
    try:
        with open(partial, "wb") as file:
            file.writelines([data, trailer, checksum.to_bytes(_NUMBER_BYTES, "little")])
        partial.replace(store.folder / FILE_NAME)
    finally:
        partial.unlink(missing_ok=True)


def ensure(store: Store) -> bool:
    """Check the whole file now, rebuild it if it needs it, and say whether it did."""
    _trusted_until.clear()
    due = vector_count(store) > 0 and usable(store) is None
    if due:
        rebuild(store)
    return due
