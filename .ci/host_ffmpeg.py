"""A pytest plug-in that gives the tests under Wine the Linux host's `ffmpeg` and `ffprobe`.

The tests then have the same reference on both systems. Wine can start a Linux program, but can
neither wait for it nor give it a pipe, so its streams and its exit status go through files.
"""

import os
import re
import shlex
import shutil
import subprocess
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

_PROGRAMS = ("ffmpeg", "ffprobe")
_DRIVES = {"Z": "", "C": f"{os.environ['WINEPREFIX']}/drive_c"}
_LONGEST_WAIT_S = 300
_run, _which = subprocess.run, shutil.which


def pytest_configure() -> None:
    shutil.which = lambda name, **options: name if name in _PROGRAMS else _which(name, **options)
    subprocess.run = run


def run(command: Any, **options: Any) -> subprocess.CompletedProcess[Any]:
    if command[0] not in _PROGRAMS:
        return _run(command, **options)
    status, *streams = _run_on_host(command, options.get("input") or b"")
    is_text = options.get("text") or options.get("encoding")
    output = [data.decode(errors="replace") if is_text else data for data in streams]
    done = subprocess.CompletedProcess(command, status, *output)
    if options.get("check"):
        done.check_returncode()
    return done


def _run_on_host(command: list[Any], piped: bytes) -> tuple[int, bytes, bytes]:
    line = shlex.join(map(_host_path, command))
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        folder = Path(name)
        (folder / "in").write_bytes(piped)
        # Through `cat`, because FFmpeg writes differently to a stream that it can seek in.
        script = f"""
            PATH=/usr/local/bin:/usr/bin
            files={shlex.quote(_host_path(folder))}
            cd {shlex.quote(_host_path(Path.cwd()))}
            cat "$files/in" | {{ {line} 2>"$files/err"; echo $? >"$files/status"; }} |
                cat >"$files/out"
            touch "$files/done"
        """
        (folder / "script").write_bytes(script.encode())
        with suppress(OSError):  # It starts, but Wine has no handle to give for it.
            subprocess.Popen([r"Z:\bin\sh", _host_path(folder / "script")])
        deadline = time.monotonic() + _LONGEST_WAIT_S
        while not (folder / "done").exists():
            if time.monotonic() > deadline:
                raise TimeoutError(line)
            time.sleep(0.05)
        status, output, errors = ((folder / n).read_bytes() for n in ("status", "out", "err"))
        return int(status), output, errors


def _host_path(word: object) -> str:
    if isinstance(word, Path) and not word.drive:
        return word.as_posix()
    return re.sub(r"^([CZ]):(\\.*)", lambda m: _DRIVES[m[1]] + m[2].replace("\\", "/"), str(word))
