import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from assess.hearing import mpeg
from assess.hearing.audibility import AudibilityMeter, measure_audibility
from assess.hearing.constants import RATE_HZ
from assess.hearing.excitation import filter_centres_hz
from assess.hearing.levels import ear_blocks, ears_gain, reference_tracks
from assess.hearing.masking import MaskingMeter, measure_masking
from remixer.core.audio import Audio
from remixer.core.blocks import split
from remixer.dsp.downmix import to_ears

SONGS = [
    "al-james",
    "angels-in-amplifiers",
    "ben-carrigan",
    "enda-reilly",
    "hollow-ground",
    "james-elder",
    "signe-jakobsen",
]


def scaled(audio, gain_db):
    return Audio(audio.samples * 10 ** (gain_db / 20), audio.rate_hz)


def panned(signal, left, right):
    return Audio(np.outer(signal, [left, right]), RATE_HZ)


@pytest.mark.slow
@pytest.mark.parametrize("song", SONGS)
def test_partial_loudness_of_real_songs_matches_the_reference(song, song_stems, golden):
    # The reference figures are of the channels' mean, here played from the centre.
    stems = song_stems(song).items()
    results = measure_audibility({n: panned(a.samples.mean(axis=1), 1, 1) for n, a in stems})
    rows = {row["track"]: row for row in golden("loudness-songs.csv") if row["song"] == song}
    for name, track in results.items():
        measured = {
            "loudness_sone": track.loudness_sone.mean(),
            "partial_loudness_sone": track.partial_loudness_sone.mean(),
            "mur_percent": track.mur_percent,
            "vega_db": track.excitation_ratio_db,
            "wichern_phon": track.loudness_loss_phon,
        }
        assert measured == pytest.approx({key: float(rows[name][key]) for key in measured}, abs=0.1)


@pytest.mark.slow
def test_a_track_alone_keeps_all_its_loudness(song_stems):
    vocals = song_stems("al-james")["vocals"]
    for tracks in ({"vocals": vocals}, {"vocals": vocals, "rest": scaled(vocals, -np.inf)}):
        results = measure_audibility(tracks)
        assert results["vocals"].mur_percent == pytest.approx(100, abs=1e-4)
        assert results["vocals"].excitation_ratio_db is None
        assert results.get("rest") is None


def test_a_voice_masked_by_itself_keeps_a_quarter(song_stems):
    stems = song_stems("al-james")
    vocals = reference_tracks(stems.values())[0]
    meter = AudibilityMeter(2)
    meter.push(np.stack([vocals, vocals]))
    assert meter.finish()[0].mur_percent == pytest.approx(25.7, abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["vocals", "accompaniment"])
def test_turning_a_track_up_lowers_its_masking_and_raises_its_mur(name, song_stems):
    stems = {
        key: Audio(a.samples[:120000], RATE_HZ) for key, a in song_stems("enda-reilly").items()
    }
    versions = [stems | {name: scaled(stems[name], gain_db)} for gain_db in (-12, -1, 0, 1, 12)]
    assert np.all(np.diff([measure_masking(tracks)[name] for tracks in versions]) < 0)
    assert np.all(
        np.diff([measure_audibility(tracks)[name].mur_percent for tracks in versions]) > 0
    )


def test_streamed_masking_is_ronans_equation_on_the_whole_signal(pink_noise):
    first, second, third = (0.1 * pink_noise(8 * RATE_HZ, seed) for seed in range(3))
    first *= np.linspace(0.02, 0.2, len(first), dtype=np.float32)
    ratio = mpeg.analyse(second + third, "l3pm").threshold / mpeg.analyse(first, "l3pm").energy
    expected = np.mean(np.sum(np.clip(10 * np.log10(ratio), 0, 20) / 20, axis=1)[2:])

    meter = MaskingMeter(3)
    meter.push(np.stack([first, second, third]))

    assert meter.finish()[0] == pytest.approx(expected, abs=0.005)


def test_rests_do_not_count_as_masking(pink_noise):
    backing, solo = (pink_noise(4 * RATE_HZ, seed) for seed in range(2))
    resting = np.where(np.arange(len(solo)) < 2 * RATE_HZ, solo, 0)
    throughout, half = (
        measure_masking({"a": Audio(0.2 * part, RATE_HZ), "b": Audio(backing, RATE_HZ)})["a"]
        for part in (solo, resting)
    )
    assert half == pytest.approx(throughout, abs=0.3)


def test_blame_falls_on_the_track_and_the_band_that_overlap(pink_noise):
    bands = {"lead": (900, 1300), "rival": (800, 1500), "bass": (50, 120)}
    tracks = {
        name: Audio(pink_noise(RATE_HZ, seed, *edges_hz), RATE_HZ)
        for seed, (name, edges_hz) in enumerate(bands.items())
    }
    lead = measure_audibility(tracks)["lead"]
    by_itself, by_rival, by_bass = lead.loss_by_masker.sum(axis=1)

    assert by_itself == 0
    assert by_rival > 10 * by_bass
    assert by_rival + by_bass == pytest.approx(100 - lead.mur_percent)
    assert 800 < filter_centres_hz()[lead.loss_by_masker[1].argmax()] < 1500


@settings(max_examples=4)
@given(st.lists(st.integers(0, 200_000), max_size=6))
def test_results_do_not_depend_on_block_sizes(pink_noise, cuts):
    tracks = np.stack([0.1 * pink_noise(200_000, seed) for seed in range(2)])
    whole, pieces = MaskingMeter(2), MaskingMeter(2)
    whole.push(tracks)
    for block in np.split(tracks, sorted(cuts), axis=1):
        pieces.push(block)
    assert pieces.finish() == whole.finish()


def test_tracks_in_opposite_ears_do_not_mask_each_other(pink_noise):
    first, second = (pink_noise(RATE_HZ, seed) for seed in range(2))
    murs = [
        measure_audibility({"a": panned(first, *gains), "b": panned(second, *gains[::-1])})["a"]
        for gains in [(np.cos(angle), np.sin(angle)) for angle in np.radians([45, 30, 15, 0])]
    ]
    assert np.all(np.diff([heard.mur_percent for heard in murs]) > 0)
    assert murs[-1].mur_percent == pytest.approx(100, abs=0.01)


def test_an_inverted_channel_cancels_nothing(band):
    usual, inverted = (
        measure_audibility({name: panned(track, 1, sign) for name, track in band.items()})
        for sign in (1, -1)
    )
    for name in band:
        assert inverted[name].loudness_sone == pytest.approx(usual[name].loudness_sone, rel=1e-3)
        assert inverted[name].loss_by_masker == pytest.approx(usual[name].loss_by_masker, abs=1e-3)


def test_a_surround_channel_reaches_the_ear_on_its_side():
    half = 0.5**0.5
    expected = [[1, 0], [0, 1], [half, half], [half, half], [half, 0], [0, half]]
    assert to_ears(np.eye(6, dtype=np.float32)) == pytest.approx(np.array(expected))


def test_a_stream_of_mono_and_stereo_tracks_is_heard_like_the_arrays(band):
    tracks = {"vocals": Audio(band["vocals"], RATE_HZ), "guitar": panned(band["guitar"], 1, 0.3)}
    blocks = list(
        ear_blocks(zip(*(split(t.samples) for t in tracks.values()), strict=True), RATE_HZ)
    )
    meter = AudibilityMeter(2)
    for block in blocks:
        meter.push(ears_gain(blocks) * block)
    expected = measure_audibility(tracks)["vocals"].mur_percent
    assert meter.finish()[0].mur_percent == pytest.approx(expected, abs=1e-3)
