"""What every kind of worker offers."""

from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, Protocol

STALL_TIMEOUT_SECONDS = 120.0  # seconds without progress; long enough for a sleeping disk to spin up


class Workers(Protocol):
    """Somewhere to run functions. A future raises WorkerLostError if the function kills its worker."""

    @property
    def size(self) -> int: ...

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]: ...

    def close(self) -> None: ...
