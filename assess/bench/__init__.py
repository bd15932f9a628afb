"""Ranking separators for remixing: the objective side of Wierstorf et al. (2017)."""

from assess.bench.ranking import Standing
from assess.bench.results import Benchmark
from assess.bench.run import run_benchmark
from assess.bench.selection import ChosenSong, choose_songs
from assess.bench.settings import Settings

__all__ = ["Benchmark", "ChosenSong", "Settings", "Standing", "choose_songs", "run_benchmark"]
