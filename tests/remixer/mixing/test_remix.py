"""What a remix delivers: its boost, loudness and peaks, for every kind of song."""

import tracemalloc
from pathlib import Path

import av
import mediafile
import numpy as np
import pyloudnorm
import pytest
import soundfile as sf
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from remixer import Audio, InputError, UsageError, remix, remix_file, separate, separate_files
from remixer.mixing.compensation import Overlap


def lufs(samples, rate=44100):
    return pyloudnorm.Meter(rate, "DeMan").integrated_loudness(samples)


def true_peak_db(samples):
    return 20 * np.log10(np.abs(signal.resample_poly(samples, 4, 1)).max())


def loud_master(mix):
    return np.clip(5 * mix, -1, 32767 / 32768)


@pytest.mark.slow
@given(st.sampled_from(["vocals", "drums", "bass", "other", "accompaniment"]), st.floats(-24, 24))
def test_true_stems_deliver_the_boost_at_the_same_loudness(make_stems, delivered_db, name, gain_db):
    parts = make_stems(0.6)
    mix, stems = sum(parts.values()), {n: Audio(part, 44100) for n, part in parts.items()}
    result = remix(Audio(mix, 44100), stems=stems, **{f"{name}_db": gain_db}).samples
    stem = parts.get(name, mix - parts["vocals"])
    if true_peak_db(result) < -1.1:  # The limiter bends a drum solo.
        assert delivered_db(result, stem, mix - stem) == pytest.approx(gain_db, abs=0.05)
    assert lufs(result) == pytest.approx(lufs(mix), abs=0.1)


@given(st.lists(st.sampled_from([None, 0, -6, 4.5, "mute"]), min_size=5, max_size=5))
def test_any_gains_give_the_sum_of_the_scaled_stems(bands, make_stems, gains):
    song = Audio(sum(make_stems(0.05).values()), 44100)
    stems = separate(song)
    faders = dict(zip([*stems, "accompaniment"], [gains[0] or 0, *gains[1:]], strict=True))
    factor = {name: 0 if g == "mute" else 10 ** ((g or 0) / 20) for name, g in faders.items()}
    expected = sum(
        stem.samples * factor[name] * (1 if name == "vocals" else factor["accompaniment"])
        for name, stem in stems.items()
    )
    options = {f"{name}_db": gain for name, gain in faders.items()}
    for way in ({"compensate": False}, {"stems": stems}):
        result = remix(song, loudness="off", **options, **way)
        np.testing.assert_allclose(result.samples, expected, atol=1e-6)


@given(st.integers(1, 70_000), st.integers(1, 9), st.booleans())
def test_stems_sum_to_the_mix(bands, length, channels, two_stems):
    mix = np.random.default_rng(0).uniform(-1, 1, (length, channels))
    stems = separate(Audio(mix, 44100), stems=("vocals", "accompaniment") if two_stems else None)
    assert len(stems) == (2 if two_stems else 4)
    np.testing.assert_allclose(sum(stem.samples for stem in stems.values()), mix, atol=1e-5)


def test_each_surround_channel_is_separated_as_itself(bands, make_stems):
    mix = sum(make_stems(0.2, channels=6).values())
    together = separate(Audio(mix, 44100))["vocals"].samples
    for channel in range(6):
        alone = separate(Audio(mix[:, channel], 44100))["vocals"].samples
        np.testing.assert_array_equal(together[:, [channel]], alone)


@pytest.mark.parametrize("gains", [{"vocals_db": 6}, {"accompaniment_db": -6}])
def test_a_voice_remix_separates_once_and_only_the_voice(make_song, bands, gains):
    remix_file(make_song(), "out.mp3", loudness=-8, **gains)
    assert bands.requests == [["vocals"]]


