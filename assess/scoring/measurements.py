"""What was measured on a song, with its findings and its worst passages."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple

from assess.hearing.clarity import WINDOW_S, Clarity
from assess.hearing.constants import Floats
from assess.hearing.punch import Punch
from assess.scoring.burial import Burial
from assess.scoring.envelopes import Envelopes
from assess.scoring.gaps import Gap
from assess.scoring.recording import Recording
from assess.scoring.spectrum import Spectrum
from assess.scoring.track_signals import TrackSignals
from assess.scoring.tracks import PASSAGE_S, Masking
from assess.scoring.waveform import Waveform
from remixer.core.speakers import Layout
from remixer.dsp.loudness import Loudness
from remixer.mixing.recipe import Recipe

NO_STEMS = "needs stems, or --separate"
_WORST_COUNT = 3

Severity = Literal["problem", "notice"]

STEP_DB = 2.0
"""A change of a finding's size that is worth a remark, for one that is measured in decibels."""


def in_steps(amount: float) -> float:
    """The size of a finding that is measured as an amount: a step is half as much again."""
    return math.log(amount, 1.5)


class Bulge(NamedTuple):
    """A band of which there is too much, or with a negative figure too little."""

    low_hz: float
    high_hz: float
    excess_db: float

    def is_like(self, other: "Bulge") -> bool:
        """Whether the two overlap, and go the same way."""
        overlaps = self.low_hz < other.high_hz and other.low_hz < self.high_hz
        return overlaps and self.excess_db * other.excess_db > 0


@dataclass(frozen=True)
class Finding:
    """Something that is wrong with a mix, or may be.

    Attributes:
        check: ``polarity``, ``mono-loss``, ``silent-channel``, ``dc-offset``, ``clipping``,
            ``dropout``, ``true-peak``, ``loudness``, ``tone``, ``harshness``, ``sibilance`` or
            ``voice``.
        severity: A ``problem`` should be mended; a ``notice`` is worth a listen.
        text: What, when, and what to try.
        start_s: The start of the passage that shows it best.
        end_s: That passage's end.
        subject: What tells it from others of its check, such as a track's name.
        size: It is 1 more for each step by which the same finding is worse.
        remedy: What it says to try, if a remix can do that.
        bulge: For a finding about a band of the spectrum.
    """

    check: str
    severity: Severity
    text: str
    start_s: float
    end_s: float
    subject: str = ""
    size: float = 0.0
    remedy: Recipe | None = field(default=None, repr=False, compare=False)
    bulge: Bulge | None = field(default=None, repr=False)

    def is_like(self, other: "Finding") -> bool:
        """Whether the two are about the same thing, in two versions of a mix."""
        if self.check == other.check and self.bulge and other.bulge:
            return self.bulge.is_like(other.bulge)
        return (self.check, self.subject) == (other.check, other.subject)

    def as_dict(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in ("check", "severity", "text", "start_s")}


@dataclass(frozen=True)
class Passage:
    """A stretch of a song, and a measure's value there."""

    start_s: float
    end_s: float
    value: float


@dataclass(frozen=True, eq=False, repr=False)
class Measurements:
    """Everything measured on one song.

    Attributes:
        input: The file or folder as it was named.
        files: The files that were read.
        short_term_lufs: The loudness of the 3 s that start at 0, 0.1, 0.2… s.
        masking: None for a finished song that was not separated.
        findings: What is wrong, the worst first.
        preset: The delivery target that it was held to.
        notes: The warnings that were logged about it.
    """

    input: str
    files: tuple[Path, ...]
    duration_s: float
    loudness: Loudness
    short_term_lufs: Floats
    clarity: Clarity
    punch: Punch
    masking: Masking | None
    findings: tuple[Finding, ...] = ()
    preset: str | None = None
    onsets: bool = False
    layout: Layout = ()
    waveform: Waveform | None = None
    spectrum: Spectrum | None = None
    track_signals: TrackSignals | None = None
    recording: Recording = field(default_factory=Recording)
    envelopes: Envelopes | None = None
    gaps: tuple[Gap, ...] = ()
    true_peak_s: float = 0.0
    notes: tuple[str, ...] = ()

    @property
    def is_silent(self) -> bool:
        """Whether it is long enough to have a loudness, and has none."""
        return self.loudness.integrated_lufs is None and self.duration_s >= 0.4

    @property
    def has_estimates(self) -> bool:
        """Whether its tracks came from a separator."""
        return self.masking is not None and self.masking.estimated

    @property
    def mono_loss_db(self) -> float | None:
        """How much quieter the mean of left and right is than the two."""
        return self.spectrum.mono_loss_db()[0] if self.spectrum else None

    @property
    def voice_against_band_lu(self) -> float | None:
        """The voice's integrated loudness less that of the rest, as ``--vocals-at`` sets it."""
        return self.track_signals.voice_against_band_lu if self.track_signals else None

    @property
    def _burial(self) -> Burial | None:
        return self.track_signals.burial if self.track_signals else None

    @property
    def buried_singing_percent(self) -> float | None:
        """The share of the singing that is over 9 LU under the band; None if none is found."""
        return self._burial.percent if self._burial else None

    @property
    def punch_over_loudness_db(self) -> float | None:
        """Mean punch less integrated loudness, which the file's level does not move."""
        if self.punch.mean_db is None or self.loudness.integrated_lufs is None:
            return None
        return self.punch.mean_db - self.loudness.integrated_lufs

    @property
    def voice_mur_percent(self) -> float | None:
        """How audible the voice is: the MUR of the lead vocal's track, if there is one."""
        if self.masking is None or self.masking.voice is None:
            return None
        return self.masking.tracks[self.masking.voice].mur_percent

    def is_heard(self, track: str) -> bool:
        """Whether a track could be heard alone, at the level that it has in the mix."""
        return self.masking is not None and self.masking.tracks[track].mur_percent is not None

    def least_clear(self) -> list[Passage]:
        """The windows that score higher than most, the worst first."""
        scored = [
            Passage(window.start_s, window.end_s, window.masking_score_db)
            for window in self.clarity.windows
            if window.masking_score_db is not None
        ]
        # The short last window is mostly the fade, which no one needs to be told is unclear.
        full = [passage for passage in scored if passage.end_s - passage.start_s >= WINDOW_S / 2]
        return sorted(full, key=lambda passage: -passage.value)[: min(_WORST_COUNT, len(full) // 2)]

    def most_buried(self) -> list[Passage]:
        """The passages of buried singing, with the voice against the band, the worst first."""
        passages = self._burial.passages() if self._burial else []
        return [Passage(*passage) for passage in passages[:_WORST_COUNT]]

    def most_masked(self, track: str | None) -> list[Passage]:
        """The passages where a track plays with the lowest MUR, the worst first."""
        if self.masking is None or track is None:
            return []
        passages = [
            Passage(index * PASSAGE_S, min((index + 1) * PASSAGE_S, self.duration_s), mur)
            for index, mur in enumerate(self.masking.tracks[track].mur_over_time_percent)
            if mur is not None
        ]
        return sorted(passages, key=lambda passage: passage.value)[:_WORST_COUNT]
