"""Gain staging for the automatic mix: the levels before the strips, and the make-up after."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from assess.unmask.groups import Groups
from assess.unmask.settings import Group, Settings, Strip
from assess.unmask.strips import gain_between, through, with_make_up
from assess.unmask.tracks import Blocks, Tracks

TRACK_LUFS = -24.0
LEAD_VOCAL_LUFS = -18.0


def normalising_gains_db(tracks: Tracks, groups: Groups, lead: str | None) -> dict[str, float]:
    """Level each track, and then each submix: Ronan et al., section 3.3.2.

    A track keeps its loudness through its strip, so its group's gain can be given to it now.
    """

    def level(each: Tracks, leading: str | None) -> dict[str, float]:
        return {
            name: gain_between(lufs, LEAD_VOCAL_LUFS if name == leading else TRACK_LUFS)
            for name, lufs in each.lufs.items()
        }

    gains_db = level(tracks, lead)
    if groups:
        vocals = next((group for group, names in groups.items() if lead in names), None)
        for group, gain_db in level(submixes(amplified(tracks, gains_db), groups), vocals).items():
            gains_db |= {name: round(gains_db[name] + gain_db, 2) for name in groups[group]}
    return gains_db


def amplified(tracks: Tracks, gains_db: Mapping[str, float]) -> Tracks:
    """Give the tracks under some gains."""
    if not any(gains_db.values()):
        return tracks
    return through(tracks, Settings(tracks={n: Strip(gain_db=db) for n, db in gains_db.items()}))


def submixes(tracks: Tracks, groups: Groups) -> Tracks:
    """Give the sum of each group as a track."""

    def blocks() -> Iterator[Blocks]:
        for each in tracks.blocks():
            yield {group: tracks.add(each[n] for n in names) for group, names in groups.items()}

    return replace(tracks, channels=dict.fromkeys(groups, len(tracks.layout)), blocks=blocks)


def assemble(
    tracks: Tracks,
    input_gains_db: Mapping[str, float],
    strips: Mapping[str, Strip],
    groups: Mapping[str, Group],
) -> tuple[Settings, Tracks]:
    """Set every make-up gain from the whole song, and give the tracks as they then sound."""
    levelled, processed = with_make_up(
        tracks,
        {
            name: replace(strips.get(name, Strip()), input_gain_db=input_gains_db.get(name, 0.0))
            for name in tracks.names
        },
    )
    if any(group.strip != Strip() for group in groups.values()):
        members = {name: group.tracks for name, group in groups.items()}
        buses, _ = with_make_up(
            submixes(processed, members), {n: g.strip for n, g in groups.items()}
        )
        groups = {name: Group(members[name], strip) for name, strip in buses.items()}
        # A bus's EQ favours some of its tracks, which would change the balance. Trimming them
        # alters what its compressor hears, so the trims are measured twice.
        trims_db = dict.fromkeys(tracks.names, 0.0)
        for _ in range(2):
            heard = through(amplified(processed, trims_db), Settings(groups=groups)).lufs
            trims_db = {
                name: trim_db + gain_between(heard[name], processed.lufs[name])
                for name, trim_db in trims_db.items()
            }
        levelled = {
            name: replace(strip, gain_db=round(strip.gain_db + trims_db[name], 2))
            for name, strip in levelled.items()
        }
        processed = through(amplified(processed, trims_db), Settings(groups=groups)).spooled()
    return Settings(method="optimise", tracks=levelled, groups=groups), processed
