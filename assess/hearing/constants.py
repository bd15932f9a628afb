"""The rate and level at which the models listen, and their published tables."""

import csv
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]

RATE_HZ = 44100
REFERENCE_LUFS = -23.0
PLAYBACK_DB_SPL = 80.0


@cache
def table(name: str) -> dict[str, Floats]:
    """Read one file of ``tables/`` as columns."""
    text = (files("assess.hearing") / "tables" / f"{name}.csv").read_text(encoding="utf-8")
    headings, *rows = csv.reader(text.splitlines())
    values = np.array(rows, dtype=np.float64)
    values.setflags(write=False)
    return dict(zip(headings, values.T, strict=True))
