"""The notes that the library logs during some work, kept so that a page can show them too."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_PACKAGES = ("remixer", "assess")


class _Keeper(logging.Handler):
    """Gives a note to the work on its own thread, or to all if a helping thread logged it."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.wanted: list[tuple[int, list[str]]] = []

    def emit(self, record: logging.LogRecord) -> None:
        wanted = self.wanted.copy()
        own = [notes for thread, notes in wanted if thread == record.thread]
        for notes in own or [notes for _, notes in wanted]:
            if not record.exc_info and record.getMessage() not in notes:
                notes.append(record.getMessage())
        # Any handler turns off the one that prints for a program that has set up none.
        if logging.lastResort and not _is_handled(record.name):
            logging.lastResort.handle(record)


_KEEPER = _Keeper()
_LOCK = threading.Lock()


def _is_handled(name: str) -> bool:
    logger: logging.Logger | None = logging.getLogger(name)
    while logger and not set(logger.handlers) - {_KEEPER}:
        logger = logger.parent if logger.propagate else None
    return logger is not None


@contextmanager
def kept_notes() -> Iterator[list[str]]:
    """Give a list that fills with each warning, once. They are logged as usual."""
    entry = threading.get_ident(), list[str]()
    with _LOCK:
        _KEEPER.wanted.append(entry)
        for package in _PACKAGES:
            logging.getLogger(package).addHandler(_KEEPER)
    try:
        yield entry[1]
    finally:
        with _LOCK:
            _KEEPER.wanted = [each for each in _KEEPER.wanted if each is not entry]
            for package in () if _KEEPER.wanted else _PACKAGES:
                logging.getLogger(package).removeHandler(_KEEPER)
