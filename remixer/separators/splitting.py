"""Splitting a song into stems that sum to the mix, whichever separator makes them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path

import numpy as np

from remixer.core.audio import Audio, Samples, sample_peak
from remixer.core.blocks import Cursor, Spool, join, split
from remixer.core.errors import InputError
from remixer.core.progress import Progress, tracked
from remixer.core.speakers import stereo_groups
from remixer.io.atomic import StrPath
from remixer.io.reader import Song, open_audio
from remixer.io.source import Source, decoded
from remixer.separators import Separator, load_separator
from remixer.separators.protocol import SeparatorLike, Traits
from remixer.separators.quiet import stdout_to_stderr
from remixer.separators.stem_tree import StemTree, estimates_for

_SHORTEST_SILENCE = 64  # Samples. Fewer zeros in a row are just a quiet waveform.


def separate(
    song: Song,
    *,
    separator: SeparatorLike = "builtin",
    weights: StrPath | None = None,
    stems: Sequence[str] | None = None,
    device: str | None = None,
    cache: bool = True,
    progress: Progress | None = None,
) -> dict[str, Audio]:
    """Split a file or an `Audio` into stems, each with the song's rate, channels and length.

    Args:
        song: What to split.
        separator: Anything that `load_separator` takes.
        weights: Local weights for it.
        stems: Which to give: any of the separator's own, or `vocals` and `accompaniment` if it
            finds a voice. By default all of its own, which sum to the song, as those two do.
        device: Where the separator runs, as for `load_separator`.
        cache: Whether a slow separator keeps and reuses its stems.
        progress: Told how far the work has come.

    Raises:
        InputError: The song cannot be read.
        UsageError: The separator has no such stem.
    """
    model = load_separator(
        separator, weights=weights, device=device, cache=cache, progress=progress
    )
    stems = [stems] if isinstance(stems, str) else stems
    choose_stems(model, stems)
    with decoded(open_audio(song), progress) as source:
        blocks = [parts for _, parts in separate_blocks(source, model, stems, progress)]
    return {
        name: Audio(join((block.pop(name) for block in blocks), source.channels), source.rate_hz)
        for name in list(blocks[0])
    }


def choose_stems(separator: Separator, wanted: Sequence[str] | None) -> tuple[str, ...]:
    """The stems to make: those wanted, once checked, or else the finest set that sums to a mix."""
    tree = StemTree.of(separator, wanted or ())
    return tree.leaves if wanted is None else tuple(dict.fromkeys(map(tree.find, wanted)))


def stem_stream(
    song: Source,
    separator: Separator,
    wanted: Sequence[str] | None,
    progress: Progress | None = None,
) -> tuple[tuple[str, ...], Iterator[dict[str, Samples]]]:
    """The stems' names, and their blocks, which can be read once.

    A program or a function shows only by running which stems it gives, so it is started now.
    """
    names = choose_stems(separator, wanted)
    asked = None if wanted is None and Traits.of(separator).takes_any_name else names

    def blocks() -> Iterator[dict[str, Samples]]:
        with decoded(song) as source:
            yield from (stems for _, stems in separate_blocks(source, separator, asked, progress))

    stream = blocks()
    if asked is None and (first := next(stream, None)):
        return tuple(first), chain([first], stream)
    return names, stream


def separate_blocks(
    source: Source,
    separator: Separator,
    stems: Sequence[str] | None,
    progress: Progress | None = None,
) -> Iterator[tuple[Samples, dict[str, Samples]]]:
    """Each block of the mix with its stems. The separator is asked only for what these need.

    One stem is always what the rest leave of the mix, so the stems sum to it. The source is read
    several times, so it had better be `decoded`.
    """
    tree = StemTree.of(separator, stems or ())
    formulas = {name: tree.formula(name) for name in (tree.leaves if stems is None else stems)}
    asked = estimates_for(formulas.values())
    for mix, estimates in estimate_blocks(source, separator, asked, progress, stems is None):
        if list(estimates) != asked:  # A program shows only now what it gives.
            asked = list(estimates)
            tree = StemTree.grown(separator.name, asked)
            formulas = {name: tree.formula(name) for name in tree.leaves}
        yield mix, {name: formula.of(mix, estimates) for name, formula in formulas.items()}


def estimate_blocks(
    source: Source,
    separator: Separator,
    asked: list[str],
    progress: Progress | None = None,
    takes_any: bool = False,
) -> Iterator[tuple[Samples, dict[str, Samples]]]:
    """Each block of the mix with the separator's own estimates, checked, in any channel layout.

    With `takes_any`, the estimates are those that the separator turns out to give.
    """

    def fault(what: str) -> InputError:
        return InputError(source.name, f"{separator.name} gave {what}")

    groups = stereo_groups(source.layout)
    streams = [_stream(separator, source, group, asked) for group in groups]
    if takes_any and (first := next(streams[0], None)):
        streams[0] = chain([first], streams[0])
        more = list(first) if Traits.of(separator).takes_any_name else []
        asked = [name for name in dict.fromkeys(asked + more) if name in first] or asked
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
        keep_silences(mix, *parts.values())
        yield mix, parts


def keep_silences(mix: Samples, *stems: Samples) -> None:
    """Clear the stems where the mix is digitally silent: a mask smears a little sound into that."""
    for channel, samples in enumerate(mix.T):
        for start, stop in _silences(samples):
            for stem in stems:
                stem[start:stop, channel] = 0


def _stream(
    separator: Separator, source: Source, group: list[int], asked: list[str]
) -> Iterator[dict[str, Samples]]:
    with stdout_to_stderr():  # A plug-in may load its model, and print, only now.
        stream = iter(separator.separate(_channels(source, group), source.rate_hz, asked))
        first = list(islice(stream, 1))
    while first:
        yield first.pop()
    yield from stream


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
                raise fault(f"no {name} stem" + f", only {', '.join(stems)}" * bool(stems))
            if (shape := np.shape(stems[name])) != (len(stems[asked[0]]), channels):
                raise fault(f"a {name} block shaped {shape} for {channels} channels")
            if not np.isfinite(sample_peak(stems[name])):
                raise fault("NaN or infinite samples")
        if len(asked) == 1:
            yield stems[asked[0]]
        else:
            for pieces in zip(*(split(stems[name]) for name in asked), strict=True):
                yield np.array([channel for piece in pieces for channel in piece.T]).T


def _silences(channel: Samples) -> Iterable[tuple[int, int]]:
    """Where one channel is digitally silent."""
    if channel[:: _SHORTEST_SILENCE // 2].all():
        return []
    runs = np.flatnonzero(np.diff(channel == 0, prepend=False, append=False)).reshape(-1, 2)
    return [(start, stop) for start, stop in runs[np.diff(runs)[:, 0] >= _SHORTEST_SILENCE]]
