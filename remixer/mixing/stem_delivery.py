"""Writing a song's stems so that none clips, and their balance stays as it is."""

import logging
import math
import tempfile
import textwrap
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from remixer.core.audio import Samples, db_to_gain, gain_to_db, sample_peak
from remixer.core.blocks import Spool
from remixer.core.errors import InputError
from remixer.core.progress import Progress, tracked
from remixer.core.speakers import usual_layout
from remixer.dsp.resample import resample_blocks
from remixer.io.atomic import atomic_path
from remixer.io.formats.targets import choose_target
from remixer.io.reader import open_audio
from remixer.io.source import Source
from remixer.io.writer import AudioWriter
from remixer.mixing.delivery import codec_headroom_db

logger = logging.getLogger(__name__)

_FLOAT_EXTENSIONS = (".wav", ".w64", ".caf")  # Few programs read the other formats as float.
_HIGHEST_PEAK_DBFS = -0.001  # Leaves room for dither.
_DJ_RATES_HZ = (44100, 48000)


def write_stems(
    song: Source,
    stems: Iterable[Mapping[str, Samples]],
    paths: Mapping[str, Path],
    progress: Progress | None,
) -> float:
    """Write files of one format, with the song's tags. Gives the gain that all of them got."""
    first = next(iter(paths.values()))
    if first.suffix in _FLOAT_EXTENSIONS:
        _note(song, _write(song, stems, paths, "FLOAT"))
        return 0.0
    target = choose_target(first, song.rate_hz, song.layout, subtype="PCM_24")
    with ExitStack() as stack:
        spools = {name: stack.enter_context(Spool(song.channels)) for name in paths}
        peak = 0.0
        for block in stems:
            for name, spool in spools.items():
                spool.append(block[name])
                peak = max(peak, sample_peak(block[name]))
        gain_db = _rounded_down(_room_db(peak) - codec_headroom_db(target))
        while True:
            left_out = _write(song, _scaled(song, spools, gain_db, progress), paths, "PCM_24")
            # How far a lossy codec has raised the peaks shows only on decoding.
            checked = paths.values() if target.is_lossy else ()
            blocks = (block for path in checked for block in open_audio(path).blocks())
            if (room_db := _room_db(max(map(sample_peak, blocks), default=0))) >= 0:
                _note(song, left_out)
                return gain_db
            gain_db = _rounded_down(gain_db + room_db - 0.3)


def write_stem_mp4(
    song: Source,
    blocks: Iterable[tuple[Samples, Mapping[str, Samples]]],
    path: Path,
    progress: Progress | None,
) -> float:
    """Like `write_stems`, from blocks of the mix with its vocals, drums and bass."""
    from remixer.io.formats import stem_mp4  # Late: PyAV is slow to import.

    if song.channels > 2:
        raise InputError(song.name, f"has {song.channels} channels, and a .stem.mp4 is stereo")

    def side_by_side() -> Iterator[Samples]:
        for mix, stems in blocks:
            tracks = {"mixture": mix, "other": mix - sum(stems.values()), **stems}
            pairs = (np.broadcast_to(tracks[name], (len(mix), 2)) for name in stem_mp4.TRACKS)
            yield np.hstack(list(pairs))

    rate_hz = song.rate_hz if song.rate_hz in _DJ_RATES_HZ else _DJ_RATES_HZ[0]
    length = (song.length_hint or 0) * rate_hz // song.rate_hz
    like = replace(song, rate_hz=rate_hz, layout=usual_layout(2), length_hint=length)
    tracks = (
        dict(zip(stem_mp4.TRACKS, np.hsplit(block, len(stem_mp4.TRACKS)), strict=True))
        for block in resample_blocks(side_by_side(), song.rate_hz, rate_hz)
    )
    with atomic_path(path) as temporary, tempfile.TemporaryDirectory(prefix="remix-") as scratch:
        paths = {name: Path(scratch, f"{name}.m4a") for name in stem_mp4.TRACKS}
        gain_db = write_stems(like, tracks, paths, progress)
        stem_mp4.join_tracks(paths, temporary)
    return gain_db


def _note(song: Source, left_out: list[str]) -> None:
    if left_out:
        names = textwrap.shorten(", ".join(left_out), 300)  # They come from the file.
        logger.warning("%s: not carried into its stems: %s", song.name, names)


def _room_db(peak: float) -> float:
    return _HIGHEST_PEAK_DBFS - gain_to_db(peak)


def _rounded_down(gain_db: float) -> float:
    """To the tenth of a decibel that the user is told, and never a boost."""
    return math.floor(min(gain_db, 0) * 10) / 10


def _scaled(
    song: Source, spools: Mapping[str, Spool], gain_db: float, progress: Progress | None
) -> Iterator[dict[str, Samples]]:
    first, *others = (spool.blocks() for spool in spools.values())
    counted = tracked(first, progress, f"{Path(song.name).name}: writing", song.length_hint)
    gain = np.float32(db_to_gain(gain_db))
    for blocks in zip(counted, *others, strict=True):
        yield {name: block * gain for name, block in zip(spools, blocks, strict=True)}


def _write(
    song: Source, stems: Iterable[Mapping[str, Samples]], paths: Mapping[str, Path], subtype: str
) -> list[str]:
    """Gives the names of whatever else the song holds and these files cannot."""
    with ExitStack() as stack:
        writers = {
            name: stack.enter_context(
                AudioWriter(
                    path,
                    song.rate_hz,
                    song.channels,
                    subtype=subtype,
                    layout=song.layout,
                    length_hint=song.length_hint,
                    origin=song.origin,
                )
            )
            for name, path in paths.items()
        }
        for block in stems:
            for name, writer in writers.items():
                writer.write(block[name])
    return next(iter(writers.values())).left_out
