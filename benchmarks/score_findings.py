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
from assess.scoring.checks.dropout import dropout_findings
from assess.scoring.checks.stereo import mix_findings
from assess.scoring.checks.tone import tone_findings
from assess.scoring.checks.treble import treble_findings
from assess.scoring.envelopes import EnvelopeMeter, Envelopes
from assess.scoring.gaps import GapMeter
from assess.scoring.measurements import Finding
from assess.scoring.real_mixes import ToneModel
from assess.scoring.tracks import find_voice
from assess.scoring.waveform import WaveformMeter
from benchmarks import score_corpus as corpus
from benchmarks.mistakes import clipped, silenced
from cli.terminal import print_table
from remixer.core.audio import Audio, Samples
from remixer.core.speakers import usual_layout
from remixer.dsp.downmix import to_ears
from remixer.dsp.equaliser import Band, Equaliser
from remixer.io.reader import read_audio

Fault = Callable[[Samples, int], Samples]


def in_waveform(audio: Audio, _: ToneModel) -> list[Finding]:
    meter = WaveformMeter(audio.rate_hz)
    meter.push(audio.samples.T)
    return list(waveform_findings(meter.finish(), usual_layout(audio.channels)))


def in_spectrum(audio: Audio, tone: ToneModel) -> list[Finding]:
    spectrum = corpus.spectrum_of(audio)
    return [*mix_findings(spectrum), *tone_findings(spectrum, tone)]


def envelopes_of(audio: Audio) -> Envelopes:
    meter = EnvelopeMeter(audio.rate_hz)
    meter.push(to_ears(audio.samples).T)
    return meter.finish()


def in_treble(audio: Audio, _: ToneModel) -> list[Finding]:
    return list(treble_findings(envelopes_of(audio)))


def in_gaps(audio: Audio, _: ToneModel) -> list[Finding]:
    meter = GapMeter(audio.rate_hz)
    meter.push(audio.samples.T)
    return list(dropout_findings(meter.finish()))


def bell(frequency_hz: float, gain_db: float) -> Fault:
    return lambda x, rate_hz: Equaliser([Band(frequency_hz, gain_db, 1)], rate_hz).process(x)


def with_dropout(samples: Samples, rate_hz: int) -> Samples:
    return silenced(samples, 0.5, 0.5 + 0.1 * rate_hz / len(samples))


def print_voices(folders: list[Path]) -> None:
    """The same for treble in a voice alone, judged with true stems."""
    faults = {
        "none": (bell(3500, 0), ["harshness", "sibilance"]),
        "+9 dB at 3.5 kHz": (bell(3500, 9), ["harshness"]),
        "+12 dB at 7.5 kHz": (bell(7500, 12), ["sibilance"]),
    }
    named: Counter[str] = Counter()
    for stems in map(corpus.read_excerpt, folders):
        if (name := find_voice(stems)) and (voice := stems[name]).samples.any():
            named["voices"] += 1
            for label, (fault, checks) in faults.items():
                changed = Audio(fault(voice.samples, voice.rate_hz), voice.rate_hz)
                mix = corpus.mixed(stems | {name: changed})
                found = treble_findings(envelopes_of(mix), envelopes_of(changed))
                named[label] += any(each.check in checks for each in found)
    print_table([f"Fault, of {named['voices']} voices", "Named"], [[n, named[n]] for n in faults])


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
    "4% of samples clipped": (lambda x, _: clipped(x, 0.04), in_waveform, "Clipping"),
    "+9 dB at 300 Hz, Q 1": (bell(300, 9), in_spectrum, "more at 200 to 400 Hz"),
    "+9 dB at 3.5 kHz, Q 1": (bell(3500, 9), in_treble, "sound harsh"),
    "+12 dB at 7.5 kHz, Q 1": (bell(7500, 12), in_treble, "Sibilants"),
    "a dropout of 100 ms": (with_dropout, in_gaps, "drops out"),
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
        song = corpus.middle(whole := read_audio(path), 45)
        newer = [*in_treble(whole, tone), *in_gaps(whole, tone)]
        named["whole", False] += bool(newer)
        as_released = [*in_waveform(song, tone), *in_spectrum(song, tone)]
        alarms = [found for found in as_released if found.check in FIVE_CHECKS]
        named["as released", False] += bool(alarms)
        print(path.name, *(found.text[:60] for found in alarms + newer), flush=True)
        for name, (fault, checks, words) in FAULTS.items():
            faulty = fault(song.samples, song.rate_hz)
            quiet = np.rint(faulty * np.float32(3276.8) + dither[: len(faulty)]) / 32768
            for is_quiet, samples in ((False, faulty), (True, quiet)):
                found = checks(Audio(samples.astype(np.float32), song.rate_hz), tone)
                named[name, is_quiet] += any(words in each.text for each in found)
    rows = [[name, named[name, False], named[name, True]] for name in FAULTS]
    rows.append(["none: any of the first five findings", named["as released", False], None])
    rows.append(["none, whole song: treble or dropout", named["whole", False], None])
    print_table([f"Fault, of {len(paths)} songs", "Named", "20 dB down, in 16 bits"], rows)
    print_voices(folders)


if __name__ == "__main__":
    main()
