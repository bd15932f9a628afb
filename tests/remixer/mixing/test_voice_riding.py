"""`vocals_above_lu`: the voice is lifted where it is under a level, and the rest is left alone."""

import json
import re
from itertools import pairwise
from pathlib import Path

import numpy as np
import pyloudnorm
import pytest
import soundfile as sf
from hypothesis import given
from hypothesis import strategies as st

from assess.corpus import find_songs, read_song
from benchmarks.voice_riding import figures
from remixer import Audio, Recipe, RemixError, read_audio, remix, remix_file
from remixer.mixing.riding import Ride
from tests.signals import sung_song

RATE = 16_000
# A long intro, a clear verse, a rest, a buried verse, and an outro.
CLEAR, BURIED = (8, 16, 6), (22, 30, -7)


def lufs(samples, rate=RATE):
    return pyloudnorm.Meter(rate, "DeMan").integrated_loudness(samples)


def ridden(voice, band, level=3, **options):
    stems = {"vocals": Audio(voice, RATE)}
    return remix(Audio(voice + band, RATE), stems=stems, vocals_above_lu=level, **options).samples


def moves_db(result, voice, band, start_s, end_s):
    """The voice against the band, and the band, by least squares."""
    rows = slice(round(start_s * RATE), round(end_s * RATE))
    parts = np.c_[voice[rows].ravel(), band[rows].ravel()].astype(float)
    alpha, beta = np.linalg.lstsq(parts, result[rows].ravel())[0]
    return 20 * np.log10(max(alpha, 1e-9) / beta), 20 * np.log10(beta)


def level_lu(result, voice, band, start_s, end_s):
    rows = slice(start_s * RATE, end_s * RATE)
    return lufs(voice[rows]) - lufs(band[rows]) + moves_db(result, voice, band, start_s, end_s)[0]


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(voice, band, name="song.wav", subtype="FLOAT"):
        Path("stems").mkdir(exist_ok=True)
        sf.write("stems/vocals.wav", voice, RATE, subtype="FLOAT")
        sf.write(name, voice + band, RATE, subtype=subtype)
        return name

    return write


@pytest.mark.parametrize("channels", [1, 2])
def test_a_buried_verse_reaches_the_level_and_a_clear_one_keeps_its_samples(channels):
    voice, band = sung_song(36, CLEAR, BURIED, channels=channels)
    result, mix = ridden(voice, band), voice + band
    assert level_lu(result, voice, band, 22, 30) == pytest.approx(3, abs=0.4)
    np.testing.assert_array_equal(result[: 18 * RATE], mix[: 18 * RATE])
    np.testing.assert_array_equal(result[34 * RATE :], mix[34 * RATE :])
    assert lufs(result) == pytest.approx(lufs(mix), abs=0.6)


def test_the_fader_is_up_before_the_phrase_and_holds_across_a_breath():
    voice, band = sung_song(20, (5, 9, -7), (9.8, 14, -7))
    voice += sung_song(20, (9, 9.8, -30))[0]
    result = ridden(voice, band)
    for stretch in ((5, 5.1), (9.2, 9.6), (9.8, 9.9), (13.8, 13.9)):
        # A line is measured with its breath, which makes it up to 2 LU quieter.
        assert 9 < moves_db(result, voice, band, *stretch)[0] < 12.5


def test_a_tail_a_lone_breath_and_leakage_are_not_lifted():
    voice, band = sung_song(36, (2, 10, -3), (17, 17.4, -14), (22, 32, -28))
    tail = sung_song(36, (10, 14, -3))[0]
    voice += tail * 10 ** (-np.maximum(np.arange(len(tail)) / RATE - 10, 0))[:, None]
    result = ridden(voice, band)
    assert moves_db(result, voice, band, 3, 9)[0] == pytest.approx(6, abs=0.5)
    for stretch in ((11.5, 13), (17, 17.4), (22, 32)):
        assert abs(moves_db(result, voice, band, *stretch)[0]) < 0.1


def test_a_fade_out_is_not_lifted():
    voice, band = sung_song(40, (2, 40, 4))
    since_s = np.maximum(np.arange(len(voice)) / RATE - 28, 0)[:, None]
    # The singer fades sooner than the band, and so falls under the level.
    voice, band = voice * 10 ** (-since_s * 3 / 20), band * 10 ** (-since_s * 2 / 20)
    result = ridden(voice, band)
    assert abs(moves_db(result, voice, band, 34, 40)[0]) < 0.1