@pytest.mark.parametrize(
    ("old", "new", "subtype"),
    [("wav", "wav", "PCM_32"), ("wav", "flac", "PCM_16"), ("flac", "aiff", "PCM_24")],
)
def test_0_db_returns_the_same_samples_of_a_loud_master(make_song, make_stems, old, new, subtype):
    sf.write(f"a.{old}", loud_master(sum(make_stems().values())), 44100, subtype=subtype)
    result = remix_file(f"a.{old}", f"b.{new}", vocals_db="0dB")
    np.testing.assert_array_equal(sf.read(result.path)[0], sf.read(f"a.{old}")[0])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("extension", "gain_db"), [("wav", -12), ("wav", 12), ("mp3", 6), ("ogg", -6), ("flac", 6)]
)
def test_a_loud_master_stays_loud_and_does_not_clip(make_song, shared, bands, extension, gain_db):
    clip = shared / "data/songs/hollow-ground"
    mix = sum(sf.read(clip / f"{name}.flac", 130_000)[0] for name in ("vocals", "accompaniment"))
    mix = np.clip(mix * 10 ** ((-7 - lufs(mix)) / 20), -1, 32767 / 32768)
    sf.write("loud.wav", mix, 44100)
    result = sf.read(remix_file("loud.wav", f"out.{extension}", vocals_db=gain_db).path)[0]
    assert lufs(result) == pytest.approx(lufs(mix), abs=0.3)
    assert np.abs(result).max() < 32767 / 32768
    assert true_peak_db(result) <= true_peak_db(mix) + 0.05


def test_stems_of_a_loud_master_pass_full_scale(make_song, make_stems, bands):
    sf.write("loud.wav", loud_master(2 * sum(make_stems().values())), 44100)
    (result,) = separate_files("loud.wav", "out")
    stems = [sf.read(path)[0] for path in result.stems.values()]
    assert np.abs(stems).max() > 1
    np.testing.assert_allclose(sum(stems), sf.read("loud.wav")[0], atol=1e-5)


def test_a_loudness_target_is_met_under_minus_1_dbtp(make_song, bands):
    result = remix_file(make_song(), "out.wav", vocals_db=3, loudness="-6 LUFS")
    samples = sf.read("out.wav")[0]
    assert lufs(samples) == pytest.approx(-6, abs=0.15)
    assert true_peak_db(samples) < -0.95
    assert result.limiter_db > 0.5


def test_a_loudness_out_of_reach_is_said_so(make_song, bands):
    result = remix_file(make_song(channels=1), "out.wav", vocals_db=3, loudness=0)
    assert "cannot be reached" in result.warnings[0]
    assert true_peak_db(sf.read("out.wav")[0]) < -0.95


@pytest.mark.parametrize("output", ["out.flac", "out.mp3"])
def test_loudness_off_keeps_overs_as_float_or_refuses(song_with_stems, output):
    options = {"vocals_db": 24, "stems": "stems", "loudness": "off"}
    assert sf.read(remix_file("song.wav", "out.wav", **options).path)[0].max() > 1.5
    with pytest.raises(InputError, match="would clip"):
        remix_file("song.wav", output, **options)
    assert not Path(output).exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rate", "channels", "length"),
    [(8000, 1, 8001), (48000, 6, 24001), (96000, 2, 48001), (192_000, 2, 96001), (44100, 2, 1)],
)
def test_the_built_in_separator_keeps_rate_channels_and_length(make_song, rate, channels, length):
    song = make_song(rate=rate, channels=channels, seconds=length / rate)
    (stems,) = separate_files(song, "out", two_stems=True)
    for path in (remix_file(song, "out.wav", vocals_db=6).path, *stems.stems.values()):
        info = sf.info(path)
        assert (info.samplerate, info.channels, info.frames) == (rate, channels, length)


def test_content_above_the_models_band_is_kept(make_stems):
    ultrasound = (0.05 * np.sin(2 * np.pi * 30_000 * np.arange(48000) / 96000))[:, None]
    song = Audio(make_stems(0.5, 96000, 1)["vocals"] + ultrasound, 96000)
    rest = separate(song, stems=["accompaniment"])["accompaniment"]
    for result in (remix(song, vocals_db="mute", loudness="off"), rest):
        share = (result.samples * ultrasound).sum() / (ultrasound**2).sum()
        assert share == pytest.approx(1, abs=1e-3)


