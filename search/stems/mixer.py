"""A mixing desk: one track's stems, kept open so that they can be played, remixed and saved."""

import io
import threading
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np

from ...dsp.arrays import Array
from ...dsp.audio.encode import as_stereo
from ...dsp.audio.sample_file import BLOCK_SAMPLES
from ...dsp.audio.wav_view import wav_header
from ...indexer.progress import Observer
from ..connection import open_store
from ..errors import TimbrelError, as_timbrel_errors
from ..outputs.writing import file_names
from ..tracks import lookup
from .remix import remix
from .score_files import ScoreFile
from .session import StemSession
from .types import Mix, Split


class StemMixer:
    """Making one does the separation. Threads may share it."""

    def __init__(self, folder: Path, track: int, score: ScoreFile | None, *, force: bool, observer: Observer) -> None:
        self._folder, self._lock, self._closed = folder, threading.Lock(), False
        with ExitStack() as stack:
            store = stack.enter_context(open_store(folder))
            session = StemSession(store, lookup.resolve(store, track), Split(force=force), observer, score)
            self._session = stack.enter_context(session)
            self._stems, self.names, self.confidence = session.stems, session.names, session.alignment.confidence
            self._resources = stack.pop_all()
        session.observer = None
        self.rate, self.length = self._stems.rate, self._stems.length

    def close(self) -> None:
        with self._lock:
            self._closed = True
            self._resources.close()

    @contextmanager
    def _in_use(self) -> Iterator[None]:
        with self._lock, as_timbrel_errors(self._folder):
            if self._closed:
                raise TimbrelError("these parts have been put away; split the track again")
            yield

    def _read(self, first: int, count: int) -> Array:
        """Return (names, channels, n)."""
        with self._in_use():
            block = self._stems.read(first, first + count)
        return block.reshape(len(self.names), len(block) // len(self.names), block.shape[1])

    def samples(self, first: int, count: int) -> bytes:
        """Return float32 (names, 2, n), for up to `count` samples from `first`."""
        return np.stack([as_stereo(stem) for stem in self._read(first, count)]).astype("<f4").tobytes()

    def archive(self) -> Iterator[bytes]:
        """Yield a ZIP file of the stems, as float WAVs."""
        pipe = _Pipe()
        with zipfile.ZipFile(pipe, "w") as archive:
            for number, name in enumerate(file_names(self.names, ".wav")):
                with archive.open(name, "w", force_zip64=True) as member:
                    channels = self._stems.channels // len(self.names)
                    member.write(wav_header(self.rate, channels, self.length, floats=True))
                    for first in range(0, self.length, BLOCK_SAMPLES):
                        member.write(self._read(first, BLOCK_SAMPLES)[number].T.astype("<f4").tobytes())
                        yield pipe.drain()
        yield pipe.drain()

    def write_mix(self, out: Path, mix: Mix) -> None:
        with self._in_use():
            remix(self._session, out, mix, overwrite=False)


class _Pipe(io.BytesIO):
    """Collects what is written until it is drained. It cannot seek, so that zipfile only appends."""

    def tell(self) -> int:
        raise OSError

    def drain(self) -> bytes:
        data = self.getvalue()
        self.seek(0)
        self.truncate()
        return data
