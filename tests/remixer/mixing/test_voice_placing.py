"""`vocals_at_lu`: the voice ends at the level that was asked for, by pyloudnorm's reading."""

import re
from pathlib import Path

import numpy as np
import pyloudnorm
import pytest
import soundfile as sf

from remixer import Audio, remix, remix_file, remix_files
from remixer.dsp.voice_level import VoiceMeter

lufs = pyloudnorm.Meter(44100, "DeMan").integrated_loudness


@pytest.mark.parametrize(("level", "level_lu"), [(0, 0), ("+3LU", 3), ("−12,5 lu", -12.5)])
@pytest.mark.parametrize("bass_db", [0, 9])
def test_true_stems_land_on_the_level(song_with_stems, delivered_db, level, level_lu, bass_db):
    stems = song_with_stems.stems
    voice = stems["vocals"]
    band = song_with_stems.mix - voice + (10 ** (bass_db / 20) - 1) * stems["bass"]
    result = remix_file("song.wav", "a.wav", stems="stems", vocals_at_lu=level, bass_db=bass_db)
    before_lu = lufs(voice) - lufs(band)
    moved_db = delivered_db(sf.read("a.wav")[0], voice, band)
    assert before_lu + moved_db == pytest.approx(level_lu, abs=0.1)
    assert (result.voice.before_lu, result.voice.after_lu) == pytest.approx(
        (before_lu, level_lu), abs=0.06
    )


def test_each_song_gets_its_own_gain_and_its_line_says_which(make_song, make_stems, bands, run_cli):
    stems = make_stems()
    voice = stems.pop("vocals")
    for name, share in (("loud", 1), ("quiet", 0.4)):
        sf.write(f"{name}.wav", share * voice + sum(stems.values()), 44100)
    for _ in range(2):  # The second run must pass over the first one's results.
        lines = run_cli(".", "--vocals-at", "+3LU").stdout.splitlines()
    assert bands.requests == 4 * [["vocals"]]
    gains = [re.search(r"at\+3LU.wav: vocals (\S+) dB \(from", line)[1] for line in lines]
    assert len(gains) == 2 and float(gains[1]) - float(gains[0]) > 4
    run_cli("quiet.wav", "--vocals", gains[1], "-o", "typed.wav")
    assert Path("typed.wav").read_bytes() == Path("quiet.vocals-at+3LU.wav").read_bytes()


@pytest.mark.parametrize("sign", [1, -1])
def test_the_gain_is_capped_at_what_the_song_will_bear(make_song, bands, sign):
    result = remix_file(make_song(), "a.wav", vocals_at_lu=30 * sign)
    (warning,) = result.warnings
    assert warning.startswith("capped") and abs(result.voice.after_lu) < 25
    gain_db = result.voice.gain_db
    assert not remix_file("song.wav", "a.wav", vocals_db=gain_db).warnings
    assert remix_file("song.wav", "a.wav", vocals_db=gain_db + 0.1 * sign).warnings


@pytest.mark.parametrize("name", ["bass.flac", "bass.mp3"])
def test_a_song_with_no_voice_is_left_as_it_is(make_song, make_stems, bands, name):
    sf.write(name, make_stems()["bass"], 44100)
    (result,) = remix_files(name, vocals_at_lu=3)
    assert result.voice is None and result.warnings[0].startswith("no voice found")
    assert result.path.read_bytes() == Path(name).read_bytes()


@pytest.mark.slow
def test_a_real_voice_lands_near_the_level(shared, delivered_db):
    errors = []
    for name in ("al-james", "angels-in-amplifiers", "enda-reilly"):
        clip = shared / "data/songs" / name
        voice, band = (sf.read(clip / f"{side}.flac")[0] for side in ("vocals", "accompaniment"))
        result = remix(Audio(voice / 2 + band, 44100), vocals_at_lu=0).samples
        errors.append(abs(lufs(voice) - lufs(band) + delivered_db(result, voice, band)))
    assert np.median(errors) < 1


def test_a_soft_estimate_of_a_buried_voice_is_not_read_too_low():
    voice, band = np.random.default_rng(0).normal(0, [[0.03], [0.1]], (2, 80_000)).astype("f")
    # With two white noises, the best that a separator can do is to scale their sum.
    estimate = (voice + band) * np.float32(0.03**2 / (0.03**2 + 0.1**2))
    meter = VoiceMeter(8000, ("FC",), estimated=True)
    meter.add(estimate[:, None], (voice + band - estimate)[:, None])
    assert meter.sides().level_lu() == pytest.approx(20 * np.log10(0.3), abs=0.01)
