"""One track's stems, kept open so that the page can play, remix and download them."""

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
from ..errors import TimbrelError, as_timbrel_errors
from ..outputs.writing import file_names
from . import export
from .remix import remix
from .score_files import ScoreFile
from .session import open_session
from .types import Mix, Split


class StemMixer:
    """The constructor runs the separation, and `close` releases its files. Threads may share one mixer."""

    def __init__(self, folder: Path, track: int, score: ScoreFile | None, split: Split, observer: Observer) -> None:
        self._folder = folder
        self._lock = threading.Lock()
        self._closed = False
        with ExitStack() as stack:
            session = stack.enter_context(open_session(folder, track, split, observer, uploaded_score=score))
            self._stems = session.stems
            self.names = session.separator.stem_names
            self.summary = session.separator.summary
            followed = session.separator.score
            self.alignment = export.overview(followed) if followed else None
            self.movement_count = len(followed.written.movement_starts) if followed else 0
            self._resources = stack.pop_all()  # nothing failed, so keep them open
        session.observer = None
        self._session = session
        self._channels = self._stems.channels // len(self.names)
        self.rate = self._stems.rate
        self.length = self._stems.length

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
        return block.reshape(len(self.names), self._channels, block.shape[1])

    def samples(self, first: int, count: int) -> bytes:
        """Return float32 (names, 2, n), for up to `count` samples from `first`."""
        stereo_stems = [as_stereo(stem) for stem in self._read(first, count)]
        return np.stack(stereo_stems).astype("<f4").tobytes()

    def archive(self) -> Iterator[bytes]:
        """Yield a ZIP file of the stems, as float WAVs."""
        pipe = _Pipe()
        with zipfile.ZipFile(pipe, "w") as archive:
            for number, name in enumerate(file_names(self.names, ".wav")):
                with archive.open(name, "w", force_zip64=True) as member:
                    member.write(wav_header(self.rate, self._channels, self.length, floats=True))
                    for first in range(0, self.length, BLOCK_SAMPLES):
                        block = self._read(first, BLOCK_SAMPLES)[number]
                        member.write(block.T.astype("<f4").tobytes())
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
