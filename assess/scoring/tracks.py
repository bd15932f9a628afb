"""Masking among a mix's tracks: the figures, who is to blame, and where."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from assess.hearing.audibility import Audibility
from assess.hearing.constants import RATE_HZ, Floats
from assess.hearing.excitation import HOP, filter_centres_hz
from assess.hearing.masking import masking_objective
from remixer.io.stem_names import stem_groups

OCTAVES_HZ = (63, 125, 250, 500, 1000, 2000, 4000, 8000, 16000)
PASSAGE_S = 2
CANCELS = "its channels cancel in mono"

_BACKING = re.compile(r"back|harmon|choir|doubl|bg?v|ad.?lib", re.IGNORECASE)


@dataclass(frozen=True)
class Masker:
    """What one track takes of another's loudness, and the narrowest band that holds half of it."""

    loss_percent: float
    low_hz: float
    high_hz: float


@dataclass(frozen=True)
class TrackMasking:
    """How masked one track is by the rest; None, with the reason, where that is undefined.

    Attributes:
        mpeg: Ronan et al.'s masking, from 0 to 21. Lower is better.
        mur_percent: The share of its loudness that is left in the mix. Higher is better.
        vega_db: The other tracks' excitation over its own.
        wichern_phon: The loudness that it loses while it plays.
        loudness_sone: Its mean short-term loudness alone.
        partial_loudness_sone: The same in the mix.
        masked_by: The tracks that take some of its loudness, the worst first.
        loss_by_octave_percent: The loudness that it loses in each of ``OCTAVES_HZ``.
        mur_over_time_percent: Its MUR in each 2 s from the start; None where it rests.
    """

    mpeg: float | None = None
    mur_percent: float | None = None
    vega_db: float | None = None
    wichern_phon: float | None = None
    loudness_sone: float | None = None
    partial_loudness_sone: float | None = None
    masked_by: dict[str, Masker] = field(default_factory=dict)
    loss_by_octave_percent: dict[int, float] = field(default_factory=dict)
    mur_over_time_percent: tuple[float | None, ...] = ()
    reason: str | None = None


@dataclass(frozen=True)
class Masking:
    """Masking in a whole mix; ``estimated`` if its tracks came from a separator."""

    objective: float | None
    mur_percent: float | None
    tracks: dict[str, TrackMasking]
    estimated: bool
    playback_db_spl: float
    reason: str | None = None

    @classmethod
    def of(
        cls, tracks: dict[str, TrackMasking], *, estimated: bool, playback_db_spl: float
    ) -> "Masking":
        """Sum up the tracks that sound; their mean MUR is Hafezi and Reiss's equation (7)."""
        murs = [track.mur_percent for track in tracks.values() if track.mur_percent is not None]
        objective = masking_objective(track.mpeg for track in tracks.values())
        if not murs:
            reason = next(iter(tracks.values())).reason
            return cls(objective, None, tracks, estimated, playback_db_spl, reason)
        reason = CANCELS if objective is None else None
        return cls(objective, sum(murs) / len(murs), tracks, estimated, playback_db_spl, reason)

    @property
    def voice(self) -> str | None:
        """The name of the lead vocal's track, if there is one."""
        return find_voice(self.tracks)


def find_voice(names: Iterable[str]) -> str | None:
    """Pick the lead vocal among tracks' names.

    Example:
        >>> find_voice(["no_vocals", "03 Backing Vox", "04 Vox Double", "12_LeadVox"])
        '12_LeadVox'
    """
    names = list(names)
    return min(
        (name for name, group in zip(names, stem_groups(names), strict=True) if group == "vocals"),
        key=lambda name: (bool(_BACKING.search(name)), "lead" not in name.lower(), len(name)),
        default=None,
    )


def track_masking(
    names: Sequence[str], mpeg: float | None, heard: Audibility | None, *, cancels: bool = False
) -> TrackMasking:
    """Put the two meters' results for one of the named tracks together.

    The MPEG model listens in mono, so it takes a track that ``cancels`` there for a silent one.
    """
    if mpeg is None and not (cancels and heard):
        return TrackMasking(reason="the track is silent")
    if heard is None:
        return TrackMasking(mpeg=mpeg, reason="too quiet to hear at this playback level")
    losses = zip(names, heard.loss_by_masker, strict=True)
    maskers = [(name, _masker(loss)) for name, loss in losses if loss.sum() > 0]
    octave = np.rint(np.log2(filter_centres_hz() / 62.5)).astype(int)
    by_octave = np.bincount(octave, heard.loss_by_masker.sum(axis=0))
    alone = "nothing else sounds" if heard.excitation_ratio_db is None else None
    return TrackMasking(
        mpeg=mpeg,
        mur_percent=heard.mur_percent,
        vega_db=heard.excitation_ratio_db,
        wichern_phon=heard.loudness_loss_phon,
        loudness_sone=float(heard.loudness_sone.mean()),
        partial_loudness_sone=float(heard.partial_loudness_sone.mean()),
        masked_by=dict(sorted(maskers, key=lambda pair: -pair[1].loss_percent)),
        loss_by_octave_percent=dict(zip(OCTAVES_HZ, by_octave.tolist(), strict=True)),
        mur_over_time_percent=_mur_over_time(heard),
        reason=CANCELS if mpeg is None else alone,
    )


def _masker(loss_by_filter: Floats) -> Masker:
    before = np.concatenate([[0], np.cumsum(loss_by_filter)])
    ends = np.searchsorted(before, before + before[-1] / 2)
    starts = np.flatnonzero(ends < len(before))
    first = starts[np.argmin(ends[starts] - starts)]
    low_hz, high_hz = filter_centres_hz()[[first, max(first, ends[first] - 1)]]
    return Masker(float(before[-1]), float(low_hz), float(high_hz))


def _mur_over_time(heard: Audibility) -> tuple[float | None, ...]:
    starts = np.arange(0, len(heard.loudness_sone), PASSAGE_S * RATE_HZ // HOP)
    alone = np.add.reduceat(heard.loudness_sone, starts)
    partial = np.add.reduceat(heard.partial_loudness_sone, starts)
    # At a third of its greatest loudness a track is 16 phon down: a tail, a breath or bleed.
    return tuple(
        min(100.0, float(100 * part / whole)) if whole > alone.max() / 3 else None
        for part, whole in zip(partial, alone, strict=True)
    )
