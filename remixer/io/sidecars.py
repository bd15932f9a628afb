"""The lyrics, subtitles and cue sheet that players find beside a song by its name."""

import logging
import os
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path, PureWindowsPath

from remixer.core.errors import InputError, RemixError, describe
from remixer.core.input_limits import MAX_TEXT_BYTES
from remixer.io import timed_text
from remixer.io.atomic import atomic_path, is_standard_stream
from remixer.io.finding import AUDIO_EXTENSIONS, is_the_systems
from remixer.io.guard import protect
from remixer.io.text import Verbatim, read_bytes

logger = logging.getLogger(__name__)

_RETIMERS: dict[str, Callable[[str, float], str]] = {
    ".lrc": timed_text.retimed_lrc,
    ".srt": timed_text.retimed_subtitles,
    ".vtt": timed_text.retimed_subtitles,
    ".cue": timed_text.retimed_cue_sheet,
}
_KINDS = (*_RETIMERS, ".cdg", ".ass", ".ssa", ".sub", ".idx", ".smi", ".ttml")
# What may stand between the song's name and the extension, as in `film.pt-BR.forced.srt`.
_LANGUAGE = re.compile(
    r"(?i)(\.([a-z]{2,3}([-_][a-z]{2,4})?|forced|default|[a-z]+(ish|an|ch|ese))){0,3}"
)
_FILE_LINE = re.compile(r'(?im)(?<![^\r\n])([ \t]*FILE[ \t]+)("[^"\r\n]*"|\S+)[^\r\n]*')
_OLD_LEVELS = re.compile(r"(?im)^[ \t]*REM REPLAYGAIN[^\r\n]*\r?\n?")
_MOST_BYTES = 200_000_000
_NOTICEABLE_S = 0.25


def sidecars_of(song: Path) -> dict[Path, str]:
    """Each, with what is to follow the song's name in its own."""
    names = []
    with suppress(OSError):
        names = sorted(os.listdir(song.parent))  # noqa: PTH208 (a folder may hold thousands)
    key, found = song.stem.casefold(), {}
    pairs = [os.path.splitext(n) for n in names if n.casefold().startswith(key)]  # noqa: PTH122
    songs = {stem for stem, extension in pairs if extension.lower() in AUDIO_EXTENSIONS}
    for stem, extension in pairs:
        middle = stem[len(song.stem) :]
        middle = "" if middle.lower() == song.suffix.lower() else middle  # As in `song.flac.cue`.
        is_anothers = (stem in songs and stem != song.stem) or middle.lower() in AUDIO_EXTENSIONS
        if extension.lower() in _KINDS and _LANGUAGE.fullmatch(middle) and not is_anothers:
            found[song.with_name(stem + extension)] = middle + extension
    for sheet in _sheets_of_no_song(song.parent, names):
        if sheet not in found and _starts_with(sheet, song):
            is_taken = ".cue" in map(str.lower, found.values())
            found[sheet] = f".{sheet.name}" if is_taken else sheet.suffix
    return found


def _sheets_of_no_song(folder: Path, names: list[str]) -> list[Path]:
    """A cue sheet is often called after its album, and its audio something like `CDImage`."""
    if not (sheets := [folder / name for name in names if name.lower().endswith(".cue")]):
        return []
    songs = {path.stem for path in map(Path, names) if path.suffix.lower() in AUDIO_EXTENSIONS}
    return [sheet for sheet in sheets if sheet.stem not in songs and not is_the_systems(sheet)]


def _starts_with(sheet: Path, song: Path) -> bool:
    """Whatever the extension: rips are often compressed after their sheet was written."""
    with suppress(RemixError):
        text = Verbatim(read_bytes(sheet, MAX_TEXT_BYTES) if sheet.is_file() else b"")
        if line := _FILE_LINE.search(text.words):
            named = PureWindowsPath(line[2].strip('"')).stem
            return named.casefold() == text.spelt(song.stem).casefold()
    return False


def bring_sidecars(song: Path, result: Path, tempo: float) -> None:
    """Write each beside a result, under its name and at its tempo. A note names any that is not."""
    protect(*(found := sidecars_of(song)))
    for path, ending in found.items():
        try:
            if is_standard_stream(result) or (result.exists() and not result.is_file()):
                raise InputError(path, "has no place beside a stream")
            data, target = read_bytes(path, _MOST_BYTES), result.with_name(result.stem + ending)
            made = _following(path, data, result, tempo)
            if not (target.is_file() and target.read_bytes() == made):
                with atomic_path(target) as temporary:
                    temporary.write_bytes(made)
        except (RemixError, OSError) as error:
            logger.warning("%s was left behind: %s", path.name, describe(error))


def _following(path: Path, data: bytes, result: Path, tempo: float) -> bytes:
    kind = path.suffix.lower()
    if kind == ".cue":
        text = Verbatim(data)
        data = text.encoded(_for_file(path, text.words, text.spelt(result.name)))
    if tempo == 1:
        return data
    if kind == ".cdg":
        data, late_s = timed_text.retimed_graphics(data, tempo)
        if late_s > _NOTICEABLE_S:
            logger.warning("%s: at this tempo its drawing is up to %.1f s late", path, late_s)
        return data
    if kind not in _RETIMERS:
        raise InputError(path, "its times cannot be changed for the new tempo")
    text = Verbatim(data)
    return text.encoded(_RETIMERS[kind](text.words, tempo))


def _for_file(path: Path, sheet: str, name: str) -> str:
    if len(_FILE_LINE.findall(sheet)) != 1 or '"' in name:
        raise InputError(path, "is not the cue sheet of one file that can be renamed in it")
    kind = {".mp3": "MP3", ".aiff": "AIFF", ".aif": "AIFF"}.get(Path(name).suffix.lower(), "WAVE")
    return _FILE_LINE.sub(lambda line: f'{line[1]}"{name}" {kind}', _OLD_LEVELS.sub("", sheet))
