"""Whether an EQ or a de-esser on the estimated voice does to the true voice what was asked.

python -m benchmarks.strip_delivery CORPUS...

A corpus has a folder for each song, holding its true stems.
"""

import argparse
import logging
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from assess.corpus import TrueStems, find_songs, read_song
from benchmarks.separator_quality import Replay
from cli.terminal import print_table
from remixer import Audio, Recipe, Separator, load_separator, remix, separate
from remixer.dsp.stft import stft

_SIZE = 1024


def figures(song: TrueStems, separator: Separator) -> Iterator[tuple[str, float]]:
    mix = Audio(song.mix, song.rate_hz)
    replay = Replay(separator, separate(mix, separator=separator, stems=["vocals"]))
    hz = np.fft.rfftfreq(_SIZE, 1 / song.rate_hz)
    voice, band = (stft(x.T, size=_SIZE, hop=_SIZE // 2) for x in song.split("vocals"))

    def moved_db(strip: dict[str, Any], compensate: bool, cells: Any) -> float:
        """The true voice against the band, in some cells of the spectrogram."""
        recipe = Recipe.from_dict({"stems": {"vocals": strip}, "compensate": compensate})
        made = remix(mix, recipe=recipe, separator=replay, loudness="off").samples
        *parts, result = (
            x[:, cells].ravel() for x in (voice, band, stft(made.T, size=_SIZE, hop=_SIZE // 2))
        )
        alpha, beta = np.abs(np.linalg.lstsq(np.stack(parts, axis=1), result)[0])
        return float(20 * np.log10(alpha / beta))

    power = np.square(np.abs(voice)).sum(axis=0)
    treble_share = power[:, hz > 4000].sum(axis=1) / (power.sum(axis=1) + 1e-12)
    is_sung = power.sum(axis=1) > power.sum(axis=1).mean() / 100
    for label, compensate in (("", True), (", --no-compensate", False)):
        for centre_hz, gain_db in ((3000, 6), (3000, -6), (300, 6)):
            there = np.broadcast_to(np.abs(np.log2((hz + 1) / centre_hz)) < 1 / 6, power.shape)
            strip = {"eq": [{"frequency_hz": centre_hz, "gain_db": gain_db, "q": 1}]}
            yield f"{centre_hz} Hz {gain_db:+} dB{label}", moved_db(strip, compensate, there)
        for sound, frames in (("sibilants", treble_share > 0.6), ("vowels", treble_share < 0.05)):
            if (cells := (frames & is_sung)[:, None] & (hz > 5000) & (hz < 10_000)).any():
                moved = moved_db({"de_ess_db": 6}, compensate, cells)
                yield f"de-ess 6 dB, 5 to 10 kHz of {sound}{label}", moved


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpora", type=Path, nargs="+", help="folders of songs with true stems")
    logging.disable(logging.WARNING)
    columns, separator = defaultdict(list), load_separator()
    for place in (song for corpus in parser.parse_args().corpora for song in find_songs(corpus)):
        for name, value in figures(read_song(place), separator):
            columns[name].append(value)
    summaries = (np.mean, np.median, np.min, np.max)
    rows = [
        [name, len(values), *(f"{summary(values):.1f}" for summary in summaries)]
        for name, values in sorted(columns.items())
    ]
    print_table(["dB", "clips", "mean", "median", "least", "most"], rows)


if __name__ == "__main__":
    main()
