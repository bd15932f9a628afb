"""The songs in a folder at any depth, as a person sees it: each is found, or is named."""

import logging
import os
import re
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from remixer.core.errors import Failure, InputError
from remixer.io.finding import AUDIO_EXTENSIONS, entries_of, is_hidden, is_the_systems
from remixer.io.guard import Identity, file_identity

logger = logging.getLogger(__name__)

# Most of these cannot be remixed, but they are songs to their owner, and so get a line.
_OTHER_SONGS = """
    .m4p .aa .aax .aaxc .ncm .kgm .kwm .mflac .mgg .qmc0 .qmc3 .qmcflac .cda
    .mid .midi .kar .mod .xm .it .s3m .spc .nsf .sid .ofr
"""
_SONG_EXTENSIONS = AUDIO_EXTENSIONS | set(_OTHER_SONGS.split())
# A Mac shows each of these folders as one document.
_PACKAGES = (".app", ".band", ".logicx", ".photoslibrary", ".imovielibrary", ".fcpbundle")
_IN_THE_CLOUD = re.compile(r"\.(.+)\.icloud")
_AUDIO_START = re.compile(
    rb"ID3[\2-\4]|fLaC|OggS|RIFF....WAVE|FORM....AIF|....ftypM4[ABP]", re.DOTALL
)


def songs_under(folder: Path) -> Iterator[Path | Failure]:
    """In natural order. A linked folder comes last, so that its own name is used if it has one."""
    seen: dict[Identity | None, Path] = {}
    folders = deque([folder])
    while folders:
        yield from _walk(folders.popleft(), seen, folders)


def _walk(
    folder: Path, seen: dict[Identity | None, Path], links: deque[Path]
) -> Iterator[Path | Failure]:
    identity = file_identity(folder)
    # Some shares give every folder the number 0.
    if identity and identity[1] and (first := seen.setdefault(identity, folder)) != folder:
        logger.warning("%s: is %s again, and is passed over", folder, first)
        return
    try:
        entries = [entry for entry in entries_of(folder) if not is_the_systems(entry)]
    except InputError as error:
        yield Failure.of(folder, error)
        return
    for entry in entries:
        is_folder, is_file = os.path.isdir(entry), os.path.isfile(entry)  # noqa: PTH112, PTH113
        is_named_so = entry.suffix.lower() in _SONG_EXTENSIONS
        if cloud := _IN_THE_CLOUD.fullmatch(entry.name):
            if Path(cloud[1]).suffix.lower() in _SONG_EXTENSIONS:
                yield Failure(entry.with_name(cloud[1]), "is still in iCloud: download it first")
        elif is_hidden(entry) or (is_folder and entry.suffix.lower() in _PACKAGES):
            if _holds_a_song(entry) if is_folder else is_named_so:
                what = "is hidden" if is_hidden(entry) else "is a program's own folder"
                logger.warning("%s: %s, and is passed over: name it to have it done", entry, what)
        elif is_folder and os.path.islink(entry):  # noqa: PTH114
            links.append(entry)
        elif is_folder:
            yield from _walk(entry, seen, links)
        elif is_file and is_named_so:
            yield entry
        elif is_file and _starts_like_audio(entry):
            logger.warning(
                "%s: holds audio under another extension: name it to have it done", entry
            )
        elif not is_file and (is_named_so or not entry.suffix) and not os.path.exists(entry):  # noqa: PTH110
            is_link = os.path.islink(entry)  # noqa: PTH114
            yield Failure(entry, "is a link that leads nowhere" if is_link else "cannot be reached")
        elif is_named_so:
            yield Failure(entry, "is not a regular file")


def _holds_a_song(folder: Path) -> bool:
    names = (name for _, _, some in os.walk(folder) for name in some)
    return any(Path(name).suffix.lower() in _SONG_EXTENSIONS for name in names)


def _starts_like_audio(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return bool(_AUDIO_START.match(file.read(12)))
    return False
