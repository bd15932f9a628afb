"""Room for a raised stem: gentle cuts in the others, for `remix SONG --vocals +3dB --unmask`."""

import logging
from collections.abc import Callable, Iterator, Mapping
from itertools import chain

from threadpoolctl import threadpool_limits

from assess.hearing.constants import PLAYBACK_DB_SPL
from assess.unmask.excerpts import excerpts
from assess.unmask.gentle.method import Gentle, plan_gently
from assess.unmask.move_tables import strip_text
from assess.unmask.settings import Settings, Strip
from assess.unmask.strips import channel_of, through, with_make_up
from assess.unmask.tracks import Blocks, Tracks
from remixer.core.audio import Samples
from remixer.core.speakers import usual_layout

logger = logging.getLogger(__name__)

StemFilter = Callable[[Samples], Samples]


def make_room(
    stem_blocks: Callable[[], Iterator[Blocks]], rate_hz: int, gains_db: Mapping[str, float]
) -> dict[str, StemFilter]:
    """Find cuts for the stems that are not raised, under which the raised ones are heard best.

    Each filtered stem keeps its loudness, so the balance stays the one that was asked for, and
    the limits of `Gentle` hold, on excerpts of a long song.
    Pass this to `remixer.remix` as `stem_filters`.

    Args:
        stem_blocks: Gives the stems' blocks from the start, before any gain.
        rate_hz: Their rate.
        gains_db: Every stem's gain. Those with more than the lowest gain count as raised.

    Returns:
        A streaming filter for each stem that is to change.
    """
    heard_db = {name: gain_db for name, gain_db in gains_db.items() if gain_db > float("-inf")}
    floor_db = 0.0 if max(heard_db.values(), default=0) > 0 else min(heard_db.values(), default=0)
    raised = [name for name, gain_db in heard_db.items() if gain_db > floor_db]
    if not 0 < len(raised) < len(heard_db):
        logger.warning("no stem is raised above another, so there is no room to clear")
        return {}
    stems = _read(stem_blocks, rate_hz).only(heard_db)
    faders = Settings(tracks={name: Strip(gain_db=gain_db) for name, gain_db in heard_db.items()})
    with threadpool_limits(1, "blas"):
        plan = plan_gently(
            excerpts(through(stems, faders)),
            Gentle(keep=raised, favour=raised),
            playback_db_spl=PLAYBACK_DB_SPL,
            boosts=False,
        )
    moves = {name: strip for name, strip in plan.settings.tracks.items() if strip.eq}
    if not moves:
        logger.warning("no EQ was found that clears room for %s", " and ".join(raised))
        return {}
    strips, _ = with_make_up(stems.only(moves), moves)
    for name, strip in strips.items():
        logger.warning("room for %s, in %s: %s", " and ".join(raised), name, strip_text(strip))
    return {name: _stem_filter(name, strip, rate_hz) for name, strip in strips.items()}


def _read(stem_blocks: Callable[[], Iterator[Blocks]], rate_hz: int) -> Tracks:
    blocks = stem_blocks()
    first = next(blocks)
    channels = {name: block.shape[1] for name, block in first.items()}
    layout = usual_layout(max(channels.values()))
    return Tracks(channels, rate_hz, layout, 0, lambda: chain([first], blocks)).spooled()


def _stem_filter(name: str, strip: Strip, rate_hz: int) -> StemFilter:
    channel = channel_of(strip, (name,), rate_hz)
    return lambda block: channel.process({name: block})[name]