def test_a_quiet_guest_is_lifted_between_the_turns_of_a_clear_host():
    turns = [(6 + 5 * n, 10.6 + 5 * n, 2 if n % 2 else 14) for n in range(5)]
    voice, band = sung_song(32, *turns)
    result = ridden(voice, band, 10)
    for start_s in (11, 21):
        assert level_lu(result, voice, band, start_s, start_s + 4) == pytest.approx(10, abs=2)
    for start_s in (6, 16, 26):
        assert abs(moves_db(result, voice, band, start_s, start_s + 4.6)[0]) < 1
    np.testing.assert_array_equal(result[: 4 * RATE], (voice + band)[: 4 * RATE])


@pytest.mark.parametrize(("first", "lu"), [({"vocals_db": 2}, 8), ({"vocals_db": -5}, 3)])
def test_a_gain_comes_first(first, lu):
    voice, band = sung_song(32, CLEAR, BURIED)
    result = ridden(voice, band, **first)
    assert level_lu(result, voice, band, 8, 16) == pytest.approx(lu, abs=0.4)
    assert level_lu(result, voice, band, 22, 30) == pytest.approx(3, abs=0.4)


def test_a_level_for_the_whole_comes_first():
    voice, band = sung_song(32, CLEAR, BURIED)
    placed = remix(Audio(voice + band, RATE), stems={"vocals": Audio(voice, RATE)}, vocals_at_lu=8)
    result = ridden(voice, band, vocals_at_lu=8)
    clear_lu = level_lu(placed.samples, voice, band, 8, 16)
    assert level_lu(result, voice, band, 8, 16) == pytest.approx(clear_lu, abs=0.05)
    assert level_lu(result, voice, band, 22, 30) == pytest.approx(3, abs=0.4)


def test_any_separator_will_do(bands):
    voice, band = sung_song(32, CLEAR, BURIED)
    result = remix(Audio(voice + band, RATE), separator=bands, vocals_above_lu=3).samples
    # This one takes the band near 880 Hz for the voice too, and so sees less of the 10 LU missing.
    assert 7 < moves_db(result, voice, band, 22, 30)[0] < 10
    assert abs(moves_db(result, voice, band, 8, 16)[0]) < 0.5


def test_with_loudness_off_the_band_stays():
    voice, band = sung_song(32, CLEAR, BURIED)
    lift_db, band_db = moves_db(ridden(voice, band, loudness="off"), voice, band, 23, 29)
    assert (lift_db, band_db) == pytest.approx((10, 0), abs=0.3)


def test_a_passage_confines_it_and_the_band_does_not_step_at_the_edges():
    voice, band = sung_song(30, (2, 28, -7))
    result, inside = ridden(voice, band, from_s=10, to_s=20), slice(10 * RATE, 20 * RATE)
    np.testing.assert_array_equal(np.delete(result, inside, 0), np.delete(voice + band, inside, 0))
    assert level_lu(result, voice, band, 11, 19) == pytest.approx(3, abs=0.4)
    for edge in ((10.05, 10.15), (19.85, 19.95)):
        assert abs(moves_db(result, voice, band, *edge)[1]) < 0.3


def test_a_recipes_passage_has_a_level_of_its_own():
    voice, band = sung_song(30, (2, 28, -7))
    passage = {"from_s": 15, "stems": {"vocals": {"above_lu": 6}}}
    recipe = Recipe.from_dict({"stems": {"vocals": {"above_lu": 0}}, "passages": [passage]})
    result = ridden(voice, band, None, recipe=recipe)
    assert level_lu(result, voice, band, 3, 14) == pytest.approx(0, abs=0.4)
    assert level_lu(result, voice, band, 16, 27) == pytest.approx(6, abs=0.4)


def test_a_films_dialogue_is_lifted_in_its_own_channel():
    voice, band = sung_song(32, CLEAR, BURIED, channels=6)
    voice[:, [0, 1, 3, 4, 5]] = 0
    result = ridden(2.4 * voice, band, loudness="off")
    np.testing.assert_array_equal(np.delete(result, 2, 1), np.delete(band, 2, 1))
    assert moves_db(result, 2.4 * voice, band, 23, 29)[0] > 8


@pytest.mark.parametrize("subtype", ["PCM_16", "PCM_24", "FLOAT"])
def test_a_loud_master_keeps_its_intro_and_its_loudness(files, subtype):
    voice, band = (7 * part for part in sung_song(32, (8, 30, -7)))
    song = files(voice, np.clip(voice + band, -0.999, 0.999) - voice, subtype=subtype)
    result = remix_file(song, "out.wav", stems="stems", vocals_above_lu=3)
    before, after = (sf.read(path)[0] for path in (song, result.path))
    np.testing.assert_array_equal(after[: 6 * RATE], before[: 6 * RATE])
    assert lufs(after) == pytest.approx(lufs(before), abs=1) and np.abs(after).max() < 1
    assert result.limiter_db > 1 and not result.warnings


