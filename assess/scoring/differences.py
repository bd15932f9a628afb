"""What sets the sound of two versions apart, other than level, the voice's fader and the pans.

Damage often improves a figure: a thin mix masks less, a harsh voice is more audible, and a gated
one clearer. No figure can tell that from a real gain, but it shows here as a change of character.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import reduce
from operator import add
from typing import Literal

import numpy as np

from assess.hearing.constants import Floats
from assess.report.text import clock, hertz_range
from assess.scoring.changes import largest_tone_change
from assess.scoring.content import Lined, added_tone
from assess.scoring.envelopes import BANDS_HZ, FRAMES_A_SECOND, PRESENCE, Envelopes, in_db
from assess.scoring.results import Score
from remixer.io.stem_names import stem_groups

# The most that is put down to mixing. A track may take a small EQ move, and the voice a smaller.
_MIX_TONE_DB, _TRACK_TONE_DB, _VOICE_TONE_DB = 1.5, 3.5, 2.5
_MIX_DYNAMICS_DB, _TRACK_DYNAMICS_DB = 1.2, 1.8
_FADER_DB, _ESTIMATED_FADER_DB, _GONE_DB = 6.0, 8.0, 25.0
_MOST_OF_BAND_DB = 15.0  # A track that moved further than this from the whole sets no level.
_ESTIMATED_VOICE_TONE_DB = 3.5
# A separator hears a voice differently at another level. These are for each dB that it moved.
_MIX_DOUBT, _VOICE_DOUBT = 0.12, 0.4
_LEAST_VOICE_MOVE_DB = 0.7
LEAST_ESTIMATED_MOVE_DB = 2.0
"""Any change to a voice can move its estimate by less."""
_RIDDEN_PERCENT, _LEAST_STILL_SUNG = 10.0, 0.95  # Of the singing.
_ROUGH_ESTIMATE_LU = -7.0
_VOWELS, _LEAST_FOLLOWED = slice(3, 6), 0.4  # Of the voice's move, in each of those bands.
_LENGTH_S, _LENGTH_SHARE, _SILENCED_SHARE = 1.0, 0.03, 0.25

_EMPTY_MIX_DB, _EMPTY_TRACK_DB = 45.0, 33.0  # A band this far under the strongest does not count.
_FILTERED_DB = 6.0  # Nor, for dynamics, does one on the slope of a filter.
_FLOOR_DB = 35.0
_SLOW_FRAMES = 3 * FRAMES_A_SECOND
_PERCENTILES = (5, 25, 50, 75, 97, 99.5)
_STEADY_DB, _NOISE_RISE_DB = 0.9, 3.0
_LEAST_PEAK_RISE_DB = 0.1
_LEAST_LIKENESS, _MOMENT_DB, _HUM_DB, _CLICKS = 0.4, 8.0, 5.5, 2
_MONO_DB, _STEREO_DB = 0.002, 0.05  # Of loss in mono.

Kind = Literal[
    "tone",
    "dynamics",
    "fader",
    "voice",
    "noise",
    "length",
    "tracks",
    "music",
    "moments",
    "intrusion",
]


@dataclass(frozen=True, eq=False)
class Difference:
    """One way in which the new version differs.

    Attributes:
        text: In words, from the new version's side.
        amount: New less original, in decibels for most kinds. For tone, in each of `BANDS_HZ`.
        usual: The most of that which would not be worth a remark.
        verdict: ``better`` or ``worse``, if the difference is a fault in itself.
        track: Empty for the mix.
    """

    kind: Kind
    text: str
    amount: Floats
    usual: float
    verdict: str | None = None
    track: str = ""

    @property
    def size(self) -> float:
        return float(np.abs(self.amount).max() / self.usual)


def differences(new: Score, original: Score) -> list[Difference]:
    """Give those that are worth a remark, the largest first."""
    if not (new.envelopes and original.envelopes) or new.is_silent or original.is_silent:
        return []
    # Where the length differs, the rest would compare different music.
    found = list(_length(new, original)) or [*_in_mix(new, original), *_in_tracks(new, original)]
    if not any(each.kind == "length" for each in found):
        found += _intrusions(new, original)
        found += _in_order(new, original, is_the_only=all(each.size < 1 for each in found))
    return sorted((each for each in found if each.size >= 1), key=lambda each: -each.size)


def has_higher_peaks(one: Score, other: Score, track: str) -> bool:
    """Whether its loudest moments stand further out, as they do once clipping is undone.

    A filter or a codec only hides the flat tops.
    """

    def heights_db(score: Score) -> Floats:
        tracks = score.track_signals.envelopes if score.track_signals else {}
        sound = tracks.get(track, score.envelopes)
        assert sound is not None
        levels_db = np.percentile(in_db(sound.power[sound.span].sum(axis=1)), [50, 75, 97, 99.5])
        return np.asarray(levels_db[2:, None] - levels_db[:2])

    return bool((heights_db(one) - heights_db(other)).max() > _LEAST_PEAK_RISE_DB)


def crest_change_db(new: Score, original: Score, track: str) -> float:
    """How much further the samples' peaks stand out, in the mix or in a true track."""
    after, before = (
        each.track_signals.waveforms.get(track) if track and each.track_signals else each.waveform
        for each in (new, original)
    )
    return after.crest_db - before.crest_db if after and before else 0.0


