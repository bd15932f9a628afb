"""The references and anchors of Wierstorf et al.'s remix study, section 2.1.2."""

import logging
import operator
from collections.abc import Iterator, Sequence
from functools import reduce

from anchors.conditions import LOW_ANCHOR, MID_ANCHOR
from anchors.stimuli.quality import low_passed, quality_anchor
from assess.signals import Signal
from remixer.core.audio import db_to_gain
from remixer.core.blocks import Spool
from remixer.core.errors import InputError
from remixer.core.gain_text import format_gain
from remixer.io.stem_folders import StemSet, short_names
from remixer.io.stem_names import stem_group

logger = logging.getLogger(__name__)

OFFSETS_DB = (0.0, 6.0, 12.0)
BALANCE_ANCHOR_DB = -14.0

_LOW_PASS_HZ = {LOW_ANCHOR: 3500, MID_ANCHOR: 7000}


def remixed(vocals: Signal, accompaniment: Signal, offset_db: float) -> Signal:
    return vocals * db_to_gain(offset_db) + accompaniment


def low_pass_anchors(reference: Signal) -> dict[str, Signal]:
    """The anchors of ITU-R BS.1534 that the reference's rate leaves room for."""
    anchors = {}
    for name, cutoff_hz in _LOW_PASS_HZ.items():
        if 2.2 * cutoff_hz < reference.rate_hz:
            anchors[name] = low_passed(reference, cutoff_hz)
        else:
            logger.warning("a rate of %d Hz is too low for %s", reference.rate_hz, name)
    return anchors


def study_signals(
    vocals: Signal, accompaniment: Signal, offsets_db: Sequence[float], *, seed: int
) -> Iterator[tuple[str, Signal]]:
    """Every reference and anchor by name, before its loudness is set."""
    for offset_db in offsets_db:
        for name, level_db in (("reference", 0), ("balance", BALANCE_ANCHOR_DB)):
            yield (
                name + format_gain(offset_db),
                remixed(vocals, accompaniment, offset_db + level_db),
            )
    mix = vocals + accompaniment
    yield "quality", quality_anchor(mix, seed=seed)
    yield from low_pass_anchors(mix).items()


def voice_and_band(stems: StemSet, name: str) -> tuple[Signal, Signal]:
    """Sum the stems into the voices and the rest. Raises `InputError` if either has none."""
    names = list(stems.sources)
    voices = [
        n for n, s in zip(names, short_names(names), strict=True) if stem_group(s) == "vocals"
    ]
    others = [one for one in names if one not in voices]
    if not voices or not others:
        lack = "accompaniment" if voices else "vocals"
        cause = f"has no {lack} among its stems ({', '.join(names)}): name a file {lack}.wav"
        raise InputError(name, cause)
    if voices != ["vocals"]:
        logger.warning("%s: vocals is taken to be %s", name, ", ".join(voices))
    spools = [Spool(stems.channels), Spool(stems.channels)]
    for blocks in stems.blocks():
        for spool, group in zip(spools, (voices, others), strict=True):
            spool.append(reduce(operator.add, (blocks[one] for one in group)))
    vocals, band = (Signal(stems.rate_hz, stems.layout, s.length, s.read) for s in spools)
    if not any(block.any() for block in vocals.blocks()):
        logger.warning("%s: its vocals are silent, so no offset changes anything", name)
    return vocals, band
