"""Anchors, degradations and bursts, measured with scipy and pyloudnorm."""

import tracemalloc
from itertools import pairwise

import numpy as np
import pyloudnorm
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage, signal

from anchors import degrade, make_anchors, make_bursts, write_anchors, write_degraded
from anchors.stimuli.bursts import BANDS_HZ, temporal_weight
from anchors.stimuli.degradations import hall_response
from anchors.stimuli.excerpts import choose_window
from anchors.stimuli.quality import distortion, low_passed, musical_noise
from assess.bench.excerpt import choose_excerpt
from assess.signals import Signal
from remixer import Audio, InputError

RATE_HZ = 44_100


def noise(seconds, channels=1, rate_hz=RATE_HZ, seed=0):
    samples = np.random.default_rng(seed).normal(0, 0.05, (round(seconds * rate_hz), channels))
    return Audio(samples, rate_hz)


def lufs(samples):
    return pyloudnorm.Meter(RATE_HZ, filter_class="DeMan").integrated_loudness(
        samples.astype(float)
    )


def db(power):
    return 10 * np.log10(power)


def band_db(samples, low_hz, high_hz, rate_hz=RATE_HZ):
    hz, density = signal.welch(samples, rate_hz, "blackmanharris", 8192, axis=0)
    return db(density[(hz >= low_hz) & (hz < high_hz)].sum())


def fit(samples, *parts):
    """The least-squares gain of each part, and the share of the energy that is left over."""
    basis = np.stack([part.ravel() for part in parts], axis=1).astype(float)
    gains, residual, *_ = np.linalg.lstsq(basis, samples.ravel().astype(float))
    return *gains, residual[0] / np.sum(samples.astype(float) ** 2)


@pytest.mark.slow
@pytest.mark.parametrize(("song", "options"), [("al-james", []), ("hollow-ground", ["--mono"])])
def test_the_anchors_of_a_real_song(shared, run_cli, tmp_path, song, options):
    folder = shared / "data/songs" / song
    stems = [soundfile.read(folder / f"{name}.flac")[0] for name in ("vocals", "accompaniment")]
    stems = [stem.mean(axis=1) for stem in stems] if options else stems
    result = run_cli("anchors", folder, "-o", tmp_path, *options)
    written = {path.stem: soundfile.read(path)[0] for path in tmp_path.iterdir()}
    assert len(written) == len(result.stdout.splitlines()) == 9

    for offset_db in (0, 6, 12):
        for name, below_db in (("reference", 0), ("balance", 14)):
            vocals, band, left = fit(written[f"{name}+{offset_db}dB"], *stems)
            assert 2 * db(vocals / band) == pytest.approx(offset_db - below_db, abs=0.001)
            assert left < 1e-12
    for samples in written.values():
        assert samples.shape == stems[0].shape
        assert lufs(samples) == pytest.approx(-23, abs=0.05)
    treble_db = band_db(written["quality"], 4000, RATE_HZ)
    assert treble_db < band_db(written["reference+0dB"], 4000, RATE_HZ) - 40


def test_a_fifth_of_the_frames_are_dropped():
    steady = Signal.of(Audio(np.ones((1024 * 1499, 2)), RATE_HZ))  # 1500 frames, in two draws.
    centres = distortion(steady, seed=1).audio().samples[::1024]
    assert np.array_equal(centres[:, 0], centres[:, 1])
    assert np.sum(np.abs(centres[:, 0]) < 1e-4) in (299, 300)  # The last centre is past the end.
    assert centres[2:, 0][centres[2:, 0] > 1e-4] == pytest.approx(1, abs=1e-3)


def test_musical_noise_is_one_cell_in_a_hundred():
    source = noise(10)
    samples = musical_noise(Signal.of(source), seed=1).audio().samples[:, 0]
    spectra = [signal.stft(x, nperseg=2048)[2][:163] for x in (samples, source.samples[:, 0])]
    kept, original = (np.abs(one) ** 2 for one in spectra)
    # A kept cell comes back weakened and spread, but is still a peak among its neighbours.
    share = np.sqrt(kept / original)
    peaks = (kept == ndimage.maximum_filter(kept, 3)) & (share > 0.2)
    assert peaks.mean() == pytest.approx(0.01, rel=0.2)


