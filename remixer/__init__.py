"""Change the balance of a finished song.

    >>> import remixer
    >>> louder_voice = remixer.remix("song.wav", vocals_db=6)  # doctest: +SKIP

Each layer imports only from those after it: `mixing` (the remix; start there), `separators`, `io`,
`dsp` and `core`.
"""

import os

import lazy_loader

# These libraries report to their makers unless told otherwise before they start. This file runs
# before any of ours that imports them, in a worker too, and programs that we start inherit it.
os.environ.update(ORT_DISABLE_TELEMETRY="1", HF_HUB_DISABLE_TELEMETRY="1")

# The names are in __init__.pyi. Each is imported when first used.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
