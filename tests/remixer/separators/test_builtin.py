from itertools import product
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

import remixer
from remixer import Audio, InputError
from remixer.dsp.resample import resample
from remixer.separators import builtin, features
from tests.remixer.separators.scores import sdr_db, vocals_of

EXAMPLE = Path(__file__).parents[3] / "examples" / "song.flac"
SPEECH = Path(__file__).parents[2] / "fixtures/synthetic-speech.flac"  # By Flite's voice `slt`.


def gains_db(vocals, band, **options):
    """What a remix does to the true vocals and to the band, by least squares."""
    made = remixer.remix(Audio(vocals + band, 44100), **options).samples
    parts = np.stack([vocals.ravel(), band.ravel()], axis=1)
    return 20 * np.log10(np.linalg.lstsq(parts, made.ravel())[0])


@pytest.fixture(scope="module")
def clips(shared):
    """Each real clip's vocals and accompaniment."""
    folders = sorted(path for path in (shared / "data" / "songs").iterdir() if path.is_dir())
    return [
        [remixer.read_audio(song / f"{stem}.flac").samples for stem in ("vocals", "accompaniment")]
        for song in folders
    ]


def test_bands_cover_every_bin_once():
    assert features.BAND_WIDTHS.min() == 1
    assert features.BAND_WIDTHS.sum() == features.FFT_SIZE // 2 + 1


def test_masks_of_one_return_the_song():
    song = remixer.read_audio(EXAMPLE).samples[:50000]
    spectra = features.mid_side_spectra(song)
    ones = np.ones((2, spectra.shape[1], features.BAND_COUNT), np.float32)
    returned = features.stereo_samples(features.masked(spectra, ones), len(song))
    np.testing.assert_allclose(returned, song, atol=1e-5)


def test_the_shipped_weights_are_small_and_are_what_they_are_listed_as():
    paths = sorted(builtin.SHIPPED.glob("*.onnx"))
    assert {path.name: builtin.Network(path).stems for path in paths} == builtin._FILES
    assert sum(path.stat().st_size for path in paths) <= 20e6


@pytest.mark.parametrize("gain", [1e-6, 1e4])
def test_level_does_not_matter(gain):
    song = remixer.read_audio(EXAMPLE).samples[:100000]
    assert sdr_db(vocals_of(song), vocals_of(song * gain) / gain) > 60


def test_vocals_alone_do_not_run_the_rhythm_network(monkeypatch):
    ran, split = set(), builtin.Network.split
    monkeypatch.setattr(
        builtin.Network,
        "split",
        lambda self, spectra: ran.add(self.path.name) or split(self, spectra),
    )
    remixer.remix(Audio(remixer.read_audio(EXAMPLE).samples[:50000], 44100), vocals_db=6)
    assert ran == {"vocals.onnx"}


def test_a_voice_is_separated_far_better_than_any_fixed_filter_could(make_stems):
    speech = remixer.read_audio(SPEECH)
    voice = resample(speech.samples, speech.rate_hz, 44100).repeat(2, axis=1)
    time_s = np.arange(len(voice))[:, None] / 44100
    partials = product((131, 196, 330), range(1, 9))
    chord = sum(np.sin(2 * np.pi * n * hz * time_s + [0, n]) / n for hz, n in partials)
    band = chord * np.exp(-2 * (time_s % 0.5)) / 40 + make_stems(len(voice) / 44100)["drums"]
    mix = voice + band * (voice.std() / band.std())
    true, mixed = (signal.stft(x.T, nperseg=4096)[2] for x in (voice, mix))
    best = (true * mixed.conj()).real.sum(-1) / (np.abs(mixed) ** 2).sum(-1)
    filtered = signal.istft(best[..., None] * mixed)[1].T[: len(voice)]
    assert sdr_db(voice, vocals_of(mix)) > sdr_db(voice, filtered) + 5


