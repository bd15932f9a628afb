"""Which moves are open: which tracks share an EQ, and where each may be cut or boosted."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from assess.unmask.gentle import limits
from assess.unmask.gentle.sketch import BAND_HZ
from remixer.dsp.equaliser import Doubles
from remixer.io.stem_names import name_words

# The bands of a graphic equaliser, a third of an octave apart (ISO 266).
CENTRES_HZ = np.array([50, 63, 80, 100, 125, 160, 200, 250, 315, 400], float)
CENTRES_HZ = np.concatenate([CENTRES_HZ, 10 * CENTRES_HZ, 100 * CENTRES_HZ[:4]])

_HIGHEST_CENTRE = 0.4  # Of the sample rate; nearer to half, a bell loses its shape.
_NEAR = 2 ** (1 / 3)
_MICROPHONE = re.compile(
    "di|amp|mic|cab|in|inside|out|outside|top|bottom|bot|up|down|l|r|left|right"
)


@dataclass(frozen=True, eq=False)
class Freedom:
    """What may be done to each instrument: one track, or several that get the same EQ.

    Attributes:
        members: (tracks, instruments), 1 where a track belongs; a row of 0 is left alone.
        cut_db: (instruments, `CENTRES_HZ`), the deepest cut there, as a positive number.
        boost_db: The same for boosts.
    """

    members: Doubles
    cut_db: Doubles
    boost_db: Doubles


def find_freedom(
    names: Sequence[str],
    spectra: Doubles,
    rate_hz: int,
    *,
    free: Collection[str],
    lead_vocal: str | None,
    boosts: bool,
    masking_hz: Mapping[str, tuple[float, float]],
) -> Freedom:
    """Open moves on the `free` tracks, wherever their (tracks, bands) `spectra` hold something.

    A track is not boosted in or near the band in which it is `masking_hz` the voice.
    """
    instruments = list(dict.fromkeys(instrument_of(name) for name in names if name in free))
    members = np.array(
        [[name in free and instrument_of(name) == each for each in instruments] for name in names]
    )
    thirds = spectra @ (np.abs(np.log2(BAND_HZ[:, None] / CENTRES_HZ)) < 1 / 6)
    strongest = (spectra[:, 1:] + spectra[:, :-1]).max(axis=1, keepdims=True)
    under_db = 10 * np.log10((strongest + 1e-30) / (thirds + 1e-30))
    under_db[:, _HIGHEST_CENTRE * rate_hz < CENTRES_HZ] = np.inf
    cut_db = limits.DEEPEST_CUT_DB * (under_db < limits.CUT_WITHIN_DB)
    boost_db = limits.HIGHEST_BOOST_DB * (under_db < limits.BOOST_WITHIN_DB)
    is_mud = _in(*limits.MUD_HZ)
    boost_db[:, is_mud] = np.minimum(boost_db[:, is_mud], limits.MUD_BOOST_DB)
    is_bass = 2 * spectra[:, BAND_HZ < limits.BASS_HZ].sum(axis=1) > spectra.sum(axis=1)
    boost_db[np.outer(~is_bass, _in(*limits.LOW_END_HZ))] = 0
    for name, (low_hz, high_hz) in masking_hz.items():
        boost_db[names.index(name), _in(low_hz / _NEAR, high_hz * _NEAR)] = 0
    if lead_vocal is not None:
        lead, most_db = names.index(lead_vocal), limits.LEAD_VOCAL_BELL_DB
        cut_db[lead] = np.minimum(cut_db[lead], most_db * _in(*limits.LEAD_VOCAL_CUTS_HZ))
        boost_db[lead] = np.minimum(boost_db[lead], most_db * _in(*limits.LEAD_VOCAL_BOOSTS_HZ))
    return Freedom(
        members.astype(float),
        np.array([cut_db[tracks].min(axis=0) for tracks in members.T]),
        np.array([boost_db[tracks].min(axis=0) for tracks in members.T]) * boosts,
    )


def _in(low_hz: float, high_hz: float) -> NDArray[np.bool_]:
    return (low_hz <= CENTRES_HZ) & (high_hz >= CENTRES_HZ)


def instrument_of(track: str) -> str:
    """Give a name that the microphones on one instrument have in common.

    Equalising them differently would shift the phase between them, or one side of a pair.

    Example:
        >>> [instrument_of(name) for name in ("08_BassDI", "09 Bass Amp", "Gtr 1 L", "Gtr 2", "L")]
        ['bass', 'bass', 'gtr 1', 'Gtr 2', 'L']
    """
    words = name_words(re.sub(r"^(\d+[ _.-]+)+", "", track))
    rest = [word for word in words if not _MICROPHONE.fullmatch(word)]
    return " ".join(rest) if 0 < len(rest) < len(words) else track
