"""A score, its worst passages, and its form in JSON."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from assess.hearing.clarity import WINDOW_S, Clarity
from assess.hearing.constants import Floats
from assess.hearing.punch import Punch
from assess.scoring.tracks import PASSAGE_S, Masking
from remixer.dsp.loudness import Loudness

FORMAT_VERSION = 1
NO_STEMS = "needs stems, or --separate"
_WORST_COUNT = 3


@dataclass(frozen=True)
class Passage:
    """A stretch of a song, and a measure's value there."""

    start_s: float
    end_s: float
    value: float


@dataclass(frozen=True, eq=False)
class Score:
    """Everything measured on one song.

    Attributes:
        input: The file or folder as it was named.
        files: The files that were read.
        short_term_lufs: The loudness of the 3 s that start at 0, 0.1, 0.2… s.
        masking: None for a finished song that was not separated.
    """

    input: str
    files: tuple[Path, ...]
    duration_s: float
    loudness: Loudness
    short_term_lufs: Floats
    clarity: Clarity
    punch: Punch
    masking: Masking | None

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

    def as_dict(self) -> dict[str, Any]:
        """The object that ``remix score --json`` prints."""
        punch, no_level = self.punch, self.loudness.integrated_lufs is None
        unmeasured = punch.reason or (self.loudness.reason if no_level else None)
        masking = self.masking and asdict(self.masking) | {"voice": self.masking.voice}
        return {
            "version": FORMAT_VERSION,
            "input": self.input,
            "duration_s": self.duration_s,
            "loudness": asdict(self.loudness),
            "clarity": asdict(self.clarity) | {"higher_means": "less clear"},
            "punch": {
                "mean_db": punch.mean_db,
                "p95_db": punch.p95_db,
                "over_loudness_db": self.punch_over_loudness_db,
                "reason": unmeasured,
            },
            "masking": masking,
            "masking_reason": self.masking.reason if self.masking else NO_STEMS,
        }