def _length(new: Score, original: Score) -> Iterator[Difference]:
    after_s, before_s = (_sounding_s(score.envelopes) for score in (new, original))
    change_s, longer_s = after_s - before_s, max(after_s, before_s)
    is_cut = abs(new.duration_s - original.duration_s) > _LENGTH_S
    usual_s = max(_LENGTH_S, longer_s * (_LENGTH_SHARE if is_cut else _SILENCED_SHARE))
    if abs(change_s) >= usual_s:
        text = (
            f"it is {abs(change_s):.0f} s {'shorter' if change_s < 0 else 'longer'}: "
            f"it sounds for {clock(after_s)}, and the original for {clock(before_s)}"
        )
        # What was added may be anything, so only a loss is judged.
        verdict = "worse" if change_s < 0 else None
        yield Difference("length", text, np.array([change_s]), usual_s / 10, verdict)


def _intrusions(new: Score, original: Score) -> Iterator[Difference]:
    """Clicks, a hum, or a fold to mono. The amount is positive if the new version has it."""
    assert new.envelopes is not None and original.envelopes is not None
    after_s, before_s = set(new.envelopes.clicks_s), set(original.envelopes.clicks_s)
    if more := len(after_s) - len(before_s):
        text = f"it has {abs(more)} {'more' if more > 0 else 'fewer'} clicks"
        text += f", as at {clock(min(after_s - before_s))}" if more > 0 else ""
        usual = _CLICKS + min(len(after_s), len(before_s))
        yield Difference("intrusion", text, np.array([more]), usual)
    for sign, verb, one, other in ((1, "has", new, original), (-1, "has lost", original, new)):
        if one.spectrum and other.spectrum:
            size_db, tone_hz = added_tone(one.spectrum, other.spectrum)
            text = f"it {verb} a steady tone near {tone_hz:.0f} Hz"
            usual_db = _HUM_DB + abs(fader_move_db(new, original))
            yield Difference("intrusion", text, np.array([sign * size_db]), usual_db)
        if (one.mono_loss_db or 0) < _MONO_DB and (other.mono_loss_db or 0) > _STEREO_DB:
            text = "it is mono" if sign > 0 else "it is no longer mono"
            yield Difference("intrusion", text, np.array([2.0 * sign]), 1)


def _in_order(new: Score, original: Score, is_the_only: bool) -> Iterator[Difference]:
    """What leaves the statistics as they were. Any other change alters some moments as well."""
    assert new.envelopes is not None and original.envelopes is not None
    lined, moved_db = Lined(new.envelopes, original.envelopes), abs(fader_move_db(new, original))
    if is_other := lined.likeness < _LEAST_LIKENESS:
        text = "it does not line up with the original: it is other music, or in another order"
        yield Difference("music", text, np.array([10.0]), 1)
    if is_other or not is_the_only:
        return
    pairs = {"it": (lined, _MOMENT_DB + moved_db)}
    if (
        new.track_signals
        and original.track_signals
        and not (new.has_estimates or original.has_estimates)
    ):
        after, before = new.track_signals.envelopes, original.track_signals.envelopes
        names = (name for name in after if name in before and new.is_heard(name))
        pairs = {name: (Lined(after[name], before[name]), _MOMENT_DB) for name in names}
    for name, (pair, usual_db) in pairs.items():
        size_db, at_s = pair.strangest()
        text = f"{name} differs at some moments, as at {clock(at_s)}: listen for an edit"
        yield Difference("moments", text, np.array([size_db]), usual_db)


