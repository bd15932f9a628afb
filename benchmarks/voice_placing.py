"""How near `--vocals-at` comes to its level, by the true stems and by pyloudnorm.

python -m benchmarks.voice_placing data/songs data/more-songs
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pyloudnorm

from assess.corpus import TrueStems, find_songs, read_song
from remixer import Audio, Audition, read_audio

LEVELS_LU = (0, 3, 6)


def reached_lu(song: TrueStems, separator: str) -> list[tuple[float, bool]]:
    """For each level: where the true voice lies in the remix, and whether its gain was capped."""
    vocals, band = song.split("vocals")
    lufs = pyloudnorm.Meter(song.rate_hz, "DeMan").integrated_loudness
    before_lu = lufs(vocals) - lufs(band)
    sides = np.stack([vocals.ravel(), band.ravel()], axis=1).astype(float)
    rows = []
    with (
        Audition(Audio(song.mix, song.rate_hz), separator=separator) as audition,
        tempfile.TemporaryDirectory() as scratch,
    ):
        for level_lu in LEVELS_LU:
            result = audition.save(Path(scratch, "remix.wav"), vocals_at_lu=level_lu)
            (alpha, beta), *_ = np.linalg.lstsq(sides, read_audio(result.path).samples.ravel())
            is_capped = any(warning.startswith("capped") for warning in result.warnings)
            rows.append((before_lu + 20 * np.log10(alpha / beta), is_capped))
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpora", type=Path, nargs="+", help="folders of songs with true stems")
    parser.add_argument("--separator", default="builtin")
    options = parser.parse_args()
    print(f"{'LU reached; * is capped':<36}" + "".join(f"{level:+7} " for level in LEVELS_LU))
    errors = []
    for song in (song for corpus in options.corpora for song in find_songs(corpus)):
        row = reached_lu(read_song(song), options.separator)
        errors.append([abs(lu - level) for (lu, _), level in zip(row, LEVELS_LU, strict=True)])
        print(f"{song.name:<36}" + "".join(f"{lu:+7.1f}{' *'[capped]}" for lu, capped in row))
    for name, values in (("median", np.median(errors, 0)), ("largest", np.max(errors, 0))):
        print(f"{name + ' error':<36}" + "".join(f"{value:7.2f} " for value in values))


if __name__ == "__main__":
    main()
