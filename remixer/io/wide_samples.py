"""Keeping samples exactly where a file has more bits than the float32 that audio travels as."""

from collections.abc import Sequence
from itertools import accumulate
from pathlib import Path

import numpy as np
import soundfile

from remixer.core.blocks import BLOCK_SAMPLES
from remixer.io.formats.sndfile_reader import open_sound_file

WIDE_TYPES = {"PCM_32": "int32", "DOUBLE": "float64"}

# As the writer makes these formats.
_LITTLE_ENDIAN = ("WAV", "WAVEX", "RF64", "W64")
_BIG_ENDIAN = ("AIFF", "CAF", "AU")


def restore_outside(original: Path, path: Path, spans: Sequence[tuple[int, int]]) -> bool:
    """Write the original's samples over all of a new file but some spans, in order of time.

    Returns:
        Whether that could be done: the file is uncompressed, and like the original in its depth,
        length and order of channels.
    """
    try:
        with open_sound_file(original) as old, path.open("r+b") as file:
            with soundfile.SoundFile(file, "r") as new:  # To write, it would redo the header.
                new.seek(0)
                data_offset, is_big = file.tell(), new.format in _BIG_ENDIAN
                is_plain = is_big or new.format in _LITTLE_ENDIAN
                is_alike = (old.subtype, old.frames) == (new.subtype, new.frames)
                if not (is_plain and is_alike and (old.channels <= 2 or old.format == new.format)):
                    return False
            kind = np.dtype(WIDE_TYPES[old.subtype])
            firsts = accumulate((stop for _, stop in spans), max, initial=0)
            for first, (end, _) in zip(firsts, [*spans, (old.frames, 0)], strict=True):
                if first >= end:
                    continue
                old.seek(first)
                file.seek(data_offset + first * old.channels * kind.itemsize)
                for block in old.blocks(BLOCK_SAMPLES, frames=end - first, dtype=kind.name):
                    file.write(block.astype(kind.newbyteorder(">" if is_big else "<")).tobytes())
    except soundfile.SoundFileError:
        return False
    return True