def test_under_400_ms_loudness_is_not_matched_but_peaks_are_limited(make_song, bands):
    result = remix_file(make_song(seconds=0.3), "out.wav", vocals_db=30)
    assert result.loudness.integrated_lufs is None
    assert "loudness not matched: the song is shorter than 400 ms" in result.warnings
    assert -1.3 < true_peak_db(sf.read("out.wav")[0]) < -0.95


@pytest.mark.slow
@pytest.mark.parametrize("level", [0, 1])
def test_digital_silence_stays_silent(make_song, make_stems, level):
    mix = level * sum(make_stems().values())
    mix[20_000:40_000] = 0
    sf.write("gap.wav", mix, 44100)
    (stems,) = separate_files("gap.wav", "out")
    assert len(stems.stems) == 4
    for path in (remix_file("gap.wav", "out.wav", vocals_db=6).path, *stems.stems.values()):
        samples = sf.read(path)[0]
        assert not samples[20_000:40_000].any()
        assert level or not samples.any()


def test_an_instrumental_gets_a_warning_and_a_vocal_file(make_song, make_stems, bands):
    sf.write("bass.wav", make_stems()["bass"], 44100)
    assert remix_file("bass.wav", "a.wav", vocals_db=6).warnings == ("no voice found in this song",)
    assert next(separate_files("bass.wav", "out")).stems["vocals"].exists()


def test_a_voice_alone_gets_a_warning(make_song, bands):
    bands.separate = lambda blocks, *_: ({"vocals": 0.97 * block} for block in blocks)
    (warning,) = remix_file(make_song(), "a.wav", vocals_db=6).warnings
    assert warning == "nothing but voice found in this song"


def test_too_much_is_warned_of(make_song, bands):
    assert not remix_file(make_song(), "a.wav", vocals_db=6).warnings
    assert (
        "more than this song will bear" in remix_file("song.wav", "a.wav", vocals_db=45).warnings[0]
    )


@pytest.mark.slow
@pytest.mark.parametrize("gain_db", [-6, 6, 12])
def test_compensation_brings_published_separators_nearer(shared, delivered_db, gain_db):
    errors = []
    for path in sorted(shared.glob("data/songs/*/estimates/**/*TAK2*")):
        path = path / "vocals.flac" if path.is_dir() else path
        song = next(parent for parent in path.parents if parent.parent.name == "songs")
        vocals, rest = (sf.read(song / f"{name}.flac")[0] for name in ("vocals", "accompaniment"))
        estimate, mix = sf.read(path)[0], vocals + rest
        gains_db = gain_db, Overlap.of(mix, estimate).compensated_gain_db(gain_db)
        remixes = (mix + (10 ** (gain / 20) - 1) * estimate for gain in gains_db)
        errors.append([abs(delivered_db(each, vocals, rest) - gain_db) for each in remixes])
    assert len(errors) == 4
    plain, compensated = np.transpose(errors)
    assert np.median(compensated) < np.median(plain)
    assert (compensated <= plain + 1e-9).all()  # Where no shortfall shows, nothing is changed.


@given(st.floats(0, 1), st.floats(0, 1), st.floats(-60, 60))
def test_compensation_is_capped_and_never_works_against_the_request(product, share, gain_db):
    change = 10 ** (Overlap(1, product, share * product).compensated_gain_db(gain_db) / 20) - 1
    asked = 10 ** (gain_db / 20) - 1
    assert abs(asked) - 1e-9 <= abs(change) <= 3 * abs(asked) + 1e-9
    assert change >= -1 and change * asked >= 0


@pytest.mark.parametrize("overlap", [Overlap(1, 0.02, 0.005), Overlap(1, 0.97, 0.945), Overlap()])
def test_leakage_is_not_compensated(overlap):
    assert overlap.compensated_gain_db(6) == 6