def test_the_quality_anchor_is_both_parts_at_equal_loudness():
    stems = {"vocals": noise(5), "accompaniment": noise(5, seed=1)}
    mix = Signal.of(Audio(sum(stem.samples for stem in stems.values()), RATE_HZ))
    parts = [make(mix, seed=3).audio().samples for make in (distortion, musical_noise)]
    anchor = make_anchors(stems, offsets_db=[0], seed=3)["quality"].samples
    first, second, left = fit(anchor, *parts)
    assert left < 1e-10
    assert lufs(first * parts[0]) == pytest.approx(lufs(second * parts[1]), abs=0.05)
    assert np.array_equal(anchor, make_anchors(stems, offsets_db=[6], seed=3)["quality"].samples)
    assert not np.allclose(anchor, make_anchors(stems, offsets_db=[0], seed=4)["quality"].samples)


@given(st.integers(1, 19_999))
def test_a_stretch_is_the_same_wherever_it_is_cut(seam):
    source = Signal.of(noise(2.5, 2, 8000))
    for made in (
        distortion(source, seed=0),
        musical_noise(source, seed=0),
        low_passed(source, 3500),
    ):
        pieces = np.concatenate([made.cut(0, seam), made.cut(seam, made.length)])
        assert np.abs(pieces - made.audio().samples).max() < 1e-6


