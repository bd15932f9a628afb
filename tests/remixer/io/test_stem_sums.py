"""A bounce or a bus among the tracks is found by its content."""

import numpy as np
import pytest
import soundfile as sf

from remixer import read_stems
from remixer.dsp.resample import resample
from remixer.io.stem_folders import find_stems, find_tracks

RATE_HZ = 16000
PARTS = ("Bass", "Kick", "Snare", "Vox")


@pytest.fixture
def tracks(tmp_path):
    """Four unrelated sounds, saved; the voice comes in only after the others have long played."""
    noise = np.random.default_rng(0).normal(0, 0.05, (4, 14 * RATE_HZ // 8))
    sounds = dict(zip(PARTS, resample(noise.T, RATE_HZ // 8, RATE_HZ).T, strict=True))
    sounds["Vox"][: 10 * RATE_HZ] = 0
    for name, sound in sounds.items():
        sf.write(tmp_path / f"{name}.wav", sound, RATE_HZ, "FLOAT")
    return sounds


def total(tracks):
    return sum(tracks.values())


SUMS = {
    "plain.wav": total,
    "lossy.mp3": total,
    "limited.flac": lambda t: 0.9 * np.tanh(8 * total(t)),
    "panned.wav": lambda t: np.stack([*t.values()], axis=1) @ [[1, 0], [1, 1], [0.3, 0.9], [2, 2]],
    "bus.wav": lambda t: t["Kick"] + t["Snare"],
    "other.wav": total,
}


@pytest.mark.parametrize("name", SUMS)
def test_a_sum_is_left_out_with_a_note(name, tracks, tmp_path, caplog):
    sf.write(tmp_path / name, SUMS[name](tracks), RATE_HZ)
    assert tuple(find_tracks(tmp_path)) == PARTS
    assert len(find_stems(tmp_path)) == len(PARTS)
    assert f"{name}: left out" in caplog.text


@pytest.mark.slow
def test_several_bounces_at_other_rates_are_all_left_out(tracks, tmp_path):
    for name in ("plain.wav", "lossy.mp3", "limited.flac"):
        sf.write(tmp_path / name, resample(SUMS[name](tracks), RATE_HZ, 22050), 22050)
    assert sum(s.samples for s in read_stems(tmp_path).values())[:, 0] == pytest.approx(
        total(tracks), abs=1e-6
    )


NO_SUMS = {
    "a copy": lambda t: 0.5 * t["Bass"],
    "silence": lambda t: 0 * t["Bass"],
    "a room microphone": lambda t: np.roll(total(t), 100),
    "a sum with a part of its own": lambda t: total(t) + 1.5 * t["Bass"][::-1],
    "a sum only at first": lambda t: total(t) + 3 * np.roll(t["Vox"], 100),
}


@pytest.mark.parametrize("kind", NO_SUMS)
def test_a_track_with_sound_of_its_own_stays(kind, tracks, tmp_path, caplog):
    sf.write(tmp_path / "extra.wav", NO_SUMS[kind](tracks), RATE_HZ, "FLOAT")
    assert set(find_tracks(tmp_path)) == {*PARTS, "extra"}
    assert not caplog.text


def test_an_instrumental_keeps_its_fader_but_is_no_track(tracks, tmp_path, caplog):
    sf.write(tmp_path / "Instrumental.wav", total(tracks) - tracks["Vox"], RATE_HZ)
    assert "accompaniment" in find_stems(tmp_path)
    assert not caplog.text
    assert tuple(find_tracks(tmp_path)) == PARTS
    assert "Instrumental.wav: left out" in caplog.text


def test_a_file_that_changes_is_looked_at_again(tracks, tmp_path):
    sf.write(tmp_path / "extra.wav", total(tracks), RATE_HZ)
    assert "extra" not in find_tracks(tmp_path)
    sf.write(tmp_path / "extra.wav", total(tracks)[::-1], RATE_HZ, "FLOAT")
    assert "extra" in find_tracks(tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize(("song", "count"), [("fragile-thoughts", 7), ("heart-on-my-thumb", 12)])
def test_microphones_with_bleed_are_all_tracks(song, count, shared):
    assert len(find_tracks(shared / "data" / "multitracks" / song)) == count
