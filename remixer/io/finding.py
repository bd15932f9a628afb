"""Finding the audio files in a folder."""

import os
import re
import stat
from contextlib import suppress
from pathlib import Path

from remixer.core.errors import InputError, system_cause
from remixer.io.atomic import StrPath
from remixer.io.formats.targets import WRITABLE_EXTENSIONS

_ONLY_READ = """
    .wave .bwf .rf64 .snd .voc .sph .sox .mp1 .mp2 .mpa .mpga .m4r .adts .spx .weba .amr .awb
    .wma .ape .tta .tak .shn .mpc .dsf .dff .eac3 .ec3 .dts .thd .mlp .oma .ra
    .asf .mpg .mpeg .vob .m2t .ogv .mxf .f4v .qt .dv .rm .rmvb .nut
"""
AUDIO_EXTENSIONS = frozenset((*WRITABLE_EXTENSIONS, *_ONLY_READ.split()))

# Bins, snapshots, indexes and half-copied files, of desktops, phones and file servers.
_OF_SYSTEMS = re.compile(
    r"(?i)\$recycle\.bin|(?-i:RECYCLE[RD])|system volume information|found\.\d{3}"
    r"|lost\+found|lost\.dir"
    r"|__macosx|network trash folder|temporary items|@eadir|[#@~](recycle|snapshot|sharesnap)"
    r"|@(recently-snapshot|transcode|tmp)|\._.*|\.@.*|\.(remix|trashed|pending)-.*"
    r"|\.(trash|spotlight|fseventsd|temporaryitems|documentrevisions|apple(double|db|desktop)"
    r"|snapshot|zfs|recycle|thumbnails|git|svn|st(versions|folder)|sync|dropbox|streams|wdmc).*"
)
# Programs hide a word behind a dot. Titles start like "...And Then Some" or ".38 Special".
_HIDDEN = re.compile(r"\.[^\W\d]")
_HIDDEN_BY_WINDOWS = stat.FILE_ATTRIBUTE_HIDDEN | stat.FILE_ATTRIBUTE_SYSTEM


def is_the_systems(path: Path) -> bool:
    if os.name == "nt":
        with suppress(OSError):
            if ~getattr(path.stat(), "st_file_attributes", 0) & _HIDDEN_BY_WINDOWS == 0:
                return True
    return bool(_OF_SYSTEMS.fullmatch(path.name)) and not path.name.endswith(".icloud")


def is_hidden(path: Path) -> bool:
    return bool(_HIDDEN.match(path.name))


def entries_of(folder: StrPath) -> list[Path]:
    """In natural order. Raises `InputError` if the folder cannot be listed."""
    try:
        return sorted(Path(folder).iterdir(), key=_natural_order)
    except OSError as error:
        raise InputError(folder, system_cause(error)) from error


def audio_files(folder: StrPath, *, recursive: bool = False) -> list[Path]:
    """The audio files in a folder, by extension, in natural order and without hidden ones.

    Raises:
        InputError: The folder cannot be listed.
    """
    found = []
    for entry in entries_of(folder):
        if is_hidden(entry) or is_the_systems(entry):
            continue
        if entry.is_dir():
            if recursive and not entry.is_symlink():
                found += audio_files(entry, recursive=True)
        elif entry.suffix.lower() in AUDIO_EXTENSIONS:
            found.append(entry)
    return found


def _natural_order(path: Path) -> tuple[list[str], str]:
    parts = re.split(r"([0-9]+)", path.name.casefold())
    return [part.zfill(20) if index % 2 else part for index, part in enumerate(parts)], path.name