def _sounding_s(sound: Envelopes | None) -> float:
    return (sound.span.stop - sound.span.start) / FRAMES_A_SECOND if sound else 0.0


def voice_move_db(new: Score, original: Score) -> float:
    """How far the voice rose against the band; 0 if that is not known, or is too small to tell."""
    after, before = new.voice_against_band_lu, original.voice_against_band_lu
    if after is None or before is None or not (_has_voice(new) or _has_voice(original)):
        return 0.0
    return after - before if abs(after - before) > _LEAST_VOICE_MOVE_DB else 0.0


def fader_move_db(new: Score, original: Score) -> float:
    """The same, or how far its lowest lines rose, if a ride took them out of burial or into it."""
    moved_db = voice_move_db(new, original)
    after, before = (each.track_signals and each.track_signals.burial for each in (new, original))
    if not (after and before) or abs(after.percent - before.percent) < _RIDDEN_PERCENT:
        return moved_db
    clear, buried = sorted((after, before), key=lambda each: each.percent)
    if clear.sung_s < _LEAST_STILL_SUNG * buried.sung_s:  # A gate only removes the low lines.
        return moved_db
    return max(moved_db, after.lowest_lu - before.lowest_lu, key=abs)


def _has_voice(score: Score) -> bool:
    return bool(score.track_signals and score.track_signals.voice)


def _in_mix(new: Score, original: Score) -> Iterator[Difference]:
    assert new.envelopes is not None and original.envelopes is not None
    after, before, moved_db = new.envelopes, original.envelopes, fader_move_db(new, original)
    if np.abs(_Change(after, before, _EMPTY_MIX_DB).tone_db).max() > _GONE_DB:
        moved_db = 0.0  # No fader does that, and the voice's level only follows from it.
    # The louder voice is the better known, so that one is turned down to match.
    if moved_db > 0:
        after = _with_voice_down(new, moved_db, like=before)
    elif moved_db < 0:
        before = _with_voice_down(original, -moved_db, like=after)
    doubt_db = _MIX_DOUBT * abs(moved_db)
    change = _Change(after, before, _EMPTY_MIX_DB)
    tone = change.tone("", _MIX_TONE_DB + doubt_db)
    table_db, as_in_the_table = largest_tone_change(new, original)
    if moved_db:
        tone = replace(tone, text=f"{tone.text}, apart from the voice's level")
    elif table_db > np.abs(tone.amount).max() / 2:  # The tone table's bands end sooner.
        tone = replace(tone, text=as_in_the_table)
    yield tone
    yield change.dynamics("", _MIX_DYNAMICS_DB + 2 * doubt_db, crest_change_db(new, original, ""))
    yield from change.noise()


def _with_voice_down(score: Score, by_db: float, *, like: Envelopes) -> Envelopes:
    """The mix with a lower voice. The move is fitted, as it may be a ride, or only estimated."""
    mix, signals = score.envelopes, score.track_signals
    assert mix is not None
    if not (signals and signals.voice):
        return mix
    share = signals.voice.power / (reduce(add, signals.envelopes.values()).power + 1e-30)
    factors = (0.1, 0.3, 0.6, 0.8, 1, 1.25, 1.6)
    tried = (Envelopes(mix.power * (1 - share + share / 10 ** (f * by_db / 10))) for f in factors)
    return min(tried, key=lambda each: np.abs(_Change(each, like, _EMPTY_MIX_DB).tone_db).max())


