"""Finding the audio files in a folder."""

import re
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


def audio_files(folder: StrPath, *, recursive: bool = False) -> list[Path]:
    """The audio files in a folder, by extension, in natural order and without hidden ones.

    Raises:
        InputError: The folder cannot be listed.
    """
    try:
        entries = sorted(Path(folder).iterdir(), key=_natural_order)
    except OSError as error:
        raise InputError(folder, system_cause(error)) from error
    found = []
    for entry in entries:
        if entry.name.startswith(".") or entry.name == "__MACOSX":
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
