"""Stream a song or its stems through the meters: one pass for the mix, one for the tracks."""

import logging
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from assess.hearing.audibility import AudibilityMeter, playback_gain
from assess.hearing.clarity import TOO_SHORT, ClarityMeter
from assess.hearing.constants import PLAYBACK_DB_SPL, RATE_HZ
from assess.hearing.levels import LevelMeter
from assess.hearing.masking import MaskingMeter
from assess.hearing.mpeg import Model, check_model
from assess.hearing.punch import PunchMeter
from assess.report.notes import kept_notes
from assess.scoring.checks import run_checks
from assess.scoring.checks.delivery import check_preset
from assess.scoring.envelopes import EnvelopeMeter
from assess.scoring.feeding import Meter, Weighted, feed, in_small_steps
from assess.scoring.folders import open_grouped_tracks
from assess.scoring.gaps import GapMeter
from assess.scoring.recording import Recording
from assess.scoring.results import Score
from assess.scoring.spectrum import SpectrumMeter
from assess.scoring.track_signals import TrackSignalMeter, TrackSignals
from assess.scoring.tracks import Masking, TrackMasking, track_masking
from assess.scoring.waveform import WaveformMeter
from remixer.core.audio import Samples, to_mono
from remixer.core.blocks import Spool
from remixer.core.progress import Progress, tracked
from remixer.dsp.downmix import to_ears
from remixer.dsp.loudness import LoudnessMeter
from remixer.dsp.resample import Resampler, resample_blocks
from remixer.io.atomic import is_standard_stream
from remixer.io.reader import Song, Source, open_audio
from remixer.io.stem_folders import StemSet, is_stem_file, open_stems
from remixer.io.stem_names import TWO_STEMS, stem_groups
from remixer.separators import Separator, load_separator
from remixer.separators.protocol import SeparatorLike
from remixer.separators.splitting import stem_stream

logger = logging.getLogger(__name__)


def score(
    song: Song | Mapping[str, Song],
    *,
    model: Model = "l2pm",
    onsets: bool = False,
    separator: SeparatorLike | None = None,
    two_stems: bool = False,
    playback_db_spl: float = PLAYBACK_DB_SPL,
    preset: str | None = None,
    progress: Progress | None = None,
) -> Score:
    """Find what is wrong with a mix, and measure its loudness, clarity, punch and masking.

    Args:
        song: A file, ``-`` or an ``Audio``; or stems, whose sum is the mix: a folder, a
            ``.stem.mp4``, or files or audio by name.
        model: The clarity score's variant of the MPEG model.
        onsets: Weigh punch by each hit's attack time as well.
        separator: Estimate the stems of a song that has none with this, such as ``"builtin"``.
        two_stems: Estimate only the vocals and the accompaniment.
        playback_db_spl: How loud the mix is taken to be played, for partial loudness.
        preset: Hold loudness and true peak to a target: ``streaming`` or ``broadcast``.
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
    check_preset(preset)
    with kept_notes() as notes:
        mix, stems = _open(song)
        name = os.fspath(song) if isinstance(song, str | os.PathLike) else mix.name
        sources = stems.sources.values() if stems else [mix]
        files = tuple(source.origin.path for source in sources if source.origin)
        if len(files) > 1 and {*stem_groups([file.stem for file in files])} == {"other"}:
            advice = "if they are songs, --songs scores each on its own"
            logger.warning("%s: its files were summed as the tracks of one mix; %s", name, advice)
        parts = Parts(tuple(stems.sources), stems.blocks(), estimated=False) if stems else None
        loaded = load_separator(separator) if separator is not None and not stems else None
        if loaded:
            parts = Parts.estimated_by(loaded, mix, TWO_STEMS if two_stems else None, progress)
        result = measured(mix, parts, Method(model, onsets, playback_db_spl, preset), progress)
    recording = Recording(mix, stems.sources if stems else None, loaded)
    return replace(result, input=name, files=files, recording=recording, notes=tuple(notes))


class Method(NamedTuple):
    """The options of `score` that decide its figures and findings."""

    model: Model
    onsets: bool
    playback_db_spl: float
    preset: str | None


class Parts(NamedTuple):
    """A mix's tracks, for one reading."""

    names: Sequence[str]
    blocks: Iterable[Mapping[str, Samples]]
    estimated: bool

    @classmethod
    def estimated_by(
        cls,
        separator: Separator,
        song: Source,
        stems: Sequence[str] | None,
        progress: Progress | None,
    ) -> "Parts":
        names, stream = stem_stream(song, separator, stems, progress)

        def blocks() -> Iterator[dict[str, Samples]]:
            # The stems wait on disk, so that the separator's memory and the meters' do not add up.
            with ExitStack() as stack:
                spools = {name: stack.enter_context(Spool(song.channels)) for name in names}
                for found in stream:
                    for name, spool in spools.items():
                        spool.append(found[name])
                for step in zip(*(spool.blocks() for spool in spools.values()), strict=True):
                    yield dict(zip(names, step, strict=True))

        return cls(names, blocks(), estimated=True)


def measured(mix: Source, parts: Parts | None, method: Method, progress: Progress | None) -> Score:
    """Score audio that is open."""
    levels = _Levels(mix) if parts else None
    result = _score_mix(mix, method.model, method.onsets, levels, progress)
    if parts and levels:
        names, blocks, estimated = parts
        signals = TrackSignalMeter(names, mix.rate_hz, mix.layout, estimated=estimated)
        stage, length = f"{Path(mix.name).name}: masking", round(result.duration_s * RATE_HZ)
        stream = tracked(_track_stream(names, blocks, mix, signals), progress, stage, length)
        tracks, seen = _score_tracks(names, stream, levels, signals, result, method.playback_db_spl)
        masking = Masking.of(tracks, estimated=estimated, playback_db_spl=method.playback_db_spl)
        result = replace(result, masking=masking, track_signals=seen)
    result = replace(result, preset=method.preset)
    return replace(result, findings=run_checks(result))


