"""Models of hearing, and the measures of a mix that rest on them.

The models are defined for mono sound at 44.1 kHz. Inside this package a *signal* is such
an array with time on its last axis; the ``measure_*`` calls take any audio and convert it.
"""

from typing import TYPE_CHECKING

from remixer.lazy import lazy_names

if TYPE_CHECKING:
    from assess.hearing.audibility import measure_audibility
    from assess.hearing.clarity import measure_clarity
    from assess.hearing.masking import masking_objective, measure_masking
    from assess.hearing.punch import measure_punch
else:
    __getattr__, __dir__ = lazy_names(
        __name__,
        {
            "audibility": ["measure_audibility"],
            "clarity": ["measure_clarity"],
            "masking": ["masking_objective", "measure_masking"],
            "punch": ["measure_punch"],
        },
    )

__all__ = [
    "masking_objective",
    "measure_audibility",
    "measure_clarity",
    "measure_masking",
    "measure_punch",
]
