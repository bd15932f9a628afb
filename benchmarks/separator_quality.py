"""How well a separator separates, and whether `remix` delivers the gain that was asked for.

python -m benchmarks.separator_quality ../shared/data/songs ../shared/data/four-stems
"""

import argparse
import logging
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from assess.bench.balance import Balance
from assess.corpus import TrueStems, find_songs, read_song
from assess.separation.ratios import inner, ratio_db
from remixer import Audio, Separator, load_separator, remix, separate
from remixer.core.audio import Samples

GAINS_DB = (-6, 6, 12)


def _level_db(samples: Samples, against: Samples) -> float:
    return float(ratio_db(inner(samples, samples), inner(against, against)))


def _remix_figures(song: TrueStems, separator: Separator) -> Iterator[tuple[str, float]]:
    """Of the finished remix: loudness matching and the limiter are included."""
    vocals, band = song.split("vocals")
    mix = Audio(song.mix, song.rate_hz)
    for gain_db in GAINS_DB:
        true = song.mix + (10 ** (gain_db / 20) - 1) * vocals
        for label, compensate in (("", True), (", --no-compensate", False)):
            made = remix(mix, vocals_db=gain_db, separator=separator, compensate=compensate).samples
            delivered_db = Balance(vocals, band, np.zeros_like(made), made).score(0).delivered_db
            levelled = made * np.float32(10 ** (_level_db(true, made) / 20))
            yield f"{gain_db:+} dB: delivered{label}", delivered_db
            yield f"{gain_db:+} dB: error{label}", abs(delivered_db - gain_db)
            yield f"{gain_db:+} dB: remix SDR{label}", _level_db(true, levelled - true)


def figures(song: TrueStems, separator: Separator) -> Iterator[tuple[str, float]]:
    def estimate(samples: Samples, stem: str) -> Samples:
        audio = Audio(samples, song.rate_hz)
        return separate(audio, separator=separator, stems=[stem])[stem].samples

    for stem, true in song.stems.items():
        yield f"{stem} SDR", _level_db(true, estimate(song.mix, stem) - true)
    vocals, band = song.split("vocals")
    yield "vocal SDR of the voice alone", _level_db(vocals, estimate(vocals, "vocals") - vocals)
    yield "vocals found in the band alone", _level_db(estimate(band, "vocals"), band)
    yield from _remix_figures(song, separator)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpora", type=Path, nargs="+", help="folders of songs with true stems")
    parser.add_argument("--separator", default="builtin")
    parser.add_argument("--weights", type=Path)
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    separator = load_separator(options.separator, weights=options.weights)
    for corpus in options.corpora:
        rows, songs = defaultdict(list), find_songs(corpus)
        for song in songs:
            for name, value in figures(read_song(song), separator):
                rows[name].append(value)
        print(f"{corpus}, in dB: the median, then {', '.join(song.name for song in songs)}")
        for name, values in rows.items():
            each = "".join(f"{value:6.1f}" for value in values)
            print(f"  {name:<36}{np.median(values):7.2f}  {each}")


if __name__ == "__main__":
    main()
