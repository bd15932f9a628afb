"""A live remix beside the file's, on songs with true stems.

python -m benchmarks.live_quality data/songs data/more-songs

The SDR is against the remix of the true stems, scaled to fit. The load is the processor's time
over the song's. With `--above`, the figures are those of `voice_riding`.
"""

import argparse
import time
import warnings
from collections import defaultdict
from pathlib import Path

import numpy as np
import pyloudnorm

from assess.corpus import find_songs, read_song
from benchmarks.voice_riding import cells, figures
from cli.terminal import print_table
from remixer import Audio, Live, Recipe, remix
from remixer.core.audio import Samples


def remixed(song: Audio, recipe: Recipe, delay_ms: float | None) -> tuple[Samples, float]:
    """With its load. With no delay, as a file."""
    live = delay_ms and Live(
        recipe, rate_hz=song.rate_hz, channels=song.channels, delay_s=delay_ms / 1000
    )
    start_s = time.process_time()
    blocks = [live.process(song), live.flush()] if live else [remix(song, recipe=recipe).samples]
    return np.concatenate(blocks), (time.process_time() - start_s) / song.duration_s


def boost_figures(voice: Samples, band: Samples, made: Samples, rate_hz: int) -> dict[str, float]:
    sides, result = np.c_[voice.ravel(), band.ravel()].astype(float), made.ravel().astype(float)
    ideal = sides @ [10 ** (6 / 20), 1]
    ideal *= ideal @ result / (ideal @ ideal)
    lufs = pyloudnorm.Meter(rate_hz, "DeMan").integrated_loudness
    return {
        "boost, dB": 20 * np.log10(np.divide(*np.linalg.lstsq(sides, result)[0])),
        "SDR, dB": 10 * np.log10(ideal @ ideal / np.sum((result - ideal) ** 2)),
        "loudness error, LU": abs(lufs(made) - lufs(voice + band)),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpora", type=Path, nargs="+", help="folders of songs with true stems")
    parser.add_argument("--above", type=float, metavar="LU", help="ride the voice, instead")
    parser.add_argument("--delays", type=float, nargs="*", default=[300, 120], metavar="MS")
    options = parser.parse_args()
    strip = {"gain_db": 6} if options.above is None else {"above_lu": options.above}
    recipe, rows = Recipe.from_dict({"stems": {"vocals": strip}}), defaultdict(list)
    for place in (song for corpus in options.corpora for song in find_songs(corpus)):
        song = read_song(place)
        for delay_ms in (None, *options.delays):
            made, load = remixed(Audio(song.mix, song.rate_hz), recipe, delay_ms)
            voice, band = song.split("vocals")
            if options.above is None:
                found = boost_figures(voice, band, made, song.rate_hz)
            else:
                found = figures(voice, band, made, song.rate_hz, options.above)
            rows[f"{delay_ms:g} ms" if delay_ms else "file"].append([*found.values(), load])
    warnings.filterwarnings("ignore", "Mean of empty slice")
    means = [[name, *cells(np.nanmean(each, axis=0))] for name, each in rows.items()]
    print_table([f"mean of {len(rows['file'])}", *found, "load"], means)


if __name__ == "__main__":
    main()
