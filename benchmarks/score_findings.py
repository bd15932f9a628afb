"""How often `remix score` names a fault that was put into a released song, and how often it errs.

    python -m benchmarks.score_findings DATA

Each song's middle 45 s is judged by a tone model that was fitted without any song of its artist.
"""

import argparse
from collections import Counter
from collections.abc import Callable
from pathlib import Path

import numpy as np

from assess.scoring.checks.damage import waveform_findings
from assess.scoring.checks.stereo import mix_findings
from assess.scoring.checks.tone import tone_findings
from assess.scoring.measurements import Finding
from assess.scoring.real_mixes import ToneModel
from assess.scoring.waveform import WaveformMeter
from benchmarks import score_corpus as corpus
from cli.terminal import print_table
from remixer.core.audio import Audio, Samples
from remixer.core.speakers import usual_layout
from remixer.dsp.biquad import Biquad, peaking_sos
from remixer.io.reader import read_audio

Fault = Callable[[Samples, int], Samples]


def clipped(samples: Samples, _: int) -> Samples:
    level = np.quantile(np.abs(samples[::7]), 0.96)
    return np.asarray(np.clip(samples, -level, level))


def in_waveform(audio: Audio, _: ToneModel) -> list[Finding]:
    meter = WaveformMeter(audio.rate_hz)
    meter.push(audio.samples.T)
    return list(waveform_findings(meter.finish(), usual_layout(audio.channels)))


def in_spectrum(audio: Audio, tone: ToneModel) -> list[Finding]:
    spectrum = corpus.spectrum_of(audio)
    return [*mix_findings(spectrum), *tone_findings(spectrum, tone)]


def muddied(samples: Samples, rate_hz: int) -> Samples:
    return Biquad(peaking_sos(300, 9, 1, rate_hz), single=True).process(samples)


# Each fault, the checks that look for it, and the words that name it.
FAULTS: dict[str, tuple[Fault, Callable[[Audio, ToneModel], list[Finding]], str]] = {
    "one channel inverted": (
        lambda x, _: x * np.array([1, -1], np.float32),
        in_spectrum,
        "opposite polarity",
    ),
    "one channel silent": (
        lambda x, _: x * np.array([1, 0], np.float32),
        in_waveform,
        "channel is silent",
    ),
    "DC offset of 0.05": (lambda x, _: x + np.float32(0.05), in_waveform, "DC offset"),
    "4% of samples clipped": (clipped, in_waveform, "Clipping"),
    "+9 dB at 300 Hz, Q 1": (muddied, in_spectrum, "more at 200 to 400 Hz"),
}
FIVE_CHECKS = ("polarity", "silent-channel", "dc-offset", "clipping", "tone")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    paths = corpus.released_songs(data)
    spectra = {path: corpus.spectrum_of(read_audio(path)) for path in paths}
    folders = corpus.stem_folders(data)
    others = [corpus.spectrum_of(corpus.mixed(corpus.read_excerpt(path))) for path in folders]
    dither = np.random.default_rng(0).triangular(-1, 0, 1, (45 * 48000, 2)).astype(np.float32)

    named: Counter[tuple[str, bool]] = Counter()
    for path in paths:
        artist = path.name[:8]  # Files are named for their artists first.
        tone = corpus.fit_tone([s for p, s in spectra.items() if p.name[:8] != artist], others)
        song = corpus.middle(read_audio(path), 45)
        as_released = [*in_waveform(song, tone), *in_spectrum(song, tone)]
        alarms = [found for found in as_released if found.check in FIVE_CHECKS]
        named["as released", False] += bool(alarms)
        print(path.name, *(found.text[:60] for found in alarms), flush=True)
        for name, (fault, checks, words) in FAULTS.items():
            faulty = fault(song.samples, song.rate_hz)
            quiet = np.rint(faulty * np.float32(3276.8) + dither[: len(faulty)]) / 32768
            for is_quiet, samples in ((False, faulty), (True, quiet)):
                found = checks(Audio(samples.astype(np.float32), song.rate_hz), tone)
                named[name, is_quiet] += any(words in each.text for each in found)
    rows = [[name, named[name, False], named[name, True]] for name in FAULTS]
    rows.append(["none: any of these five findings", named["as released", False], None])
    print_table([f"Fault, of {len(paths)} songs", "Named", "20 dB down, in 16 bits"], rows)


if __name__ == "__main__":
    main()
