"""Makes `song.flac`: a synthetic voice (eSpeak NG, given a tune by Praat) over a MIDI band.

    python -m examples.make_song /usr/share/sounds/sf2/FluidR3_GM.sf2

It needs the [train] extra, and the programs espeak-ng and fluidsynth.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import mido
import numpy as np
import parselmouth
from parselmouth.praat import call

from remixer.core.audio import Audio, Samples, db_to_gain, to_mono
from remixer.core.blocks import pad_to
from remixer.io.metering import normalise
from remixer.io.writer import write_audio
from training import effects
from training.prepare import decoded

RATE_HZ = 44100
BEAT_S = 0.6
LENGTH = int(17 * BEAT_S * RATE_HZ)
CHORDS = [(48, 52, 55), (45, 48, 52), (41, 45, 48), (43, 47, 50), (48, 52, 55)]
# Word, MIDI key, beats.
TUNE = [
    ("turn", 55, 1), ("my", 57, 0.5), ("voice", 60, 1.5), ("up", 59, 1),
    ("let", 57, 0.5), ("me", 55, 0.5), ("shine", 52, 2), ("", 0, 1),
    ("keep", 53, 1), ("the", 55, 0.5), ("band", 57, 1.5), ("as", 60, 1),
    ("loud", 59, 1.5), ("and", 62, 1), ("fine", 60, 2.5),
]  # fmt: skip


def sung(word: str, key: int, length_s: float, scratch: Path) -> Samples:
    path = scratch / "word.wav"
    subprocess.run(["espeak-ng", "-v", "en-us", "-s", "110", "-z", "-w", path, word], check=True)
    spoken = parselmouth.Sound(to_mono(decoded(path)).astype(np.float64), RATE_HZ)
    manipulation = call(spoken, "To Manipulation", 0.01, 60, 300)
    stretch = length_s / spoken.duration
    durations = call("Create DurationTier", "held", 0, spoken.duration)
    call(durations, "Add point", 0, stretch)
    pitches = call("Create PitchTier", "note", 0, spoken.duration)
    for time_s in np.arange(0, length_s, 0.01):
        bend = 0.35 * min(2 * time_s, 1) * np.sin(34 * time_s) - 1.2 * np.exp(-time_s / 0.08)
        call(pitches, "Add point", time_s / stretch, 440 * 2 ** ((key + bend - 69) / 12))
    call([manipulation, durations], "Replace duration tier")
    call([manipulation, pitches], "Replace pitch tier")
    return np.asarray(call(manipulation, "Get resynthesis (overlap-add)").values[0], np.float32)


def voice(scratch: Path) -> Samples:
    line, start = np.zeros(LENGTH, np.float32), 0
    for word, key, beats in TUNE:
        if word:
            note = effects.unit_level(sung(word, key, beats * BEAT_S, scratch))
            line[start : start + len(note)] += note[: LENGTH - start]
        start += int(beats * BEAT_S * RATE_HZ)
    room = effects.convolved(line, effects.room_response(np.random.default_rng(0)))
    return effects.unit_level(effects.panned(line, 0) + 0.15 * room)


def band(font: Path, scratch: Path) -> Samples:
    notes = []  # Channel, key, start and length in half beats, velocity.
    for step in range(33):
        chord = CHORDS[step // 8]
        notes += [(0, chord[0] - 12, step, 0.9, 95), (9, 42, step, 0.5, 60 + 15 * (step % 2 == 0))]
        notes += [(1, chord[(0, 2, 1, 2)[step % 4]] + 12, step, 1.8, 70)]
        if step % 2 == 0:
            notes += [(9, 38 if step % 4 else 36, step, 0.5, 100)]
        if step % 4 == 0:
            notes += [(2, key + 12, step, 3.8, 60) for key in chord]
    events = []
    for channel, key, start, length, velocity in notes:
        events += [(start, channel, key, velocity), (start + length, channel, key, 0)]
    track, now = mido.MidiTrack([mido.MetaMessage("set_tempo", tempo=int(BEAT_S * 1e6))]), 0
    for channel, (program, pan) in enumerate([(33, 64), (25, 25), (0, 100)]):
        track.append(mido.Message("program_change", channel=channel, program=program))
        track.append(mido.Message("control_change", channel=channel, control=10, value=pan))
    for step, channel, key, velocity in sorted(events):
        wait = round(step * 240) - now
        track.append(
            mido.Message("note_on", channel=channel, note=key, velocity=velocity, time=wait)
        )
        now += wait
    score, sound = scratch / "band.mid", scratch / "band.wav"
    mido.MidiFile(tracks=[track]).save(score)
    subprocess.run(["fluidsynth", "-niq", "-O", "float", "-F", sound, font, score], check=True)
    return effects.unit_level(pad_to(decoded(sound), LENGTH))


def main(font: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        mix = voice(Path(folder)) * db_to_gain(-2) + band(font, Path(folder))
    fade = np.minimum(np.arange(LENGTH)[::-1] / (0.5 * RATE_HZ), 1)[:, None]
    song = normalise(Audio(mix * fade * 0.05, RATE_HZ), -22)
    write_audio(Path(__file__).with_name("song.flac"), song, subtype="PCM_16")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
