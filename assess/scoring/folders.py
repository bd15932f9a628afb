"""The tracks of one mix in a folder, with those that are grouped in subfolders."""

import logging
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path

from remixer.core.errors import InputError
from remixer.io.finding import audio_files
from remixer.io.reader import Song
from remixer.io.split_tracks import open_track
from remixer.io.stem_fit import fit_to_song
from remixer.io.stem_folders import find_mixture, find_stems, find_tracks
from remixer.io.stem_names import STEMS, TWO_STEMS
from remixer.io.stem_sums import find_sums, note_sum

logger = logging.getLogger(__name__)


def open_grouped_tracks(folder: Path) -> tuple[Mapping[str, Song], dict[str, str]]:
    """`find_grouped_tracks`, held against the `mixture` that a separator leaves among its stems."""
    files, groups = find_grouped_tracks(folder)
    mixture = find_mixture(folder)
    if mixture is None or mixture.stem.casefold() != "mixture":
        return files, groups
    song, tracks = open_track(mixture), {name: open_track(path) for name, path in files.items()}
    if any(track.channels not in (1, song.channels) for track in tracks.values()):
        return files, groups
    try:
        own = fit_to_song(tracks, song)
    except InputError as error:  # The tracks are what is asked about, and the mixture only a guide.
        logger.warning("%s; the tracks are taken as they are", error)
        return files, groups
    return own, {name: group for name, group in groups.items() if name in own}


def find_grouped_tracks(folder: Path) -> tuple[dict[str, Path], dict[str, str]]:
    """Give each track's file, and the subfolder of those in one.

    Subfolders beside a full set of stems are left out: they hold estimates or other takes.

    Raises:
        InputError: There are no tracks, or two of one name.
    """
    at_top = set(find_stems(folder)) if _has_tracks(folder) else set()
    is_complete = at_top >= set(STEMS) or at_top >= set(TWO_STEMS)
    paths = list(find_tracks(folder).values() if is_complete else _walk(folder))
    if not paths:
        raise InputError(folder, "has no tracks: no audio files, or only a mixture")
    if len({path.parent for path in paths}) > 1:
        for path in find_sums(paths):
            note_sum(path)
            paths.remove(path)
    if (mixture := find_mixture(folder)) and mixture.stem.casefold() != "mixture":
        logger.warning("%s: left out, as its name says that it is the whole mix", mixture)
    uses = Counter(path.stem.casefold() for path in paths)
    files, groups = {}, {}
    seen: dict[str, Path] = {}
    for path in paths:
        parents = path.relative_to(folder).parts[:-1]
        name = " ".join([*parents, path.stem]) if uses[path.stem.casefold()] > 1 else path.stem
        if (twin := seen.setdefault(name.casefold(), path)) != path:
            raise InputError(folder, f"has two tracks called {name}: {twin} and {path}")
        files[name] = path
        if parents:
            groups[name] = parents[0]
    if groups:
        subfolders = ", ".join(dict.fromkeys(groups.values()))
        logger.warning("%s: taking tracks from subfolders: %s", folder, subfolders)
    return files, groups


def _has_tracks(folder: Path) -> bool:
    return bool(set(audio_files(folder)) - {find_mixture(folder)})


def _walk(folder: Path, above: tuple[Path, ...] = ()) -> Iterator[Path]:
    """Find tracks at any depth, but not in hidden folders or in earlier results of ``unmask``."""
    if _has_tracks(folder):
        yield from find_tracks(folder).values()
    above = (*above, folder.resolve())
    for entry in sorted(folder.iterdir()):
        is_hidden = entry.name.startswith(".") or entry.name == "__MACOSX"
        if entry.is_dir() and not is_hidden and entry.resolve() not in above:
            is_result = (entry / "settings.json").exists() and (entry / "stems").is_dir()
            yield from () if is_result else _walk(entry, above)
