"""Splitting songs into stems that sum to the mix, whichever separator makes them."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np

from remixer.core.audio import Audio, Samples, sample_peak
from remixer.core.blocks import Cursor, Spool, join, split
from remixer.core.errors import Failure, InputError, UsageError
from remixer.core.progress import Progress, tracked
from remixer.core.speakers import stereo_groups
from remixer.io.atomic import StrPath, output_folder, refuse_overwrite
from remixer.io.batch import Job, find_jobs, name_apart, run_jobs
from remixer.io.reader import Song, open_audio
from remixer.io.source import Source, decoded
from remixer.io.stem_names import STEMS, TWO_STEMS
from remixer.io.writer import AudioWriter
from remixer.separators import Separator, load_separator

logger = logging.getLogger(__name__)

_LEFT_OVER = ("accompaniment", "other")
_SHORTEST_SILENCE = 64  # Samples. Fewer zeros in a row are just a quiet waveform.


@dataclass(frozen=True)
class Separated:
    """The stems that were written for a song."""

    song: Path
    folder: Path
    stems: dict[str, Path]


def separate(
    song: Song,
    *,
    separator: StrPath | Separator = "builtin",
    weights: StrPath | None = None,
    stems: Sequence[str] | None = None,
    progress: Progress | None = None,
) -> dict[str, Audio]:
    """Split a file or an `Audio` into stems, each with the song's rate, channels and length.

    Args:
        song: What to split.
        separator: Anything that `load_separator` takes.
        weights: Local weights for it.
        stems: Which to give; by default all that the separator has. `("vocals",
            "accompaniment")` sum to the song, and so do vocals, drums, bass and other.
        progress: Told how far the work has come.

    Raises:
        InputError: The song cannot be read.
        UsageError: The separator has no such stem.
    """
    model = load_separator(separator, weights=weights)
    choose_stems(model, stems)
    with decoded(open_audio(song), progress) as source:
        blocks = [parts for _, parts in separate_blocks(source, model, stems, progress)]
    return {
        name: Audio(join((block.pop(name) for block in blocks), source.channels), source.rate_hz)
        for name in list(blocks[0])
    }


def separate_files(
    songs: StrPath | Iterable[StrPath],
    output: StrPath,
    *,
    two_stems: bool = False,
    separator: StrPath | Separator = "builtin",
    weights: StrPath | None = None,
    progress: Progress | None = None,
) -> Iterator[Separated | Failure]:
    """Write `output/<song>/<stem>.wav`, as float, for files and folders of songs.

    Each song is done as the iterator reaches it, with the separator loaded once and in constant
    memory. One that cannot be done gives a `Failure`, and the rest go on.
    """
    root = output_folder(output)
    model = load_separator(separator, weights=weights)
    wanted = TWO_STEMS if two_stems else None
    names = choose_stems(model, wanted)
    jobs = name_apart(find_jobs(songs, root), lambda job: root / job.name)
    inputs = [job.song for job in jobs]

    def work(job: Job) -> Separated:
        folder = root / job.name
        paths = {name: folder / f"{name}.wav" for name in (*names, *STEMS, *TWO_STEMS)}
        with decoded(open_audio(job.song), progress) as source, ExitStack() as stack:
            writers: dict[str, AudioWriter] = {}
            for _, parts in separate_blocks(source, model, wanted, progress):
                if not writers:
                    refuse_overwrite((paths[name] for name in parts), inputs)
                    writers = {n: stack.enter_context(_writer(paths[n], source)) for n in parts}
                for name, block in parts.items():
                    writers[name].write(block)
        if stale := [path.name for n, path in paths.items() if n not in writers and path.exists()]:
            logger.warning("%s: still holds %s from before", folder, ", ".join(stale))
        return Separated(job.song, folder, {name: paths[name] for name in writers})

    return run_jobs(jobs, work)


def _writer(path: Path, like: Source) -> AudioWriter:
    return AudioWriter(
        path, like.rate_hz, like.channels, layout=like.layout, length_hint=like.length_hint
    )


def choose_stems(separator: Separator, wanted: Sequence[str] | None) -> tuple[str, ...]:
    """The stems to make: those wanted, once checked, or else the finest set that sums to a mix."""
    estimated = _estimated(separator)
    if wanted is None:
        return _with_left_over(estimated)
    possible = list(estimated)
    if estimated != ["vocals"]:
        possible.append("other")
    if "vocals" in estimated:
        possible.append("accompaniment")
    for name in wanted:
        if name not in possible:
            raise UsageError(f"{separator.name} has no {name} stem, only {', '.join(possible)}")
    return tuple(wanted)


def _with_left_over(estimated: list[str]) -> tuple[str, ...]:
    return TWO_STEMS if estimated == ["vocals"] else (*estimated, "other")


def _estimated(separator: Separator) -> list[str]:
    return [name for name in separator.stems if name not in _LEFT_OVER]


def separate_blocks(
    source: Source,
    separator: Separator,
    stems: Sequence[str] | None,
    progress: Progress | None = None,
) -> Iterator[tuple[Samples, dict[str, Samples]]]:
    """Each block of the mix with its stems. The separator is asked only for what these need.

    `accompaniment` and `other` are what the rest leave of the mix, so the stems sum to it. The
    source is read several times, so it had better be `decoded`.
    """

    def fault(what: str) -> InputError:
        return InputError(source.name, f"{separator.name} gave {what}")

    takes_any, stems = stems is None, choose_stems(separator, stems)
    asked = [
        name
        for name in _estimated(separator)
        if name in stems or "other" in stems or (name == "vocals" and "accompaniment" in stems)
    ]
    groups = stereo_groups(source.layout)
    streams = [
        iter(separator.separate(_channels(source, g), source.rate_hz, asked)) for g in groups
    ]
    if takes_any and (first := next(streams[0], None)):
        streams[0] = chain([first], streams[0])
        if given := [name for name in asked if name in first]:  # A program shows it only now.
            stems, asked = _with_left_over(given), given
    stage = f"{Path(source.name).name}: separating"
    cursors = []
    for number, (stream, group) in enumerate(zip(streams, groups, strict=True), 1):
        rows, width = _side_by_side(stream, asked, len(group), fault), len(group) * len(asked)
        if number < len(groups):  # One pair at a time, or memory would grow with the channels.
            part_stage = f"{stage}, part {number} of {len(groups)}"
            rows = Spool.of(tracked(rows, progress, part_stage, source.length_hint), width).blocks()
        cursors.append(Cursor(rows, width))
    for mix in tracked(source.blocks(), progress, stage, source.length_hint):
        parts = {name: np.empty_like(mix) for name in asked}
        for group, cursor in zip(groups, cursors, strict=True):
            side_by_side = cursor.take(len(mix))
            if len(side_by_side) < len(mix):
                raise fault("stems that end early")
            for column, (name, channel) in enumerate((n, c) for n in asked for c in group):
                parts[name][:, channel] = side_by_side[:, column]
        for start, stop in _silences(mix):  # A mask smears a little sound into them.
            for part in parts.values():
                part[start:stop] = 0
        if "other" in stems:
            parts["other"] = mix - sum(parts.values())
        if "accompaniment" in stems:
            parts["accompaniment"] = mix - parts["vocals"]
        yield mix, {name: parts[name] for name in stems}


def _channels(source: Source, group: list[int]) -> Iterator[Samples]:
    if source.channels <= 2:
        return source.blocks()
    return (np.ascontiguousarray(block[:, group]) for block in source.blocks())


def _side_by_side(
    stream: Iterator[dict[str, Samples]],
    asked: list[str],
    channels: int,
    fault: Callable[[str], InputError],
) -> Iterator[Samples]:
    """A separator's output, checked, with the channels of all stems in one array."""
    for stems in stream:
        for name in asked:
            if name not in stems:
                raise fault(f"no {name} stem")
            if stems[name].shape != (len(stems[asked[0]]), channels):
                raise fault(f"a {name} block shaped {stems[name].shape} for {channels} channels")
            if not np.isfinite(sample_peak(stems[name])):
                raise fault("NaN or infinite samples")
        if len(asked) == 1:
            yield stems[asked[0]]
        else:
            for pieces in zip(*(split(stems[name]) for name in asked), strict=True):
                yield np.array([channel for piece in pieces for channel in piece.T]).T


def _silences(mix: Samples) -> Iterable[tuple[int, int]]:
    """Where all channels are digitally silent."""
    if mix[:: _SHORTEST_SILENCE // 2].any(axis=1).all():
        return []
    silent = ~mix.any(axis=1)
    runs = np.flatnonzero(np.diff(silent, prepend=False, append=False)).reshape(-1, 2)
    return [(start, stop) for start, stop in runs if stop - start >= _SHORTEST_SILENCE]
