"""Running another program so that nothing of it runs on when this one is stopped."""

import os
import signal
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import IO

_GRACE_S = 2.0
# It leads the program's process group. Its input ends when we do, even if we are killed.
_WATCHDOG = ("/bin/sh", "-c", "trap '' TERM; read line; kill -KILL 0")


def run_program(command: Sequence[str], log: IO[bytes]) -> int:
    """Give a program's exit status. Unless that is 0, all that it started is ended too."""
    if sys.platform == "win32":
        with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log) as program:
            try:
                return program.wait()
            except BaseException:
                ending = ["taskkill", "/T", "/F", "/PID", str(program.pid)]
                subprocess.run(ending, capture_output=True, check=False)
                raise
    with subprocess.Popen(
        _WATCHDOG, stdin=subprocess.PIPE, stdout=log, stderr=log, process_group=0
    ) as watchdog:
        program = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, process_group=watchdog.pid
        )
        try:
            status = program.wait()
        except BaseException:
            with suppress(OSError, subprocess.TimeoutExpired):
                os.killpg(watchdog.pid, signal.SIGTERM)
                program.wait(_GRACE_S)
            raise
        if status == 0:  # It may have left a server running on purpose, for the next song.
            watchdog.kill()
        return status