def _in_tracks(new: Score, original: Score) -> Iterator[Difference]:
    if not (new.track_signals and original.track_signals):
        return
    if new.has_estimates != original.has_estimates:
        return
    after, before = new.track_signals.envelopes, original.track_signals.envelopes
    added, dropped = ([n for n in a if n not in b] for a, b in ((after, before), (before, after)))
    if added or dropped:
        dropped = [name for name in dropped if original.is_heard(name)]
        added = [name for name in added if new.is_heard(name)]
        if dropped and not added:
            text = f"{', '.join(dropped)} {'is' if len(dropped) == 1 else 'are'} missing"
            yield Difference("tracks", text, np.array([10.0]), 1, "worse")
        elif added and not dropped:
            yield Difference("tracks", f"it has gained {', '.join(added)}", np.array([10.0]), 1)
        elif added:  # Renamed or regrouped, so what was done to them is not known.
            text = f"it has {', '.join(added)} in place of {', '.join(dropped)}"
            yield Difference("tracks", text, np.ones(1), 1)
    names = [n for n in after if n in before and (new.is_heard(n) or original.is_heard(n))]
    voices = {n for n, group in zip(after, stem_groups([*after]), strict=True) if group == "vocals"}
    common_db = _common_gain_db(after, before, [name for name in names if name not in voices])
    for name in names:
        gain_db = _gain_db(after[name], before[name]) - common_db
        if name not in voices or (abs(gain_db) > _GONE_DB and not new.has_estimates):
            yield _fader(name, gain_db, new.has_estimates)
        if abs(gain_db) > _GONE_DB:
            continue
        change = _Change(after[name], before[name], _EMPTY_TRACK_DB)
        if not new.has_estimates:
            yield change.tone(name, _VOICE_TONE_DB if name in voices else _TRACK_TONE_DB)
            yield change.dynamics(name, _TRACK_DYNAMICS_DB, crest_change_db(new, original, name))
        elif name in voices and _has_voice(new) and _has_voice(original):
            yield _in_estimated_voice(name, change, common_db, new, original)


def _in_estimated_voice(
    name: str, change: "_Change", common_db: float, new: Score, original: Score
) -> Difference:
    """The estimate of a buried voice has no tone to speak of, but a fader moves all its bands."""
    moved_db = voice_move_db(new, original)
    least_lu = min(each.voice_against_band_lu or 0 for each in (new, original))
    if abs(moved_db) < LEAST_ESTIMATED_MOVE_DB or least_lu > _ROUGH_ESTIMATE_LU:
        return change.tone(
            name, _ESTIMATED_VOICE_TONE_DB + _VOICE_DOUBT * abs(fader_move_db(new, original))
        )
    followed = (change.gains_db[_VOWELS] - common_db) / moved_db
    text = f"only part of the range of {name} moved (by an estimate)"
    return Difference("voice", text, np.array([max(1 - followed.min(), 0)]), 1 - _LEAST_FOLLOWED)


