"""The remix, of an array, a file, or many files."""

import logging
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Unpack

import numpy as np

from remixer.core.audio import Audio, Samples
from remixer.core.blocks import join
from remixer.core.errors import Failure, OutputError, UsageError, attempt
from remixer.io.atomic import (
    StrPath,
    is_standard_stream,
    output_folder,
)
from remixer.io.batch import Job, find_jobs, name_apart, run_jobs
from remixer.io.formats.targets import (
    WRITABLE_EXTENSIONS,
    check_extension,
    default_extension,
)
from remixer.io.guard import guarded
from remixer.io.reader import Song, open_audio
from remixer.io.source import Source
from remixer.io.split_tracks import open_track
from remixer.io.stem_folders import StemsLike, find_mixture, open_stems
from remixer.io.writer import planned_extension
from remixer.mixing.delivery import Delivery, Sink
from remixer.mixing.options import Order, RemixOptions, order_of, orders_of
from remixer.mixing.session import Remixed, Session

logger = logging.getLogger(__name__)


def remix(song: Song, **options: Unpack[RemixOptions]) -> Audio:
    """Change the balance of a file or an `Audio`, in memory. Warnings are logged.

    Keyword Args:
        recipe: A `Recipe`, or a name or file for `Recipe.read`. The other options override it.
        vocals_db, drums_db, bass_db, other_db: Gains, as numbers or as text like `"mute"`.
        accompaniment_db: A gain for all but the vocals, on top of their own.
        gains_db: Gains by name, for any stem of the separator or any track of `stems`. A group's
            gain adds to them.
        vocals_at_lu: Instead of a gain, a level for the voice against the band, such as 3.
        vocals_above_lu: Then lift the voice wherever it is under this level, and only there.
        from_s, to_s: Change only this passage. Seconds, or text like `"1:10.5"`.
        stems: The song's true stems (a folder, a `.stem.mp4`, or audio by name), to use in place
            of a separator.
        separator: Anything that `load_separator` takes; `builtin` by default.
        weights: Local weights for it.
        device, cache: Where it runs, and whether it keeps its stems, as for `load_separator`.
        compensate: Make up for what the separator misses. True by default.
        loudness: `"match"` keeps the song's, a number is a target in LUFS, and `"off"` leaves
            level and peaks as they fall.
        stem_filters: Designs filters for the stems, as `assess.unmask.make_room` does.
        progress: Told how far the work has come.

    Raises:
        InputError: The song or a stem cannot be read.
        UsageError: An option makes no sense.

    Example:
        >>> import numpy as np
        >>> voice, band = (Audio(np.full(100, level), 8000) for level in (0.25, 0.5))
        >>> stems = {"vocals": voice, "accompaniment": band}
        >>> song = Audio(voice.samples + band.samples, 8000)
        >>> float(remix(song, vocals_db="mute", stems=stems, loudness="off").samples.max())
        0.5
    """
    order, source = order_of(options), open_audio(song)
    with closing(Session(source, order.progress)) as session:
        plan, sink = session.plan(order), Sink(session.take.source, order.progress)
        for warning in (*plan.warnings, *Delivery(plan, session.take, sink).warnings):
            logger.warning("%s: %s", source.name, warning)
    return Audio(join(sink.blocks, source.channels), source.rate_hz)


@guarded()
def remix_file(
    song: Song, output: StrPath, *, subtype: str | None = None, **options: Unpack[RemixOptions]
) -> Remixed:
    """Write a remix, in constant memory, with the song's tags and picture.

    The format is that of `output`'s extension, at the song's own depth or bit rate unless
    `subtype` (`PCM_16`, `PCM_24` or `FLOAT`) says otherwise. Other options are those of `remix`.

    Raises:
        InputError: The song or a stem cannot be read.
        OutputError: The output cannot be written, or is an input.
        UsageError: An option makes no sense.
    """
    order = order_of(options)
    with closing(Session(open_audio(song), order.progress)) as session:
        return session.write(order, Path(output), subtype)


