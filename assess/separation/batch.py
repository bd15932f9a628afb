"""Scoring one song, or every song of a corpus."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import get_args

from assess.corpus import Song
from assess.destinations import check_results_folder
from assess.separation.evaluation import Method, evaluate
from assess.separation.folders import FilesAre, LooseEstimates, LooseSong, songs_to_score
from assess.separation.likeness import UNRELATED_DB, sketch, sketch_fit_db
from assess.separation.reading import stems_by_name
from assess.separation.results import Evaluation
from remixer.core.audio import Samples
from remixer.core.errors import Failure, InputError, UsageError, attempt
from remixer.core.progress import Progress
from remixer.io.atomic import StrPath
from remixer.io.finding import audio_files
from remixer.io.guard import guarded
from remixer.io.stem_folders import StemsLike, is_stem_file, open_stems
from remixer.io.text import to_json, write_text

_NEIGHBOURS = 50  # On either side of a song: those whose estimates it may have been given.


def evaluate_songs(
    references: StrPath,
    estimates: StrPath,
    *,
    output: StrPath | None = None,
    method: Method | None = None,
    progress: Progress | None = None,
    files_are: FilesAre = "auto",
) -> Iterator[Evaluation | Failure]:
    """`evaluate` a song, or each song of a corpus against the estimates of its name.

    Args:
        references: A folder of stems, a `.stem.mp4`, a corpus of either, or a file for each song.
        estimates: A folder of stems, or of such folders or files named like the songs.
        output: A folder for one JSON file a song, laid out as museval's `EvalStore` reads it.
        method: By default BSS Eval version 4, in frames of one second.
        progress: Told how far each song has come.
        files_are: Whether the true files in one folder are `songs`, or the `stems` of one song.
            By default their names and lengths decide.

    Raises:
        InputError: There are no songs.
        OutputError: A result cannot be written.
    """
    if files_are not in get_args(FilesAre):
        raise UsageError(f"files cannot be {files_are!r}: choose {', '.join(get_args(FilesAre))}")
    for side in map(Path, (references, estimates)):
        if side.is_file() and not is_stem_file(side):
            raise InputError(side, "is a file: name the folder that holds the stems")
    songs = songs_to_score(Path(references), files_are, permute=bool(method and method.permute))
    if not Path(estimates).exists():
        raise InputError(estimates, "no such file or directory")
    if output is not None:
        check_results_folder(output)
    is_one_song = songs[0].path == Path(references)
    loose = LooseEstimates(Path(estimates), Path(references))
    sketches = lru_cache(2 * _NEIGHBOURS + 1)(_sketches)

    def score(number: int) -> Evaluation:
        song = songs[number]
        folder = (_own_folder if is_one_song else Song.find_in)(song, Path(estimates))
        given: StemsLike
        if folder and not isinstance(song, LooseSong):
            given = folder
            result = evaluate(song.path, folder, method=method, progress=progress)
        else:
            true, given = loose.pair(song)
            result = evaluate(true, given, method=method, progress=progress)
            name = folder or _place_of(given, song)
            result = replace(result, name=os.fspath(name), reference=os.fspath(song.path))
        if not any(stem.si_sdr > UNRELATED_DB for stem in result.stems.values()):
            near = songs[max(number - _NEIGHBOURS, 0) : number + _NEIGHBOURS + 1]
            notes = _of_other_songs(given, [each for each in near if each != song], sketches)
            result = replace(result, notes=(*result.notes, *notes))
        return result

    for number, song in enumerate(songs):
        result = score(number) if is_one_song else attempt(song.path, partial(score, number))
        if output is not None and isinstance(result, Evaluation):
            text = to_json(result.as_dict(), indent=2)
            with guarded():
                write_text(Path(output, f"{_museval_place(song)}.json"), text + "\n")
        yield result
    loose.note_unused()


def _place_of(files: Mapping[str, Path], song: Song) -> Path:
    """A song's one file, or else its title in the folder that holds them all."""
    common = Path(os.path.commonpath(list(files.values())))
    return common if len(files) == 1 else common / song.name


def _of_other_songs(
    estimates: StemsLike, songs: Sequence[Song], sketches: Callable[[Song], list[Samples]]
) -> Iterator[str]:
    """Name each song whose true stems one of the estimates fits."""
    sources = open_stems(stems_by_name(estimates)).sources.values() if songs else ()
    given = list(map(sketch, sources))
    for song in songs:
        if any(sketch_fit_db(true, one) > 0 for true in sketches(song) for one in given):
            yield f"it fits another song far better: {song.path}"


def _sketches(song: Song) -> list[Samples]:
    with suppress(InputError):  # It is named when it is scored.
        true: StemsLike = song.path
        if isinstance(song, LooseSong):
            true = {str(file.path): file.path for file in song.loose}
        return list(map(sketch, open_stems(stems_by_name(true)).sources.values()))
    return []


def _own_folder(song: Song, estimates: Path) -> Path:
    """Separators write `DIR/<song>/<stem>.wav`, and people then name `DIR`."""
    if estimates.is_file() or audio_files(estimates):
        return estimates
    below = {path.parent for path in audio_files(estimates, recursive=True)}
    return song.find_in(estimates) or (below.pop() if len(below) == 1 else estimates)


def _museval_place(song: Song) -> str:
    """museval finds results only under their subset's name, even if that was the whole corpus."""
    return f"{song.subset}/{song.place}" if song.subset and "/" not in song.place else song.place
