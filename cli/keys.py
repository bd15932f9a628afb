"""Keys as they are pressed, without Enter and without echo."""

import os
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

Keys = Callable[[float], list[str]]
"""Waits up to so many seconds, and gives the keys pressed: characters, or the arrows' names."""

_ARROWS = {"A": "up", "B": "down", "C": "right", "D": "left"}
_WINDOWS_ARROWS = {"H": "up", "P": "down", "M": "right", "K": "left"}
_KEY = re.compile(r"\x1b[\[O][0-9;]*[@-~]|.", re.DOTALL)


def no_keys(patience_s: float) -> list[str]:
    time.sleep(patience_s)
    return []


if sys.platform == "win32":
    import msvcrt

    @contextmanager
    def keyboard() -> Iterator[Keys]:
        def read(patience_s: float) -> list[str]:
            keys = no_keys(patience_s)
            while msvcrt.kbhit():
                is_special = (key := msvcrt.getwch()) in ("\0", "\xe0")
                keys.append(_WINDOWS_ARROWS.get(msvcrt.getwch(), "") if is_special else key)
            return keys

        yield read

else:
    import select
    import signal
    import termios
    import tty

    @contextmanager
    def keyboard() -> Iterator[Keys]:
        """Those of the terminal, or what a program sends through a pipe."""
        if not os.isatty(0):
            yield _read
        elif not _is_in_front():  # Reading the terminal would stop a job in the background.
            yield no_keys
        else:
            settings = termios.tcgetattr(0)
            tty.setcbreak(0)
            before = signal.signal(signal.SIGCONT, _take_keys_again)
            try:
                yield lambda patience_s: (_read if _is_in_front() else no_keys)(patience_s)
            finally:
                signal.signal(signal.SIGCONT, before)
                with suppress(termios.error):  # The terminal may have been closed.
                    if _is_in_front():
                        termios.tcsetattr(0, termios.TCSAFLUSH, settings)

    def _take_keys_again(*_: object) -> None:
        """After Ctrl-Z the shell has put its own settings back."""
        if _is_in_front():
            tty.setcbreak(0)

    def _is_in_front() -> bool:
        try:
            return os.tcgetpgrp(0) == os.getpgrp()
        except OSError:  # It is not this process's own terminal, so it has no jobs.
            return True

    def _read(patience_s: float) -> list[str]:
        if not select.select([0], [], [], patience_s)[0]:
            return []
        if not (typed := os.read(0, 1024)):
            return no_keys(patience_s)
        keys = _KEY.findall(typed.decode(errors="replace"))
        return [_ARROWS.get(key[-1], "") if len(key) > 1 else key for key in keys]
