"""How well a separator separates, and whether `remix` delivers the gain that was asked for.

python -m benchmarks.separator_quality CORPUS...

A corpus has a folder for each song, holding its true stems.
"""

import argparse
import logging
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from assess.corpus import TrueStems, find_songs, read_song
from assess.separation import clip_sdr
from cli.terminal import print_table
from remixer import Audio, Separator, load_separator, remix, separate
from remixer.core.audio import Samples, db_to_gain

GAINS_DB = {"vocals": (-6, 6, 12), "drums": (-6, 6), "bass": (-6, 6)}
_COMPENSATION = (("", True), (", --no-compensate", False))


class Replay:
    """A separator's estimates of one song, so that each gain does not run it again."""

    def __init__(self, separator: Separator, estimates: dict[str, Audio]) -> None:
        self.name, self.stems, self.licence = separator.name, tuple(estimates), separator.licence
        self.error_scales = getattr(separator, "error_scales", {})
        self.residue_weights = getattr(separator, "residue_weights", {})
        self._estimates = {name: stem.samples for name, stem in estimates.items()}

    def separate(
        self, blocks: Iterable[Samples], rate_hz: int, stems: Sequence[str]
    ) -> Iterator[dict[str, Samples]]:
        yield self._estimates


def _delivered_db(made: Samples, target: Samples, rest: Samples) -> float:
    parts = np.stack([target.ravel(), rest.ravel()], axis=1)
    alpha, beta = np.linalg.lstsq(parts, made.ravel())[0]
    return float(20 * np.log10(max(alpha / beta, 1e-3)))


def _karaoke_figures(song: TrueStems, replay: Replay) -> Iterator[tuple[str, float]]:
    vocals, band = song.split("vocals")
    mix = Audio(song.mix, song.rate_hz)
    for label, compensate in _COMPENSATION:
        made = remix(mix, vocals_db="mute", separator=replay, compensate=compensate, loudness="off")
        yield f"vocals mute{label}: voice left", _delivered_db(made.samples, vocals, band)
        yield f"vocals mute{label}: band's SDR", clip_sdr(band, made.samples)


def _remix_figures(song: TrueStems, stem: str, replay: Replay) -> Iterator[tuple[str, float]]:
    """Of the finished remix: loudness matching and the limiter are included."""
    target, rest = song.split(stem)
    for gain_db in GAINS_DB.get(stem, ()):
        true = rest + np.float32(db_to_gain(gain_db)) * target
        for label, compensate in _COMPENSATION:
            made = remix(
                Audio(song.mix, song.rate_hz),
                gains_db={stem: gain_db},
                separator=replay,
                compensate=compensate,
            ).samples
            delivered_db = _delivered_db(made, target, rest)
            asked = f"{stem} {gain_db:+} dB{label}"
            yield f"{asked}: delivered", delivered_db
            yield f"{asked}: error", abs(delivered_db - gain_db)
            yield f"{asked}: remix SDR", clip_sdr(true, made * (true.std() / made.std()))


def figures(song: TrueStems, separator: Separator) -> Iterator[tuple[str, float]]:
    names = [name for name in song.stems if name != "accompaniment"]
    found = separate(Audio(song.mix, song.rate_hz), separator=separator, stems=names)
    for name in names:
        yield f"{name}: SDR", clip_sdr(song.stems[name], found[name].samples)
        yield from _remix_figures(song, name, Replay(separator, found))
    yield from _karaoke_figures(song, Replay(separator, found))


def lone_figures(song: TrueStems, separator: Separator) -> Iterator[tuple[str, float]]:
    def vocals_of(samples: Samples) -> Samples:
        audio = Audio(samples, song.rate_hz)
        return separate(audio, separator=separator, stems=["vocals"])["vocals"].samples

    vocals, band = song.split("vocals")
    yield "the voice alone: SDR", clip_sdr(vocals, vocals_of(vocals))
    yield "the band alone: SDR", clip_sdr(band, band - vocals_of(band))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpora", type=Path, nargs="+", help="folders of songs with true stems")
    parser.add_argument("--separator", default="builtin")
    parser.add_argument("--weights", type=Path)
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    separator = load_separator(options.separator, weights=options.weights)
    columns, songs = defaultdict(list), []
    for place in (song for corpus in options.corpora for song in find_songs(corpus)):
        song = read_song(place)
        found = dict([*figures(song, separator), *lone_figures(song, separator)])
        for name, value in found.items():
            columns[name].append(value)
        sdrs = [found.get(f"{stem}: SDR") for stem in ("vocals", "drums", "bass", "other")]
        songs.append([place.name, *(None if sdr is None else f"{sdr:.2f}" for sdr in sdrs)])
    print_table(["SDR, dB", "vocals", "drums", "bass", "other"], songs)
    summaries = (np.mean, np.median, np.min, np.max)
    rows = [
        [name, len(values), *(f"{summary(values):.2f}" for summary in summaries)]
        for name, values in columns.items()
    ]
    print_table(["dB", "clips", "mean", "median", "least", "most"], rows, title=" ")


if __name__ == "__main__":
    main()
