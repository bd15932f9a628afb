"""Inverted polarity, and what is lost when the mix is played in mono."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from assess.report.text import hertz_range
from assess.scoring.checks.places import locate, worst
from assess.scoring.measurements import STEP_DB, Finding, Severity, in_steps
from assess.scoring.results import Score
from assess.scoring.spectrum import OCTAVES_HZ, Spectrum, by_octave, mono_loss_db
from remixer.dsp.steps import lasting
from remixer.mixing.recipe import Recipe
from remixer.mixing.strips import MasterStrip, Strip

# Unrelated channels have a correlation of 0 and lose 3 dB, so only cancellation goes past these.
_INVERTED = -0.1
_INVERTED_FOR_A_WHILE = -0.35
_MIX_LOSS_DB = 3.3
_PART_LOSS_DB = 6.0
_GRAVE_LOSS_DB = 10.0
_TRACK_LOSS_DB, _INVERTED_TRACK_LOSS_DB = 4.5, 6.0
_OPPOSED_TRACKS = -0.5
_MOSTLY = 0.8


def stereo_findings(score: Score, spectrum: Spectrum) -> Iterator[Finding]:
    """Name the tracks at fault where some are, and otherwise the mix."""
    in_mix = mix_findings(spectrum)
    if len(score.layout) != 2:
        in_mix = [replace(finding, remedy=None) for finding in in_mix]
    in_tracks = list(_track_losses(score))
    is_every_track = len(in_tracks) > 0.75 * len(score.masking.tracks if score.masking else ())
    if in_mix and (is_every_track or not in_tracks):
        yield from in_mix
    else:
        yield from (found for found in in_mix if found.check == "mono-loss")
        yield from in_tracks
    yield from _opposed_tracks(score)


def mix_findings(spectrum: Spectrum) -> list[Finding]:
    """Check the mix alone. Inverted polarity explains a loss in mono, so it is named instead."""
    return list(_polarity(spectrum)) or list(_mono_loss(spectrum))


def _polarity(spectrum: Spectrum) -> Iterator[Finding]:
    whole, seconds = spectrum.correlation()
    sounding = spectrum.sounding
    flags = sounding & (seconds < 0)
    if whole > _INVERTED:
        flags = lasting(sounding & (seconds < _INVERTED_FOR_A_WHILE), 2)
    if not flags.any():
        return
    place = locate(flags, -seconds, sounding)
    loss_db = float(np.median(spectrum.mono_loss_db()[1][flags]))
    text = (
        f"Left and right have opposite polarity {place.words}: the centre cancels in mono, which "
        f"{_loses(loss_db)}. Invert one channel, or turn down a stereo widener."
    )
    # If only a passage is inverted, inverting a side would move the fault to the rest.
    is_whole = flags.sum() >= _MOSTLY * sounding.sum() and loss_db > _MIX_LOSS_DB
    remedy = Recipe(master=MasterStrip(invert="right")) if is_whole else None
    size = in_steps(int(flags.sum()))
    yield Finding("polarity", "problem", text, *place[1:], size=size, remedy=remedy)


def _mono_loss(spectrum: Spectrum) -> Iterator[Finding]:
    whole_db, seconds_db = spectrum.mono_loss_db()
    power, shared = by_octave(spectrum.power), by_octave(spectrum.shared)
    octaves_db = mono_loss_db(power.sum(axis=0), shared.sum(axis=0))
    lost = np.flatnonzero((octaves_db > _PART_LOSS_DB) & (spectrum.octaves_db() > -30))
    passages = lasting(spectrum.sounding & (seconds_db > _PART_LOSS_DB), 3)
    if len(lost):
        band = hertz_range(OCTAVES_HZ[lost[0]][0], OCTAVES_HZ[lost[-1]][1])
        loss_db, place = float(octaves_db[lost].max()), worst(-shared[:, lost].sum(axis=1))
        what = f"{band} {_loses(loss_db)} (listen at {place.words})"
    elif whole_db > _MIX_LOSS_DB or passages.any():
        flags = spectrum.sounding & (seconds_db > 3) if whole_db > _MIX_LOSS_DB else passages
        place = locate(flags, seconds_db, spectrum.sounding)
        loss_db = float(np.median(seconds_db[flags]))
        what = f"the mix {_loses(loss_db)} {place.words}"
    else:
        return
    severity: Severity = "problem" if loss_db > _GRAVE_LOSS_DB else "notice"
    text = (
        f"In mono, as on a phone, {what}: part of it is out of phase between left and right. "
        "Narrow it, or look for a delay or an inverted channel."
    )
    yield Finding("mono-loss", severity, text, *place[1:], size=loss_db / STEP_DB)


def _track_losses(score: Score) -> Iterator[Finding]:
    if not score.track_signals:
        return
    for name, waveform in score.track_signals.waveforms.items():
        loss_db = score.track_signals.mono_loss_db[name]
        if loss_db <= _TRACK_LOSS_DB or not score.is_heard(name):
            continue
        place = worst(waveform.power.sum(axis=1))
        loses = f"{_loses(loss_db)} in mono (listen at {place.words})"
        if loss_db > _INVERTED_TRACK_LOSS_DB:
            text = f"Left and right of {name} have opposite polarity: it {loses}. Invert one side."
            remedy = _inverting(name, "right") if len(score.layout) == 2 else None
            yield Finding("polarity", "problem", text, *place[1:], name, remedy=remedy)
        else:
            text = f"The track {name} is partly out of phase, and {loses}. Narrow it."
            yield Finding("mono-loss", "notice", text, *place[1:], name, loss_db / STEP_DB)


def _opposed_tracks(score: Score) -> Iterator[Finding]:
    """Two microphones on one source cancel if one of them is inverted."""
    if not score.track_signals or not (waveforms := score.track_signals.waveforms):
        return
    names = list(waveforms)
    for pair in np.argwhere(np.triu(score.track_signals.correlations) < _OPPOSED_TRACKS):
        first, second = (names[index] for index in pair)
        if score.is_heard(first) and score.is_heard(second):
            place = worst(waveforms[second].power.sum(axis=1))
            text = (
                f"The tracks {first} and {second} have opposite polarity, and partly cancel each "
                f"other (listen at {place.words}). Try inverting one."
            )
            subject, remedy = f"{first} and {second}", _inverting(second, "both")
            yield Finding("polarity", "notice", text, *place[1:], subject, remedy=remedy)


def _inverting(track: str, side: str) -> Recipe:
    return Recipe(stems={track: Strip(invert=side, is_track=True)})


def _loses(loss_db: float) -> str:
    return "all but vanishes" if loss_db >= 30 else f"loses {loss_db:.0f} dB"
