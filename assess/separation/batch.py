"""Scoring one song, or every song of a corpus."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from assess.corpus import Song, find_songs
from assess.destinations import check_results_folder
from assess.separation.evaluation import Method, evaluate
from assess.separation.results import Evaluation
from remixer.core.errors import Failure, InputError, attempt
from remixer.core.progress import Progress
from remixer.io.atomic import StrPath
from remixer.io.finding import audio_files
from remixer.io.guard import guarded
from remixer.io.stem_folders import is_stem_file
from remixer.io.text import to_json, write_text


def evaluate_songs(
    references: StrPath,
    estimates: StrPath,
    *,
    output: StrPath | None = None,
    method: Method | None = None,
    progress: Progress | None = None,
) -> Iterator[Evaluation | Failure]:
    """`evaluate` a song, or each song of a corpus against its folder in `estimates`.

    Args:
        references: A folder of stems, a `.stem.mp4`, or a corpus of either.
        estimates: A folder of stems, or of such folders named like the songs.
        output: A folder for one JSON file a song, laid out as museval's `EvalStore` reads it.
        method: By default BSS Eval version 4, in frames of one second.
        progress: Told how far each song has come.

    Raises:
        InputError: There are no songs.
        OutputError: A result cannot be written.
    """
    for side in map(Path, (references, estimates)):
        if side.is_file() and not is_stem_file(side):
            raise InputError(side, "is a file: name the folder that holds the stems")
    songs = find_songs(references)
    if not Path(estimates).exists():
        raise InputError(estimates, "no such file or directory")
    if output is not None:
        check_results_folder(output)
    is_one_song = songs[0].path == Path(references)

    def score(song: Song) -> Evaluation:
        folder = (_own_folder if is_one_song else Song.find_in)(song, Path(estimates))
        if folder is None:
            raise InputError(song.path, f"has no folder of its name in {estimates}")
        return evaluate(song.path, folder, method=method, progress=progress)

    for song in songs:
        result = score(song) if is_one_song else attempt(song.path, partial(score, song))
        if output is not None and isinstance(result, Evaluation):
            text = to_json(result.as_dict(), indent=2)
            with guarded():
                write_text(Path(output, f"{_museval_place(song)}.json"), text + "\n")
        yield result


def _own_folder(song: Song, estimates: Path) -> Path:
    """Separators write `DIR/<song>/<stem>.wav`, and people then name `DIR`."""
    if estimates.is_file() or audio_files(estimates):
        return estimates
    below = {path.parent for path in audio_files(estimates, recursive=True)}
    return song.find_in(estimates) or (below.pop() if len(below) == 1 else estimates)


def _museval_place(song: Song) -> str:
    """museval finds results only under their subset's name, even if that was the whole corpus."""
    return f"{song.subset}/{song.place}" if song.subset and "/" not in song.place else song.place
