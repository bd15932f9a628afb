"""Change the balance of a finished song.

    >>> import remixer
    >>> louder_voice = remixer.remix("song.wav", vocals_db=6)  # doctest: +SKIP

Names are imported when first used, so that importing the package costs nothing.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from remixer.audio import Audio
    from remixer.errors import (
        Failure,
        InputError,
        MissingExtraError,
        OutputError,
        RemixError,
        UsageError,
    )
    from remixer.loudness import Loudness, measure_loudness
    from remixer.reader import read_audio
    from remixer.remixing import Remixed, remix, remix_file, remix_files
    from remixer.separation import Separated, separate, separate_files
    from remixer.separators import Separator, list_separators, load_separator
    from remixer.stems import read_stems
    from remixer.writer import write_audio

__all__ = [
    "Audio",
    "Failure",
    "InputError",
    "Loudness",
    "MissingExtraError",
    "OutputError",
    "RemixError",
    "Remixed",
    "Separated",
    "Separator",
    "UsageError",
    "list_separators",
    "load_separator",
    "measure_loudness",
    "read_audio",
    "read_stems",
    "remix",
    "remix_file",
    "remix_files",
    "separate",
    "separate_files",
    "write_audio",
]

# Lightest first: a name comes from the first of these that has it.
_MODULES = ("errors", "audio", "separators", "reader", "writer", "stems", "loudness")


def __getattr__(name: str) -> object:
    if name in __all__:
        for module_name in (*_MODULES, "separation", "remixing"):
            module = importlib.import_module(f"{__name__}.{module_name}")
            if hasattr(module, name):
                return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
