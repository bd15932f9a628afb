"""What unmasking gives back: the settings, the figures before and after, and the audio."""

from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from assess.hearing.clarity import ClarityMeter
from assess.hearing.constants import RATE_HZ
from assess.unmask.as_recipe import as_recipe
from assess.unmask.measure import Figures
from assess.unmask.proposal import Move
from assess.unmask.settings import Settings
from assess.unmask.strips import Console
from assess.unmask.tracks import Tracks
from remixer.core.audio import Audio, to_mono
from remixer.dsp.resample import resample_blocks
from remixer.io.source import Source
from remixer.mixing.recipe import Recipe


@dataclass(frozen=True)
class TrackMeasures:
    """How masked one track is: `mpeg` from 0 to 21, lower is better; MUR, higher is better."""

    mpeg: float | None
    mur_percent: float | None


@dataclass(frozen=True)
class Measures:
    """A mix as `remix score` measures it. What is undefined is None, and `reason` says why.

    Attributes:
        objective: Ronan et al.'s masking objective. Lower is better.
        mur_percent: The tracks' mean masked-to-unmasked ratio. Higher is better.
        clarity_masking_score_db: Parker and Fenton's score of the mix. Lower is clearer.
        integrated_lufs: The mix's loudness.
    """

    objective: float | None
    mur_percent: float | None
    clarity_masking_score_db: float | None
    integrated_lufs: float | None
    tracks: dict[str, TrackMeasures]
    reason: str | None = None


@dataclass(frozen=True, eq=False)
class Unmasked:
    """The result of `unmask`.

    Attributes:
        name: The input's name.
        settings: What was done.
        before: The plain sum of the tracks, or the song.
        after: The new mix.
        tone_shift_db: The change in each octave, by its centre in Hz, before the limiter.
        master_gain_db: Gain on the mix alone, beyond what the stems have, to keep its loudness.
        limiter_reduction_db: The most that the limiter takes off the mix's peaks.
        separated: Whether the tracks were estimated from a finished song.
        files: What was written.
        moves: Each bell that `Gentle` chose, with its purpose. Other methods give none.
        notes: The warnings that were logged about it.
        replayed: Whether the settings were given, and not chosen by a method.
    """

    name: str
    settings: Settings
    before: Measures
    after: Measures
    tone_shift_db: dict[float, float | None]
    master_gain_db: float
    limiter_reduction_db: float
    separated: bool
    files: tuple[Path, ...]
    _mix: Source = field(repr=False)
    _tracks: Tracks = field(repr=False)
    _console: Console = field(repr=False)
    _original: Source | None = field(default=None, repr=False)
    moves: tuple[Move, ...] = ()
    notes: tuple[str, ...] = ()
    replayed: bool = False
    _separator: str | None = field(default=None, repr=False)

    def recipe(self) -> Recipe:
        """The moves as a recipe, for `remix`.

        Raises:
            UsageError: A recipe cannot hold them, as with `LiveEq` or a group's compressor.
        """
        return as_recipe(self.settings, self._separator)

    def mix(self) -> Audio:
        """The new mix, in memory."""
        return self._mix.read()

    def stems(self) -> dict[str, Audio]:
        """The processed tracks, in memory."""
        return self._tracks.read()

    def as_dict(self) -> dict[str, Any]:
        """The figures, as `--json` prints them."""
        return {
            "version": 1,
            "input": self.name,
            "method": self.settings.method,
            "separated": self.separated,
            "moves": [
                {"track": move.track, **asdict(move.bell), "purpose": move.purpose}
                for move in self.moves
            ],
            "before": asdict(self.before),
            "after": asdict(self.after),
            "tone_shift_db": {f"{hz:g}": shift for hz, shift in self.tone_shift_db.items()},
            "master_gain_db": self.master_gain_db,
            "limiter_reduction_db": self.limiter_reduction_db,
            "notes": list(self.notes),
            "files": [str(path) for path in self.files],
        }


def describe_mix(names: list[str], figures: Figures, mix: Source, lufs: float | None) -> Measures:
    """Add the mix's clarity to its tracks' figures."""
    meter = ClarityMeter()
    mono = (to_mono(block)[:, None] for block in mix.blocks())
    for block in resample_blocks(mono, mix.rate_hz, RATE_HZ):
        meter.push(block[:, 0])
    clarity = meter.finish()
    murs = figures.mur_percent[np.isfinite(figures.mur_percent)]
    pairs = zip(names, figures.masking, figures.mur_percent, strict=True)
    return Measures(
        objective=figures.objective if np.isfinite(figures.masking).any() else None,
        mur_percent=float(murs.mean()) if len(murs) else None,
        clarity_masking_score_db=clarity.masking_score_db,
        integrated_lufs=lufs,
        tracks={name: TrackMeasures(defined(mpeg), defined(mur)) for name, mpeg, mur in pairs},
        reason=clarity.reason or (None if len(murs) else "too quiet to hear"),
    )


def defined(value: float) -> float | None:
    """Turn NaN into None."""
    return float(value) if np.isfinite(value) else None