def test_a_master_too_dense_to_hold_its_loudness_says_so(files):
    voice, band = (14 * part for part in sung_song(12, (1, 12, -7)))
    song = files(voice, np.clip(voice + band, -0.999, 0.999) - voice)
    (warning,) = remix_file(song, "out.wav", stems="stems", vocals_above_lu=3).warnings
    lost_lu = lufs(sf.read(song)[0]) - lufs(sf.read("out.wav")[0])
    assert warning.startswith(f"{lost_lu:.1f} LU quieter")


def test_the_line_says_how_much_was_under_and_a_saved_recipe_repeats_it(files, run_cli):
    song = files(*sung_song(32, CLEAR, BURIED))
    done = run_cli(song, "--stems", "stems", "--vocals-above", "+3LU", "--save-recipe", "a.toml")
    line = done.stdout + done.stderr
    assert "song.vocals-above+3LU.wav: vocals lifted by up to 10." in line
    before, after = map(int, re.search(r"(\d+)% before, (\d+)% after", line).groups())
    assert (before, after) == pytest.approx((50, 0), abs=3)
    run_cli(song, "--stems", "stems", "--recipe", "a.toml", "-o", "again.wav")
    assert np.array_equal(sf.read("again.wav")[0], sf.read("song.vocals-above+3LU.wav")[0])


@pytest.mark.parametrize("name", ["out.mp3", "out.ogg"])
def test_a_lossy_result_is_ridden_too(files, name):
    voice, band = sung_song(20, (6, 18, -7))
    result = read_audio(remix_file(files(voice, band), name, stems="stems", vocals_above_lu=3).path)
    assert level_lu(result.samples, voice, band, 7, 17) == pytest.approx(3, abs=1)


@pytest.mark.parametrize("seconds", [0.01, 0.35, 6])
def test_a_song_without_singing_comes_back_with_a_warning(files, seconds):
    voice, band = sung_song(seconds)
    result = remix_file(files(voice, band), "out.wav", vocals_above_lu=3)
    np.testing.assert_array_equal(read_audio(result.path).samples, band)
    assert result.ride is None and "no voice found in this song" in result.warnings


def test_a_muted_voice_cannot_be_lifted():
    with pytest.raises(RemixError, match="muted voice"):
        ridden(*sung_song(1), vocals_db="mute")


@given(st.lists(st.integers(0, 3000), max_size=6))
def test_any_blocks_give_the_same_ride(cuts):
    random = np.random.default_rng(0)
    voice_db, sum_db = random.uniform(0, 9, (2, 29)) * (np.arange(29) % 11 > 4)
    ride = Ride(70, 1000, voice_db, -sum_db, voice_db, (voice_db, voice_db))
    mix, voice = random.standard_normal((2, 3000, 2)).astype(np.float32)
    edges = [0, *sorted(cuts), 3000]
    parts = [ride.process(mix[a:b], voice[a:b], 70 + a) for a, b in pairwise(edges)]
    np.testing.assert_allclose(np.concatenate(parts), ride.process(mix, voice, 70), atol=1e-5)


def test_score_finds_the_buried_verse_and_its_remedy_mends_it(files, run_cli):
    song = files(*sung_song(32, CLEAR, (22, 30, -13)), name="mixture.wav")
    sf.write("stems/accompaniment.wav", sung_song(32)[1], RATE, subtype="FLOAT")
    scored = json.loads(run_cli("score", "stems", "--json").stdout)
    assert scored["voice"]["buried_singing_percent"] == pytest.approx(50, abs=3)
    (passage,) = scored["voice"]["buried_passages"]
    assert list(passage.values()) == pytest.approx([22, 30, -13], abs=0.5)
    (text,) = (each["text"] for each in scored["findings"] if each["check"] == "voice")
    level = re.search(r"remix --vocals-above (\S+LU)", text)[1]
    mended = remix_file(song, "out.wav", stems="stems", vocals_above_lu=level)
    assert mended.ride.under_before > 0.45 and mended.ride.under_after == 0


@pytest.mark.slow
def test_a_real_song_by_the_built_in_separator(shared, tmp_path):
    place = next(p for p in find_songs(shared / "data/whole-stems") if "doctor" in p.name)
    song = read_song(place)
    result = remix_file(Audio(song.mix, song.rate_hz), tmp_path / "out.wav", vocals_above_lu=3)
    found = figures(*song.split("vocals"), read_audio(result.path).samples, song.rate_hz, 3)
    assert 100 * result.ride.under_after == pytest.approx(found["after"], rel=0.5)
    assert found["short before, %"] > 50 and found["after"] <= 12
    assert found["band's step, dB"] <= 0.8 and abs(found["loudness, LU"]) <= 1
