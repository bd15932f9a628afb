"""What `--vocals-above` does to whole songs, by their true stems.

python -m benchmarks.voice_riding data/whole-stems

The remix is fitted as α·voice + β·band in K-weighted blocks of 2 s whose band sounds. A block is
sung if its voice is within 6 LU of the voice's loudness, and a rest if it is 30 LU under.
"""

import argparse
import tempfile
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pyloudnorm
from scipy.signal import sosfilt

from assess.corpus import find_songs, read_song
from cli.terminal import print_table
from remixer import Audio, read_audio, remix_file
from remixer.core.audio import Samples
from remixer.dsp.loudness import k_weighting_sos

_BLOCK_S = 2


def figures(
    voice: Samples, band: Samples, remixed: Samples, rate_hz: int, level_lu: float
) -> dict[str, float]:
    """NaN where a song has no block of the kind."""
    lufs, size = pyloudnorm.Meter(rate_hz, "DeMan").integrated_loudness, _BLOCK_S * rate_hz
    count = len(voice) // size
    *sides, made = (
        sosfilt(k_weighting_sos(rate_hz), x[: count * size], axis=0).reshape(count, -1)
        for x in (voice, band, remixed)
    )
    fits = [np.linalg.lstsq(np.c_[v, b], m)[0] for v, b, m in zip(*sides, made, strict=True)]
    voice_db, band_db = 20 * np.log10(np.maximum(np.transpose(fits), 1e-9))
    voice_lufs, band_lufs = 10 * np.log10(np.square(sides).sum(axis=2) / size + 1e-20) - 0.691
    counts = band_lufs > lufs(band) - 20
    sung, rest = counts & (voice_lufs > lufs(voice) - 6), counts & (voice_lufs < lufs(voice) - 30)
    short_lu, lift_db = level_lu - voice_lufs + band_lufs, voice_db - band_db
    rows = {
        "short before, %": 100 * (short_lu[sung] > 2),
        "after": 100 * ((short_lu - lift_db)[sung] > 2),
        "clear, dB": np.abs(lift_db[sung & (short_lu < -1)]),
        "rests, %": 100 * (np.abs(band_db[rest]) > 1),
        "band's step, dB": np.abs(np.diff(band_db))[sung[1:] & sung[:-1]],
    }
    means = {name: float(np.mean(row)) if len(row) else np.nan for name, row in rows.items()}
    return means | {"loudness, LU": lufs(remixed) - lufs(voice + band)}


def cells(values: Iterable[float]) -> list[str | None]:
    """For a table. A song may have no rests, or no clear singing, to measure."""
    return [None if np.isnan(value) else f"{value:.2f}" for value in values]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpora", type=Path, nargs="+", help="folders of songs with true stems")
    parser.add_argument("--level", type=float, default=3)
    parser.add_argument("--separator", default="builtin")
    options = parser.parse_args()
    rows = {}
    for place in (song for corpus in options.corpora for song in find_songs(corpus)):
        song = read_song(place)
        with tempfile.TemporaryDirectory() as scratch:
            result = remix_file(
                Audio(song.mix, song.rate_hz),
                Path(scratch, "remix.wav"),
                vocals_above_lu=options.level,
                separator=options.separator,
            )
            remixed = read_audio(result.path).samples
        found = figures(*song.split("vocals"), remixed, song.rate_hz, options.level)
        found["limiter, dB"] = result.limiter_db
        found["said after, %"] = 100 * result.ride.under_after if result.ride else np.nan
        rows[place.name] = list(found.values())
    rows["mean"] = np.nanmean(list(rows.values()), axis=0).tolist()
    print_table(["", *found], [[name, *cells(row)] for name, row in rows.items()])


if __name__ == "__main__":
    main()