class _Levels:
    """The gains that take the mix to -23 LUFS: in mono for the MPEG model, and in two ears."""

    def __init__(self, mix: Source) -> None:
        self.mono, self.ears = LevelMeter(), LevelMeter(ears=2)
        self._resampler = Resampler(mix.rate_hz, RATE_HZ, 2)

    def add_ears(self, ears: Samples) -> None:
        self.ears.push(self._resampler.process(ears).T)

    def finish(self) -> tuple[float | None, float | None]:
        self.ears.push(self._resampler.flush().T)
        return self.mono.finish(), self.ears.finish()


def _score_mix(
    mix: Source, model: Model, onsets: bool, levels: _Levels | None, progress: Progress | None
) -> Score:
    clarity, punch = ClarityMeter(model), PunchMeter(onsets=onsets)
    loudness = LoudnessMeter(mix.rate_hz, mix.channels, layout=mix.layout)
    waveform, spectrum = WaveformMeter(mix.rate_hz), SpectrumMeter(mix.rate_hz)
    envelopes, gaps = EnvelopeMeter(mix.rate_hz), GapMeter(mix.rate_hz)

    def mono_blocks() -> Iterator[Samples]:
        stage = f"{Path(mix.name).name}: scoring"
        for block in tracked(mix.blocks(), progress, stage, mix.length_hint):
            ears = to_ears(block, mix.layout)
            loudness.add(block)
            waveform.push(block.T)
            gaps.push(block.T)
            spectrum.push(ears.T)
            envelopes.push(ears.T)
            if levels:
                levels.add_ears(ears)
            yield to_mono(block)[:, None]

    signal = resample_blocks(mono_blocks(), mix.rate_hz, RATE_HZ)
    meters: list[Meter] = [clarity, punch, levels.mono] if levels else [clarity, punch]
    feed(meters, (block[:, 0] for block in signal))
    samples = waveform.finish()
    return Score(
        input=mix.name,
        files=(),
        duration_s=float(samples.lengths.sum()) / mix.rate_hz,
        loudness=loudness.result(),
        short_term_lufs=loudness.short_term_lufs(),
        clarity=clarity.finish(),
        punch=punch.finish(),
        masking=None,
        onsets=onsets,
        layout=mix.layout,
        waveform=samples,
        spectrum=spectrum.finish(),
        envelopes=envelopes.finish(),
        gaps=gaps.finish(),
        true_peak_s=loudness.true_peak_s(),
    )


def _score_tracks(
    names: Sequence[str],
    stream: Iterable[Samples],
    levels: _Levels,
    signals: TrackSignalMeter,
    mix: Score,
    playback_db_spl: float,
) -> tuple[dict[str, TrackMasking], TrackSignals | None]:
    mono_gain, ears_gain = levels.finish()
    if ears_gain is None:
        reason = TOO_SHORT if mix.duration_s < 0.4 else "silent"
        return dict.fromkeys(names, TrackMasking(reason=reason)), None
    mpeg = MaskingMeter(len(names))
    audibility = AudibilityMeter(len(names), playback_db_spl=playback_db_spl)
    channels = len(mix.layout)
    to_mono_row = np.full(channels, (mono_gain or 0) / channels, np.float32)
    to_ear_rows = ears_gain * to_ears(np.eye(channels, dtype=np.float32), mix.layout).T
    feed(
        [Weighted(mpeg, to_mono_row), Weighted(audibility, to_ear_rows)],
        (block.T.reshape(len(names), channels, -1) for block in stream),
    )
    seen = signals.finish()
    losses_db = seen.mono_loss_db
    tracks = {
        name: track_masking(names, masking, heard, cancels=not mono_gain or losses_db[name] > 10)
        for name, masking, heard in zip(names, mpeg.finish(), audibility.finish(), strict=True)
    }
    return tracks, seen


def _open(song: Song | Mapping[str, Song]) -> tuple[Source, StemSet | None]:
    if isinstance(song, Mapping):
        return _with_sum("stems", open_stems(song))
    if isinstance(song, str | os.PathLike) and not is_standard_stream(song):
        if Path(song).is_dir():
            return _with_sum(str(song), open_stems(open_grouped_tracks(Path(song))[0]))
        if is_stem_file(song):
            mix = open_audio(song, stream=0)
            return mix, open_stems(song, like=mix)
    return open_audio(song), None


def _with_sum(name: str, stems: StemSet) -> tuple[Source, StemSet]:
    def blocks() -> Iterator[Samples]:
        return (np.sum(list(block.values()), axis=0) for block in stems.blocks())

    return Source(name, stems.rate_hz, stems.layout, blocks, stems.length_hint), stems


def _track_stream(
    names: Sequence[str],
    blocks: Iterable[Mapping[str, Samples]],
    mix: Source,
    signals: TrackSignalMeter,
) -> Iterator[Samples]:
    """Give all tracks' channels as the columns of one stream, at the models' rate."""

    def columns() -> Iterator[Samples]:
        for block in in_small_steps(blocks):
            signals.push(block)
            yield np.array([channel for name in names for channel in block[name].T]).T

    return resample_blocks(columns(), mix.rate_hz, RATE_HZ)
