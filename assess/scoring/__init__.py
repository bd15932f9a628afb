"""Score a mix: what is wrong with it, its loudness, tone, clarity and punch, and what masks what.

Start at `scorer`, which feeds the audio to the meters: `waveform`, `spectrum`, `envelopes`, `gaps`,
`track_signals` with its `burial`, and those of `assess.hearing`. Their `measurements` become the
`Score` of `results`. `checks` finds what is wrong in it, `real_mixes` knows what is usual, and
`advice` turns the findings into a recipe. Of two versions, `changes` has the figures, `differences`
the sound and `faults` the findings; `comparison` and `overall` judge by all three. `release_limits`
holds a `Score` to limits, and `tables`, `json_form` and `report` show it.
"""

from assess.scoring.advice import Advice, advise
from assess.scoring.changes import Change
from assess.scoring.comparison import compare
from assess.scoring.measurements import Finding
from assess.scoring.overall import overall_reading
from assess.scoring.release_limits import Limits, missed_limits
from assess.scoring.report import write_report
from assess.scoring.results import Score
from assess.scoring.scorer import score

__all__ = [
    "Advice",
    "Change",
    "Finding",
    "Limits",
    "Score",
    "advise",
    "compare",
    "missed_limits",
    "overall_reading",
    "score",
    "write_report",
]
