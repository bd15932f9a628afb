"""Tonal balance beside that of released songs."""

from collections.abc import Iterator, Sequence
from math import ceil

import numpy as np

from assess.report.text import hertz, hertz_range
from assess.scoring.checks.places import worst
from assess.scoring.measurements import STEP_DB, Bulge, Finding
from assess.scoring.real_mixes import USUAL, ToneModel
from assess.scoring.spectrum import OCTAVES_HZ, Spectrum, by_octave, tone_difference_db
from remixer.dsp.equaliser import Band
from remixer.dsp.steps import runs
from remixer.mixing.recipe import Recipe
from remixer.mixing.strips import MasterStrip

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
# Filters can empty half the octaves, and then their median is no level to judge the rest by.
_HOLLOWED_DB = 35.0
_WITH_THE_NEXT_DB = 6.0
_MARGIN_DB = 3.0  # A remedy goes this far past the threshold.
_MOST_CUT_DB = 24.0
_MOST_BOOST_DB = 18.0
_EMPTY_DB = 30.0  # A band that lacks more was filtered out, and only its noise is left.


def tone_findings(
    spectrum: Spectrum, model: ToneModel, *, named: Sequence[Finding] = ()
) -> Iterator[Finding]:
    """Name octaves far outside the usual range, or else a hump that stands out of its neighbours.

    Tone is also style and arrangement, so these are never more than notices. A band that other
    findings have `named` is not named again, or it would be cut twice.
    """
    taken = [finding.bulge for finding in named if finding.bulge]
    for finding in _findings(spectrum, model):
        if not any(finding.bulge and finding.bulge.is_like(bulge) for bulge in taken):
            yield finding


def _findings(spectrum: Spectrum, model: ToneModel) -> Iterator[Finding]:
    if spectrum.sounding.sum() < _LEAST_S:
        return
    difference_db = tone_difference_db(spectrum.octaves_db(), np.array(model.typical_db))
    low_db, high_db = (np.array([each.at(end) for each in model.differences]) for end in USUAL)
    if np.ptp(difference_db[1:]) > _HOLLOWED_DB:
        difference_db -= np.sort(difference_db)[-3]
    too_much = difference_db > high_db + _FAR_OUTSIDE_DB
    too_little = difference_db < low_db - _FAR_OUTSIDE_DB
    # Many songs have no instrument in the lowest octave, so it only goes along with the next.
    too_little[0] = too_little[1] and difference_db[0] < difference_db[1] + _WITH_THE_NEXT_DB
    for first, end in (*runs(too_much), *runs(too_little)):
        outside_db = np.maximum(difference_db - high_db, low_db - difference_db)[first:end]
        size_db, past_db = difference_db[first:end].mean(), outside_db.max() - _FAR_OUTSIDE_DB
        yield _finding(spectrum, first, end, float(size_db), float(past_db), "")

    humps_db = model.humps_db(spectrum.profile_db())
    least_db = np.maximum(_HUMP_DB, _HUMP_SPREADS * np.array(model.hump_spread_db))
    least_db[_MUD_OCTAVE], high_db[_MUD_OCTAVE] = _MUD_HUMP_DB, _MUD_DIFFERENCE_DB
    excess = np.where(difference_db > high_db, humps_db / least_db, 0)
    octave = int(excess.argmax())
    # With an empty band anywhere, the fit finds humps that are not there.
    if excess[octave] > 1 and not too_much[octave] and not too_little.any():
        size_db, beside = float(humps_db[octave]), ", given the bands around it"
        yield _finding(spectrum, octave, octave + 1, size_db, size_db - least_db[octave], beside)


def _finding(
    spectrum: Spectrum, first: int, end: int, size_db: float, past_db: float, beside: str
) -> Finding:
    """`past_db` is how far it lies beyond the threshold."""
    octaves = by_octave(spectrum.power)
    share = octaves[:, first:end].sum(axis=1) / np.maximum(octaves.sum(axis=1), 1e-100)
    is_excess = size_db > 0
    place = worst(spectrum.sounding * (share if is_excess else 1 - share))
    low_hz, high_hz = OCTAVES_HZ[first][0], OCTAVES_HZ[end - 1][1]
    word = _WORDS[(first + end) // 2][not is_excess]
    step_db = float(ceil(max(past_db + _MARGIN_DB, min(abs(size_db) / 2, 6))))
    band = _filter(first, end, -min(step_db, _MOST_CUT_DB) if is_excess else step_db)
    where = {"bell": "around", "low-shelf": "below", "high-shelf": "above"}[band.kind]
    move = f"of {abs(band.gain_db):g} dB {where} {hertz(band.frequency_hz)}"
    remedy: Recipe | None = Recipe(master=MasterStrip(eq=(band,)))
    if is_excess:
        advice = f"Try a broad cut {move}."
    elif step_db <= _MOST_BOOST_DB and size_db > -_EMPTY_DB:
        advice = f"Look for a filter that is left on, or try a broad boost {move}."
    else:
        advice, remedy = "Look for a filter that is left on: too little is there to boost.", None
    text = (
        f"It may sound {word}: {abs(size_db):.0f} dB {'more' if is_excess else 'less'} at "
        f"{hertz_range(low_hz, high_hz)} than released songs have{beside} (most at {place.words}). "
        f"{advice}"
    )
    size, bulge = abs(size_db) / STEP_DB, Bulge(low_hz, high_hz, size_db)
    return Finding("tone", "notice", text, *place[1:], word, size, remedy, bulge)


def _filter(first: int, end: int, gain_db: float) -> Band:
    """A filter for some octaves. A boost at either end of the spectrum is a shelf."""
    low_hz, high_hz = OCTAVES_HZ[first][0], OCTAVES_HZ[end - 1][1]
    if gain_db > 0 and end == len(OCTAVES_HZ):
        return Band(_rounded(low_hz / 1.2), gain_db, 0.7071, "high-shelf")
    if gain_db > 0 and first == 0:
        return Band(_rounded(high_hz * 1.2), gain_db, 0.7071, "low-shelf")
    return Band(_rounded((low_hz * high_hz) ** 0.5), gain_db, round(1 / (end - first), 2))


def _rounded(frequency_hz: float) -> float:
    return float(f"{frequency_hz:.2g}")