@pytest.mark.parametrize("rate_hz", [22_050, 44_100, 96_000])
@pytest.mark.parametrize("cutoff_hz", [3500, 7000])
def test_low_pass_anchors_meet_the_recommendation(rate_hz, cutoff_hz):
    click = Audio(signal.unit_impulse(rate_hz, "mid"), rate_hz)
    response = low_passed(Signal.of(click), cutoff_hz).audio().samples[:, 0]
    gain_db = db(np.abs(np.fft.rfft(response)) ** 2 + 1e-30)  # One bin for each hertz.
    assert np.argmax(response) == rate_hz // 2
    assert np.abs(gain_db[: cutoff_hz + 1]).max() < 0.1
    assert (
        gain_db[cutoff_hz * 8 // 7 :].max() < -50
    )  # BS.1534 asks for 25 there, and 50 further up.


@pytest.fixture(scope="module")
def degraded(shared):
    folder = shared / "data/songs/ben-carrigan"
    mix = sum(soundfile.read(folder / f"{name}.flac")[0] for name in ("vocals", "accompaniment"))
    return mix, {name: audio.samples for name, audio in degrade(Audio(mix, RATE_HZ)).items()}


@pytest.mark.slow
def test_every_degradation_is_at_one_loudness(degraded):
    mix, sets = degraded
    assert len(sets) == 21
    for samples in sets.values():
        assert samples.shape == mix.shape
        assert lufs(samples) == pytest.approx(-23, abs=0.05)


@pytest.mark.slow
def test_noise_is_pink_and_peaks_in_steps_of_6_db(degraded):
    mix, sets = degraded
    pink = degrade(Audio(np.zeros_like(mix), RATE_HZ), loudness_lufs=None)["noise-7"].samples
    assert np.abs(pink).max() == pytest.approx(1)
    assert np.ptp([band_db(pink, hz, 2 * hz) for hz in 86.13 * 2 ** np.arange(8)]) < 0.7
    for step in range(1, 8):
        music, added, left = fit(sets[f"noise-{step}"], mix, pink)
        assert (2 * db(added / music), left) == pytest.approx((6 * step - 42, 0), abs=1e-3)


def test_reverb_is_a_hall_added_in_steps_of_6_db(degraded):
    mix, sets = degraded
    hall = hall_response(RATE_HZ, 2, seed=0)
    assert np.sum(hall**2, axis=0) == pytest.approx(1)
    for centre_hz, decay_s in ((125, 3.6), (707, 3), (4000, 2)):
        edges_hz = [centre_hz / 1.2, centre_hz * 1.2]
        band = signal.sosfilt(signal.butter(4, edges_hz, "band", fs=RATE_HZ, output="sos"), hall.T)
        left_db = db(np.cumsum(np.sum(band**2, axis=0)[::-1])[::-1])  # Schroeder's integral.
        start, end = np.searchsorted(left_db[0] - left_db, [5, 35])
        assert 2 * (end - start) / RATE_HZ == pytest.approx(decay_s, rel=0.1)
    wet = signal.fftconvolve(mix, hall, axes=0)[: len(mix)]
    for step in range(1, 8):
        music, added, left = fit(sets[f"reverb-{step}"], mix, wet)
        assert (2 * db(added / music), left) == pytest.approx((6 * step - 42, 0), abs=1e-3)


def test_clipping_flattens_a_tenth_more_at_each_step(degraded):
    for step in range(1, 8):
        samples = degraded[1][f"clip-{step}"]
        for ceiling in (samples.min(), samples.max()):
            assert np.mean(samples == ceiling) == pytest.approx(step / 20, abs=0.002)


def test_the_bursts_have_their_bands_onsets_and_compensation():
    bursts = {name: audio.samples[:, 0].astype(float) for name, audio in make_bursts().items()}
    assert len(bursts) == 45
    assert {len(samples) for samples in bursts.values()} == {3840}
    # Equations 1 and 2 by hand: T is 176.9 ms at 63 Hz, and 88.5 ms at 1 kHz.
    weights = [temporal_weight(hz, 0.08) for hz in (63, 1000, 16000)]
    assert weights == pytest.approx([2.749, 1.680, 1], abs=0.001)

    hz = np.fft.rfftfreq(48_000, 1 / 48_000)
    shelf = pyloudnorm.IIRfilter(10, 0.5**0.5, 1000, 48_000, "high_shelf")
    high_pass = pyloudnorm.IIRfilter(0, 0.5, 38, 48_000, "high_pass")
    levels_db = []
    for band_hz in BANDS_HZ:
        onsets = [bursts[f"burst-{band_hz}Hz-{ms}ms"] for ms in (0, 5, 10, 20, 60)]
        centroids = [np.average(np.arange(3840), weights=samples**2) for samples in onsets]
        assert all(earlier < later for earlier, later in pairwise(centroids))
        for samples in onsets:
            power = np.abs(np.fft.rfft(samples, 48_000)) ** 2
            assert np.average(hz, weights=power) == pytest.approx(band_hz, rel=0.15)
            # A burst that is mostly over in 40 ms spreads by 25 Hz beyond its filter's skirts.
            inside = (hz > band_hz / 1.6 - 25) & (hz < band_hz * 1.6 + 25)
            assert power[inside].sum() > 0.85 * power.sum()
            weighted = high_pass.apply_filter(shelf.apply_filter(np.pad(samples, (0, 4000))))
            levels_db.append(db(np.sum(weighted**2) / temporal_weight(band_hz, 0.08)))
    assert np.ptp(levels_db) < 0.05


CASES = {
    "mono at 8 kHz": noise(0.5, 1, 8000),
    "192 kHz": noise(0.45, 1, 192_000),
    "5.1": noise(0.5, 6, 16_000),
    "300 ms": noise(0.3, 2, 16_000),
    "one sample": noise(1 / 16_000, 2, 16_000),
    "silence": Audio(np.zeros((8000, 2)), 16_000),
}


@pytest.mark.parametrize("case", CASES)
def test_the_inputs_shape_is_kept(case, caplog):
    audio = CASES[case]
    band = Audio(audio.samples[::-1], audio.rate_hz)
    made = [*make_anchors({"vocals": audio, "drums": band}).values(), *degrade(audio).values()]
    assert {(one.samples.shape, one.rate_hz) for one in made} == {
        (audio.samples.shape, audio.rate_hz)
    }
    assert all(np.isfinite(one.samples).all() for one in made)
    assert caplog.text.count("has no loudness") == 2 * (case in ("300 ms", "one sample", "silence"))


def test_stems_as_a_daw_names_them(tmp_path, run_cli, save_tones, balance_db):
    stems = tmp_path / "my song"
    save_tones(stems / "01 Lead Vox.WAV", 0.5, 0)
    save_tones(stems / "02 BVs.wav", 0.5, 0)
    save_tones(stems / "03 Gtr.wav", 0, 1, duration_s=1.01)
    save_tones(stems / "Mixdown.wav", 1, 1)
    (stems / "._01 Lead Vox.WAV").write_bytes(b"\0")
    result = run_cli("anchors", stems, "--offsets", "-3dB", "-o", tmp_path / "out")
    samples, _ = soundfile.read(tmp_path / "out/reference-3dB.wav")
    assert (len(samples), balance_db(samples)) == (16_160, pytest.approx(-3, abs=0.01))
    assert "padded" in result.stderr
    assert "holds the stems" in run_cli("anchors", stems, "-o", stems).stderr


def test_the_excerpt_is_where_the_voice_sings():
    voice = noise(60, rate_hz=8000).samples.copy()
    voice[: 12 * 8000] = voice[18 * 8000 :] = 0
    stems = {"vocals": Audio(voice, 8000), "other": Audio(np.zeros_like(voice), 8000)}
    samples = make_anchors(stems, excerpt_s=2)["reference+0dB"].samples
    assert len(samples) == 16_000
    assert np.mean(samples != 0) > 0.99


def test_a_streamed_excerpt_is_the_benchmarks():
    swelling = noise(30).samples * np.linspace(0, 1, 30 * RATE_HZ, dtype=np.float32)[:, None]
    window = choose_window(Signal.of(Audio(swelling, RATE_HZ)), 7)
    assert window == choose_excerpt(swelling, RATE_HZ, 7) == slice(771_750, 1_080_450)


def test_bad_input_gets_one_line_and_no_files(tmp_path, run_cli, save_tones):
    with pytest.raises(InputError, match="has no vocals among its stems"):
        make_anchors({"drums": noise(1), "bass": noise(1)})
    soundfile.write(tmp_path / "nan.wav", [0, np.nan], 8000, "FLOAT")
    save_tones(tmp_path / "noise-3.wav", 1, 1)
    for arguments, status, cause in (
        (["nan.wav"], 1, "NaN"),
        (["noise-3.wav"], 1, "never overwritten"),
        (["nan.wav", "--seed", "-1"], 2, "seed"),
        (["nan.wav", "--loudness", "match"], 2, "always matched"),
    ):
        result = run_cli("degrade", tmp_path / arguments[0], *arguments[1:], "-o", tmp_path)
        assert (result.returncode, len(result.stderr.splitlines())) == (status, 1)
        assert cause in result.stderr
    assert sorted(path.name for path in tmp_path.iterdir()) == ["nan.wav", "noise-3.wav"]


@pytest.mark.slow
def test_memory_does_not_grow_with_the_song(tmp_path, monkeypatch):
    monkeypatch.setattr("assess.signals.STRETCH_SAMPLES", 1 << 16)
    monkeypatch.setattr("anchors.stimuli.degradations.STRETCH_SAMPLES", 1 << 16)
    monkeypatch.setattr("anchors.stimuli.degradations._MOST_SAMPLES_SORTED", 1 << 16)
    peaks = []
    for seconds in (17, 51):
        song = noise(seconds, rate_hz=8000)
        tracemalloc.start()
        write_anchors({"vocals": song, "other": song}, tmp_path, offsets_db=[0])
        write_degraded(song, tmp_path)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.3 * peaks[0]
    clipped, _ = soundfile.read(tmp_path / "clip-4.wav")
    assert np.mean(clipped == clipped.max()) == pytest.approx(0.2, abs=0.01)
