"""The remix, of an array, a file, or many files."""

import logging
import os
import re
import shutil
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Unpack

from remixer.core.audio import Audio, Samples
from remixer.core.blocks import join
from remixer.core.errors import Failure, OutputError, UsageError
from remixer.dsp.loudness import Loudness
from remixer.io.atomic import (
    StrPath,
    atomic_path,
    is_standard_stream,
    output_folder,
)
from remixer.io.batch import Job, find_jobs, name_apart, run_jobs
from remixer.io.formats.targets import (
    WRITABLE_EXTENSIONS,
    Target,
    check_extension,
    choose_target,
    default_extension,
    same_container,
)
from remixer.io.guard import guarded, protect
from remixer.io.proof import Tally
from remixer.io.reader import Song, open_audio
from remixer.io.source import Source
from remixer.io.stem_folders import open_stems_of
from remixer.io.wide_samples import WIDE_TYPES, restore_outside
from remixer.io.writer import complete, planned_extension
from remixer.mixing.delivery import file_sink, memory_sink
from remixer.mixing.options import Recipe, RemixOptions
from remixer.mixing.own_stems import song_of
from remixer.mixing.passes import Outcome, remix_song
from remixer.mixing.voice_placing import VoiceMove

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Remixed:
    """A remix that was written."""

    path: Path
    loudness: Loudness
    """Of the file as it decodes."""
    limiter_db: float
    """The limiter's deepest gain reduction; 0 if it had nothing to do."""
    warnings: tuple[str, ...] = ()
    voice: VoiceMove | None = None
    """What `vocals_at_lu` did to this song, if it found a voice."""


def remix(song: Song, **options: Unpack[RemixOptions]) -> Audio:
    """Change the balance of a file or an `Audio`, in memory. Warnings are logged.

    Keyword Args:
        vocals_db, drums_db, bass_db, other_db: Gains, as numbers or as text like `"mute"`.
        accompaniment_db: A gain for all but the vocals, on top of their own.
        gains_db: Gains by name, for any stem of the separator or any track of `stems`. A group's
            gain adds to them.
        vocals_at_lu: Instead of a gain, a level for the voice against the band, such as 3.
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
    recipe = Recipe.of(options)
    source = open_audio(song)
    blocks: list[Samples] = []
    outcome = remix_song(recipe, source, _tracks(recipe, source), None, memory_sink(blocks, source))
    for warning in outcome.warnings:
        logger.warning("%s: %s", source.name, warning)
    return Audio(join(blocks, source.channels), source.rate_hz)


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
    return write_remix(Recipe.of(options), open_audio(song), Path(output), subtype)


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
    """
    recipe = Recipe.of(options)
    if extension:
        check_extension(f"output{(extension := '.' + extension.lstrip('.'))}")
    songs = [songs] if isinstance(songs, str | os.PathLike) else list(songs)
    one_file = Path(output) if output is not None and _names_a_file(output) else None
    folder = output_folder(output) if output is not None and not one_file else None
    jobs: list[Job | Failure] = find_jobs(songs, folder) if songs else [_job_of_stems(recipe)]
    if one_file and len(jobs) > 1:
        raise UsageError(f"{output}: {len(jobs)} songs need a folder to go to, not one file")

    written: dict[str, Path] = {}

    def path_of(job: Job, suffix: str = "") -> Path:
        name = job.name.with_name(job.name.name + recipe.label() + suffix)
        return folder / name if folder else job.song.parent / name.name

    def work(job: Job) -> Remixed:
        own = _with_own_stems(recipe, job, alone=len(jobs) == 1)
        source = open_audio(job.song if songs or own.stems is None else song_of(own.stems))
        path = one_file or path_of(job, extension or default_extension(job.song, source.origin))
        if output is None and is_standard_stream(job.song):
            path = job.song
        # A pipe shows its format only now, and a link may join two names.
        if (first := written.setdefault(os.path.realpath(path), job.song)) != job.song:
            raise OutputError(path, f"holds the remix of {first} already")
        return write_remix(own, source, path, subtype, extension)

    jobs = name_apart(jobs, path_of, lambda song: extension or planned_extension(song))
    return run_jobs(jobs, work)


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


def _job_of_stems(recipe: Recipe) -> Job:
    if recipe.stems is None or isinstance(recipe.stems, Mapping):
        raise UsageError("name a song, as in: remix song.wav --vocals +6dB")
    stems = Path(recipe.stems)
    stems = stems.resolve() if stems.name in ("", "..") else stems
    return Job(stems, Path(stems.stem if stems.is_file() else stems.name))


def _with_own_stems(recipe: Recipe, job: Job, *, alone: bool) -> Recipe:
    if isinstance(recipe.stems, str | os.PathLike):
        if (Path(recipe.stems) / job.name).is_dir() or not alone:
            return replace(recipe, stems=Path(recipe.stems) / job.name)
    elif recipe.stems is not None and not alone:
        raise UsageError("one set of stems cannot serve several songs")
    return recipe


def _tracks(recipe: Recipe, song: Source) -> dict[str, Source] | None:
    if recipe.stems is None:
        return None
    return open_stems_of(song, recipe.stems)


@guarded()
def write_remix(
    recipe: Recipe, song: Source, path: Path, subtype: str | None, extension: str | None = None
) -> Remixed:
    """Remix an open song into a file, whole or not at all."""
    tracks = _tracks(recipe, song)
    protect(*(s.origin.path for s in (song, *(tracks or {}).values()) if s.origin))
    extension = path.suffix or extension or default_extension(song.name, song.origin)
    target = choose_target(
        path, song.rate_hz, song.layout, extension=extension, origin=song.origin, subtype=subtype
    )
    with atomic_path(path) as temporary:
        copy, given = None, list[Tally]()
        if song.origin and _is_stored_as(song, target, extension):
            copy = partial(shutil.copyfile, song.origin.path, temporary)
        outcome = remix_song(
            recipe, song, tracks, target, file_sink(temporary, target, song, given), copy
        )
        if not outcome.is_copy:
            _keep_wide_samples(outcome, target, temporary)
            complete(temporary, target, given[0], path)
        elif song.origin:
            song.origin.refuse_changed()
    loudness, limiter_db = outcome.delivery.meter.result(), outcome.delivery.limiter_db
    return Remixed(path, loudness, limiter_db, tuple(outcome.warnings), outcome.voice)


def _keep_wide_samples(outcome: Outcome, target: Target, written: Path) -> None:
    passage, origin = outcome.passage, target.origin
    if passage.is_whole or not origin or origin.codec not in WIDE_TYPES or target.is_lossy:
        return
    if not restore_outside(origin.path, written, passage.start, passage.stop):
        outcome.warnings.append("outside the passage, samples are rounded to 24 bits or fewer")


def _is_stored_as(song: Source, target: Target, extension: str) -> bool:
    origin = song.origin
    return (
        origin is not None
        and origin.sound_header
        and origin.codec == target.codec
        and same_container(extension, origin.extension)
        and origin.has_video == target.keeps_video
    )
