"""Time whole processes, and watch their memory."""

import contextlib
import re
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import psutil

TIMBREL = Path(sys.executable).parent / "timbrel"


@dataclass(frozen=True)
class Cost:
    """What one run of a command took."""

    seconds: float
    own_mb: int
    """Peak resident memory of the process; 0 if memory was not watched."""
    child_mb: int
    """The same for its largest child."""


def _peak_mb(pid: int) -> int:
    found = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    return int(found[1]) * 1024 // 10**6 if found else 0


def measure(command: Sequence[object], *, memory: bool = False) -> Cost:
    """Run a command that must succeed. Memory is read from /proc, so it needs Linux."""
    began = time.perf_counter()
    own_mb = 0
    child_mb = 0
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while memory and process.poll() is None:
            with contextlib.suppress(OSError, psutil.Error):
                own_mb = max(own_mb, _peak_mb(process.pid))
                children = psutil.Process(process.pid).children()
                child_peaks = [_peak_mb(child.pid) for child in children]
                child_mb = max([child_mb, *child_peaks])
            # Look often at first, or the peak of a short command would be missed.
            time.sleep(0.1 if time.perf_counter() > began + 2 else 0.01)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, process.args)
    return Cost(time.perf_counter() - began, own_mb, child_mb)
