"""Models of hearing, and the measures of a mix that rest on them.

The models are defined for mono sound at 44.1 kHz. Inside this package a *signal* is such
an array with time on its last axis; the ``measure_*`` calls take any audio and convert it.
Start at a measure: `clarity` and `masking` rest on `mpeg`, `audibility` on `excitation` and
`sones`, and `punch` on `onsets`.
"""

import lazy_loader

# The names are in __init__.pyi. Each is imported when first used.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
