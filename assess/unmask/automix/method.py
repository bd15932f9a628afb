"""Ronan et al.'s automatic mix: loudness normalisation, then subgroups, then their submixes.

From "Automatic Minimisation of Masking in Multitrack Audio using Subgroups", figure 5.
"""

import logging
import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import get_args

from assess.unmask.automix import controls
from assess.unmask.automix.gain_staging import amplified, assemble, normalising_gains_db, submixes
from assess.unmask.automix.goal import Goal, Objective
from assess.unmask.automix.search import Effort, Search, Searcher
from assess.unmask.excerpts import excerpts
from assess.unmask.groups import Groups, choose_groups, matching_tracks
from assess.unmask.measure import Figures, measure
from assess.unmask.mixdown import limiter_loss_db
from assess.unmask.proposal import Proposal
from assess.unmask.settings import Group, Settings, Strip
from assess.unmask.strips import through
from assess.unmask.tracks import Tracks
from remixer.core.errors import UsageError
from remixer.core.progress import Progress
from remixer.dsp.equaliser import Doubles

logger = logging.getLogger(__name__)

_WHOLE_SONG_TONE_LIMIT_DB = 1.9
_TRACK_AMOUNTS = (1.0, 0.7, 0.4)
_BUS_AMOUNTS = (1.0, 0.5)
_KEPT_THROUGH_BUSES = 0.8  # Of what the tracks' own strips gained for the whole mix.


@dataclass(frozen=True, kw_only=True)
class AutoMix:
    """A six-band EQ and a compressor on every track, set by an optimiser.

    Attributes:
        objective: `masking` lowers Ronan et al.'s objective; `mur` raises the mean MUR.
        free_tone: Count nothing else, as the paper does. By default the mix keeps its tone,
            moves are small, and MUR may not fall.
        search: `gradient` or `swarm` on the fast model, or `plain-swarm` on the true measure.
        seed: The same seed gives the same mix, unless the time limit cuts the search short.
        time_limit_s: Stop searching after this long, with the best so far.
        normalise: First bring every track to −24 LUFS, as suits raw tracks.
        lead_vocal: The track to bring to −18 LUFS instead. It implies `normalise`.
        groups: Subgroups, each as track names or patterns such as `*gtr*`.
        guess_groups: Group the other tracks by their names.
    """

    objective: Objective = "masking"
    free_tone: bool = False
    search: Searcher = "gradient"
    seed: int = 0
    time_limit_s: float | None = None
    normalise: bool = False
    lead_vocal: str | None = None
    groups: Mapping[str, Sequence[str]] = field(default_factory=dict)
    guess_groups: bool = False

    def __post_init__(self) -> None:
        for name, kind in (("objective", Objective), ("search", Searcher)):
            if (value := getattr(self, name)) not in get_args(kind):
                raise UsageError(f"the {name} must be {' or '.join(get_args(kind))}, not {value!r}")
        if self.seed < 0:
            raise UsageError(f"the seed must be 0 or more, not {self.seed}")
        if self.time_limit_s is not None and not self.time_limit_s > 0:
            raise UsageError(f"the time limit must be above 0 s, not {self.time_limit_s:g}")

    @property
    def normalises(self) -> bool:
        """Whether the tracks are first brought to one loudness."""
        return self.normalise or self.lead_vocal is not None


