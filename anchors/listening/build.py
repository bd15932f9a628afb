"""Build a listening test from a corpus and separators, or from ready stimuli."""

import logging
import os
import tempfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from anchors.listening import store, study
from anchors.listening.designs import WELCOME, Design, DesignName, SoundSet, choose_design
from anchors.listening.from_corpus import Remixes, covered_songs, is_corpus
from anchors.listening.from_folders import find_song_folders, read_versions
from anchors.listening.material import SOUNDS_FOLDER, SoundFolder, Versions
from anchors.listening.sitting import holds_ratings
from anchors.stimuli.levels import DEFAULT_LUFS
from anchors.stimuli.options import check_excerpt, check_seed, checked_lufs, checked_offsets_db
from anchors.stimuli.references import OFFSETS_DB, low_pass_anchors
from assess.bench.excerpt import EXCERPT_S
from assess.bench.systems import gather_systems
from assess.corpus import find_songs
from remixer.core.errors import (
    Failure,
    InputError,
    OutputError,
    UsageError,
    system_cause,
)
from remixer.core.progress import Progress
from remixer.io.atomic import StrPath, output_folder
from remixer.io.guard import guarded, refuse_input, unguarded

logger = logging.getLogger(__name__)

Readers = dict[str, Callable[[], list[Versions]]]


@dataclass(frozen=True)
class BuiltTest:
    """A test's folder, the pages that each listener rates, and the songs that were left out."""

    folder: Path
    pages: int
    failures: list[Failure]


@guarded()
def build_test(
    sources: StrPath | Sequence[StrPath],
    output: StrPath,
    *,
    design: DesignName = "remix",
    scales: Sequence[str] = (),
    separators: Sequence[str] = (),
    estimates: Mapping[str, StrPath] | None = None,
    weights: StrPath | Mapping[str, StrPath] | None = None,
    device: str | None = None,
    cache: bool = True,
    only: Sequence[str] = (),
    align: bool = False,
    offsets_db: Sequence[float] | None = None,
    songs: Sequence[str] = (),
    training_song: str | None = None,
    reference: str | None = None,
    repeats: int | None = None,
    use_the_scale: bool = False,
    low_pass: bool = False,
    excerpt_s: float | None = None,
    mono: bool = False,
    loudness_lufs: float | None = DEFAULT_LUFS,
    title: str = "Listening test",
    seed: int = 0,
    progress: Progress | None = None,
) -> BuiltTest:
    """Make a test's sounds and its `test.json`, ready for `serve_test`.

    Args:
        sources: A corpus of true stems; or ready stimuli, as folders of `<song>/<condition>.wav`.
        output: The test's folder. An earlier test there is replaced, unless it has answers.
        design: `remix` (side by side, with a hidden reference), `multi` (side by side, without),
            `absolute` (one at a time) or `punch` (one at a time, against a reference).
        scales: Known ones by name, or new ones as `NAME=LOW..HIGH`. Each design has its default.
        separators: To run on a corpus; `builtin` if there are no `estimates` either.
        estimates: Folders of `<song>/<stem>.wav`, by system; by default, any in the corpus.
        weights: Local weights, by separator or for all.
        device: Where the separators run, as for `load_separator`.
        cache: Whether slow separators keep and reuse their stems.
        only: Use only the systems of these names.
        align: Correct estimates that are late or early.
        offsets_db: The changes of the voice's level, for a corpus; 0, 6 and 12 by default.
        songs: Use only these.
        training_song: Keep this song for the training. Without it, the first song serves too.
        reference: The file among ready stimuli that is the reference, without its extension.
        repeats: How often each page comes; 3 for `absolute`, otherwise 1.
        use_the_scale: Require a rating in the lowest fifth and one in the highest on every page.
        low_pass: Add the 3.5 and 7 kHz anchors of ITU-R BS.1534 to the `remix` design.
        excerpt_s: 7 s for a corpus. Ready stimuli are used whole, up to 30 s.
        mono: Take the mean of the channels.
        loudness_lufs: The integrated loudness of every sound; None leaves their levels alone.
        title: What listeners see at the top of the page.
        seed: Of the quality anchor.
        progress: Called after each song.

    Raises:
        InputError: No song could be used. Where some can, the rest are in the result.
        OutputError: The folder cannot be written, or holds answers.
        UsageError: The options do not go together.
    """
    chosen = choose_design(design, scales, repeats, use_the_scale)
    lufs = checked_lufs(loudness_lufs)
    check_excerpt(excerpt_s)
    check_seed(seed)
    paths = [
        Path(one) for one in ([sources] if isinstance(sources, str | os.PathLike) else sources)
    ]
    folder = output_folder(output)
    _check_output(folder, [*paths, *map(Path, (estimates or {}).values())])
    if low_pass and design != "remix":
        raise UsageError("low-pass anchors belong to the remix design")

    if separators or estimates or (reference is None and is_corpus(paths[0])):
        if len(paths) > 1 or reference:
            raise UsageError("separators take one corpus, whose true stems give the reference")
        offsets_db = checked_offsets_db(OFFSETS_DB if offsets_db is None else offsets_db)
        corpus = find_songs(paths[0])
        systems = gather_systems(
            corpus,
            separators=separators,
            estimates=estimates,
            weights=weights,
            only=only,
            device=device,
            cache=cache,
        )
        remixes = Remixes(
            systems, offsets_db, excerpt_s or EXCERPT_S, align, mono, design == "remix", seed
        )
        corpus = covered_songs(corpus, systems, songs, training_song)
        readers: Readers = {song.name: partial(remixes.of, song) for song in corpus}
    elif offsets_db is not None or align or weights or only:
        raise UsageError("ready stimuli have no separators to choose, align or give offsets to")
    else:
        readers = _folder_readers(paths, chosen, reference, excerpt_s)
    readers = _only(readers, songs, training_song)

    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        beside = folder if folder.is_dir() else folder.parent
        with tempfile.TemporaryDirectory(prefix=".remix-", suffix=".part", dir=beside) as staging:
            sounds = SoundFolder(Path(staging), lufs)
            sets, failures = _make_sounds(readers, sounds, mono, low_pass, progress)
            built = study.Study(title, WELCOME, _tasks(chosen, sets, training_song, failures))
            _install(Path(staging), folder, built)
    except OSError as error:
        raise OutputError(folder, f"cannot be written: {system_cause(error)}") from error
    return BuiltTest(folder, built.page_count, failures)


