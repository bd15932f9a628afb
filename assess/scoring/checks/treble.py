"""Harshness and sibilance: too much where the ear is keenest, and hiss that spits."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import ceil

import numpy as np

from assess.hearing.constants import Floats
from assess.report.text import hertz, hertz_range
from assess.scoring.checks.places import ESTIMATED, worst
from assess.scoring.envelopes import (
    BANDS_HZ,
    BODY,
    FRAMES_A_SECOND,
    HISS,
    PRESENCE,
    Envelopes,
    by_second,
    in_db,
)
from assess.scoring.measurements import STEP_DB, Bulge, Finding
from remixer.dsp.equaliser import Band
from remixer.mixing.recipe import Recipe
from remixer.mixing.strips import MasterStrip, Strip

_LEAST_S = 2
_PLAYING = 1 / 30  # Of the loud frames' power.
_ONLY_BASS = 1e-3  # With less of its power above the bass, there is only noise to judge.
_MARGIN_DB = 3.0  # A remedy goes this far under the threshold.
_MOST_CUT_DB = 12


def _harshness_db(power: Floats, playing: Floats) -> float:
    """Presence over the body, and over its neighbours: a bright sound has only the first."""
    levels_db = in_db(playing.mean(axis=0))
    over_body_db = levels_db[PRESENCE] - _body_db(playing)
    # Beside an empty top, as in a file of a low rate, anything would stand out.
    above_db = max(levels_db[HISS], levels_db[PRESENCE] - 12)
    over_neighbours_db = levels_db[PRESENCE] - (levels_db[PRESENCE - 1] + above_db) / 2
    return float(over_body_db + over_neighbours_db) / 1.4  # In dB of the bell that would cause it.


def _sibilance_db(power: Floats, playing: Floats) -> float:
    """The strongest hiss that is held as long as an "s", over the body. A hi-hat is shorter."""
    held = np.minimum.reduce([power[:-2, HISS], power[1:-1, HISS], power[2:, HISS]])
    return float(in_db(np.percentile(held, 99))) - _body_db(playing)


def _body_db(playing: Floats) -> float:
    return float(in_db(playing[:, BODY].sum(axis=1).mean()))


@dataclass(frozen=True)
class _Check:
    measure: Callable[[Floats, Floats], float]
    usual_db: float
    most_db: float
    band: int
    centre_hz: float
    in_mix: str
    in_voice: str


_CHECKS = {
    "harshness": _Check(
        _harshness_db,
        -10.5,
        -2.1,
        PRESENCE,
        3500,
        "It may sound harsh",
        "The voice may sound harsh",
    ),
    "sibilance": _Check(
        _sibilance_db,
        -11.0,
        -1.4,
        HISS,
        7000,
        "Sibilants or cymbals may spit",
        "The voice may hiss",
    ),
}


def treble_findings(
    mix: Envelopes, voice: Envelopes | None = None, *, estimated: bool = False
) -> Iterator[Finding]:
    """Name the voice where it is at fault, and otherwise the mix. These are matters of degree."""
    for name, check in _CHECKS.items():
        in_voice = voice and _finding(name, check, voice, is_voice=True, estimated=estimated)
        if found := in_voice or _finding(name, check, mix, is_voice=False, estimated=False):
            yield found


def _finding(
    name: str, check: _Check, sound: Envelopes, *, is_voice: bool, estimated: bool
) -> Finding | None:
    power = sound.power
    total = power[:, BODY.start :].sum(axis=1)
    playing = power[total > _PLAYING * np.percentile(total, 95)]
    if len(playing) < _LEAST_S * FRAMES_A_SECOND or total.sum() < _ONLY_BASS * power.sum():
        return None
    level_db = check.measure(power, playing)
    if level_db <= check.most_db:
        return None
    more_db = level_db - check.usual_db
    cut_db = float(min(ceil(level_db - check.most_db + _MARGIN_DB), _MOST_CUT_DB))
    bell = Band(check.centre_hz, -cut_db, 1.0)
    advice = f"Try a broad cut of {cut_db:g} dB around {hertz(check.centre_hz)}"
    if not is_voice:
        remedy = Recipe(master=MasterStrip(eq=(bell,)))
    elif name == "sibilance":
        remedy = Recipe(stems={"vocals": Strip(de_ess_db=cut_db)})
        advice = f"De-ess it by {cut_db:g} dB"
    else:
        remedy = Recipe(stems={"vocals": Strip(eq=(bell,))})
    place, band_hz = worst(by_second(power[:, check.band])), BANDS_HZ[check.band]
    text = (
        f"{check.in_voice if is_voice else check.in_mix}{ESTIMATED * estimated}: "
        f"{hertz_range(*band_hz)} stands out {more_db:.0f} dB more than in most "
        f"{'voices' if is_voice else 'mixes'} (most at {place.words}). {advice}."
    )
    return Finding(
        name,
        "notice",
        text,
        place.start_s,
        place.end_s,
        size=more_db / STEP_DB,
        remedy=remedy,
        bulge=Bulge(*band_hz, more_db),
    )
