"""Remixes through what release `fb563a4` offered, whose samples `sounds.npz` has from that release.

Run as a script, with that release first on the path, to record them again.
"""

import tempfile
from pathlib import Path

import numpy as np
import soundfile as sf

from assess import unmask
from remixer import Audio, Audition, remix, remix_file, separate
from tests.fixtures.songs import BandSeparator, _stems

RATE_HZ = 16000
RECORD = Path(__file__).with_name("sounds.npz")
PARTS = _stems(2, RATE_HZ)
SONG = Audio(sum(PARTS.values()), RATE_HZ)
LOUD = Audio(np.clip(5 * SONG.samples, -1, 1), RATE_HZ)
STEMS = {name: Audio(part, RATE_HZ) for name, part in PARTS.items()}
TRACKS = dict(zip(["Lead Vox", "Kick", "bass", "Gtr"], STEMS.values(), strict=True))


def estimated(song=SONG, **options):
    return lambda: remix(song, separator=BandSeparator(), **options).samples


def own(stems=STEMS, **options):
    return lambda: remix(SONG, stems=stems, **options).samples


def written(name, **options):
    def write():
        with tempfile.TemporaryDirectory() as folder:
            sf.write(song := Path(folder, "song.wav"), LOUD.samples * 0.999, RATE_HZ, "PCM_24")
            result = remix_file(song, Path(folder, name), separator=BandSeparator(), **options)
            return sf.read(result.path)[0]

    return write


def by_network(version, stem):
    """A small network that the release with that format made."""
    network = Path(__file__).with_name(f"network-v{version}.onnx")
    # In a band with no sound, the phase that a network hears would be rounding noise.
    mix = sum(_stems(1).values()) + np.random.default_rng(0).normal(0, 0.01, (44100, 2))
    song = Audio(mix - mix.mean(axis=0), 44100)
    return lambda: separate(song, separator=network)[stem].samples


def previewed():
    with Audition(LOUD, separator=BandSeparator()) as audition:
        gains = audition.preview({"vocals": 9, "bass": -3}, exact=True).stem_gains
        return sum(gain * audition.read(0, 10**6, name) for name, gain in gains.items())


def unmasked(source, live_eq=None):
    squeeze = unmask.Dynamics(threshold_db=-30, ratio=3, attack_s=0.01, release_s=0.1)
    bell = unmask.Bell(900, -4, 1.5)
    settings = unmask.Settings(
        live_eq=live_eq,
        tracks={"vocals": unmask.Strip(input_gain_db=2, eq=(bell,), compressor=squeeze, gain_db=5)},
        groups={"low": unmask.Group(("drums", "bass"), unmask.Strip(compressor=squeeze))},
        output_gain_db=-1,
    )
    return lambda: unmask.unmask(source, settings=settings, separator=BandSeparator()).mix().samples


SOUNDS = {
    "voice up": estimated(vocals_db=6),
    "voice muted": estimated(vocals_db="mute"),
    "band down": estimated(accompaniment_db=-6, loudness="off"),
    "three faders": estimated(vocals_db=3, drums_db=-9, other_db=2),
    "not compensated": estimated(bass_db=4, compensate=False),
    "voice at a level": estimated(vocals_at_lu=9, drums_db=2),
    "loudness set": estimated(vocals_db=2, loudness=-9),
    "loud master": estimated(LOUD, vocals_db=9),
    "passage": estimated(vocals_db=6, from_s=0.5, to_s=1.5, loudness="off"),
    "passage at a loudness": estimated(vocals_db=6, from_s=0.5, loudness=-25),
    "filter": estimated(vocals_db=3, stem_filters=lambda *_: {"accompaniment": np.tanh}),
    "room": estimated(vocals_db=3, stem_filters=unmask.make_room),
    "own stems": own(drums_db=6, accompaniment_db=-3),
    "own tracks": own(TRACKS, vocals_db=2, gains_db={"kick": "mute", "gtr": 5}),
    "own voice at a level": own(vocals_at_lu=-2),
    "wav": written("out.wav", vocals_db=6),
    "flac": written("out.flac", other_db=-6, loudness=-20),
    "preview": previewed,
    "network of version 1": by_network(1, "vocals"),
    "network of version 2": by_network(2, "bass"),
    "settings on tracks": unmasked(STEMS),
    "settings on a song": unmasked(LOUD),
    "live equaliser": unmasked(STEMS, unmask.LiveEq()),
}


def thinned(samples):
    return np.asarray(samples[::61], np.float32)


if __name__ == "__main__":
    np.savez_compressed(RECORD, **{name: thinned(make()) for name, make in SOUNDS.items()})