def _common_gain_db(
    after: dict[str, Envelopes], before: dict[str, Envelopes], band: Collection[str]
) -> float:
    """The gain that most of the band has: the middle one, and of two that of the stronger track."""
    whole_db = _gain_db(*(reduce(add, each.values()) for each in (after, before)))
    gains_db = {name: _gain_db(after[name], before[name]) for name in band}
    kept = sorted(
        (n for n in band if abs(gains_db[n] - whole_db) < _MOST_OF_BAND_DB),
        key=gains_db.__getitem__,
    )
    middle = kept[(len(kept) - 1) // 2 : len(kept) // 2 + 1]
    return gains_db[max(middle, key=lambda name: before[name].power.sum())] if kept else whole_db


def _gain_db(after: Envelopes, before: Envelopes) -> float:
    return float(in_db(after.power.sum()) - in_db(before.power.sum()))


def _fader(name: str, gain_db: float, estimated: bool) -> Difference:
    amount = np.array([np.clip(gain_db, -2 * _GONE_DB, 2 * _GONE_DB)])
    text = f"{name} is {abs(gain_db):.0f} dB {'up' if gain_db > 0 else 'down'} against the rest"
    if abs(gain_db) > _GONE_DB:
        text = f"{name} is missing" if gain_db < 0 else f"it has gained {name}"
    if estimated:  # A separator finds drums in noise, and no bass in a thin mix.
        return Difference("fader", f"{text} (by an estimate)", amount, _ESTIMATED_FADER_DB)
    if abs(gain_db) > _GONE_DB:
        return Difference("tracks", text, np.array([10.0]), 1, "worse" if gain_db < 0 else None)
    return Difference("fader", text, amount, _FADER_DB, track=name)


class _Change:
    """One sound in two versions. It goes by their statistics, so they need not line up."""

    def __init__(self, after: Envelopes, before: Envelopes, empty_db: float) -> None:
        self._sounds = after, before
        means_db = np.array([in_db(each.power.sum(axis=0)) for each in self._sounds])
        under_db = means_db.max(axis=1, keepdims=True) - means_db
        self._counts = under_db.min(axis=0) < empty_db
        self.gains_db = means_db[0] - means_db[1]
        in_both = under_db.max(axis=0) < empty_db
        change_db = self.gains_db - np.median(
            self.gains_db[in_both if in_both.any() else self._counts]
        )
        self.tone_db = np.where(self._counts, np.clip(change_db, -empty_db, empty_db), 0)

    def tone(self, track: str, usual_db: float) -> Difference:
        band = int(np.abs(self.tone_db).argmax())
        most_db = self.tone_db[band]
        amount = f"{abs(most_db):.0f} dB {'more' if most_db > 0 else 'less'}"
        text = f"{track or 'it'} has {amount} at {hertz_range(*BANDS_HZ[band])}"
        return Difference("tone", text, self.tone_db, usual_db, track=track)

    def dynamics(self, track: str, usual_db: float, crest_db: float) -> Difference:
        """How much further its loud moments are from its quiet ones."""
        after, before = map(_percentiles_db, self._sounds)
        change_db = after - before
        wider_db = np.vstack([change_db[-2] - change_db[:-2], change_db[-1] - change_db[-3]])
        in_bands = wider_db[:, :-1][:, self._counts & (np.abs(self.tone_db) < _FILTERED_DB)]
        # A gate moves most bands, hiss a few by more, a compressor their sum, and a limiter peaks.
        found = [0.0, *in_bands.ravel() / 3]
        found += [*np.median(in_bands, axis=1)] if in_bands.size else []
        tone_db = np.abs(self.tone_db[:PRESENCE]).max()
        found += [*wider_db[:, -1]] if tone_db < _FILTERED_DB / 2 else []
        found += [crest_db / 2] if tone_db < 2 * _FILTERED_DB else []
        most_db = max(found, key=abs)
        how = "wider, as after a gate or less compression"
        how = how if most_db > 0 else "narrower, as after compression, distortion or reverb"
        text = f"{f'the dynamics of {track}' if track else 'its dynamics'} are {how}"
        return Difference("dynamics", text, np.array([most_db]), usual_db, track=track)

    def noise(self) -> Iterator[Difference]:
        """Music is never steady in the treble, so a level floor there is noise."""
        for sign, (noisy, clean) in ((1, self._sounds), (-1, self._sounds[::-1])):
            floors, others = (_treble_db(each) for each in (noisy, clean))
            is_steady = floors[1] - floors[0] < _STEADY_DB
            rise_db = (floors[0] - floors[2]) - (others[0] - others[2])
            # Where the other falls silent, it was gated: its noise is still there when it plays.
            is_gated = others[1] - others[0] > 20
            found = is_steady & ~is_gated & self._counts[PRESENCE:]
            if found.any() and rise_db[found].max() > _NOISE_RISE_DB:
                text, verdict = (
                    ("it is noisier", "worse") if sign > 0 else ("it has less noise", "better")
                )
                amount = np.array([sign * rise_db[found].max()])
                yield Difference("noise", text, amount, _NOISE_RISE_DB / 4, verdict)


def _percentiles_db(sound: Envelopes) -> Floats:
    """(percentiles, each band and then their sum). Slow moves, as of a fader, are taken out."""
    power = sound.power[sound.span].astype(np.float64)
    total, window = power.sum(axis=1), np.hanning(min(_SLOW_FRAMES, len(power)) + 2)[1:-1]
    slow = np.convolve(total, window, "same") / np.convolve(np.ones(len(total)), window, "same")
    power = np.column_stack([power, total])
    power /= np.maximum(slow, total.mean() / 30)[:, None] + 1e-30
    floor = power.mean(axis=0) / 10 ** (_FLOOR_DB / 10)
    return np.asarray(np.percentile(in_db(power + floor), _PERCENTILES, axis=0))


def _treble_db(sound: Envelopes) -> Floats:
    """The floor, the lower quarter and the top of each band's level."""
    return np.asarray(np.percentile(in_db(sound.power[sound.span, PRESENCE:]), [4, 25, 99], axis=0))
