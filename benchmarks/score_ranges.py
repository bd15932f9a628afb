"""Measure what `remix score` calls usual, and each figure's noise, into `real_mixes.json`.

    python -m benchmarks.score_ranges DATA [--only ranges|noise]

DATA holds the folders that `score_corpus` names: released songs, and songs with true stems.
"""

import argparse
import io
import json
import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from assess import scoring
from assess.hearing.clarity import measure_clarity
from assess.hearing.punch import measure_punch
from assess.scoring.changes import noise_key
from assess.scoring.measures import MEASURES, measures_of
from assess.scoring.spectrum import tone_difference_db
from benchmarks import score_corpus as corpus
from remixer.core.audio import Audio, sample_peak
from remixer.core.blocks import pad_to
from remixer.dsp.resample import resample
from remixer.io.reader import read_audio
from remixer.io.text import write_text

PATH = Path(scoring.__file__).with_name("real_mixes.json")

# A sum of stems has no level of its own, so these come from released songs alone.
_OF_MASTERS = ("integrated_lufs", "range_lu", "true_peak_dbtp", "punch_mean_db", "punch_p95_db")
_LEAST_SONGS = 8
_FREAK_RATIO = 3
_RANGE_S, _NOISE_S = 45, 7


def kinds(song: Audio | dict[str, Audio], **options: Any) -> Iterator[scoring.Score]:
    """Score a song, and again with each other clarity model and with onsets."""
    mix = song if isinstance(song, Audio) else corpus.mixed(song)
    yield (usual := scoring.score(song, **options))
    yield replace(usual, clarity=measure_clarity(mix, model="l3pm"))
    modified, punch = measure_clarity(mix, model="l3pm-modified"), measure_punch(mix, onsets=True)
    yield replace(usual, clarity=modified, punch=punch, onsets=True)


def measure_ranges(data: Path) -> dict[str, Any]:
    found: dict[str, dict[Path, float]] = defaultdict(dict)
    spectra: dict[bool, list[Any]] = {True: [], False: []}
    for path in [*corpus.released_songs(data), *corpus.stem_folders(data)]:
        song = read_audio(path) if path.is_file() else corpus.read_excerpt(path)
        is_released = isinstance(song, Audio)
        spectra[is_released].append(
            corpus.spectrum_of(song if isinstance(song, Audio) else corpus.mixed(song))
        )
        for result in kinds(corpus.middle(song, _RANGE_S) if isinstance(song, Audio) else song):
            for key, measure in measures_of(result).items():
                value = measure.read(result)
                if value is not None and (is_released or key not in _OF_MASTERS):
                    found[key + measure.kind(result)][path] = value
        voice = (result.voice_against_band_lu, result.voice_mur_percent)
        print(path.name, *voice, *(f"{f.check}:{f.severity}:{f.subject}" for f in result.findings))
    return {
        "songs": {"released": len(spectra[True]), "with_stems": len(spectra[False])},
        "ranges": {
            key: asdict(corpus.range_of(list(values.values())))
            for key, values in sorted(found.items())
            if len(values) >= _LEAST_SONGS
        },
        "tone": asdict(corpus.fit_tone(spectra[True], spectra[False])),
    }


def later(audio: Audio) -> Audio:
    """Start 7 ms later, which is no whole number of any meter's frames."""
    return Audio(np.pad(audio.samples, ((round(0.007 * audio.rate_hz), 0), (0, 0))), audio.rate_hz)


def converted(audio: Audio) -> Audio:
    """Go to another rate, and to 16 bits with dither."""
    rate_hz = 48000 if audio.rate_hz == 44100 else 44100
    steps = resample(audio.samples, audio.rate_hz, rate_hz) * 32768
    dither = np.random.default_rng(len(steps)).triangular(-1, 0, 1, steps.shape)
    return Audio((np.rint(steps + dither) / 32768).astype(np.float32), rate_hz)


def coded(audio: Audio) -> Audio:
    """Go through MP3 at 192 kb/s."""
    file, scale = io.BytesIO(), max(sample_peak(audio.samples), 1)
    options = {"compression_level": 0.45, "bitrate_mode": "CONSTANT"}
    soundfile.write(file, audio.samples / scale, audio.rate_hz, format="MP3", **options)
    file.seek(0)
    samples = soundfile.read(file, dtype="float32", always_2d=True)[0]
    return Audio(scale * pad_to(samples, len(audio.samples)), audio.rate_hz)


def measure_noise(data: Path) -> dict[str, Any]:
    """Find each figure's largest change under the three above, with true and estimated stems."""
    largest: dict[str, dict[Path, float]] = defaultdict(lambda: defaultdict(float))

    def note(clip: Path, new: scoring.Score, old: scoring.Score, *, estimated: bool) -> None:
        for key in measures_of(new):
            after, before = MEASURES[key].read(new), MEASURES[key].read(old)
            if after is not None and before is not None:
                name = noise_key(key, new, estimated=estimated)
                change = abs(after - before) / (before if key == "objective" else 1)
                largest[name][clip] = max(largest[name][clip], change)
        assert new.spectrum and old.spectrum
        tone_db = tone_difference_db(new.spectrum.octaves_db(), old.spectrum.octaves_db())
        largest["tone_db"][clip] = max(largest["tone_db"][clip], float(abs(tone_db).max()))

    folders, songs = corpus.stem_folders(data)[:-3:3], corpus.released_songs(data)[:23:2]
    for folder in folders:
        stems = corpus.read_excerpt(folder, _NOISE_S)
        before = list(kinds(stems))
        for change in (later, converted, coded):
            changed = {name: change(stem) for name, stem in stems.items()}
            for new, old in zip(kinds(changed), before, strict=True):
                note(folder, new, old, estimated=False)
    for path in songs:
        song = corpus.middle(read_audio(path), _NOISE_S)
        before = list(kinds(song, separator="builtin"))
        for change in (later, converted, coded):
            for new, old in zip(kinds(change(song), separator="builtin"), before, strict=True):
                note(path, new, old, estimated=True)
    rounded = {}
    for key, by_clip in sorted(largest.items()):
        # One freak, such as a clip whose empty top the dither fills, would silence every verdict.
        fence = _FREAK_RATIO * np.percentile(list(by_clip.values()), 75)
        freaks = {clip.name: round(change, 2) for clip, change in by_clip.items() if change > fence}
        rounded[key] = _rounded_up(max(change for change in by_clip.values() if change <= fence))
        print(key, rounded[key], f"leaving out {freaks}" if freaks else "")
    return {"noise": {"clips": len(folders) + len(songs), "largest_change": rounded}}


def _rounded_up(value: float) -> float:
    """To two significant figures."""
    digits = 1 - math.floor(math.log10(value))
    return float(math.ceil(value * 10**digits) / 10**digits)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--only", choices=["ranges", "noise"])
    arguments = parser.parse_args()
    for name, measure in (("ranges", measure_ranges), ("noise", measure_noise)):
        if arguments.only in (None, name):
            part = measure(arguments.data)
            text = json.dumps(json.loads(PATH.read_text(encoding="utf-8")) | part, indent=1)
            # Each list of numbers goes on one line.
            write_text(PATH, re.sub(r"\[[^][{}]*\]", lambda m: " ".join(m[0].split()), text) + "\n")


if __name__ == "__main__":
    main()
