"""`--verbose`, which prints Timbrel's log on stderr."""

import logging
from typing import Annotated

from typer import Option

from .flags import with_flags
from .text import printable


class _Formatter(logging.Formatter):
    """Keeps a record on one line, whatever the names in it hold. Only a traceback follows on further lines."""

    def formatMessage(self, record: logging.LogRecord) -> str:
        return printable(with_flags(super().formatMessage(record)))


def _start_logging(is_asked: bool) -> None:
    # Only Timbrel's own records: httpx would log the addresses that it asks for, which hold logins.
    logger = logging.getLogger("timbrel")
    if is_asked and not logger.level:
        handler = logging.StreamHandler()
        handler.setFormatter(_Formatter("%(asctime)s %(levelname)s %(name)s: %(message)s"))
        logger.addHandler(handler)
        logger.setLevel(logging.DEBUG)


Verbose = Annotated[bool, Option("--verbose", "-v", callback=_start_logging, help="Log what is done, on stderr.")]