def _check_output(folder: Path, inputs: list[Path]) -> None:
    if not inputs:
        raise UsageError("name a corpus, or folders of stimuli")
    _refuse_answered(folder)
    sounds = (folder / SOUNDS_FOLDER).resolve()
    if any(p.resolve().is_relative_to(sounds) or p.resolve() == folder.resolve() for p in inputs):
        raise OutputError(folder, "holds the input, which is never overwritten: build elsewhere")
    if not (folder / study.FILE_NAME).exists() and sounds.is_dir() and any(sounds.iterdir()):
        raise OutputError(folder, f"has a {SOUNDS_FOLDER} folder that is not a test's")


def _refuse_answered(folder: Path) -> None:
    if holds_ratings(folder) or (
        (folder / store.FILE_NAME).exists() and store.Store(folder).listeners()
    ):
        raise OutputError(folder, "already has answers: build elsewhere, or move them away first")


def _folder_readers(
    sources: list[Path], design: Design, reference: str | None, excerpt_s: float | None
) -> Readers:
    folders: dict[str, Path] = {}
    for folder in (folder for source in sources for folder in find_song_folders(source)):
        if (twin := folders.setdefault(folder.resolve().name.casefold(), folder)) != folder:
            raise InputError(folder, f"has the same name as {twin}: rename one of these songs")
    read = partial(read_versions, design=design, reference=reference, excerpt_s=excerpt_s)
    return {f.resolve().name: partial(read, f, f.resolve().name) for f in folders.values()}


def _only(readers: Readers, songs: Sequence[str], training_song: str | None) -> Readers:
    wanted = [*songs, *([training_song] if training_song else [])]
    for song in wanted:
        if song not in readers:
            raise UsageError(f"no song is named {song!r}; there are {', '.join(readers)}")
    kept = {song: read for song, read in readers.items() if not songs or song in wanted}
    if list(kept) == [training_song]:
        raise UsageError(f"{training_song!r} is the only song, so it cannot be kept for training")
    return kept


def _make_sounds(
    readers: Readers, folder: SoundFolder, mono: bool, low_pass: bool, progress: Progress | None
) -> tuple[list[SoundSet], list[Failure]]:
    sets, failures = [], []
    for done, (song, read) in enumerate(readers.items(), 1):
        try:
            sets += folder.add([_finished(one, mono, low_pass) for one in read()])
        except (OutputError, UsageError):  # Every other song would fail too.
            raise
        except Exception as error:
            failures.append(Failure.of(getattr(error, "path", song), error))
        if progress is not None:
            progress("making the sounds", done / len(readers))
    return sets, failures


def _finished(versions: Versions, mono: bool, low_pass: bool) -> Versions:
    sounds, anchors = versions.sounds, versions.anchors
    if low_pass and versions.reference:
        sounds = sounds | low_pass_anchors(sounds[versions.reference])
    if mono:
        sounds, anchors = ({k: v.mono() for k, v in one.items()} for one in (sounds, anchors))
    return replace(versions, sounds=sounds, anchors=anchors)


def _tasks(
    design: Design, sets: list[SoundSet], training_song: str | None, failures: list[Failure]
) -> list[study.Task]:
    rated = [one for one in sets if one.song != training_song]
    if not rated:
        raise InputError(failures[0].song, failures[0].cause)
    training = [one for one in sets if one.song == training_song]
    return design.tasks(rated, training or [one for one in rated if one.song == rated[0].song])


def _install(staging: Path, folder: Path, built: study.Study) -> None:
    """Move a finished test into place. Of an earlier one, only the files that it made go."""
    _refuse_answered(folder)  # It may be served, and someone may have begun meanwhile.
    stale = set()
    with suppress(InputError), unguarded():
        stale = {name for group in study.read_study(folder).file_groups() for name in group}
    names = {name for group in built.file_groups() for name in group}
    refuse_input(*(folder / name for name in names | stale))
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (staging / name).replace(folder / name)
        stale.discard(name)
    study.write_study(folder, built)
    for name in stale:
        if name.startswith(f"{SOUNDS_FOLDER}/"):
            (folder / name).unlink(missing_ok=True)
