"""Choose gentle moves for a mix, and keep only what the true meters find within the limits."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from assess.scoring.tracks import find_voice
from assess.unmask.diagnosis import (
    diagnose,
    figures_of,
    voice_maskers_hz,
    why_no_moves,
)
from assess.unmask.gentle import limits
from assess.unmask.gentle.aim import Aim
from assess.unmask.gentle.fitting import GAIN, Fitter, scaled
from assess.unmask.gentle.freedom import find_freedom
from assess.unmask.gentle.model import Model, Outcome
from assess.unmask.gentle.purposes import explain
from assess.unmask.gentle.sketch import sketch
from assess.unmask.groups import matching_tracks
from assess.unmask.measure import Figures, measure
from assess.unmask.proposal import Proposal
from assess.unmask.settings import Settings, Strip
from assess.unmask.strips import gain_between, with_make_up
from assess.unmask.tracks import Tracks
from remixer.core.errors import UsageError
from remixer.core.progress import Progress

# What each failed check leaves of the moves, once they have been fitted again.
_RETREATS = (1.0, 0.9, 0.6, 0.5, 0.0)


@dataclass(frozen=True, kw_only=True)
class Gentle:
    """Up to three small bells on a track, which raise audibility, the lead vocal's first.

    Attributes:
        amount: The share of each move that is made, from 0 to 1.
        keep: Tracks to leave as they are, by name or by a pattern such as `tom*`.
        favour: Tracks to put first. Like the lead vocal, they lose no audibility.
    """

    amount: float = 1.0
    keep: Sequence[str] = ()
    favour: Sequence[str] = ()

    def __post_init__(self) -> None:
        if not 0 <= self.amount <= 1:
            raise UsageError(f"the amount must be from 0 to 1 (100%), not {self.amount:g}")


def plan_gently(
    tracks: Tracks,
    options: Gentle,
    *,
    playback_db_spl: float,
    estimated: bool = False,
    boosts: bool = True,
    progress: Progress | None = None,
) -> Proposal:
    """Choose the moves. For a good mix, or if none is found within the limits, every strip is flat.

    Raises:
        UsageError: A track to keep or to favour is not there.
    """
    names, voice = tracks.names, find_voice(tracks.names)
    kept, favoured = _named(options.keep, names), _named(options.favour, names)
    sounding = [name for name, lufs in tracks.lufs.items() if lufs is not None]
    flat = Proposal(Settings(method="gentle", tracks=dict.fromkeys(names, Strip())))
    if len(sounding) < 2 or kept >= set(sounding) or not options.amount:
        return flat

    score = diagnose(tracks, playback_db_spl, estimated=estimated, progress=progress)
    before = figures_of(score, tracks)
    flat = flat._replace(before=before, after=before)
    if not favoured and (reason := why_no_moves(score)):
        return flat._replace(why_none=f"{reason}, and no track has --favour")
    flat = flat._replace(why_none="no gentle move was found to help")
    heard = {name for name, mur in zip(names, before.mur_percent, strict=True) if np.isfinite(mur)}
    free = heard.intersection(sounding) - kept
    if len(heard) < 2 or not free or (sketched := sketch(tracks)) is None:
        return flat

    freedom = find_freedom(
        names,
        sketched.spectra,
        tracks.rate_hz,
        free=free,
        lead_vocal=voice,
        boosts=boosts,
        masking_hz=voice_maskers_hz(score),
    )
    aim = Aim.of(
        before.mur_percent,
        lead_vocal=np.array([name == voice for name in names]),
        favoured=np.array([name in favoured for name in names]),
    )
    model = Model(sketched, playback_db_spl)
    fitter = Fitter(model, aim, freedom, tracks.rate_hz)
    knobs = fitter.fit(lambda fraction: progress("Choosing moves", fraction) if progress else None)
    knobs = scaled(knobs, options.amount)
    for retreat in _RETREATS:
        if not knobs[..., GAIN].any():
            break
        strips, processed = with_make_up(
            tracks.watched(progress, "Matching loudness"),
            {name: Strip(eq=eq) for name, eq in zip(names, fitter.bells(knobs), strict=True)},
        )
        # MUR takes most of the time, so it is measured once the other limits are seen to hold.
        after = measure(processed, playback_db_spl, masking=False, mur=False)
        truth = _outcome(before, after, strips, gain_between(tracks.mix_lufs, processed.mix_lufs))
        if limits.holds(truth, aim.protected):
            heard_after = measure(processed, playback_db_spl, tone=False, progress=progress)
            after = heard_after._replace(octaves_db=after.octaves_db)
            truth = _outcome(before, after, strips, truth.drift_lu[0])
            if limits.holds(truth, aim.protected) and np.nansum(aim.benefit(truth.mur_ratio)) > 0:
                moves = explain(
                    strips, freedom.members, model, aim, sketched.spectra, tracks.rate_hz
                )
                return Proposal(Settings(method="gentle", tracks=strips), before, after, moves)
        model.correct(fitter.curves_db(knobs), truth)
        knobs = scaled(fitter.ease(knobs, options.amount), retreat)
    return flat


def _named(patterns: Iterable[str], names: Sequence[str]) -> set[str]:
    each = [patterns] if isinstance(patterns, str) else patterns
    return {name for pattern in each for name in matching_tracks(pattern, names)}


def _outcome(
    before: Figures, after: Figures, strips: Mapping[str, Strip], drift_lu: float
) -> Outcome:
    """Compare true figures. What is undefined or was not measured is NaN."""
    return Outcome(
        after.mur_percent / np.where(before.mur_percent > 0, before.mur_percent, np.nan),
        after.octaves_db - before.octaves_db,
        np.array([strip.gain_db for strip in strips.values()]),
        np.array([drift_lu]),
    )
