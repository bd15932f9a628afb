"""Improving a network's stems with what only a whole chunk of their waveform shows."""

import numpy as np

from remixer.separators.cancelling import cancelling_change
from remixer.separators.features import Spectra
from remixer.separators.repeats import averaging_change

_REPEATING = ("bass", "drums")  # A singer never repeats a waveform.


def refine(parts: dict[str, Spectra], mix: Spectra) -> None:
    """Change the stems' (mid and side, frames, bins) in place. The bass goes before the drums."""
    for stem in sorted(parts):
        _move(cancelling_change(parts[stem], mix), stem, parts, mix)
    for stem in _REPEATING:
        if stem in parts:
            _move(averaging_change(parts[stem], mix), stem, parts, mix)


def _move(change: Spectra, stem: str, parts: dict[str, Spectra], mix: Spectra) -> None:
    """Add to a stem's lowest bins. The other stems and the rest pay, by their level there."""
    cells = np.s_[0, :, : change.shape[1]]
    levels = {name: np.abs(part[cells]) for name, part in parts.items() if name != stem}
    rest = np.abs(mix[cells] - sum(part[cells] for part in parts.values()))
    total = rest + sum(levels.values()) + np.float32(1e-12)
    parts[stem][cells] += change
    for name, level in levels.items():
        parts[name][cells] -= change * (level / total)
