"""Riding the voice's fader: lifting it where it is under a level against the band, and only there.

The lift would make the song louder, and push a loud master into the limiter. So the sum is turned
down by the power that the lift adds, on a slower curve.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from remixer.core.audio import Samples, db_to_gain
from remixer.dsp.loudness import STEP_S
from remixer.dsp.singing import BREATH_S, Singing
from remixer.dsp.steps import Flags, Steps, bridged, decibels, highest, ramp, runs, smoothed
from remixer.dsp.voice_level import Sides, integrated_lufs
from remixer.mixing.compensation import BARE_DB, Overlap
from remixer.mixing.stems import Span

SLACK_LU = 2.0
"""Singing that is this near a level has reached it: no singer is steadier than that."""

_MOST_LIFT_DB = 18.0
_LEAST_DB = 0.05  # A smaller move is not made, so that the samples stay as they are.
_SUM_WINDOW_S = 5.0
_MOST_LOUDER_LU = 0.5
_FADE_DB = (3.0, 8.0)  # A fall that starts a fade-out, and one that is well into it.
_BEFORE_FADE_S = 20.0
_SEAM_S = 1.0
_LIMITER_TAIL_S = 1.2


@dataclass(frozen=True)
class _Hand:
    """How a fader follows the phrases: it is there early, stays across gaps, and glides."""

    early_s: float
    late_s: float
    hold_s: float
    glide_s: float

    def follow(self, wanted_db: Steps, sings: Flags) -> Steps:
        places = np.arange(len(sings))
        held_db = np.interp(places, places[sings], wanted_db[sings])
        is_up = highest(bridged(sings, self.hold_s).astype(float), self.late_s, self.early_s)
        curve_db = smoothed(held_db * is_up, self.glide_s)
        return np.asarray(np.sign(curve_db) * np.maximum(np.abs(curve_db) - _LEAST_DB, 0))


_VOICE_HAND = _Hand(early_s=0.3, late_s=0.1, hold_s=BREATH_S, glide_s=0.6)
_SUM_HAND = _Hand(early_s=0.3, late_s=0.3, hold_s=2.5, glide_s=1.6)


@dataclass(frozen=True)
class VoiceRide:
    """The voice's greatest lift, and the share of the singing that is over 2 LU under the level.

    The shares run from 0 to 1. They allow for a separator's doubt, but not for what it missed.
    """

    most_lift_db: float
    under_before: float
    under_after: float


@dataclass(frozen=True, eq=False)
class Ride:
    """Curves with a value for the middle of each step of 100 ms, from the sample `start` on.

    Attributes:
        voice_db, sum_db: The two faders.
        lift_db: How far the true voice should rise against the band.
        under: The chance that it is short of the level, before and after; NaN where it rests.
    """

    start: int
    rate_hz: int
    voice_db: Steps
    sum_db: Steps
    lift_db: Steps
    under: tuple[Steps, Steps]

    @property
    def _places(self) -> Steps:
        return self.start + np.arange(0.5, len(self.sum_db)) * (STEP_S * self.rate_hz)

    @property
    def spans(self) -> list[Span]:
        """Where it changes the song, with time for a limiter to let go."""
        moves = highest(self.voice_db - self.sum_db, _LIMITER_TAIL_S, STEP_S) > 0
        edges = np.rint(self.start + np.arange(len(moves) + 1) * STEP_S * self.rate_hz)
        edges[-1] += STEP_S * self.rate_hz  # The meter leaves out an unfinished step.
        return [Span(int(edges[first]), int(edges[end])) for first, end in runs(moves)]

    def lift_at(self, places: Steps) -> Steps:
        return np.asarray(np.interp(places, self._places, self.lift_db))

    def within(self, span: Span) -> Flags:
        return (self._places >= span.start) & (self._places < span.stop)

    def joined(self, span: Span, song: Span, outer: "Ride | None") -> "Ride":
        """For a passage. At its edges the sum comes to what it is outside, so it does not step."""
        places, seam = self._places, _SEAM_S * self.rate_hz
        outer_db = np.interp(places, outer._places, outer.sum_db) if outer else 0
        share = np.ones(len(places))
        for edge, end in zip(span, song, strict=True):
            share *= ramp(np.abs(places - edge), 0.1 * seam, seam) if edge != end else 1
        return replace(self, sum_db=outer_db + share * (self.sum_db - outer_db))

    def process(self, mix: Samples, voice: Samples, position: int) -> Samples:
        """A block of the sum with the voice that it holds, from a sample of the song on."""
        step = STEP_S * self.rate_hz
        first = max(int((position - self.start) / step) - 1, 0)
        steps = slice(min(first, len(self.sum_db) - 1), first + int(len(mix) / step) + 4)
        voice_db, sum_db = self.voice_db[steps], self.sum_db[steps]
        if not (voice_db.any() or sum_db.any()):
            return mix
        knots = self.start + (steps.start + np.arange(len(sum_db)) + 0.5) * step - position
        more, gain = (
            _joined_up(curve, knots, len(mix))
            for curve in (10 ** (voice_db / 20) - 1, 10 ** (sum_db / 20))
        )
        ridden = np.empty_like(mix)
        for channel in range(mix.shape[1]):  # Broadcasting across so short an axis is slow.
            ridden[:, channel] = (mix[:, channel] + more * voice[:, channel]) * gain
        return ridden


def _joined_up(values: Steps, places: Steps, length: int) -> Samples:
    """`np.interp` at every sample, several times quicker."""
    edges = np.ceil(places).clip(0, length).astype(int)
    line = np.empty(length, np.float32)
    line[: edges[0]], line[edges[-1] :] = values[0], values[-1]
    slopes = np.diff(values) / np.diff(places)
    for n, (start, stop) in enumerate(pairwise(edges)):
        first = float(values[n] + slopes[n] * (start - places[n]))
        line[start:stop] = first + float(slopes[n]) * np.arange(stop - start, dtype=np.float32)
    return line


def summary(parts: list[tuple[Ride, Flags]]) -> VoiceRide | None:
    """Of the steps of each ride that are heard."""
    if not parts:
        return None
    before, after = (np.concatenate([r.under[n][kept] for r, kept in parts]) for n in (0, 1))
    if not (sung := np.count_nonzero(np.isfinite(before))):
        return None
    most_db = max(float(ride.lift_db[kept].max(initial=0)) for ride, kept in parts)
    return VoiceRide(most_db, *(float(np.nansum(each) / sung) for each in (before, after)))


@dataclass(frozen=True)
class Rider:
    """Works out a `Ride`.

    Attributes:
        singing: As it is with the voice's fader level with the band's.
        fader_db: The voice's fixed gain against the band, which comes first.
        scales: Those of an estimated voice, as for an `Overlap`.
    """

    singing: Singing
    fader_db: float
    scales: tuple[float, float]
    compensate: bool
    holds_loudness: bool

    def ride(self, level_lu: float, start: int, rate_hz: int) -> Ride:
        singing, sings = self.singing, self.singing.sings
        fading = _fading(singing.sides)
        # By step: the fixed gain as it is delivered, the fader's move, and what that delivers.
        fixed_db, needed_db, moved_db = np.zeros((3, len(sings)))
        for step, overlap in self._overlaps():
            fixed_db[step] = overlap.delivered_db(self.fader_db)
            missing_db = level_lu - singing.level_lu[step] - fixed_db[step]
            if (lift_db := min(missing_db, _MOST_LIFT_DB) * (1 - fading[step])) > 0:
                needed_db[step] = self._needed_db(overlap, fixed_db[step], lift_db)
                total_db = overlap.delivered_db(self.fader_db + needed_db[step])
                moved_db[step] = total_db - fixed_db[step]
        voice_db, lifts_db = (_VOICE_HAND.follow(each, sings) for each in (needed_db, moved_db))
        sum_db = self._sum_db(voice_db, fading) if self.holds_loudness else np.zeros(len(sings))
        before, after = (
            np.where(sings, singing.chance_under(level_lu - SLACK_LU - fixed_db, lu), np.nan)
            for lu in (singing.level_lu, singing.lifted_level_lu(lifts_db))
        )
        return Ride(start, rate_hz, voice_db, sum_db, lifts_db, (before, after))

    def _overlaps(self) -> Iterator[tuple[int, Overlap]]:
        """Around each step that is sung."""
        sides = self.singing.sides
        own, shared = sides.own_voice, sides.shared
        fields = own + 2 * shared + sides.own_band, own + shared, own, np.maximum(-shared, 0)
        means = np.transpose([self.singing.over_lines(field) for field in fields])
        for step in np.flatnonzero(self.singing.sings).tolist():
            mix, product, estimate, negative = means[step].tolist()
            yield step, Overlap(mix, product, estimate, negative, self.scales)

    def _needed_db(self, overlap: Overlap, fixed_db: float, lift_db: float) -> float:
        if not (self.singing.sides.estimated and self.compensate):
            return lift_db
        total_db = min(overlap.compensated_gain_db(fixed_db + lift_db), BARE_DB)
        return max(total_db - self.fader_db, 0)

    def _sum_db(self, voice_db: Steps, fading: Steps) -> Steps:
        """Quiet passages may grow louder, as far as the whole song's loudness allows."""
        sides, sings = self.singing.sides, self.singing.sings
        before, after = (
            np.maximum(gain**2 * sides.own_voice + 2 * gain * sides.shared + sides.own_band, 0)
            for gain in (db_to_gain(self.fader_db), 10 ** ((self.fader_db + voice_db) / 20))
        )
        before_db, after_db = (
            decibels(smoothed(powers, _SUM_WINDOW_S, np.where(sings, 1, 0.01)))
            for powers in (before, after)
        )
        lufs = integrated_lufs(before) or 0.0
        for free_to_db in lufs + np.arange(1, -12, -0.25):
            allowed_db = np.where(fading > 0, before_db, np.maximum(before_db, free_to_db))
            sum_db = _SUM_HAND.follow(np.minimum(allowed_db - after_db, 0), sings)
            if (integrated_lufs(after * 10 ** (sum_db / 10)) or lufs) - lufs <= _MOST_LOUDER_LU:
                break
        return sum_db


def _fading(sides: Sides) -> Steps:
    """From 0 to 1 as both the band and the sum fall, never to come back."""
    falls_db = []
    for powers in (sides.band, sides.voice + sides.band):
        still_to_come_db = np.maximum.accumulate(decibels(smoothed(powers, 3.0))[::-1])[::-1]
        earlier_db = highest(decibels(smoothed(powers, 10.0)), _BEFORE_FADE_S, 0)
        falls_db.append(earlier_db - still_to_come_db)
    return ramp(np.minimum(*falls_db), *_FADE_DB)
