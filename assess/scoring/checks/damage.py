"""Damage to the samples: clipping, a DC offset and a silent channel, whatever the level."""

from collections.abc import Iterator

import numpy as np

from assess.hearing.constants import Floats
from assess.scoring.checks.places import locate, worst
from assess.scoring.measurements import STEP_DB, Finding, Severity, in_steps
from assess.scoring.results import Score
from assess.scoring.waveform import Waveform
from remixer.core.speakers import Layout
from remixer.dsp.equaliser import Band
from remixer.dsp.steps import Flags, lasting
from remixer.mixing.recipe import Recipe
from remixer.mixing.strips import MasterStrip

# Loud masters are clipped a little on purpose, and more when a decoder rounds them to 16 bits.
_CLIPPED_SHARE = 0.005
_CLIPPED_SHARE_OF_A_SECOND = 0.03
_CROWDING = 1.5
_OFFSET_OVER_RMS = 0.05
_DEAD_DB = 30
_LOPSIDED_DB = 10
_SIDES = {"FL": "left", "FR": "right", "FC": "centre"}
_WITHOUT_OFFSET = Recipe(master=MasterStrip(eq=(Band(10.0, 0.0, 0.7071, "high-pass"),)))


def damage_findings(score: Score) -> Iterator[Finding]:
    """Check the mix, and each of its tracks for the clipping that a sum would hide."""
    if score.waveform is None:
        return
    tracks = score.track_signals.waveforms if score.track_signals else {}
    heard = {name: track for name, track in tracks.items() if score.is_heard(name)}
    in_tracks = [found for name, track in heard.items() for found in _clipping(track, name)]
    yield from in_tracks
    for finding in waveform_findings(score.waveform, score.layout, tracks):
        is_repeat = finding.check == "clipping" and in_tracks
        if not is_repeat and (finding.check == "dc-offset" or not score.is_silent):
            yield finding


def waveform_findings(
    waveform: Waveform, layout: Layout, tracks: dict[str, Waveform] | None = None
) -> Iterator[Finding]:
    """Check a mix; its tracks serve only to say where an offset comes from."""
    yield from _clipping(waveform, "")
    yield from _offset(waveform, tracks or {})
    yield from _silent_channels(waveform, layout)


def _sounding(waveform: Waveform) -> Flags:
    power = waveform.power.max(axis=1)
    return np.asarray(power > power.mean() / 1000)


def _clipping(waveform: Waveform, track: str) -> Iterator[Finding]:
    sounding = _sounding(waveform)
    clipped = waveform.clipped * sounding
    share = float(waveform.mean(clipped))
    most = float((clipped * waveform.lengths).max() / waveform.lengths.max())
    excess = max(share / _CLIPPED_SHARE, most / _CLIPPED_SHARE_OF_A_SECOND)
    start = f"Clipping in {track}" if track else "Clipping"
    advice = "Lower the level ahead of whatever clipped; turning the file down does not undo it."
    if excess >= 1:
        place = locate(clipped >= _CLIPPED_SHARE, clipped, sounding)
        amount = f"{share:.1%} of the samples are flattened ({most:.0%} in the worst second)"
        severity: Severity = "problem" if excess >= 2 else "notice"
        text = f"{start}: {amount}, {place.words}. {advice}"
    elif waveform.crowding >= _CROWDING and not track:  # One instrument may well dwell at a level.
        place, severity, excess = worst(waveform.power.sum(axis=1)), "notice", 1
        text = (
            "Likely clipping, from before the file was coded or resampled: its peaks crowd at one "
            f"level. Listen for distortion at {place.words}. {advice}"
        )
    else:
        return
    yield Finding("clipping", severity, text, place.start_s, place.end_s, track, in_steps(excess))


def _offset(waveform: Waveform, tracks: dict[str, Waveform]) -> Iterator[Finding]:
    sizes = np.abs(waveform.offset).max(axis=1)
    least = max(_OFFSET_OVER_RMS * np.sqrt(waveform.mean(waveform.power).max()), 1e-4)
    # Deep bass moves the mean of a second too, but not the same way for long.
    channels = [sign * offset > least for offset in waveform.offset.T for sign in (1, -1)]
    flags = np.any([lasting(channel, 3) for channel in channels], axis=0)
    if not flags.any() or waveform.lengths.sum() < 3000:
        return
    place = locate(flags, sizes, np.ones_like(flags))
    size = float(np.median(sizes[flags]))
    sources = [name for name, track in tracks.items() if _median_offset(track, flags) > size / 3]
    text = (
        f"DC offset of {100 * size:.2g}% of full scale, {place.words}"
        f"{', from ' + ', '.join(sources) if sources else ''}. It wastes headroom and clicks at "
        "cuts. Remove it with a high-pass filter at 10 Hz."
    )
    severity: Severity = "problem" if size > 2 * least else "notice"
    steps = in_steps(size / least)
    yield Finding("dc-offset", severity, text, *place[1:], size=steps, remedy=_WITHOUT_OFFSET)


def _median_offset(waveform: Waveform, flags: Flags) -> float:
    return float(np.median(np.abs(waveform.offset[flags]).max(axis=1)))


def _silent_channels(waveform: Waveform, layout: Layout) -> Iterator[Finding]:
    sounding, loudest = _sounding(waveform), waveform.power.max(axis=1)
    for channel, (speaker, power) in enumerate(zip(layout, waveform.power.T, strict=True)):
        name = f"The {_SIDES[speaker]} channel" if speaker in _SIDES else f"Channel {channel + 1}"
        under_db = float(_under_db(waveform.mean(power), waveform.mean(waveform.power).max()))
        is_front = speaker in ("FL", "FR")
        # Music may start in one ear, so a dropout needs the channel to have sounded first.
        is_dead = sounding & (_under_db(power, loudest) > 1.5 * _DEAD_DB)
        dropouts = lasting(is_dead, 2) & (np.cumsum(sounding & ~is_dead) > 0)
        dead_share = is_dead.sum() / max(sounding.sum(), 1)
        place = worst(loudest)
        severity: Severity = "problem"
        if under_db > _DEAD_DB and is_front and len(layout) == 2:
            text = f"{name} is silent throughout. Check the routing, or export a mono file."
        elif under_db > 2 * _DEAD_DB and speaker != "LFE":
            severity = "problem" if is_front else "notice"
            text = f"{name} is silent throughout. Check the routing of the export."
        elif len(layout) != 2:
            continue
        elif dropouts.any() or dead_share > 0.25:
            place = locate(is_dead, is_dead.astype(float), sounding)
            severity = "problem" if dead_share > 0.1 else "notice"
            text = f"{name} is silent {place.words}. Unless that is meant, look for a dropout."
        elif under_db > _LOPSIDED_DB:
            severity = "problem" if under_db > 2 * _LOPSIDED_DB else "notice"
            text = f"{name} is {under_db:.0f} dB quieter than the other. Check the pans."
        else:
            continue
        size = min(under_db, _DEAD_DB) / STEP_DB + in_steps(1 + int(is_dead.sum()))
        yield Finding("silent-channel", severity, text, place.start_s, place.end_s, speaker, size)


def _under_db(power: Floats, reference: Floats) -> Floats:
    return np.asarray(10 * np.log10((reference + 1e-30) / (power + 1e-30)))
