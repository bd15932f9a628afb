"""How far each figure moved between an original and a new version, and whether that is noise."""

from dataclasses import dataclass

import numpy as np

from assess.report.text import hertz_range
from assess.scoring.measures import MEASURES
from assess.scoring.real_mixes import real_mixes
from assess.scoring.results import Score
from assess.scoring.spectrum import OCTAVES_HZ, tone_difference_db

_EMPTY_OCTAVE_DB = -60.0


@dataclass(frozen=True)
class Change:
    """A measure in both versions, and new less original; None, with the reason, if undefined.

    Attributes:
        noise: The most that it was seen to move when nothing audible changed.
        verdict: ``better`` or ``worse``; None within the noise, or where it is a matter of taste.
        withheld: Why a change beyond the noise has no verdict, though it usually would.
    """

    original: float | None
    new: float | None
    change: float | None
    reason: str | None = None
    noise: float | None = None
    verdict: str | None = None
    withheld: str | None = None

    @property
    def is_noise(self) -> bool:
        """Whether the change is too small to say anything."""
        return self.change is not None and abs(self.change) <= (self.noise or 0)


@dataclass(frozen=True)
class ToneChange:
    """How much more of an octave the new version has, with the level of most octaves matched."""

    low_hz: int
    high_hz: int
    change_db: float
    is_noise: bool


def figure_change(key: str, new: Score, original: Score) -> Change:
    """Give one measure's change, with no verdict."""
    measure = MEASURES[key]
    before, after = measure.read(original), measure.read(new)
    if after is None:
        return Change(before, after, None, measure.why_not(new))
    if before is None:
        return Change(before, after, None, f"the original: {measure.why_not(original)}")
    if key in ("objective", "mur_percent") and _track_count(new) != _track_count(original):
        return Change(before, after, None, "the two have different numbers of tracks")
    estimated = new.has_estimates or original.has_estimates
    noise = real_mixes().noise[noise_key(key, new, estimated=estimated)]
    if key == "objective":  # It runs from under ten to thousands, so its noise is a share of it.
        noise *= before
    least_shown = 10.0**-measure.digits
    return Change(before, after, after - before, noise=max(noise, least_shown))


def noise_key(key: str, score: Score, *, estimated: bool) -> str:
    """Name a measure's entry among the measured noises."""
    if MEASURES[key].needs_tracks:
        return f"{key}/estimated" if estimated else key
    return key + MEASURES[key].kind(score)


def track_changes(new: Score, original: Score) -> dict[str, dict[str, float | None]]:
    """Give the change in ``mpeg`` and ``mur_percent`` of each track that both versions have."""
    if new.masking is None or original.masking is None:
        return {}
    before = original.masking.tracks
    return {
        name: {
            "mpeg": _less(track.mpeg, before[name].mpeg),
            "mur_percent": _less(track.mur_percent, before[name].mur_percent),
        }
        for name, track in new.masking.tracks.items()
        if name in before
    }


def tone_changes(new: Score, original: Score) -> list[ToneChange]:
    """Give the change in each octave; none if either version is silent."""
    if not new.spectrum or not original.spectrum or new.is_silent or original.is_silent:
        return []
    after, before = new.spectrum.octaves_db(), original.spectrum.octaves_db()
    changes_db = tone_difference_db(after, before)
    changes_db[np.maximum(after, before) < _EMPTY_OCTAVE_DB] = 0
    noise_db = real_mixes().noise["tone_db"]
    return [
        ToneChange(*edges_hz, change_db, abs(change_db) <= noise_db)
        for edges_hz, change_db in zip(OCTAVES_HZ, changes_db.tolist(), strict=True)
    ]


def largest_tone_change(new: Score, original: Score) -> tuple[float, str]:
    """Give its size in dB and its words; 0 and nothing if all is within the noise."""
    if not (moved := [change for change in tone_changes(new, original) if not change.is_noise]):
        return 0.0, ""
    most = max(moved, key=lambda change: abs(change.change_db))
    amount = f"{abs(most.change_db):.1f} dB {'more' if most.change_db > 0 else 'less'}"
    return abs(most.change_db), f"it has {amount} at {hertz_range(most.low_hz, most.high_hz)}"


def _track_count(score: Score) -> int:
    return len(score.masking.tracks) if score.masking else 0


def _less(after: float | None, before: float | None) -> float | None:
    return None if after is None or before is None else after - before