def remix_files(
    songs: StrPath | Iterable[StrPath],
    output: StrPath | None = None,
    *,
    extension: str | None = None,
    subtype: str | None = None,
    **options: Unpack[RemixOptions],
) -> Iterator[Remixed | Failure]:
    """Do what the `remix` command does: `remix_file` for files and folders of songs.

    Each song is done as the iterator reaches it, with the separator loaded once. One that cannot
    be done gives a `Failure`, and the rest go on.

    Args:
        songs: Files, folders or `-`. With none, the song is the mixture or sum of `stems`.
        output: A file, for one song, or a folder. By default each remix lies beside its song.
        extension: The format of files that are not named by `output`; by default the song's.
        subtype: As for `remix_file`.
        options: As for `remix`. `stems` may hold a folder for each song, as `separate` writes.
            `recipe` may be a list, which gives a result for each from one separation.
    """
    orders = orders_of(options)
    first = orders[0]
    if extension:
        check_extension(f"output{(extension := '.' + extension.lstrip('.'))}")
    songs = [songs] if isinstance(songs, str | os.PathLike) else list(songs)
    one_file = Path(output) if output is not None and _names_a_file(output) else None
    folder = output_folder(output) if output is not None and not one_file else None
    jobs: list[Job | Failure] = find_jobs(songs, folder) if songs else [_job_of_stems(first.stems)]
    if one_file and len(jobs) > 1:
        raise UsageError(f"{output}: {len(jobs)} songs need a folder to go to, not one file")
    if len(orders) > 1 and (one_file or (output is None and any(map(is_standard_stream, songs)))):
        raise UsageError(f"{len(orders)} recipes need a folder to go to, not one file")
    written: dict[str, Path] = {}

    def path_of(job: Job, order: Order = first, suffix: str = "") -> Path:
        name = job.name.with_name(job.name.name + order.recipe.label + suffix)
        return folder / name if folder else job.song.parent / name.name

    def work(job: Job) -> list[Remixed | Failure]:
        own = [_with_own_stems(order, job, alone=len(jobs) == 1) for order in orders]
        source = open_audio(job.song) if songs or own[0].stems is None else _song_of(own[0].stems)

        def version(order: Order) -> Remixed:
            suffix = extension or default_extension(job.song, source.origin)
            path = one_file or path_of(job, order, suffix)
            if output is None and is_standard_stream(job.song):
                path = job.song
            # A pipe shows its format only now, and a link may join two names.
            if (earlier := written.setdefault(os.path.realpath(path), job.song)) != job.song:
                raise OutputError(path, f"holds the remix of {earlier} already")
            return session.write(order, path, subtype, extension)

        with closing(Session(source, first.progress, own)) as session:
            name = source.name if is_standard_stream(job.song) else job.song
            return list(dict.fromkeys(attempt(name, partial(version, order)) for order in own))

    jobs = name_apart(jobs, path_of, lambda song: extension or planned_extension(song))
    done = run_jobs(jobs, work)
    return (each for some in done for each in (some if isinstance(some, list) else [some]))


def _names_a_file(output: StrPath) -> bool:
    path = Path(output)
    if is_standard_stream(output):
        return True
    if os.fspath(output).endswith(("/", os.sep)) or os.path.isdir(path):  # noqa: PTH112
        return False
    if re.fullmatch(r"\.[A-Za-z][A-Za-z0-9]{1,4}", path.suffix):  # Not the ".2" of "take 1.2".
        check_extension(path)
    is_pipe_or_device = path.is_relative_to("/dev") or not os.path.isfile(path)  # noqa: PTH113
    exists = os.path.exists(path)  # noqa: PTH110
    return path.suffix.lower() in WRITABLE_EXTENSIONS or (exists and is_pipe_or_device)


def _job_of_stems(stems: StemsLike | None) -> Job:
    if stems is None or isinstance(stems, Mapping):
        raise UsageError("name a song, as in: remix song.wav --vocals +6dB")
    path = Path(stems).resolve() if Path(stems).name in ("", "..") else Path(stems)
    return Job(path, Path(path.stem if path.is_file() else path.name))


def _song_of(stems: StemsLike) -> Source:
    """The mixture that lies among the stems, or else their sum."""
    assert not isinstance(stems, Mapping)
    if Path(stems).is_file():
        return open_audio(stems, stream=0)
    if mixture := find_mixture(stems):
        return open_track(mixture)
    parts = open_stems(stems)

    def blocks() -> Iterator[Samples]:
        return (np.sum(list(block.values()), axis=0) for block in parts.blocks())

    return Source(str(stems), parts.rate_hz, parts.layout, blocks, parts.length_hint)


def _with_own_stems(order: Order, job: Job, *, alone: bool) -> Order:
    if isinstance(order.stems, str | os.PathLike):
        if (Path(order.stems) / job.name).is_dir() or not alone:
            return replace(order, stems=Path(order.stems) / job.name)
    elif order.stems is not None and not alone:
        raise UsageError("one set of stems cannot serve several songs")
    return order
