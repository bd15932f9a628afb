"""Keep a copy of a `settings.json` that a person has edited, before it is replaced.

A hidden file beside it holds the checksum of what was last written. Settings that do not match
it, or that have none, are taken to be a person's.
"""

import hashlib
import json
import logging
import os
from contextlib import ExitStack
from itertools import count
from pathlib import Path

from remixer.core.errors import OutputError, system_cause
from remixer.io.atomic import atomic_path

logger = logging.getLogger(__name__)

_RECEIPT = ".settings-checksum.json"


def keep_edited(path: Path, replacement: bytes) -> None:
    """Copy edited settings to a name that is free, with a note.

    Raises:
        OutputError: They cannot be read or copied, and so must not be replaced.
    """
    try:
        if not path.is_file() or (present := path.read_bytes()) == replacement:
            return
        if _holds(path.with_name(_RECEIPT), _receipt(present)):
            return
        numbers = ("" if number == 1 else f"-{number}" for number in count(1))
        names = (path.with_name(f"{path.stem}-edited{number}.json") for number in numbers)
        copy = next(name for name in names if not os.path.lexists(name) or _holds(name, present))
    except OSError as error:
        raise OutputError(path, f"cannot be copied, so it stays: {system_cause(error)}") from error
    with atomic_path(copy) as temporary:
        temporary.write_bytes(present)
    logger.warning("%s: may have been edited by hand, so a copy is kept as %s", path, copy.name)


def write_with_receipt(stack: ExitStack, path: Path, content: bytes) -> None:
    """Write settings and their checksum, to appear when the stack is closed."""
    stack.enter_context(atomic_path(path.with_name(_RECEIPT))).write_bytes(_receipt(content))
    stack.enter_context(atomic_path(path)).write_bytes(content)


def _receipt(content: bytes) -> bytes:
    return json.dumps({"version": 1, "sha256": hashlib.sha256(content).hexdigest()}).encode()


def _holds(path: Path, content: bytes) -> bool:
    return path.is_file() and path.read_bytes() == content
