"""Stream a song or its stems through the meters: one pass for the mix, one for the tracks."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from assess.hearing.audibility import AudibilityMeter, playback_gain
from assess.hearing.clarity import SILENT, TOO_SHORT, ClarityMeter
from assess.hearing.constants import PLAYBACK_DB_SPL, RATE_HZ, Floats
from assess.hearing.levels import LevelMeter
from assess.hearing.masking import MaskingMeter
from assess.hearing.mpeg import Model, check_model
from assess.hearing.punch import PunchMeter
from assess.scoring.feeding import Meter, feed
from assess.scoring.folders import find_grouped_tracks
from assess.scoring.results import Score
from assess.scoring.tracks import Masking, TrackMasking, track_masking
from remixer.core.audio import Samples, to_mono
from remixer.core.progress import Progress, tracked
from remixer.dsp.loudness import LoudnessMeter
from remixer.dsp.resample import resample_blocks
from remixer.io.atomic import StrPath, is_standard_stream
from remixer.io.reader import Song, Source, open_audio
from remixer.io.source import decoded
from remixer.io.stem_folders import StemSet, open_stems
from remixer.io.stem_names import TWO_STEMS
from remixer.separators import Separator, load_separator
from remixer.separators.splitting import choose_stems, separate_blocks


def score(
    song: Song | Mapping[str, Song],
    *,
    model: Model = "l2pm",
    onsets: bool = False,
    separator: StrPath | Separator | None = None,
    two_stems: bool = False,
    playback_db_spl: float = PLAYBACK_DB_SPL,
    progress: Progress | None = None,
) -> Score:
    """Measure a mix's loudness, clarity and punch, and the masking among its tracks.

    Args:
        song: A file, ``-`` or an ``Audio``; or stems, whose sum is the mix: a folder, a
            ``.stem.mp4``, or files or audio by name.
        model: The clarity score's variant of the MPEG model.
        onsets: Weigh punch by each hit's attack time as well.
        separator: Estimate the stems of a song that has none with this, such as ``"builtin"``.
        two_stems: Estimate only the vocals and the accompaniment.
        playback_db_spl: How loud the mix is taken to be played, for partial loudness.
        progress: Told how far each pass has come.

    Raises:
        InputError: The audio cannot be read.
        UsageError: An option makes no sense.

    Example:
        >>> from remixer import Audio
        >>> noise = np.random.default_rng(0).normal(0, 0.1, 44100)
        >>> round(score(Audio(noise, 44100)).loudness.integrated_lufs)
        -17
    """
    check_model(model)
    playback_gain(playback_db_spl)  # Refuses a bad level before any work.
    mix, stems = _open(song)
    level = LevelMeter()
    blocks: Iterable[Mapping[str, Samples]]
    if stems:
        names, blocks = tuple(stems.sources), stems.blocks()
    elif separator is not None:
        separator = load_separator(separator)
        names = choose_stems(separator, TWO_STEMS if two_stems else None)
        blocks = _estimates(mix, separator, names)
    else:
        return _score_mix(song, mix, [mix], model, onsets, [], progress)

    sources = stems.sources.values() if stems else [mix]
    result = _score_mix(song, mix, sources, model, onsets, [level], progress)
    if (gain := level.finish()) is None:
        reason = TOO_SHORT if result.duration_s < 0.4 else SILENT
        tracks = dict.fromkeys(names, TrackMasking(reason=reason))
    else:
        stage, length = f"{Path(mix.name).name}: masking", round(result.duration_s * RATE_HZ)
        signals = tracked(_track_signals(names, blocks, mix.rate_hz), progress, stage, length)
        tracks = _score_tracks(names, (gain * block.T for block in signals), playback_db_spl)
    masking = Masking.of(tracks, estimated=not stems, playback_db_spl=playback_db_spl)
    return replace(result, masking=masking)


def _score_mix(
    song: object,
    mix: Source,
    sources: Iterable[Source],
    model: Model,
    onsets: bool,
    also: Sequence[Meter],
    progress: Progress | None,
) -> Score:
    clarity, punch = ClarityMeter(model), PunchMeter(onsets=onsets)
    loudness = LoudnessMeter(mix.rate_hz, mix.channels, layout=mix.layout)
    lengths = []

    def mono_blocks() -> Iterator[Samples]:
        stage = f"{Path(mix.name).name}: scoring"
        for block in tracked(mix.blocks(), progress, stage, mix.length_hint):
            loudness.add(block)
            lengths.append(len(block))
            yield to_mono(block)[:, None]

    signal = resample_blocks(mono_blocks(), mix.rate_hz, RATE_HZ)
    feed([clarity, punch, *also], (block[:, 0] for block in signal))
    return Score(
        input=os.fspath(song) if isinstance(song, str | os.PathLike) else mix.name,
        files=tuple(source.origin.path for source in sources if source.origin),
        duration_s=sum(lengths) / mix.rate_hz,
        loudness=loudness.result(),
        short_term_lufs=loudness.short_term_lufs(),
        clarity=clarity.finish(),
        punch=punch.finish(),
        masking=None,
    )


def _score_tracks(
    names: Sequence[str], signals: Iterable[Floats], playback_db_spl: float
) -> dict[str, TrackMasking]:
    mpeg = MaskingMeter(len(names))
    audibility = AudibilityMeter(len(names), playback_db_spl=playback_db_spl)
    feed([mpeg, audibility], signals)
    results = zip(names, mpeg.finish(), audibility.finish(), strict=True)
    return {name: track_masking(names, masking, heard) for name, masking, heard in results}


def _open(song: Song | Mapping[str, Song]) -> tuple[Source, StemSet | None]:
    if isinstance(song, Mapping):
        return _with_sum("stems", open_stems(song))
    if isinstance(song, str | os.PathLike) and not is_standard_stream(song):
        if Path(song).is_dir():
            return _with_sum(str(song), open_stems(find_grouped_tracks(Path(song))[0]))
        if os.fspath(song).lower().endswith(".stem.mp4"):
            mix = open_audio(song)
            return mix, open_stems(song, like=mix)
    return open_audio(song), None


def _with_sum(name: str, stems: StemSet) -> tuple[Source, StemSet]:
    def blocks() -> Iterator[Samples]:
        return (np.sum(list(block.values()), axis=0) for block in stems.blocks())

    return Source(name, stems.rate_hz, stems.layout, blocks, stems.length_hint), stems


def _estimates(
    song: Source, separator: Separator, names: Sequence[str]
) -> Iterator[dict[str, Samples]]:
    with decoded(song) as source:
        yield from (stems for _, stems in separate_blocks(source, separator, names))


def _track_signals(
    names: Sequence[str], blocks: Iterable[Mapping[str, Samples]], rate_hz: int
) -> Iterator[Samples]:
    """Give the tracks as the columns of one stream, each mono and at the models' rate."""
    columns = (np.stack([to_mono(block[name]) for name in names], axis=1) for block in blocks)
    return resample_blocks(columns, rate_hz, RATE_HZ)
