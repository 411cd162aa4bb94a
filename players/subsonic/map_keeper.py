"""Match the server's songs with the library in a thread of the bridge, and again when either changes."""

import contextlib
import logging
import threading
import time
from collections.abc import Callable
from pathlib import Path

from ...search import TimbrelError
from ...search.players import songs
from . import protocol, song_map
from .account import Account, ServerRefusedError, for_log

CHECK_SECONDS = 20  # between looks at whether the server or the library has changed
RETRY_SECONDS = 2  # while there is no match yet
REMATCH_SECONDS = 600  # at least, between matchings that only a withheld song speaks for

_log = logging.getLogger(__name__)


class MapKeeper:
    """`known` is the latest match that was whole. No error ends `run`."""

    def __init__(self, library: Path, account: Account, say: Callable[[str], None]) -> None:
        self._library = library
        self._account = account
        self._say = say
        self._is_suspect = False
        self._matched_at = -float(REMATCH_SECONDS)
        self._last_message = ""
        self.known = songs.kept_map(library, account.name)
        self.has_tried = threading.Event()
        self.refusal: ServerRefusedError | None = None

    def suspect(self) -> None:
        """Note that the server has withheld a song: from that client, or because its id has changed."""
        self._is_suspect = True

    def _tell(self, message: str) -> None:
        if message != self._last_message:
            with contextlib.suppress(OSError):  # the log's disk may be full, or its reader gone
                self._say(message)
        self._last_message = message

    def _refresh(self) -> None:
        is_due = self._is_suspect and time.monotonic() > self._matched_at + REMATCH_SECONDS
        if is_due or not song_map.is_current(self._library, self._account, self.known):
            _log.info("matching the server's songs, since %s", "one was withheld" if is_due else "no match is current")
            self.known = song_map.match(self._library, self._account, self._tell)
            self._is_suspect = False
            self._matched_at = time.monotonic()
        else:
            self._last_message = ""

    def run(self) -> None:
        while True:
            try:
                self._refresh()
            except TimbrelError as error:
                _log.warning("matching failed: %s", error)
                if isinstance(error, ServerRefusedError) and error.code == protocol.WRONG_PASSWORD:
                    self.refusal = error
                if self.has_tried.is_set() or not self.refusal:  # a refusal at the start ends the command
                    self._tell(str(error))
            except Exception as error:  # its text is not shown, since it may hold a request, and so a password
                _log.error("matching failed: %s", for_log(error))
                self._tell(f"matching the server's songs failed ({type(error).__name__}); it will be tried again")
            self.has_tried.set()
            time.sleep(RETRY_SECONDS if self.known.state is None and not self.refusal else CHECK_SECONDS)
