"""Songs into files of stems: a folder for each song, or one `.stem.mp4`."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from remixer.core.errors import Failure, UsageError
from remixer.core.progress import Progress
from remixer.io.atomic import StrPath, output_folder
from remixer.io.batch import Job, find_jobs, name_apart, run_jobs
from remixer.io.formats.targets import check_extension
from remixer.io.guard import protect, refuse_input
from remixer.io.reader import open_audio
from remixer.io.result_names import safe_names
from remixer.io.source import decoded
from remixer.io.stem_folders import is_stem_file
from remixer.io.stem_names import STEMS, TWO_STEMS
from remixer.mixing.stem_delivery import write_stem_mp4, write_stems
from remixer.separators import Separator, load_separator
from remixer.separators.splitting import choose_stems, separate_blocks

logger = logging.getLogger(__name__)

_STEM_MP4 = ".stem.mp4"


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
    separator: StrPath | Separator = "builtin",
    weights: StrPath | None = None,
    device: str | None = None,
    cache: bool = True,
    progress: Progress | None = None,
) -> Iterator[Separated | Failure]:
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
    """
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

    def work(job: Job) -> Separated:
        protect(*(song for song in named if is_stem_file(song)))
        with decoded(open_audio(job.song), progress) as song:
            blocks = separate_blocks(song, model, names if wanted else None, progress)
            if is_stem_file(extension):
                path = Path(output) if is_one_file else root / f"{job.name}{extension}"
                gain_db = write_stem_mp4(song, blocks, path, progress)
                result = Separated(job.song, path.parent, dict.fromkeys(STEMS, path), gain_db)
            else:
                stems = (parts for _, parts in blocks)
                first, folder = next(stems), root / job.name
                paths = {n: folder / f"{safe}{extension}" for n, safe in safe_names(first).items()}
                refuse_input(*paths.values())
                gain_db = write_stems(song, chain([first], stems), paths, progress)
                result = Separated(job.song, folder, paths, gain_db)
                if not only:
                    _note_stale_stems(result, [*names, *STEMS, *TWO_STEMS], extension)
        if gain_db:
            note = "%s: all stems are turned down by %.1f dB, so that none clips"
            logger.warning(note, result.path, -gain_db)
        return result

    return run_jobs(jobs, work)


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
