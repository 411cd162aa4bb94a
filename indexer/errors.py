"""What can stop an indexing job."""

import re

LONGEST_CAUSE = 400  # characters
# How Python, the dynamic loader, C++ libraries, OpenBLAS, Windows and Linux's killer of processes say it.
_LACK_OF_MEMORY = re.compile(
    r"MemoryError|out of memory|allocate memory|failed to map segment|bad.alloc|memory allocation|start new thread"
    r"|paging file is too small|signal: Killed",
    re.IGNORECASE,
)


class IndexerError(Exception):
    """The job cannot go on. The message is one line with the cause and the remedy."""


class WorkerLostError(Exception):
    """A worker died, or was ended for making no progress, in the middle of a task. The message says how."""


def describe(error: BaseException) -> str:
    """Put an unforeseen error into one short line. NumPy and others give the cause last, after pages of advice."""
    text = " ".join(str(error).split())
    if len(text) > LONGEST_CAUSE:
        text = f"{text[: LONGEST_CAUSE // 2]} … {text[-LONGEST_CAUSE // 2 :]}"
    return f"{type(error).__name__}: {text}" if text else type(error).__name__


def own_fault(cause: str) -> str:
    """Word a fault that no file of the user's is to blame for."""
    if _LACK_OF_MEMORY.search(cause):
        return f"there is too little memory ({cause}); close other programs, or use fewer jobs"
    return (
        f"Timbrel or its installation is at fault, not your files ({cause}); "
        "install it again in a new environment, and report this if it stays"
    )