def test_a_mute_takes_away_exactly_the_stem(make_song, bands):
    stems = separate(make_song(), stems=("vocals", "accompaniment"))
    for muted, left in (("vocals", "accompaniment"), ("accompaniment", "vocals")):
        result = remix("song.wav", loudness="off", **{f"{muted}_db": "mute"})
        np.testing.assert_allclose(result.samples, stems[left].samples, atol=1e-6)


def test_stem_filters_see_all_stems_and_shape_the_remix(song_with_stems):
    song, seen = song_with_stems, {}

    def halve_the_band(stem_blocks, rate_hz, gains_db):
        seen.update(gains_db, total=np.concatenate([sum(b.values()) for b in stem_blocks()]))
        return {"accompaniment": lambda block: block / 2}

    result = remix(
        song.path, vocals_db=20, stems="stems", loudness="off", stem_filters=halve_the_band
    )
    np.testing.assert_allclose(seen.pop("total"), song.mix, atol=1e-6)
    assert seen == {"vocals": 20, "accompaniment": 0}
    np.testing.assert_allclose(result.samples, song.mix / 2 + 9.5 * song.stems["vocals"], atol=1e-6)


def test_a_separator_at_fault_is_named(make_song, bands):
    bands.stems = ("vocals", "accompaniment")
    with pytest.raises(UsageError, match="bands has no drums stem"):
        remix(make_song(), drums_db=3)
    for fault, cause in ((lambda b: b * np.nan, "NaN"), (lambda b: b[:-1], "end early")):
        bands.separate = lambda blocks, *_, fault=fault: ({"vocals": fault(b)} for b in blocks)
        with pytest.raises(InputError, match=f"bands gave .*{cause}"):
            remix("song.wav", vocals_db=3)


@pytest.mark.slow
def test_memory_does_not_grow_with_an_hour_long_song(make_song, make_stems, bands):
    second, peaks = sum(make_stems(1, 4000, 1).values()), []
    for seconds in (600, 3600):
        sf.write("long.wav", np.tile((second * 32768).astype(np.int16), (seconds, 1)), 4000)
        tracemalloc.start()
        remix_file("long.wav", "out.wav", vocals_db=6)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]
    # The song repeats each second, so a seam between blocks would stand out.
    seconds = sf.read("out.wav", dtype="int16")[0].reshape(3600, 4000)[1:]
    assert np.ptp(seconds, axis=0).max() <= 3  # Dither.


@pytest.mark.slow
def test_a_released_song_keeps_length_alignment_loudness_and_tags(shared, tmp_path, bands, lag):
    name = "jonathan-coulton-mr-fancy-pants.mp3"
    song = shared / "data/whole-songs" / name
    result = remix_file(song, tmp_path / name, vocals_db=6)
    before, after = (sf.read(path, dtype="float32")[0] for path in (song, result.path))
    if int(av.__version__.split(".")[0]) >= 19:  # Its FFmpeg heeds this song's iTunSMPB tag.
        before = before[0x210 : 0x210 + 0x357714]
    assert (len(after), lag(before, after)) == (len(before), 0)
    assert lufs(after) == pytest.approx(lufs(before), abs=0.3)
    assert np.abs(after).max() < 1
    old, new = mediafile.MediaFile(song), mediafile.MediaFile(result.path)
    assert old.title and (new.title, new.artist, new.album) == (old.title, old.artist, old.album)


def test_a_program_that_turns_out_to_give_two_stems(make_song, bands):
    bands.separate = lambda blocks, *_: ({"vocals": block / 4} for block in blocks)
    assert list(separate(make_song())) == ["vocals", "accompaniment"]
    with pytest.raises(InputError, match="gave no drums stem"):
        remix("song.wav", drums_db=3)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["out.flac", "out.mp3"])
def test_memory_does_not_grow_with_a_ride_or_the_check_of_a_result(make_song, bands, name):
    def peak_mb(seconds):
        song = make_song(seconds=seconds, rate=16000)
        tracemalloc.start()
        remix_file(song, name, vocals_above_lu=20)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak / 1e6

    assert peak_mb(120) < peak_mb(40) + 5  # The 80 s more are 10 MB.
