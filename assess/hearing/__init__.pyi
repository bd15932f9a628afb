from .audibility import measure_audibility
from .clarity import measure_clarity
from .masking import masking_objective, measure_masking
from .punch import measure_punch

__all__ = [
    "masking_objective",
    "measure_audibility",
    "measure_clarity",
    "measure_masking",
    "measure_punch",
]