def test_no_sound_is_claimed_twice(monkeypatch):
    class Greedy(builtin.Network):
        _has_taps = False

        def __init__(self, **shares):
            self.stems, self.shares = tuple(shares), shares.values()

        def _run(self, inputs, memory):
            return [np.stack([np.full_like(inputs["features"][:2], s) for s in self.shares])]

    monkeypatch.setattr(builtin, "refine", lambda parts, mix: None)
    song = remixer.read_audio(EXAMPLE).samples[:20000]
    stems = builtin.estimate([Greedy(vocals=0.6), Greedy(drums=0.9, bass=0.3)], song)
    for name, share in {"vocals": 0.6, "drums": 0.3, "bass": 0.1}.items():
        np.testing.assert_allclose(stems[name], share * (song - song.mean(axis=0)), atol=1e-5)


def test_a_file_that_is_no_network_is_named(tmp_path):
    (path := tmp_path / "mine.onnx").write_text("not a network")
    with pytest.raises(InputError, match=r"mine\.onnx: not an ONNX model"):
        remixer.load_separator(path)


@pytest.mark.slow
def test_real_vocals_are_separated(clips):
    scores = [sdr_db(vocals, vocals_of(vocals + band)) for vocals, band in clips]
    assert np.median(scores) >= 9.7
    assert min(scores) >= 4.7


@pytest.mark.slow
@pytest.mark.parametrize(("asked_db", "within_db"), [(-6, 0.5), (6, 0.5), (12, 1.5)])
def test_the_boost_is_delivered_on_real_songs(clips, asked_db, within_db):
    delivered_db = np.array([np.subtract(*gains_db(*clip, vocals_db=asked_db)) for clip in clips])
    assert np.median(np.abs(delivered_db - asked_db)) <= within_db


@pytest.mark.slow
@pytest.mark.parametrize("asked_db", [-6, 6, 12])
def test_the_correction_costs_under_a_decibel(clips, asked_db):
    def remix_sdr_db(vocals, band, compensate):
        true = 10 ** (asked_db / 20) * vocals + band
        made = remixer.remix(Audio(vocals + band, 44100), vocals_db=asked_db, compensate=compensate)
        return sdr_db(true, made.samples * np.std(true) / np.std(made.samples))

    plain, corrected = (np.median([remix_sdr_db(*c, on) for c in clips]) for on in (False, True))
    assert plain - corrected <= 1


@pytest.mark.slow
@pytest.mark.parametrize(("option", "held"), [({"vocals_db": 6}, 1), ({"accompaniment_db": -6}, 0)])
def test_the_side_that_was_left_alone_keeps_its_level(clips, option, held):
    moves_db = [gains_db(*clip, loudness="off", **option)[held] for clip in clips]
    assert abs(np.median(moves_db)) < 0.4


@pytest.mark.slow
def test_a_band_alone_has_no_voice_and_a_voice_alone_is_whole(clips):
    assert np.median([sdr_db(band, band - vocals_of(band)) for _, band in clips]) >= 25
    assert np.median([sdr_db(vocals, vocals_of(vocals)) for vocals, _ in clips]) >= 20


@pytest.mark.slow
@pytest.mark.parametrize("degrees", [0, 65, 90])
def test_a_voice_is_found_as_well_at_any_position(clips, degrees):
    def mean_sdr_db(angle):
        pan = np.array([np.cos(angle), np.sin(angle)], np.float32) * np.float32(2**0.5)
        placed = [(vocals.mean(axis=1, keepdims=True) * pan, band) for vocals, band in clips[:3]]
        return np.mean([sdr_db(voice, vocals_of(voice + band)) for voice, band in placed])

    assert mean_sdr_db(np.radians(degrees)) > mean_sdr_db(np.pi / 4) - 0.5


