"""Scoring one song, or every song of a corpus."""

from collections.abc import Iterator
from pathlib import Path

from assess.corpus import find_songs
from assess.separation.evaluation import Method, evaluate
from assess.separation.results import Evaluation
from remixer.errors import Failure, InputError, MissingExtraError, RemixError
from remixer.files import StrPath, to_json, write_text
from remixer.progress import Progress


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
    """
    songs = find_songs(references)
    if not Path(estimates).exists():
        raise InputError(estimates, "no such file or directory")
    is_one_song = songs[0].path == Path(references)
    for song in songs:
        folder = Path(estimates) if is_one_song else song.find_in(Path(estimates))
        try:
            if folder is None:
                raise InputError(song.path, f"has no folder of its name in {estimates}")
            evaluation = evaluate(song.path, folder, method=method, progress=progress)
            if output is not None:
                text = to_json(evaluation.to_museval(), indent=2)
                write_text(Path(output, f"{song.place}.json"), text + "\n")
        except MissingExtraError:
            raise
        except RemixError as error:
            if is_one_song:
                raise
            yield Failure.of(song.path, error)
        else:
            yield evaluation
