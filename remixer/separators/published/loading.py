"""What loading any published model takes: the user's options, and one line when it fails."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from remixer.core.errors import InputError, RemixError
from remixer.core.progress import Progress
from remixer.separators.devices import Device
from remixer.separators.published.cache import Entries, key_of
from remixer.separators.published.separator import Network
from remixer.separators.quiet import stdout_to_stderr


@dataclass(frozen=True)
class Options:
    """How the user wants a model loaded and run."""

    device: Device
    cache: Entries | None
    progress: Progress | None


def opened_when_needed(
    open_network: Callable[[], Network], model: str, options: Options
) -> Network:
    """Open a network now, which checks it, unless that has gone well before.

    Opening takes seconds and gigabytes, and a song whose stems are cached needs neither.
    """
    opened = cache(stdout_to_stderr()(open_network))
    key = key_of("opens", model, str(options.device))
    if not (options.cache and options.cache.recall(key)):
        opened()
        if options.cache:
            options.cache.remember(key, "yes")
    return lambda chunk, stems: opened()(chunk, stems)


def first_line(error: BaseException) -> str:
    """The gist of another library's error."""
    return (str(error).strip().splitlines() or [type(error).__name__])[0][:160]


@contextmanager
def reading_weights(name: str, weights: Path | None) -> Iterator[None]:
    """Make one line of the many kinds of error that fetching or reading weights can raise."""
    try:
        yield
    except (RemixError, MemoryError):
        raise
    except Exception as error:
        cause = first_line(error)
        if weights is None:
            advice = "--weights DIR names a local copy"
            raise InputError(name, f"its weights cannot be fetched ({cause}); {advice}") from error
        raise InputError(weights, f"does not hold usable weights for {name}: {cause}") from error