@pytest.mark.slow
def test_a_wide_voice_is_found_about_as_well_as_a_centred_one(clips):
    def mean_sdr_db(lag):
        monos = [(vocals.mean(axis=1), band) for vocals, band in clips[:3]]
        spread = [(np.stack([mono, np.roll(mono, lag)], axis=1), band) for mono, band in monos]
        return np.mean([sdr_db(voice, vocals_of(voice + band)) for voice, band in spread])

    assert mean_sdr_db(600) > mean_sdr_db(0) - 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("lowest_hz", "partials"),
    [(494, (1, 0.3, 0.1, 0.04)), (349, (1, 0.5, 0.25, 0.1)), (294, 1 / np.arange(1, 25))],
    ids=["flute", "low flute", "fiddle"],
)
def test_a_melody_with_vibrato_is_not_a_voice(clips, lowest_hz, partials):
    for _, band in clips[:2]:
        note, age_s = np.divmod(np.arange(len(band)) / 44100, 0.55)
        tune = np.array([0, 4, 7, 5, 9, 7, 2, 4])[note.astype(int) % 8]
        semitones = tune + 0.25 * np.sin(2 * np.pi * 5.3 * (0.55 * note + age_s))
        phase = 2 * np.pi * np.cumsum(lowest_hz * 2 ** (semitones / 12)) / 44100
        line = sum(size * np.sin(n * phase) for n, size in enumerate(partials, start=1))
        line *= np.minimum(np.minimum(age_s, 0.55 - age_s) / 0.04, 1)
        solo = np.stack([line, line], axis=1) * (0.8 * band.std() / line.std())
        assert vocals_of(solo + band).std() < 0.2 * solo.std()


@pytest.mark.slow
def test_real_drums_and_bass_are_separated(shared):
    scores = []
    for song in sorted((shared / "data" / "four-stems").iterdir()):
        true = {name: stem.samples for name, stem in remixer.read_stems(song).items()}
        found = remixer.separate(Audio(sum(true.values()), 44100))
        scores.append([sdr_db(true[name], found[name].samples) for name in ("drums", "bass")])
    assert (np.median(scores, axis=0) >= [9.3, 6.3]).all()


@pytest.mark.slow
def test_the_top_octaves_of_a_voice_are_found(clips):
    def above_6_khz(samples):
        spectrum = np.fft.rfft(samples, axis=0)
        spectrum[np.fft.rfftfreq(len(samples), 1 / 44100) < 6000] = 0
        return np.fft.irfft(spectrum, axis=0)

    scores = [sdr_db(above_6_khz(v), above_6_khz(vocals_of(v + band))) for v, band in clips]
    assert np.median(scores) > 2  # Leaving them out would score 0.


@pytest.mark.slow
@pytest.mark.parametrize(("rate_hz", "channels"), [(48000, 2), (22050, 2), (44100, 1)])
def test_other_rates_and_mono_separate_about_as_well(clips, rate_hz, channels):
    vocals, band = clips[-1]
    usual = sdr_db(vocals, vocals_of(vocals + band))
    if channels == 1:
        vocals, band = (part.mean(axis=1, keepdims=True) for part in (vocals, band))
    vocals, band = (resample(part, 44100, rate_hz) for part in (vocals, band))
    assert sdr_db(vocals, vocals_of(vocals + band, rate_hz)) > usual - 1


@pytest.mark.slow
def test_chunks_leave_no_seam(clips):
    vocals, band = (np.tile(part, (2, 1)) for part in clips[-1])
    whole = builtin.estimate([builtin.Network(builtin.SHIPPED / "vocals.onnx")], vocals + band)
    seam = slice(8 * 44100, 11 * 44100)
    chunked = vocals_of(vocals + band)
    assert sdr_db(vocals[seam], chunked[seam]) > sdr_db(vocals[seam], whole["vocals"][seam]) - 0.5


@pytest.mark.slow
def test_muting_takes_out_more_than_the_estimate_at_little_cost(clips):
    def left_and_sdr_db(vocals, band, compensate):
        options = {"vocals_db": "mute", "loudness": "off", "compensate": compensate}
        made = remixer.remix(Audio(vocals + band, 44100), **options).samples
        return np.subtract(*gains_db(vocals, band, **options)), sdr_db(band, made)

    plain, masked = (np.array([left_and_sdr_db(*c, on) for c in clips]) for on in (False, True))
    assert np.median(masked[:, 0]) < min(np.median(plain[:, 0]) - 3, -20)
    assert np.mean(plain[:, 1] - masked[:, 1]) < 0.5


@pytest.mark.parametrize(("hz", "size"), [(0, 0.1), (8, 0.2), (20, 0.05)])
def test_an_offset_or_rumble_is_no_part_of_the_voice(hz, size):
    song = remixer.read_audio(EXAMPLE).samples
    noise = size * np.cos(2 * np.pi * hz * np.arange(len(song)) / 44100)[:, None]
    assert sdr_db(vocals_of(song), vocals_of(song + noise)) > (25 if hz else 60)
