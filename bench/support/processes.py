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
    seconds: float
    own_mb: int
    child_mb: int
    """Peak resident memory of the process, and of its largest child."""


def _peak_mb(pid: int) -> int:
    found = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    return int(found[1]) * 1024 // 10**6 if found else 0


def measure(command: Sequence[object], *, memory: bool = False) -> Cost:
    """Run a command that must succeed. Memory is read from /proc, so it needs Linux."""
    began, own, child = time.perf_counter(), 0, 0
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while memory and process.poll() is None:
            with contextlib.suppress(OSError, psutil.Error):
                own = max(own, _peak_mb(process.pid))
                child = max([child, *(_peak_mb(each.pid) for each in psutil.Process(process.pid).children())])
            time.sleep(0.1 if time.perf_counter() > began + 2 else 0.01)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, process.args)
    return Cost(time.perf_counter() - began, own, child)
