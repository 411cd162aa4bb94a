"""The FAISS file: a snapshot of the vectors table, which can always be made again.

FAISS's own bytes are followed by a JSON description and by that description's length.
"""

import contextlib
import json
import os
import time
import zlib
from dataclasses import asdict, dataclass
from typing import Any, BinaryIO

from .database import Store

FILE_NAME = "vectors.faiss"
EXACT_LIMIT = 200_000  # up to here an exact search takes less time than importing FAISS
LONGEST_TAIL = 2000  # vectors newer than the snapshot, which every search reads from SQLite
MOST_DEAD = 0.2  # the share of the snapshot that may since have been deleted
_LENGTH_BYTES = 4
_TRAINING_POINTS_PER_LIST = 40
_BATCH = 20_000
_LANES = 16  # FAISS compares 8-bit codes several times faster if their length is a multiple of this


@dataclass(frozen=True)
class Description:
    last_id: int
    count: int
    probes: list[list[int]]
    """Ids with their vectors' checksums, to recognise the database that this was made from."""
    size: int
    checksum: int
    written: int
    """Also the file's modification time: while that stands, the checksum need not be tested."""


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


def _describe(file: BinaryIO, *, thorough: bool) -> Description:
    end = file.seek(-_LENGTH_BYTES, os.SEEK_END)
    length = int.from_bytes(file.read(), "little")
    file.seek(end - length)
    description = Description(**json.loads(file.read(length)))
    if description.size != end - length:
        raise ValueError("wrong size")
    if thorough or os.fstat(file.fileno()).st_mtime != description.written:
        file.seek(0)
        checksum = 0
        while block := file.read(min(1 << 20, description.size - file.tell())):
            checksum = zlib.crc32(block, checksum)
        if checksum != description.checksum:
            raise ValueError("wrong checksum")
    return description


def usable(store: Store, *, thorough: bool = False) -> Description | None:
    """Describe the file, unless it is missing, damaged, foreign, or too far behind the database."""
    try:
        with open(store.folder / FILE_NAME, "rb") as file:
            description = _describe(file, thorough=thorough)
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


def load(store: Store) -> Any:
    """Open the index without reading it all. Call `usable` first."""
    import faiss
    import numpy as np

    path = store.folder / FILE_NAME
    if str(path).isascii():
        return faiss.read_index(str(path), faiss.IO_FLAG_MMAP_IFC)
    return faiss.deserialize_index(np.fromfile(path, np.uint8))  # FAISS cannot open every name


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
    data = faiss.serialize_index(index)
    # FAT keeps times in steps of two seconds. A time in the past cannot be that of a later change.
    description = Description(
        probes[-1][0], count, probes[-8:], len(data), zlib.crc32(data), int(time.time()) // 2 * 2 - 2
    )
    trailer = json.dumps(asdict(description)).encode()
    partial = store.folder / f"{FILE_NAME}.{os.getpid()}.{id(index)}.part"
    with contextlib.suppress(OSError):
        try:
            for abandoned in store.folder.glob(f"{FILE_NAME}.*.part"):
                abandoned.unlink()
            with open(partial, "wb") as file:
                file.writelines([data, trailer, len(trailer).to_bytes(_LENGTH_BYTES, "little")])
                file.flush()
                os.fsync(file.fileno())
            os.utime(partial, (description.written, description.written))
            partial.replace(store.folder / FILE_NAME)
        finally:
            partial.unlink(missing_ok=True)
    return index, description.last_id


def ensure(store: Store, *, thorough: bool = False) -> bool:
    """Rebuild the file if it needs it, and say whether it did."""
    due = vector_count(store) > 0 and usable(store, thorough=thorough) is None
    if due:
        rebuild(store)
    return due
