"""Fit stored settings to the tracks at hand."""

import logging
from collections import Counter
from dataclasses import replace

from assess.unmask.groups import same_name
from assess.unmask.settings import Settings, Strip
from assess.unmask.tracks import Tracks
from remixer.core.errors import InputError

logger = logging.getLogger(__name__)

_MOST_BOOST_DB = 120.0


def fit_settings(settings: Settings, tracks: Tracks, origin: str) -> Settings:
    """Give the settings under the tracks' own names, with a strip for every track.

    Raises:
        InputError: They name a track that is not there or name one twice, or would overflow.
    """

    def own_name(name: str) -> str:
        found = same_name(name, tracks.names)
        if len(found) != 1:
            raise InputError(
                origin, f"names a track {name!r}, but there are {', '.join(tracks.names)}"
            )
        return found[0]

    names = list(map(own_name, settings.tracks))
    groups = {
        name: replace(group, tracks=tuple(map(own_name, group.tracks)))
        for name, group in settings.groups.items()
    }
    grouped = [track for group in groups.values() for track in group.tracks]
    for listed, kind in ((names, "has two strips"), (grouped, "is in a group twice")):
        if twice := [name for name, count in Counter(listed).items() if count > 1]:
            raise InputError(origin, f"the track {twice[0]!r} {kind}")
    strips = dict(zip(names, settings.tracks.values(), strict=True))
    if missing := [name for name in tracks.names if name not in strips]:
        logger.warning("%s: has no strip for %s", origin, ", ".join(missing))

    buses = [group.strip for group in groups.values()]
    boost_db = sum(max(map(_boost_db, each), default=0) for each in (strips.values(), buses))
    if not boost_db + settings.output_gain_db <= _MOST_BOOST_DB:
        raise InputError(origin, f"its gains add up to more than {_MOST_BOOST_DB:g} dB")
    bells = (bell for strip in (*strips.values(), *buses) for bell in strip.eq if bell.gain_db)
    if any(bell.frequency_hz >= tracks.rate_hz / 2 for bell in bells):
        logger.warning(
            "%s: filters at %g Hz or above are left out, as the tracks hold nothing there",
            *(origin, tracks.rate_hz / 2),
        )
    every = {name: strips.get(name, Strip()) for name in tracks.names}
    return replace(settings, tracks=every, groups=groups)


def _boost_db(strip: Strip) -> float:
    gains_db = (strip.input_gain_db, strip.gain_db, *(bell.gain_db for bell in strip.eq))
    return sum(max(gain_db, 0) for gain_db in gains_db)
