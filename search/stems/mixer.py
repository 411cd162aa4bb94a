"""One track's stems, kept open so that the page can play, remix and download them."""

import io
import threading
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from ...dsp.alignment.align import LEAST_CONFIDENCE
from ...dsp.audio.encode import as_stereo
from ...indexer.progress import Observer
from ..errors import as_timbrel_errors
from ..outputs.writing import file_names
from . import export
from .remix import remix
from .score_files import ScoreFile, known_score
from .session import open_session
from .types import Mix, Remix, Split


class StemMixer:
    """The constructor decodes and aligns, `separate` does the rest, and `close` releases the files.

    Threads may share one mixer, and use it while it separates.
    """

    def __init__(self, folder: Path, track: int, score: ScoreFile | None, split: Split, observer: Observer) -> None:
        self._folder = folder
        self._remix_lock = threading.Lock()  # a session has one connection to the library
        with ExitStack() as stack:
            session = stack.enter_context(open_session(folder, track, split, observer, uploaded_score=score))
            self._stems = session.open_stems()
            self.names = session.separator.stem_names
            self.summary = session.separator.summary
            followed = session.separator.score
            used = followed and (score or known_score(session.store, session.row))
            self.score_name = used.name if used else None
            self.alignment = export.overview(followed) if followed else None
            self.is_forced = followed is not None and followed.alignment.confidence < LEAST_CONFIDENCE
            self.movement_count = len(followed.written.movement_starts) if followed else 0
            self._resources = stack.pop_all()  # nothing failed, so keep them open
        self._session = session
        self.rate = self._stems.rate
        self.length = self._stems.length

    @property
    def playable(self) -> int:
        """How many samples, from the start, are separated."""
        return self._stems.ready

    def separate(self) -> None:
        with as_timbrel_errors(self._folder):
            self._stems.split_until(self.length)

    def close(self) -> None:
        self._resources.close()

    def samples(self, first: int, count: int) -> bytes:
        """Return float32 (names, 2, n), for up to `count` playable samples from `first`."""
        with as_timbrel_errors(self._folder):
            stems = self._stems.read(first, first + count)
        return np.stack([as_stereo(stem) for stem in stems]).astype("<f4").tobytes()

    def archive(self) -> Iterator[bytes]:
        """Yield a ZIP file of the stems, as float WAVs."""
        pipe = _Pipe()
        with as_timbrel_errors(self._folder), zipfile.ZipFile(pipe, "w") as archive:
            for number, name in enumerate(file_names(self.names, ".wav")):
                with archive.open(name, "w", force_zip64=True) as member:
                    for piece in export.stem_wav(self._session, number):
                        member.write(piece)
                        yield pipe.drain()
        yield pipe.drain()

    def write_mix(self, out: Path, mix: Mix) -> Remix:
        with self._remix_lock, as_timbrel_errors(self._folder):
            return remix(self._session, out, mix, overwrite=False)


class _Pipe(io.BytesIO):
    """Collects what is written until it is drained. It cannot seek, so that zipfile only appends."""

    def tell(self) -> int:
        raise OSError

    def drain(self) -> bytes:
        data = self.getvalue()
        self.seek(0)
        self.truncate()
        return data
