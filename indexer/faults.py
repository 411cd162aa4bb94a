"""Tell a file's faults from Timbrel's own. Only the first kind may be recorded against a file."""

import zlib
from collections.abc import Callable, Generator
from importlib import metadata
from pathlib import Path
from typing import Any, TypeVar

from ..dsp.errors import SoundError
from ..dsp.version import analysis_version
from . import tasks
from .errors import IndexerError, WorkerLostError, describe, own_fault
from .plan import Plan
from .workers.scheduling import Task

T = TypeVar("T")
CRASHED = "the decoder crashed or hung on it; replace the file, or try `timbrel index --retry`"


class UnforeseenError(Exception):
    """Timbrel failed on one file though it works on others. That is reported, and not recorded."""


def reader_version() -> str:
    """Name all that decides whether a file can be read: Timbrel's code and models, and its decoder."""
    indexer = Path(__file__).parent
    checksum = 0
    for source in sorted([*indexer.rglob("*.py"), *indexer.with_name("dsp").rglob("*.py")]):
        checksum = zlib.crc32(source.read_bytes(), checksum)
    return f"{checksum:08x} {analysis_version()} av {metadata.version('av')}"


class CheckedRunner:
    """Runs tasks on files. Before a file is blamed, a good one of its format must pass."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._passed_suffixes: set[str] = set()

    def run(self, task: Callable[..., T], path: bytes, *arguments: Any) -> Generator[Task | None, Any, T]:
        """Have a worker run a task on the file at `path`.

        Raises SoundError for a bad file, OSError for one that cannot be read just now, UnforeseenError, or
        IndexerError if the fault is not confined to this file.
        """
        suffix = tasks.as_path(path).suffix.lower()
        try:
            result: T = yield task, (path, *arguments)
        except IndexerError:
            raise
        except ImportError as error:
            raise IndexerError(own_fault(describe(error))) from error
        except (OSError, SoundError):
            if suffix not in self._passed_suffixes:
                yield from self._self_test(suffix)
            raise
        except Exception as error:
            yield from self._self_test(suffix)  # even if it has passed: an installation can break during a run
            raise _as_fault_of_one_file(error) from error
        return result

    def _self_test(self, suffix: str) -> Generator[Task | None, Any, None]:
        try:
            yield tasks.self_test, (suffix, self._plan.requests(None))
        except IndexerError:
            raise
        except WorkerLostError as error:
            raise IndexerError(own_fault(f"even on a test sound, {error}")) from error
        except Exception as error:
            raise IndexerError(own_fault(describe(error.__cause__ or error))) from error
        self._passed_suffixes.add(suffix)


def _as_fault_of_one_file(error: Exception) -> Exception:
    if isinstance(error, MemoryError):
        return OSError("out of memory")
    if isinstance(error, WorkerLostError):
        return SoundError(CRASHED)
    return UnforeseenError(
        f"Timbrel failed on it through a fault of its own ({describe(error)}); "
        "report this, and the file is tried again at the next `timbrel index`"
    )
