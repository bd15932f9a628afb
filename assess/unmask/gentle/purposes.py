"""Say what a move is for, from what the model says would be lost without it."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from assess.unmask.gentle.aim import Aim
from assess.unmask.gentle.model import Model, Outcome
from assess.unmask.gentle.sketch import BAND_HZ
from assess.unmask.proposal import Move
from assess.unmask.settings import Strip
from remixer.dsp.equaliser import Doubles, curve_db

_MOST_NAMED = 2
_WORTH_NAMING = 0.4  # Of what the track that gains most gains.
_WORTH_A_MOVE = 0.005


def explain(
    strips: Mapping[str, Strip],
    members: Doubles,
    model: Model,
    aim: Aim,
    spectra: Doubles,
    rate_hz: int,
) -> tuple[Move, ...]:
    """Give every bell its purpose. `members` is `Freedom`'s, and `spectra` the `Sketch`'s."""
    names, moves = list(strips), []
    curves_db = np.array([curve_db(strip.eq, BAND_HZ, rate_hz) for strip in strips.values()])
    outcome = model(curves_db)[0]
    for index, (name, strip) in enumerate(strips.items()):
        own = members @ members[index] > 0
        for bell in strip.eq:
            bell_db = curve_db([bell], BAND_HZ, rate_hz)
            without = model(curves_db - np.outer(own, bell_db))[0]
            rival = names[np.where(own, -np.inf, spectra @ bell_db**2).argmax()]
            text = _purpose(names, aim, own, bell.gain_db < 0, rival, (outcome, without))
            moves.append(Move(name, bell, text))
    return tuple(moves)


def _purpose(
    names: Sequence[str],
    aim: Aim,
    own: NDArray[np.bool_],
    is_cut: bool,
    rival: str,
    outcomes: tuple[Outcome, Outcome],
) -> str:
    """Word it for a bell on the `own` tracks, under which `rival` is the strongest of the rest."""
    outcome, without = outcomes
    gains = aim.benefit(outcome.mur_ratio) - aim.benefit(without.mur_ratio)
    own_gain, other_gains = gains[own].sum(), np.where(own, 0, gains)
    least = max(_WORTH_NAMING * max(own_gain, other_gains.max()), 1e-6)
    helped = [names[i] for i in np.argsort(-other_gains)[:_MOST_NAMED] if other_gains[i] >= least]
    as_for_tone = outcome._replace(tone_db=without.tone_db)
    tone_worth = aim.cost(as_for_tone)[0] - aim.cost(outcome)[0]
    if gains.sum() < min(tone_worth, _WORTH_A_MOVE) and tone_worth > 0:
        return "keeps the mix's tone, offsetting other moves"
    if is_cut and helped:
        return f"makes room for {' and '.join(helped)}"
    if own_gain >= min(least, _WORTH_A_MOVE):
        return f"trims what {rival} covers anyway" if is_cut else "helps it cut through"
    if helped:
        return f"lets it sit lower, making room for {' and '.join(helped)}"
    return "keeps the levels, offsetting other moves"
