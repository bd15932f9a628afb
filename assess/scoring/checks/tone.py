"""Tonal balance beside that of released songs."""

from collections.abc import Iterator

import numpy as np

from assess.report.text import hertz, hertz_range
from assess.scoring.checks.places import worst
from assess.scoring.measurements import Finding
from assess.scoring.real_mixes import USUAL, ToneModel
from assess.scoring.spectrum import OCTAVES_HZ, Spectrum, by_octave, tone_difference_db
from remixer.dsp.steps import runs

# What too much and too little of each octave is called.
_WORDS = (
    *(("boomy", "thin"), ("boomy", "thin"), ("muddy", "thin"), ("boxy", "hollow")),
    *(("nasal", "hollow"), ("harsh", "dull"), ("harsh", "dull"), ("hissy", "dull")),
)
_FAR_OUTSIDE_DB = 11.0
_HUMP_DB, _HUMP_SPREADS = 12.0, 3.5
# Low mids pile up in more mixes than any other band, so that is where a false alarm is best spent.
_MUD_OCTAVE, _MUD_HUMP_DB, _MUD_DIFFERENCE_DB = 2, 6.0, 1.0
_LEAST_S = 3


def tone_findings(spectrum: Spectrum, model: ToneModel) -> Iterator[Finding]:
    """Name octaves far outside the usual range, or else a hump that stands out of its neighbours.

    Tone is also style and arrangement, so these are never more than notices.
    """
    if spectrum.sounding.sum() < _LEAST_S:
        return
    difference_db = tone_difference_db(spectrum.octaves_db(), np.array(model.typical_db))
    low_db, high_db = (np.array([each.at(end) for each in model.differences]) for end in USUAL)
    too_much = difference_db > high_db + _FAR_OUTSIDE_DB
    too_little = difference_db < low_db - _FAR_OUTSIDE_DB
    too_little[0] &= too_little[1]  # Many songs have no instrument in the lowest octave.
    for first, end in (*runs(too_much), *runs(too_little)):
        yield _finding(spectrum, first, end, float(difference_db[first:end].mean()), "")

    humps_db = model.humps_db(spectrum.profile_db())
    least_db = np.maximum(_HUMP_DB, _HUMP_SPREADS * np.array(model.hump_spread_db))
    least_db[_MUD_OCTAVE], high_db[_MUD_OCTAVE] = _MUD_HUMP_DB, _MUD_DIFFERENCE_DB
    excess = np.where(difference_db > high_db, humps_db / least_db, 0)
    octave = int(excess.argmax())
    # Beside an empty band anything looks like a hump.
    if (
        excess[octave] > 1
        and not too_much[octave]
        and not too_little[max(octave - 2, 0) :][:5].any()
    ):
        beside = ", given the bands around it"
        yield _finding(spectrum, octave, octave + 1, float(humps_db[octave]), beside)


def _finding(spectrum: Spectrum, first: int, end: int, size_db: float, beside: str) -> Finding:
    octaves = by_octave(spectrum.power)
    share = octaves[:, first:end].sum(axis=1) / np.maximum(octaves.sum(axis=1), 1e-100)
    is_excess = size_db > 0
    place = worst(spectrum.sounding * (share if is_excess else 1 - share))
    low_hz, high_hz = OCTAVES_HZ[first][0], OCTAVES_HZ[end - 1][1]
    word = _WORDS[(first + end) // 2][not is_excess]
    step_db, centre = min(abs(size_db) / 2, 6), hertz((low_hz * high_hz) ** 0.5)
    advice = (
        f"Try a broad cut of {step_db:.0f} dB around {centre}."
        if is_excess
        else f"Look for a filter that is left on, or try a broad boost around {centre}."
    )
    text = (
        f"It may sound {word}: {abs(size_db):.0f} dB {'more' if is_excess else 'less'} at "
        f"{hertz_range(low_hz, high_hz)} than released songs have{beside} (most at {place.words}). "
        f"{advice}"
    )
    return Finding("tone", "notice", text, place.start_s, place.end_s, word)
