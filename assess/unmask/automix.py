"""Ronan et al.'s automatic mix: loudness normalisation, then subgroups, then their submixes.

From "Automatic Minimisation of Masking in Multitrack Audio using Subgroups", figure 5.
"""

import logging
import math
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, get_args

from assess.unmask import controls
from assess.unmask.console import gain_between, through, with_make_up
from assess.unmask.excerpts import excerpts
from assess.unmask.goal import Figures, Goal, Objective
from assess.unmask.groups import Groups, choose_groups, matching_tracks
from assess.unmask.measure import measure
from assess.unmask.search import Effort, Search, Searcher
from assess.unmask.settings import Group, Settings, Strip
from assess.unmask.tracks import Blocks, Tracks
from remixer.equaliser import Doubles
from remixer.errors import UsageError
from remixer.progress import Progress

logger = logging.getLogger(__name__)

TRACK_LUFS = -24.0
LEAD_VOCAL_LUFS = -18.0

_WHOLE_SONG_TONE_LIMIT_DB = 1.9
_WHOLE_SONG_AMOUNTS = (1.0, 0.7, 0.4)
_NOTHING_FOUND = "no settings were found that measure better, so there is no EQ or compression"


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
        return self.normalise or self.lead_vocal is not None


class Plan(NamedTuple):
    """Settings, and the whole song's figures where choosing the settings measured them."""

    settings: Settings
    before: Figures | None = None
    after: Figures | None = None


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
        self._normalising = options.normalises
        self._groups = _cover(
            tracks.names,
            choose_groups(
                tracks.names, folders=folders, given=options.groups, guess=options.guess_groups
            ),
        )
        self._time_left_s = options.time_limit_s or math.inf

    def plan(self) -> Plan:
        """Search, and check the result on the whole song."""
        levels = self._levels(self._tracks, {self._lead})
        start = through(self._tracks, Settings(tracks=levels))
        sample = excerpts(start.watched(self._progress, "Choosing excerpts"))
        before = self._measure(sample)
        is_whole = sample.length == self._tracks.length
        raw = before if is_whole and not self._normalising else None
        if self._groups:
            strips, buses = self._mix_groups(sample, before)
        else:
            strips, after = self._mix(sample, before, controls.TRACK_RANGE_DB, "Mixing")
            buses = {}
            if is_whole:
                if not strips:
                    logger.warning(_NOTHING_FOUND)
                return Plan(self._assemble(strips, buses, levels)[0], raw, after)

        flat, unprocessed = self._assemble({}, {}, levels)
        if not is_whole or self._normalising:
            before = self._measure(unprocessed)
        raw = None if self._normalising else before
        goal = replace(self._goal(before), tone_limit_db=_WHOLE_SONG_TONE_LIMIT_DB)
        for amount in _WHOLE_SONG_AMOUNTS if strips or buses else ():
            settings, processed = self._assemble(
                {name: controls.weaken(strip, amount) for name, strip in strips.items()},
                {name: controls.weaken(strip, amount) for name, strip in buses.items()},
                levels,
            )
            if goal.accepts(after := self._measure(processed)):
                return Plan(settings, raw, after)
        logger.warning(_NOTHING_FOUND)
        return Plan(flat, raw, before)

    def _mix_groups(
        self, sample: Tracks, before: Figures
    ) -> tuple[dict[str, Strip], dict[str, Strip]]:
        """Mix within each group, and then the groups with one another."""
        strips: dict[str, Strip] = {}
        crowded = {group: names for group, names in self._groups.items() if len(names) > 1}
        waiting = sum(map(len, crowded.values())) + len(self._groups)
        for group, names in crowded.items():
            members = sample.only(names)
            strips |= self._mix(
                *(members, self._measure(members), controls.TRACK_RANGE_DB, f"Mixing {group}"),
                time_share=len(names) / waiting,
            )[0]
            waiting -= len(names)
        submixes = _submixes(through(sample, Settings(tracks=strips)), self._groups).spooled()
        submixes = through(submixes, Settings(tracks=self._bus_levels(submixes)))
        buses, _ = self._mix(
            *(submixes, self._measure(submixes), controls.GROUP_RANGE_DB, "Mixing the groups"),
            tone_db=None if self._normalising else before.octaves_db,
        )
        return strips, buses

    def _mix(
        self,
        tracks: Tracks,
        before: Figures,
        range_db: float,
        stage: str,
        *,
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
        return mixed or ({}, before)

    def _assemble(
        self, strips: Mapping[str, Strip], buses: Mapping[str, Strip], levels: Mapping[str, Strip]
    ) -> tuple[Settings, Tracks]:
        """Set every gain from the whole song, and give the tracks as they then sound."""

        def after(gains: Mapping[str, Strip], moves: Mapping[str, Strip]) -> dict[str, Strip]:
            return {
                name: replace(moves.get(name, Strip()), input_gain_db=gain.input_gain_db)
                for name, gain in gains.items()
            }

        tracks = self._tracks.watched(self._progress, "Matching loudness")
        levelled, processed = with_make_up(tracks, after(levels, strips))
        groups = {}
        if self._groups:
            submixes = _submixes(processed, self._groups)
            bus_strips, _ = with_make_up(submixes, after(self._bus_levels(submixes), buses))
            groups = {name: Group(self._groups[name], bus_strips[name]) for name in self._groups}
        settings = Settings(method="optimise", tracks=levelled, groups=groups)
        return settings, through(processed, Settings(groups=groups))

    def _levels(self, tracks: Tracks, leading: set[str | None]) -> dict[str, Strip]:
        """Give the gains that normalise tracks or submixes: section 3.3.2."""
        if not self._normalising:
            return dict.fromkeys(tracks.names, Strip())
        wanted = {name: LEAD_VOCAL_LUFS if name in leading else TRACK_LUFS for name in tracks.names}
        return {
            name: Strip(input_gain_db=gain_between(tracks.lufs[name], lufs))
            for name, lufs in wanted.items()
        }

    def _bus_levels(self, submixes: Tracks) -> dict[str, Strip]:
        leading = {name for name, members in self._groups.items() if self._lead in members}
        return self._levels(submixes, set(leading))

    def _goal(self, before: Figures, tone_db: Doubles | None = None) -> Goal:
        held_db = before.octaves_db if tone_db is None else tone_db
        return Goal(
            before=before,
            objective=self._options.objective,
            tone_db=None if self._options.free_tone else held_db,
        )

    def _measure(self, tracks: Tracks) -> Figures:
        return measure(tracks, self._playback_db_spl, progress=self._progress)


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


def _submixes(tracks: Tracks, groups: Groups) -> Tracks:
    def blocks() -> Iterator[Blocks]:
        for each in tracks.blocks():
            yield {group: tracks.add(each[n] for n in names) for group, names in groups.items()}

    return replace(tracks, channels=dict.fromkeys(groups, len(tracks.layout)), blocks=blocks)
