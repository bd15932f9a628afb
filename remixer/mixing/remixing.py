"""The remix, of an array, a file, or many files."""

import logging
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from pathlib import Path
from typing import Unpack

from remixer.core.audio import Audio
from remixer.core.blocks import join
from remixer.core.errors import Failure, UsageError
from remixer.io.atomic import (
    StrPath,
    is_standard_stream,
    output_folder,
)
from remixer.io.batch import Job, Tour, find_jobs
from remixer.io.formats.targets import (
    WRITABLE_EXTENSIONS,
    check_extension,
)
from remixer.io.guard import guarded
from remixer.io.reader import Song, open_audio, open_sound_track
from remixer.io.resuming import Skipped
from remixer.io.stem_folders import StemsLike
from remixer.mixing.batches import Batch
from remixer.mixing.delivery import Delivery, Sink
from remixer.mixing.options import Order, RemixOptions, order_of, orders_of
from remixer.mixing.session import Destination, Remixed, Session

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
        key_semitones, tempo: Change the whole song's key by up to 12, or its tempo by a factor
            from 0.5 to 2. Each leaves the other alone.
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
    song: Song,
    output: StrPath,
    *,
    subtype: str | None = None,
    track: int | None = None,
    add_track: bool = False,
    **options: Unpack[RemixOptions],
) -> Remixed:
    """Write a remix, in constant memory, with the song's tags, picture and lyrics.

    The format is that of `output`'s extension, at the song's own depth or bit rate unless
    `subtype` (`PCM_16`, `PCM_24` or `FLOAT`) says otherwise. `track` chooses a video's sound
    track, from 1, and `add_track` keeps that one beside its remix. Other options are those of
    `remix`.

    Raises:
        InputError: The song or a stem cannot be read.
        OutputError: The output cannot be written, or is an input.
        UsageError: An option makes no sense.
    """
    order = order_of(options)
    with closing(Session(open_sound_track(song, track), order.progress)) as session:
        return session.write(order, Destination(Path(output), subtype, adds_track=add_track))


def remix_files(
    songs: StrPath | Iterable[StrPath],
    output: StrPath | None = None,
    *,
    extension: str | None = None,
    subtype: str | None = None,
    track: int | None = None,
    add_track: bool = False,
    album: bool = False,
    skip_existing: bool = False,
    **options: Unpack[RemixOptions],
) -> Iterator[Remixed | Skipped | Failure]:
    """Do what the `remix` command does: `remix_file` for files and folders of songs.

    Each song is done as the iterator reaches it, with the separator loaded once. One that cannot
    be done gives a `Failure`, and the rest go on.

    Args:
        songs: Files, folders or `-`. With none, the song is the mixture or sum of `stems`.
        output: A file, for one song, or a folder. By default each remix lies beside its song.
        extension: The format of files that are not named by `output`; by default the song's.
        subtype, track, add_track: As for `remix_file`.
        album: Remix the songs of each folder as one programme, in track order.
        skip_existing: Give a `Skipped` for each result that is newer than its song.
        options: As for `remix`. `stems` may hold a folder for each song, as `separate` writes.
            `recipe` may be a list, which gives a result for each from one separation.
    """
    tour = Tour(options.get("progress"))
    orders = orders_of({**options, "progress": tour.report})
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
    if album:
        _check_album(orders, songs)
    if track is not None and not songs:
        raise UsageError("--track chooses among a song's sound tracks: name the song")
    batch = Batch(
        orders,
        tour,
        one_file,
        folder,
        extension,
        subtype,
        bool(songs),
        track,
        add_track,
        skip_existing,
    )
    return batch.run(jobs, album=album)


def _check_album(orders: list[Order], songs: list[StrPath]) -> None:
    causes = {
        "passages, whose times are one song's": any(order.recipe.passages for order in orders),
        "--stems": orders[0].stems is not None,
        "standard input": any(map(is_standard_stream, songs)),
    }
    for cause in (cause for cause, is_given in causes.items() if is_given):
        raise UsageError(f"--album cannot be had with {cause}")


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