class AutoMixer:
    """Chooses settings for some tracks; `folders` gives the subfolder of those in one."""

    def __init__(
        self,
        tracks: Tracks,
        options: AutoMix,
        *,
        folders: Mapping[str, str],
        playback_db_spl: float,
        progress: Progress | None,
    ) -> None:
        self._tracks, self._options = tracks, options
        self._playback_db_spl, self._progress = playback_db_spl, progress
        self._lead = _lead_vocal(options.lead_vocal, tracks.names)
        self._groups = _cover(
            tracks.names,
            choose_groups(
                tracks.names, folders=folders, given=options.groups, guess=options.guess_groups
            ),
        )
        self._limiter_loss_db: Doubles | float = 0.0
        self._time_left_s = options.time_limit_s or math.inf

    def plan(self) -> Proposal:
        """Search, and check the result on the whole song. As in the paper, all is heard in mono."""
        normalises = self._options.normalises
        gains_db: dict[str, float] = {}
        if normalises:
            gains_db = normalising_gains_db(self._tracks, self._groups, self._lead)
        start = amplified(self._tracks, gains_db)
        sample = excerpts(start.watched(self._progress, "Choosing excerpts"))
        is_whole = sample.length == start.length
        before = self._measure(sample)
        if not (normalises or self._options.free_tone):
            self._limiter_loss_db = limiter_loss_db(sample)
        if self._groups and self._options.free_tone:
            strips, after = self._mix_within_groups(sample), before
        else:
            share = 0.75 if self._groups else 1.0
            strips, after = self._mix(sample, before, "Mixing", time_share=share)
        buses = self._mix_buses(sample, strips, before) if self._groups else {}

        tracks = self._tracks.watched(self._progress, "Matching loudness")
        if is_whole and strips and not self._groups:
            settings, _ = assemble(tracks, gains_db, strips, {})
            return Proposal(settings, None if normalises else before, after)
        kept = _KEPT_THROUGH_BUSES * self._goal(before).improvement(after)
        before = before if is_whole else self._measure(start)
        raw = None if normalises else before
        goal = replace(self._goal(before), tone_limit_db=_WHOLE_SONG_TONE_LIMIT_DB)
        attempts = [(1.0, amount) for amount in _BUS_AMOUNTS if buses]
        attempts += [(amount, 0.0) for amount in _TRACK_AMOUNTS if strips]
        for track_amount, bus_amount in attempts:
            weaker = {name: controls.weaken(strip, track_amount) for name, strip in strips.items()}
            settings, processed = assemble(tracks, gains_db, weaker, self._buses(buses, bus_amount))
            after = self._measure(processed)
            if goal.accepts(after) and not (bus_amount and goal.improvement(after) < kept):
                if buses and not bus_amount:
                    logger.warning("the groups' buses stay flat: moves there made the mix worse")
                return Proposal(settings, raw, after)
        if goal.is_open:
            logger.warning("no settings measured better, so there is no EQ or compression")
        return Proposal(assemble(tracks, gains_db, {}, self._buses({}, 0))[0], raw, before)

    def _buses(self, strips: Mapping[str, Strip], amount: float) -> dict[str, Group]:
        return {
            name: Group(names, controls.weaken(strips[name], amount) if amount else Strip())
            for name, names in self._groups.items()
        }

    def _mix_within_groups(self, sample: Tracks) -> dict[str, Strip]:
        """The paper's first pass, in which a track hears only its own group."""
        strips: dict[str, Strip] = {}
        crowded = {group: names for group, names in self._groups.items() if len(names) > 1}
        waiting = sum(map(len, crowded.values())) + len(self._groups)
        for group, names in crowded.items():
            members, share = sample.only(names), len(names) / waiting
            before = self._measure(members)
            strips |= self._mix(members, before, f"Mixing {group}", time_share=share)[0]
            waiting -= len(names)
        return strips

    def _mix_buses(
        self, sample: Tracks, strips: Mapping[str, Strip], unprocessed: Figures
    ) -> dict[str, Strip]:
        """The second pass, over the submixes."""
        buses = submixes(through(sample, Settings(tracks=strips)), self._groups).spooled()
        return self._mix(
            buses,
            self._measure(buses),
            "Mixing the groups",
            range_db=controls.GROUP_RANGE_DB,
            tone_db=unprocessed.octaves_db,
        )[0]

    def _mix(
        self,
        tracks: Tracks,
        before: Figures,
        stage: str,
        *,
        range_db: float = controls.TRACK_RANGE_DB,
        time_share: float = 1.0,
        tone_db: Doubles | None = None,
    ) -> tuple[dict[str, Strip], Figures]:
        """Run one search. Where it finds nothing better, there are no strips."""
        goal = self._goal(before, tone_db)
        if not goal.is_open:
            return {}, before
        progress = self._progress or (lambda stage, fraction: None)
        progress(stage, 0.0)
        bounds = controls.bounds(len(tracks.names), range_db)
        search = Search(tracks, goal, bounds, self._playback_db_spl)
        started = time.monotonic()
        mixed = search.run(
            Effort(
                searcher=self._options.search,
                seed=self._options.seed,
                time_limit_s=self._time_left_s * time_share,
                report=lambda fraction: progress(stage, fraction),
            )
        )
        self._time_left_s = max(self._time_left_s - (time.monotonic() - started), 0.0)
        if search.timed_out:
            logger.warning("the time limit ended the search, so this is the best found so far")
        return (mixed.strips, mixed.figures) if mixed else ({}, before)

    def _goal(self, before: Figures, tone_db: Doubles | None = None) -> Goal:
        held_db = before.octaves_db if tone_db is None else tone_db
        return Goal(
            before=before,
            objective=self._options.objective,
            tone_db=None if self._options.free_tone else held_db,
            limiter_loss_db=self._limiter_loss_db,
        )

    def _measure(self, tracks: Tracks) -> Figures:
        return measure(tracks, self._playback_db_spl, in_mono=True, progress=self._progress)


def _lead_vocal(wanted: str | None, names: Sequence[str]) -> str | None:
    if wanted is None:
        return None
    found = matching_tracks(wanted, names)
    if len(found) > 1:
        raise UsageError(f"the lead vocal is one track, but {wanted!r} fits {', '.join(found)}")
    return found[0]


def _cover(names: Sequence[str], groups: Groups) -> Groups:
    """Make each track that has no group a group of its own; tracks all alike need none."""
    covered = dict(groups)
    for name in names:
        if not any(name in members for members in groups.values()):
            covered[f"{name} (alone)" if name in covered else name] = (name,)
    return covered if 1 < len(covered) < len(names) else {}
