"""Whole sets of stimuli, as arrays or as files."""

import logging
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from anchors.stimuli.bursts import make_bursts
from anchors.stimuli.degradations import NAMES, degradations
from anchors.stimuli.excerpts import choose_window, excerpt
from anchors.stimuli.levels import DEFAULT_LUFS, at_one_loudness
from anchors.stimuli.options import check_excerpt, check_seed, checked_lufs, checked_offsets_db
from anchors.stimuli.references import OFFSETS_DB, study_signals, voice_and_band
from assess.signals import Signal
from remixer.core.audio import Audio, gain_to_db, sample_peak
from remixer.core.errors import OutputError
from remixer.core.progress import Progress
from remixer.io.atomic import StrPath, output_folder
from remixer.io.guard import file_identity, guarded, protect, refuse_input
from remixer.io.reader import Song, open_audio
from remixer.io.stem_folders import StemsLike, open_stems
from remixer.io.writer import AudioWriter, write_audio

logger = logging.getLogger(__name__)

Named = Iterator[tuple[str, Signal]]


def make_anchors(
    stems: StemsLike,
    *,
    offsets_db: Sequence[float] = OFFSETS_DB,
    loudness_lufs: float | None = DEFAULT_LUFS,
    mono: bool = False,
    excerpt_s: float | None = None,
    seed: int = 0,
) -> dict[str, Audio]:
    """Make the references and anchors of the remix study, and those of ITU-R BS.1534.

    Args:
        stems: A folder, a `.stem.mp4`, or paths or `Audio` by name. They must include vocals.
        offsets_db: The changes of the voice's level to make references for.
        loudness_lufs: The integrated loudness of every sound; None leaves their levels alone.
        mono: Take the mean of the channels first, as the paper does.
        excerpt_s: Take only so many seconds, where the voice sings.
        seed: Of the quality anchor's dropped frames and cells.

    Returns:
        `reference+6dB` and `balance+6dB` for each offset; `quality`, `anchor35` and `anchor70`.

    Raises:
        InputError: The stems cannot be read, or lack vocals or accompaniment.
    """
    signals = _anchors(stems, offsets_db, loudness_lufs, mono, excerpt_s, seed)
    return {name: signal.audio() for name, signal in signals}


@guarded()
def write_anchors(
    stems: StemsLike,
    output: StrPath,
    *,
    offsets_db: Sequence[float] = OFFSETS_DB,
    loudness_lufs: float | None = DEFAULT_LUFS,
    mono: bool = False,
    excerpt_s: float | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> list[Path]:
    """`make_anchors` into a folder of float WAV files, in constant memory."""
    output = output_folder(output)
    inputs = list(stems.values()) if isinstance(stems, Mapping) else [stems]
    if file_identity(output) in {file_identity(path) for path in _paths(inputs)} - {None}:
        raise OutputError(output, "holds the stems, and anchors there would be taken for more")
    signals = _anchors(stems, offsets_db, loudness_lufs, mono, excerpt_s, seed)
    return _write(signals, 2 * len(offsets_db) + 3, output, progress)


def degrade(
    song: Song, *, loudness_lufs: float | None = DEFAULT_LUFS, seed: int = 0
) -> dict[str, Audio]:
    """Add pink noise, add a hall's reverb, and clip, each in seven steps (Parker and Fenton).

    Args:
        song: A file or an `Audio`.
        loudness_lufs: The integrated loudness of every result; None leaves their levels alone.
        seed: Of the noise and of the reverb's tail.

    Returns:
        `noise-1` to `noise-7`, where 7 is the worst, and likewise `reverb-` and `clip-`.
    """
    return {name: signal.audio() for name, signal in _degraded(song, loudness_lufs, seed)}


@guarded()
def write_degraded(
    song: Song,
    output: StrPath,
    *,
    loudness_lufs: float | None = DEFAULT_LUFS,
    seed: int = 0,
    progress: Progress | None = None,
) -> list[Path]:
    """`degrade` into a folder of float WAV files, in constant memory."""
    output = output_folder(output)
    protect(*_paths([song]))
    refuse_input(*(output / f"{name}.wav" for name in NAMES))
    return _write(_degraded(song, loudness_lufs, seed), len(NAMES), output, progress)


@guarded()
def write_bursts(output: StrPath, *, seed: int = 0) -> list[Path]:
    """`make_bursts` into a folder of 16-bit WAV files."""
    output = output_folder(output)
    bursts = {output / f"{name}.wav": audio for name, audio in make_bursts(seed=seed).items()}
    for path, audio in bursts.items():
        write_audio(path, audio, subtype="PCM_16")
    return list(bursts)


def _anchors(
    stems: StemsLike,
    offsets_db: Sequence[float],
    loudness_lufs: float | None,
    mono: bool,
    excerpt_s: float | None,
    seed: int,
) -> Named:
    offsets_db, lufs = checked_offsets_db(offsets_db), checked_lufs(loudness_lufs)
    check_excerpt(excerpt_s)
    check_seed(seed)
    label = "stems" if isinstance(stems, Mapping) else os.fspath(stems)
    vocals, band = voice_and_band(open_stems(stems), label)
    if mono:
        vocals, band = vocals.mono(), band.mono()
    if excerpt_s is not None:
        window = choose_window(vocals, excerpt_s)
        vocals, band = excerpt(vocals, window), excerpt(band, window)
    return at_one_loudness(study_signals(vocals, band, offsets_db, seed=seed), lufs, label)


def _degraded(song: Song, loudness_lufs: float | None, seed: int) -> Named:
    lufs = checked_lufs(loudness_lufs)
    check_seed(seed)
    source = open_audio(song)
    signals = degradations(Signal.read(source), seed=seed)
    return at_one_loudness(zip(NAMES, signals, strict=True), lufs, source.name)


def _paths(songs: Iterable[object]) -> list[StrPath]:
    return [song for song in songs if isinstance(song, str | os.PathLike)]


def _write(signals: Named, count: int, folder: StrPath, progress: Progress | None) -> list[Path]:
    paths: list[Path] = []
    for name, signal in signals:
        path, peak = Path(folder, f"{name}.wav"), 0.0
        with AudioWriter(
            path, signal.rate_hz, signal.channels, layout=signal.layout, length_hint=signal.length
        ) as writer:
            for block in signal.blocks():
                writer.write(block)
                peak = max(peak, sample_peak(block))
        if peak > 1:
            logger.warning("%s: peaks at %+.1f dBFS, so it clips if played", path, gain_to_db(peak))
        paths.append(path)
        if progress is not None:
            progress("writing", len(paths) / count)
    return paths
