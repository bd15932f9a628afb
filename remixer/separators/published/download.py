"""Fetching a model's file through the Hugging Face hub's own client, into that client's cache."""

import errno
import io
import logging
import shutil
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import huggingface_hub as hub

from remixer.core.errors import InputError, RemixError, system_cause
from remixer.core.progress import Progress
from remixer.separators.published.cache import Entries, sha256_of
from remixer.separators.published.loading import first_line
from remixer.separators.published.models import HubFile

logger = logging.getLogger(__name__)

_BROKEN = ("RemoteProtocolError", "ReadError", "ReadTimeout")
_NOTE_EVERY_S = 10
_ABANDONED_S = 3600


def local_copy(file: HubFile) -> Path | None:
    """Where the file is, if it has been downloaded. This needs no network."""
    with suppress(OSError):
        found = hub.try_to_load_from_cache(file.repository, file.name, revision=file.revision)
        if isinstance(found, str):
            return Path(found)
    return None


def fetch(
    name: str, file: HubFile, licence: str, cache: Entries | None, progress: Progress | None
) -> Path:
    """The file of the separator `name`, downloaded if need be, and true to its checksum.

    Raises:
        InputError: It cannot be had. No bad copy is left.
    """
    if path := local_copy(file):
        if sha256_of(path, cache) == file.sha256:
            return path
        logger.warning("%s: the downloaded copy is damaged, and will be replaced", name)
        _remove(path)
    folder = Path(hub.constants.HF_HUB_CACHE)
    size = f"{file.size_bytes / 1e6:.0f} MB"
    url = hub.hf_hub_url(file.repository, file.name, revision=file.revision)
    try:
        with _silent_client():
            # Asked first, as the download itself would retry for half a minute without a network.
            hub.get_hf_file_metadata(url)
            _make_room(file, folder)
            logger.warning(
                "%s: downloading %s (licence: %s) from %s on Hugging Face, once, into %s",
                *(name, size, licence, file.repository, folder),
            )
            with _one_bar(name, file.size_bytes, progress) as bar_class:
                downloaded = hub.hf_hub_download(
                    file.repository, file.name, revision=file.revision, tqdm_class=bar_class
                )
    except RemixError:
        raise
    except Exception as error:  # Each transport of the client has errors of its own.
        cause = f"its weights ({size}, {licence}) cannot be downloaded: {_cause(error, folder)}"
        advice = f"--weights names a local copy of {url}"
        raise InputError(name, f"{cause}; {advice}") from error
    path = Path(str(downloaded))
    if sha256_of(path, cache) != file.sha256:
        _remove(path)
        cause = f"the downloaded {file.name} has the wrong SHA-256 checksum, and was removed"
        raise InputError(name, cause)
    return path


def _make_room(file: HubFile, folder: Path) -> None:
    """Remove what killed downloads of the file have left, and see that it will fit."""
    for part in folder.glob(f"*/blobs/{file.sha256}*.incomplete"):
        with suppress(OSError):
            if time.time() - part.stat().st_mtime > _ABANDONED_S:
                part.unlink()
    folder.mkdir(parents=True, exist_ok=True)
    if shutil.disk_usage(folder).free < file.size_bytes:
        raise OSError(errno.ENOSPC, "No space left on device")


def _remove(path: Path) -> None:
    """The client keeps links to a file, and would hand back any copy that they still reach."""
    chain = [path]
    while chain[-1].is_symlink():
        chain.append(chain[-1].parent / chain[-1].readlink())
    for each in chain:
        each.unlink(missing_ok=True)


def _cause(error: BaseException, folder: Path) -> str:
    causes = [error]
    while (earlier := causes[-1].__cause__ or causes[-1].__context__) and earlier not in causes:
        causes.append(earlier)
    for each in causes:
        kind = type(each).__name__
        if isinstance(each, hub.errors.OfflineModeIsEnabled):
            return "HF_HUB_OFFLINE is set"
        if status := getattr(getattr(each, "response", None), "status_code", None):
            return f"the hub answered with status {status}"
        if kind in ("ConnectError", "ConnectTimeout", "ProxyError"):
            return f"no connection to {hub.constants.ENDPOINT} ({first_line(causes[-1])})"
        if kind in _BROKEN or "Consistency check" in str(each):
            return "the transfer broke off"
        if isinstance(each, OSError) and each.errno:
            return f"{folder}: {system_cause(each)} (HF_HOME moves it)"
    return first_line(error)


@contextmanager
def _silent_client() -> Iterator[None]:
    """The client logs each retry; a failure is to be one line."""
    client_log = logging.getLogger("huggingface_hub")
    level = client_log.level
    client_log.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        client_log.setLevel(level)


@contextmanager
def _one_bar(name: str, size_bytes: int, progress: Progress | None) -> Iterator[Any]:
    """A class for the client's bars, which shows the furthest of them, and so never goes back.

    Xet has one for bytes received and one for bytes written, and a retry may start another.
    The count is passed on to `progress`, or drawn, or in a log a note at times.
    """
    from tqdm import tqdm

    stage = f"{name}: downloading"
    on_terminal = sys.stderr is not None and sys.stderr.isatty()
    stream = sys.stderr if on_terminal and progress is None else io.StringIO()
    shown = tqdm(desc=stage, total=size_bytes, file=stream, unit="B", unit_scale=True)
    done_bytes, noted_s = 0, time.monotonic()

    class Bar(tqdm):  # type: ignore[misc]
        def __init__(self, **options: Any) -> None:
            options.pop("name", None)
            super().__init__(**options | {"file": io.StringIO(), "disable": False})

        def update(self, n: float = 1) -> None:
            nonlocal done_bytes, noted_s
            super().update(n)
            done_bytes = min(max(done_bytes, self.n), size_bytes)
            shown.update(done_bytes - shown.n)
            if progress:
                progress(stage, done_bytes / size_bytes)
            if not on_terminal and time.monotonic() - noted_s > _NOTE_EVERY_S:
                noted_s = time.monotonic()
                logger.warning("%s: %.0f%% downloaded", name, 100 * done_bytes / size_bytes)

    with shown:
        yield Bar
