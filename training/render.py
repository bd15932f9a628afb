"""Renders composed pieces as drums, bass and other: FluidSynth, then amplifiers and a mix."""

import math
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import mido
import numpy as np
from numpy.random import Generator
from scipy.signal import butter, sosfilt

from remixer.core.audio import Samples, to_mono
from remixer.core.errors import RemixError
from remixer.separators.features import RATE_HZ
from training import effects, packages
from training.compose import PIECE_S, Part, random_groove, random_parts
from training.drums import drum_track
from training.library import store
from training.strings import plucked
from training.synth_bass import synth_bass

_PIECES = 900
_BATCH = 30  # Pieces to one start of the synthesiser.
_SLOT_S = PIECE_S + 0.25
_TICKS_PER_S = 960  # MIDI's default tempo, at 480 ticks a beat.
_ELECTRIC_GUITARS = range(26, 31)
_SYNTH_BASS = 39  # This program is played by `synth_bass` instead.


def _events(rng: Generator, part: Part) -> Iterator[tuple[float, mido.Message]]:
    yield 0, mido.Message("program_change", program=part.program)
    yield 0, mido.Message("pitchwheel", pitch=int(rng.normal(0, 250)))
    for note in part.notes:
        end_s = min(note.start_s + note.length_s, PIECE_S)
        yield note.start_s, mido.Message("note_on", note=note.key, velocity=note.velocity)
        yield end_s, mido.Message("note_off", note=note.key)
        if part.bends:
            scoop, vibrato = 8000 * (rng.random() < 0.3), rng.uniform(0, 1500)
            for time_s in np.arange(0, end_s - note.start_s, 0.015):
                wobble = vibrato * min(3 * time_s, 1) * np.sin(35 * time_s)
                bend = int(max(wobble - scoop * np.exp(-time_s / 0.06), -8192))
                yield note.start_s + time_s, mido.Message("pitchwheel", pitch=bend)
    yield PIECE_S + 0.1, mido.Message("control_change", control=120)  # All sound off.


def synthesised(rng: Generator, parts: list[Part], font: Path) -> list[Samples]:
    """Each part's sound, `PIECE_S` long."""
    if not shutil.which("fluidsynth"):
        raise RemixError("rendering needs FluidSynth: apt-get install fluidsynth")
    track, now = mido.MidiTrack(), 0
    for slot, part in enumerate(parts):
        for time_s, message in sorted(_events(rng, part), key=lambda event: event[0]):
            tick = round((slot * _SLOT_S + time_s) * _TICKS_PER_S)
            track.append(message.copy(time=tick - now))
            now = tick
    with tempfile.TemporaryDirectory() as folder:
        score, sound = Path(folder, "parts.mid"), Path(folder, "parts.raw")
        mido.MidiFile(tracks=[track]).save(score)
        options = f"-niq -R 0 -C 0 -r {RATE_HZ} -T raw -O float -o synth.dynamic-sample-loading=1"
        subprocess.run(["fluidsynth", *options.split(), "-F", sound, font, score], check=True)
        samples = np.fromfile(sound, np.float32).reshape(-1, 2)
    starts = [round(slot * _SLOT_S * RATE_HZ) for slot in range(len(parts))]
    return [effects.unit_level(samples[s : s + int(PIECE_S * RATE_HZ)]) for s in starts]


def _band_passed(mono: Samples, low_hz: float, high_hz: float) -> Samples:
    sos = butter(2, [low_hz, high_hz], "bandpass", fs=RATE_HZ, output="sos")
    return effects.unit_level(sosfilt(sos, mono).astype(np.float32))


