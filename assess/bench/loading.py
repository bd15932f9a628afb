"""A live system's separator, in this process or in another."""

import functools
import pickle
from contextlib import nullcontext
from dataclasses import replace

from assess.bench.systems import System
from remixer.core.errors import InputError, UsageError
from remixer.separators import Separator, load_separator
from remixer.separators.function import importing_from
from remixer.separators.published.loading import first_line


def loaded(system: System) -> Separator:
    """A live system's separator, loaded once in each process."""
    if system.given is None or isinstance(system.given, bytes):
        return _load(system)
    return system.given


def packed(system: System) -> System:
    """The system as it can go to other processes, even if it is a lambda or a notebook's.

    Raises:
        UsageError: It holds something that cannot be pickled.
    """
    if system.given is None:
        return system
    import cloudpickle

    try:
        return replace(system, given=cloudpickle.dumps(system.given))
    except Exception as error:
        raise UsageError(
            f"{system.name} cannot be sent to other processes ({first_line(error)}): "
            "use one job, or name it as py:MODULE:FUNCTION"
        ) from error


def unload() -> None:
    """Let go of the models, which may hold gigabytes of a notebook's memory."""
    _load.cache_clear()


@functools.lru_cache(maxsize=16)
def _load(system: System) -> Separator:
    with importing_from(system.home) if system.home else nullcontext():
        if not isinstance(system.given, bytes):
            spec, weights = system.separator or "", system.weights
            return load_separator(spec, weights=weights, device=system.device, cache=system.cache)
        try:
            separator: Separator = pickle.loads(system.given)
        except Exception as error:
            cause = f"a worker cannot load it ({first_line(error)}): install its code there"
            raise InputError(system.name, cause) from error
        return separator
