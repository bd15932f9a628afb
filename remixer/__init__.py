"""Change the balance of a finished song.

    >>> import remixer
    >>> louder_voice = remixer.remix("song.wav", vocals_db=6)  # doctest: +SKIP

Names are imported when first used, so that importing the package costs nothing.
"""

from typing import TYPE_CHECKING

from remixer.lazy import lazy_names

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
    from remixer.separators import Separator, SeparatorInfo, list_separators, load_separator
    from remixer.stems import read_stems
    from remixer.writer import write_audio
else:
    __getattr__, __dir__ = lazy_names(
        __name__,
        {
            "audio": ["Audio"],
            "errors": [
                "Failure",
                "InputError",
                "MissingExtraError",
                "OutputError",
                "RemixError",
                "UsageError",
            ],
            "loudness": ["Loudness", "measure_loudness"],
            "reader": ["read_audio"],
            "remixing": ["Remixed", "remix", "remix_file", "remix_files"],
            "separation": ["Separated", "separate", "separate_files"],
            "separators": ["Separator", "SeparatorInfo", "list_separators", "load_separator"],
            "stems": ["read_stems"],
            "writer": ["write_audio"],
        },
    )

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
    "SeparatorInfo",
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
