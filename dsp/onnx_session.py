"""Load ONNX models."""

import os
from pathlib import Path
from typing import Any


def open_session(path: Path, *, keeps_memory: bool = False) -> Any:
    """Load an ONNX model, to run on one thread. One that `keeps_memory` between runs is faster, but never frees it."""
    # ONNX Runtime reports usage to its maker unless this is set before it loads.
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    options.inter_op_num_threads = 1
    options.enable_cpu_mem_arena = keeps_memory
    options.log_severity_level = 3  # errors only
    return onnxruntime.InferenceSession(path.read_bytes(), options, ["CPUExecutionProvider"])
