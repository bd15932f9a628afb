"""Score a mix: what is wrong with it, its loudness, tone, clarity and punch, and what masks what.

Start at `scorer`, which feeds the audio to the meters: `waveform`, `spectrum`, `track_signals`
with its `burial`, and those of `assess.hearing`. Their `measurements` become the `Score` of
`results`. `checks` finds what is wrong in it, and `real_mixes` knows what is usual. `comparison`,
`overall` and `release_limits` judge a `Score`, and `tables`, `json_form` and `report` show it.
"""

from assess.scoring.comparison import Change, compare
from assess.scoring.measurements import Finding
from assess.scoring.overall import overall_reading
from assess.scoring.release_limits import Limits, missed_limits
from assess.scoring.report import write_report
from assess.scoring.results import Score
from assess.scoring.scorer import score

__all__ = [
    "Change",
    "Finding",
    "Limits",
    "Score",
    "compare",
    "missed_limits",
    "overall_reading",
    "score",
    "write_report",
]