def _amplified(rng: Generator, mono: Samples, most_drive_db: float) -> Samples:
    """An overdriven amplifier, and a cabinet with random resonances."""
    tightened = _band_passed(mono, rng.uniform(100, 500), 6000)
    driven = effects.saturated(rng, tightened, -6, most_drive_db)
    cabinet = rng.standard_normal((400, 1), dtype=np.float32) * 0.12
    cabinet *= np.exp(np.linspace(0, -6, 400, dtype=np.float32))[:, None]
    cabinet[0] = 1
    heard = effects.convolved(driven, cabinet)[:, 0]
    boom_hz = rng.uniform(90, 170)
    boom = _band_passed(heard, boom_hz, 1.5 * boom_hz) * effects.random_gain(rng, -22, -1)
    return effects.unit_level(_band_passed(heard, 85, rng.uniform(2500, 5500)) + boom)


def _instrument(rng: Generator, role: str, part: Part, sampled: Samples) -> Samples:
    """The sound font's playing of a part, or a model's, and through an amplifier if it has one."""
    if role == "bass" and part.program == _SYNTH_BASS:
        return effects.panned(synth_bass(rng, part), 0)
    if role == "bass" and rng.random() < 0.55:
        return effects.panned(plucked(rng, part), 0)
    if part.program not in _ELECTRIC_GUITARS or rng.random() < 0.25:
        return sampled
    modelled = role != "lead" and rng.random() < 0.4
    dry = plucked(rng, part, palm_muted=rng.uniform(-0.5, 1)) if modelled else to_mono(sampled)
    return effects.panned(_amplified(rng, dry, 30), 0)


def _bass_track(rng: Generator, sound: Samples) -> Samples:
    mono = _band_passed(to_mono(sound), rng.uniform(20, 55), 300 * 2 ** rng.uniform(0, 4.5))
    if rng.random() < 0.35:
        mono += _amplified(rng, to_mono(sound), 15) * effects.random_gain(rng, -20, -5)
    return effects.panned(effects.compressed(rng, mono, 0.85), 0)


def _other_track(rng: Generator, sounds: dict[str, Samples]) -> Samples:
    width = rng.uniform(0, 1) ** 0.5
    places = {"left": -width, "right": width, "keys": 0, "lead": rng.normal(0, 0.3)}
    plays = rng.random(4) < [0.8, 0.65, 0.45, 0.25]
    plays[rng.integers(3)] |= not plays.any()
    track = np.zeros_like(sounds["keys"])
    for role in np.array(list(places))[plays]:
        sound = (
            sounds[role] if role == "keys" else effects.panned(to_mono(sounds[role]), places[role])
        )
        track += effects.unit_level(sound) * effects.random_gain(rng, -7, 0)
    room = effects.convolved(to_mono(track), effects.room_response(rng, echo_chance=0.2))
    return effects.unit_level(track + room * effects.random_gain(rng, -24, -5))


def prepare_rendered(grooves: Path, package_folder: Path, library: Path, share: float) -> None:
    """Add the kinds `rendered-parts` and `lead` to a library: this share of the usual pieces."""
    folders = {name: packages.unpacked(name, package_folder) for name in packages.INSTRUMENTS}
    fonts = [path for folder in folders.values() for path in folder.rglob("*.sf2")]
    count = math.ceil(_PIECES * min(share, 1))
    for first in range(0, count, _BATCH):
        size = min(_BATCH, count - first)
        if (library / "rendered-parts" / f"{first + size - 1}.npy").exists():
            continue
        rng = np.random.default_rng(first)
        beats = [random_groove(rng, grooves) for _ in range(size)]
        pieces = [random_parts(rng, groove) for groove in beats]
        played = {
            role: synthesised(
                rng, [piece[role] for piece in pieces], fonts[rng.integers(len(fonts))]
            )
            for role in pieces[0]
        }
        for index, (groove, parts) in enumerate(zip(beats, pieces, strict=True)):
            sounds = {
                role: _instrument(rng, role, part, played[role][index])
                for role, part in parts.items()
            }
            drums = drum_track(rng, groove, folders["hydrogen-drumkits"])
            stems = [drums, _bass_track(rng, sounds["bass"]), _other_track(rng, sounds)]
            name = f"{first + index}.npy"
            store(library / "lead" / name, to_mono(sounds["lead"])[:, None])
            store(library / "rendered-parts" / name, np.hstack(stems))
