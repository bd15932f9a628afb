"""Scoring estimated stems against true ones: BSS Eval versions 3 and 4, SDR, and sound quality.

Start at `evaluation` for files, or `arrays` for arrays. `version3` and `version4` share
`projection`, which splits an estimate into its target and its errors. `quality` is the measure
that follows listeners. `folders` finds each song's files, and `pairing` each estimate's true stem,
by name and by `likeness`.
"""

from assess.separation.arrays import bss_eval, bss_eval_v3
from assess.separation.batch import evaluate_songs
from assess.separation.evaluation import Method, evaluate
from assess.separation.quality import sound_quality
from assess.separation.ratios import BssScores, clip_sdr, si_sdr
from assess.separation.results import Evaluation, StemScores

__all__ = [
    "BssScores",
    "Evaluation",
    "Method",
    "StemScores",
    "bss_eval",
    "bss_eval_v3",
    "clip_sdr",
    "evaluate",
    "evaluate_songs",
    "si_sdr",
    "sound_quality",
]
