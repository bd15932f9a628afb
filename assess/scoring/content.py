"""Whether two versions hold the same sounds at the same moments, which no statistic can show."""

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter, minimum_filter1d, uniform_filter1d
from scipy.signal import correlate

from assess.hearing.constants import Floats
from assess.scoring.envelopes import FRAMES_A_SECOND, Envelopes, in_db
from assess.scoring.spectrum import BIN_HZ, Spectrum

_EMPTY_DB = 45.0  # A band this far under the strongest holds only a codec's or a filter's traces.
_FLOOR_DB = 20.0  # Under each band's mean. What happens below that is masked.
_LEAST_FRAMES = FRAMES_A_SECOND
_LEAST_LIFE_DB = 0.5  # A drone has no moments to compare.
_MOST_RIDE_DB = 6.0  # A limiter or a fader moves all bands at once, by up to so much.
_RARE = 0.004  # Of the frames: one in 5 s.
_BESIDE_BINS, _LOWEST_HZ = 41, 45


class Lined:
    """Two sounds' levels, each band about its own median, at the lag where they fit best."""

    def __init__(self, after: Envelopes, before: Envelopes) -> None:
        means = np.array([each.power.mean(axis=0) for each in (after, before)])
        heard = (in_db(means) > in_db(means.max(axis=1, keepdims=True)) - _EMPTY_DB).all(axis=0)
        heard = np.append(np.ravel(heard)[:-1], False)  # A codec switches the top band on and off.
        new, old = (
            in_db(each.power[:, heard] + mean[heard] / 10 ** (_FLOOR_DB / 10))
            for each, mean in zip((after, before), means, strict=True)
        )
        self._start, self._levels_db = 0, (new[:0], old[:0])
        if heard.any():
            fits = sum(map(correlate, _moves_db(new).T, _moves_db(old).T))
            lag = int(np.argmax(fits)) - (len(old) - 1)
            # What either has beyond the other's ends is set against silence.
            new = np.pad(new, ((max(-lag, 0), 0), (0, 0)), "minimum")
            old = np.pad(old, ((max(lag, 0), 0), (0, 0)), "minimum")
            self._start = min(lag, 0)
            length = max(len(new), len(old))
            new, old = (np.pad(x, ((0, length - len(x)), (0, 0)), "minimum") for x in (new, old))
            self._levels_db = new, old + np.median(new - old, axis=0)

    @property
    def likeness(self) -> float:
        """The correlation of their rises and falls: near 1 for any two mixes of one recording."""
        if len(self._levels_db[0]) < _LEAST_FRAMES:
            return 1.0
        new, old = (uniform_filter1d(_moves_db(x), 3, axis=0).ravel() for x in self._levels_db)
        is_lively = min(new.std(), old.std()) > _LEAST_LIFE_DB
        return float(np.corrcoef(new, old)[0, 1]) if is_lively else 1.0

    def strangest(self) -> tuple[float, float]:
        """By how many dB one band leaves the other version's, in rare moments; and the first time.

        A frame is set against its neighbours too, as the lag is known only to a frame.
        """
        new, old = self._levels_db
        if len(new) < _LEAST_FRAMES:
            return 0.0, 0.0
        lowest, highest = (near(old, 3, axis=0) for near in (minimum_filter1d, maximum_filter1d))
        beyond_db = new - np.clip(new, lowest, highest)
        beyond_db -= np.median(beyond_db, axis=1, keepdims=True).clip(-_MOST_RIDE_DB, _MOST_RIDE_DB)
        most_db = np.abs(beyond_db).max(axis=1)
        size_db = float(np.quantile(most_db, 1 - min(_RARE, 10 / len(most_db)), method="lower"))
        first = int(np.argmax(most_db >= size_db)) + self._start
        return size_db, max(first, 0) / FRAMES_A_SECOND


def _moves_db(levels_db: Floats) -> Floats:
    return np.asarray(levels_db - uniform_filter1d(levels_db, FRAMES_A_SECOND, axis=0))


def added_tone(one: Spectrum, other: Spectrum) -> tuple[float, float]:
    """The steady tone that only the first has: how far it stands out in dB, and its frequency."""
    own_db, others_db = (
        x - median_filter(x, _BESIDE_BINS, mode="mirror") for x in (one.fine_db, other.fine_db)
    )
    added_db = own_db - np.maximum(maximum_filter1d(others_db, 3), 0)
    added_db[: _LOWEST_HZ // BIN_HZ] = 0
    return float(added_db.max()), float(added_db.argmax() * BIN_HZ)
