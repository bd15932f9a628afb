"""An ONNX Runtime session for a large graph: on a GPU if there is one, and quick to interrupt."""

import logging
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any

import onnxruntime

from remixer.core.errors import InputError, UsageError
from remixer.core.threads import usable_cores
from remixer.separators.devices import Device
from remixer.separators.published.loading import first_line

logger = logging.getLogger(__name__)

_CPU = "CPUExecutionProvider"
_GPUS = {
    "CUDAExecutionProvider": "cuda",
    "ROCMExecutionProvider": "cuda",
    "MIGraphXExecutionProvider": "cuda",
    "DmlExecutionProvider": "directml",
    "CoreMLExecutionProvider": "mps",
}


def open_session(path: Path, device: Device) -> onnxruntime.InferenceSession:
    """Open a graph. If a GPU that nobody insisted on will not start, the CPU takes over.

    Raises:
        InputError: It is no ONNX model, or the device asked for cannot run it.
        UsageError: The runtime has no such device.
    """
    trouble = None
    if provider := gpu_provider(device):
        try:
            session = _session(path, provider, device.index)
        except Exception as error:  # ONNX Runtime's errors have no common class.
            trouble = first_line(error)
        else:
            if provider in session.get_providers():
                return session
            trouble = "its driver or libraries are missing"
            del session
    try:
        session = _session(path, _CPU, 0)
    except Exception as error:
        if _is_out_of_memory(error):
            raise MemoryError from error
        cause = "not an ONNX model, or a damaged one"
        if "PROTOBUF" not in str(error):
            cause += f", or too new for this ONNX Runtime: {first_line(error)}"
        raise InputError(path, cause) from error
    if trouble and device.kind != "auto":
        raise InputError(path, f"cannot run on --device {device}: {trouble}")
    if trouble:
        logger.warning("%s: runs on the CPU, as the GPU did not start: %s", path.name, trouble)
    return session


def run(session: Any, outputs: Sequence[str], inputs: Mapping[str, Any], path: Path) -> list[Any]:
    """Run in another thread, so that Ctrl-C need not wait a minute for a chunk to end."""
    options = onnxruntime.RunOptions()
    options.log_severity_level = 4
    with ThreadPoolExecutor(1) as thread:
        try:
            result = thread.submit(session.run, list(outputs), dict(inputs), options)
            while not wait([result], timeout=0.25).done:
                pass
        finally:
            options.terminate = True
    try:
        return list(result.result())
    except Exception as error:
        on_cpu = session.get_providers()[0] == _CPU
        if on_cpu and _is_out_of_memory(error):
            raise MemoryError from error
        advice = "" if on_cpu else "; --device cpu runs it on the CPU"
        raise InputError(path, f"failed to run: {first_line(error)}{advice}") from error


def gpu_provider(device: Device) -> str | None:
    """The runtime's name for the device, or None for the CPU."""
    installed = onnxruntime.get_available_providers()
    for provider, kind in _GPUS.items():
        # Every Mac has Core ML, which takes over only parts of a graph, so it must be asked for.
        is_wanted = device.kind in (kind, "gpu") or (device.kind == "auto" and kind != "mps")
        if is_wanted and provider in installed:
            return provider
    if device.kind not in ("auto", "cpu"):
        advice = "install onnxruntime-gpu or onnxruntime-directml in its place"
        raise UsageError(
            f"--device {device}: the installed onnxruntime has no such device: {advice}"
        )
    return None


def _session(path: Path, provider: str, index: int) -> onnxruntime.InferenceSession:
    options = onnxruntime.SessionOptions()
    options.log_severity_level = 4
    options.intra_op_num_threads = usable_cores()
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    # These hold on to spent buffers, each for a later tensor: 2 GB more for `roformer`.
    options.enable_mem_reuse = options.enable_mem_pattern = False
    providers: list[Any] = [_CPU]
    if provider != _CPU:
        providers.insert(0, (provider, {} if _GPUS[provider] == "mps" else {"device_id": index}))
    if provider == "CUDAExecutionProvider" and hasattr(onnxruntime, "preload_dlls"):
        onnxruntime.preload_dlls()  # Finds the CUDA libraries that pip installs.
    onnxruntime.disable_telemetry_events()
    session = onnxruntime.InferenceSession(str(path), options, providers=providers)
    session.disable_fallback()  # It would move to the CPU in mid-song, and print that it had.
    return session


def _is_out_of_memory(error: Exception) -> bool:
    signs = ("bad_alloc", "bad allocation", "Failed to allocate")
    return isinstance(error, MemoryError) or any(sign in str(error) for sign in signs)
