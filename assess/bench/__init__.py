"""Ranking separators for remixing: the objective side of Wierstorf et al. (2017).

Start at `run`, which hands each song and separator to a `trial`. That gets the `estimates` and
scores their `remixes`, with all audio on disk. `ranking` orders the `results` by one of the
`metrics`, `comparisons` tests that order and `verdict` words it. `tables`, `latex` and `report`
show them, and `provenance` says what they rest on.
"""

from assess.bench.comparisons import Comparison
from assess.bench.ranking import Standing
from assess.bench.results import Benchmark
from assess.bench.run import run_benchmark
from assess.bench.selection import ChosenSong, choose_songs
from assess.bench.settings import Settings

__all__ = [
    "Benchmark",
    "ChosenSong",
    "Comparison",
    "Settings",
    "Standing",
    "choose_songs",
    "run_benchmark",
]
