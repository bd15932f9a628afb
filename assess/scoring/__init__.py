"""Score a mix: loudness, clarity and punch, and with its tracks, what masks what.

Start at `scorer`, which feeds the audio to the meters of `assess.hearing`. `comparison` and
`release_limits` judge a `Score`, and `tables` and `report` show it.
"""

from assess.scoring.comparison import Change, compare
from assess.scoring.release_limits import Limits, missed_limits
from assess.scoring.report import write_report
from assess.scoring.results import Score
from assess.scoring.scorer import score

__all__ = ["Change", "Limits", "Score", "compare", "missed_limits", "score", "write_report"]
