"""Keeping what other people's code prints off standard output, which may carry audio or JSON."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress

_lock = threading.Lock()
_undo = ExitStack()
_depth = 0  # There is one standard output, however many threads are loading.


@contextmanager
def stdout_to_stderr() -> Iterator[None]:
    """Send to standard error whatever Python, a compiled library or a child process prints."""
    global _depth
    with _lock:
        if not _depth:
            _divert()
        _depth += 1
    try:
        yield
    finally:
        with _lock:
            _depth -= 1
            if not _depth:
                _undo.close()


def _divert() -> None:
    _flush()
    with suppress(OSError):  # A windowed program has no descriptors.
        saved = os.dup(1)
        _undo.callback(os.close, saved)
        os.dup2(2, 1)
        _undo.callback(os.dup2, saved, 1)
    _undo.callback(_flush)
    _undo.enter_context(redirect_stdout(sys.stderr))


def _flush() -> None:
    for stream in (sys.stdout, sys.__stdout__):
        if stream is not None:
            with suppress(OSError, ValueError):
                stream.flush()
    if os.name == "posix":  # C has a buffer of its own.
        import ctypes

        ctypes.CDLL(None).fflush(None)
