"""Songs into files of stems: a folder for each song, or one `.stem.mp4`."""

import logging
import math
import tempfile
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

import numpy as np

from remixer.core.audio import Samples, db_to_gain, gain_to_db, sample_peak
from remixer.core.blocks import Spool
from remixer.core.errors import Failure, InputError, UsageError
from remixer.core.progress import Progress, tracked
from remixer.core.speakers import usual_layout
from remixer.dsp.resample import resample_blocks
from remixer.io import resuming
from remixer.io.atomic import StrPath, atomic_path, output_folder
from remixer.io.batch import Job, Tour, find_jobs, name_apart
from remixer.io.formats.targets import check_extension, choose_target
from remixer.io.guard import protect, refuse_input
from remixer.io.reader import open_audio
from remixer.io.result_names import safe_names
from remixer.io.resuming import Skipped
from remixer.io.source import Source, decoded
from remixer.io.stem_folders import is_stem_file
from remixer.io.stem_names import STEMS, TWO_STEMS
from remixer.io.writer import AudioWriter
from remixer.separators import load_separator
from remixer.separators.protocol import SeparatorLike
from remixer.separators.splitting import choose_stems, separate_blocks

logger = logging.getLogger(__name__)

_STEM_MP4 = ".stem.mp4"
_FLOAT_EXTENSIONS = (".wav", ".w64", ".caf")  # Few programs read the other formats as float.
_HIGHEST_PEAK_DBFS = -0.001  # Leaves room for dither.
_DJ_RATES_HZ = (44100, 48000)


@dataclass(frozen=True)
class Separated:
    """The stems that were written for a song."""

    song: Path
    folder: Path
    stems: dict[str, Path]
    """In a `.stem.mp4`, all have that one path."""
    gain_db: float = 0.0
    """What all of them were turned down by, as a negative gain, so that none would clip."""

    @property
    def path(self) -> Path:
        """The `.stem.mp4`, or else the folder."""
        files = set(self.stems.values())
        return files.pop() if len(files) < len(self.stems) else self.folder


def separate_files(
    songs: StrPath | Iterable[StrPath],
    output: StrPath,
    *,
    two_stems: bool = False,
    only: Sequence[str] | None = None,
    extension: str = "wav",
    separator: SeparatorLike = "builtin",
    weights: StrPath | None = None,
    device: str | None = None,
    cache: bool = True,
    progress: Progress | None = None,
    skip_existing: bool = False,
) -> Iterator[Separated | Skipped | Failure]:
    """Write `output/<song>/<stem>.wav`, with the song's tags, for files and folders of songs.

    Each song is done as the iterator reaches it, with the separator loaded once and in constant
    memory. One that cannot be done gives a `Failure`, and the rest go on.

    Args:
        songs: Files, folders or `-`.
        output: A folder; or, for one song, a file that ends in `.stem.mp4`.
        two_stems: Only vocals and accompaniment.
        only: The stems to write, as for `separate`.
        extension: The stems' format. `stem.mp4` writes `output/<song>.stem.mp4`, for DJ programs.
            Where a format would clip, all the stems of that song are turned down alike.
        separator, weights, device, cache, progress: As for `separate`.
        skip_existing: Give a `Skipped` for each song whose stems are all newer than it.
    """
    progress = (tour := Tour(progress)).report
    is_one_file = is_stem_file(output) and not Path(output).is_dir()
    extension = _STEM_MP4 if is_one_file else "." + extension.lstrip(".").lower()
    root = Path(output).parent if is_one_file else output_folder(output)
    wanted = _wanted([only] if isinstance(only, str) else only, two_stems, extension)
    model = load_separator(
        separator, weights=weights, device=device, cache=cache, progress=progress
    )
    names = choose_stems(model, wanted)
    jobs = find_jobs(songs, root)
    if is_one_file and len(jobs) > 1:
        raise UsageError(f"{output}: {len(jobs)} songs need a folder to go to, not one file")
    named = [job.song for job in jobs]
    if is_stem_file(extension):  # One that lies beside its song is no second song.
        results = {
            (root / f"{job.name}{extension}").resolve() for job in jobs if isinstance(job, Job)
        }
        jobs = [job for job in jobs if Path(job.song).resolve() not in results]
    jobs = name_apart(jobs, lambda job: root / job.name)

    def work(job: Job) -> Separated | Skipped:
        path, folder = (
            Path(output) if is_one_file else root / f"{job.name}{extension}",
            root / job.name,
        )
        files = [folder / f"{safe}{extension}" for safe in safe_names(names).values()]
        files = [path] if is_stem_file(extension) else files
        if skip_existing and all(resuming.is_current(f, [job.song], model.name) for f in files):
            return Skipped(job.song, path if is_stem_file(extension) else folder)
        protect(*(song for song in named if is_stem_file(song)))
        with decoded(open_audio(job.song), progress) as song:
            blocks = separate_blocks(song, model, names if wanted else None, progress)
            if is_stem_file(extension):
                gain_db = _write_stem_mp4(song, blocks, path, progress)
                result = Separated(job.song, path.parent, dict.fromkeys(STEMS, path), gain_db)
            else:
                stems = (parts for _, parts in blocks)
                first = next(stems)
                paths = {n: folder / f"{safe}{extension}" for n, safe in safe_names(first).items()}
                refuse_input(*paths.values())
                gain_db = _write_stems(song, chain([first], stems), paths, progress)
                result = Separated(job.song, folder, paths, gain_db)
                if not only:
                    _note_stale_stems(result, [*names, *STEMS, *TWO_STEMS], extension)
        for written in result.stems.values():
            resuming.mark(written, model.name)
        if gain_db:
            note = "%s: all stems are turned down by %.1f dB, so that none clips"
            logger.warning(note, result.path, -gain_db)
        return result

    return tour.run(jobs, work)


def _wanted(only: Sequence[str] | None, two_stems: bool, extension: str) -> Sequence[str] | None:
    if is_stem_file(extension):
        if only or two_stems:
            raise UsageError("a .stem.mp4 always holds four stems: leave out --only, --two-stems")
        return "vocals", "drums", "bass"  # Whatever else a separator finds is `other`.
    check_extension(f"stem{extension}")
    return only or (TWO_STEMS if two_stems else None)


def _note_stale_stems(result: Separated, names: list[str], extension: str) -> None:
    paths = (result.folder / f"{name}{extension}" for name in dict.fromkeys(names))
    if stale := [p.name for p in paths if p not in result.stems.values() and p.exists()]:
        logger.warning("%s: still holds %s from before", result.folder, ", ".join(stale))


def _write_stems(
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
        gain_db = _rounded_down(_room_db(peak) - target.headroom_db)
        while True:
            left_out = _write(song, _scaled(song, spools, gain_db, progress), paths, "PCM_24")
            # How far a lossy codec has raised the peaks shows only on decoding.
            checked = paths.values() if target.is_lossy else ()
            blocks = (block for path in checked for block in open_audio(path).blocks())
            if (room_db := _room_db(max(map(sample_peak, blocks), default=0))) >= 0:
                _note(song, left_out)
                return gain_db
            gain_db = _rounded_down(gain_db + room_db - 0.3)


def _write_stem_mp4(
    song: Source,
    blocks: Iterable[tuple[Samples, Mapping[str, Samples]]],
    path: Path,
    progress: Progress | None,
) -> float:
    """Like `_write_stems`, from blocks of the mix with its vocals, drums and bass."""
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
        gain_db = _write_stems(like, tracks, paths, progress)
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
