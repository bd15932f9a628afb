import gc
import time
import tracemalloc

import numpy as np
import pytest
from scipy import signal

import remixer
from remixer import Audio, Live, Recipe, UsageError
from tests.signals import boost_db, click_db, likeness_db, lufs, shares, sung_song

LOUDER = {"stems": {"vocals": {"gain_db": 6}}}
CLIPS = ("al-james", "enda-reilly", "signe-jakobsen")


def run(samples, rate_hz, table=LOUDER, **options):
    live = Live(Recipe.from_dict(table), rate_hz=rate_hz, channels=samples.shape[1], **options)
    return np.concatenate([live.process(samples), live.flush()])


def near_880(samples, rate_hz):
    """A separator for `sung_song`, which is exact but for a little of the band."""
    sos = signal.butter(3, (840, 920), "bandpass", fs=rate_hz, output="sos")
    return {"vocals": signal.sosfiltfilt(sos, samples, axis=0, padlen=0).astype(np.float32)}


def under_500(samples, rate_hz):
    spectrum = np.fft.rfft(samples, 2 * len(samples), axis=0)
    spectrum /= 1 + (np.fft.rfftfreq(2 * len(samples), 1 / rate_hz)[:, None] / 500) ** 8
    return {"vocals": np.fft.irfft(spectrum, axis=0)[: len(samples)].astype(np.float32)}


@pytest.fixture(scope="module")
def clips(shared):
    sides = ("vocals", "accompaniment")
    folders = [shared / "data/songs" / name for name in CLIPS]
    read = [[remixer.read_audio(next(f.glob(f"{side}.*"))) for side in sides] for f in folders]
    return [(*(a.samples[: 6 * a.rate_hz] for a in pair), pair[0].rate_hz) for pair in read]


@pytest.mark.slow
@pytest.mark.parametrize(("delay_s", "most_loss_db"), [(0.3, 1.5), (0.12, 2.5)])
def test_real_songs_get_their_boost_nearly_as_well_as_a_file_does(clips, delay_s, most_loss_db):
    boosts_db, losses_db = [], []
    for voice, band, rate_hz in clips:
        heard = run(voice + band, rate_hz, delay_s=delay_s)
        saved = remixer.remix(song := Audio(voice + band, rate_hz), vocals_db=6).samples
        boosts_db.append(boost_db(heard, voice, band))
        losses_db.append(
            likeness_db(saved, 2 * voice + band) - likeness_db(heard, 2 * voice + band)
        )
        assert lufs(Audio(heard, rate_hz)) == pytest.approx(lufs(song), abs=2)
    assert 5.3 < np.mean(boosts_db) < 6.5
    assert np.mean(losses_db) < most_loss_db


@pytest.mark.slow
def test_a_voice_at_one_side_is_followed_there(clips):
    voice, band, rate_hz = clips[0]
    voice = voice.mean(axis=1, keepdims=True) * np.float32([2**0.5, 0])
    later = slice(2 * rate_hz, None)
    assert boost_db(run(voice + band, rate_hz)[later], voice[later], band[later]) > 4.8


@pytest.mark.slow
@pytest.mark.parametrize(("gain", "lag"), [(-1, 0), (1, 300), (-0.4, -40)])
def test_a_channel_that_is_inverted_late_or_quiet_is_allowed_for(clips, gain, lag):
    *sides, rate_hz = clips[0]
    voice, band = (np.stack([x[:, 0], gain * np.roll(x[:, 1], lag)], axis=1) for x in sides)
    later = slice(rate_hz, None)
    assert boost_db(run(voice + band, rate_hz)[later], voice[later], band[later]) > 5


@pytest.mark.parametrize(
    ("rate_hz", "channels", "delay_s"),
    [(44100, 2, 0.12), (48000, 2, 0.3), (4000, 1, 0.12), (11025, 2, 0.2), (192000, 1, 1.5)],
)
def test_each_sample_comes_after_the_delay_and_knows_nothing_later(
    make_stems, rate_hz, channels, delay_s
):
    mix = sum(make_stems(delay_s + 0.7, rate_hz, channels).values())
    live = Live(Recipe.from_dict(LOUDER), rate_hz=rate_hz, channels=channels, delay_s=delay_s)
    assert live.delay_samples == int(rate_hz * delay_s)
    blocks = []
    for start in range(0, len(mix), size := rate_hz // 500):
        blocks.append(live.process(mix[start : start + size]))
        given = min(start + size, len(mix))
        assert sum(map(len, blocks)) == max(given - live.delay_samples, 0)
    result = np.concatenate([*blocks, live.flush()])
    assert result.shape == mix.shape
    assert likeness_db(result, mix) > 5  # Sample for sample: a shift would spoil it.
    np.testing.assert_array_equal(np.concatenate([live.process(mix), live.flush()]), result)


@pytest.mark.parametrize("length", [0, 1, 700, 6174])
def test_any_length_comes_out_whole(make_stems, length):
    mix = sum(make_stems().values())[:length]
    assert run(mix, 44100, {"stems": {"vocals": {"gain_db": "mute"}}}).shape == mix.shape


def test_no_change_is_none_and_silence_stays_silent(make_stems):
    mix = sum(make_stems().values())
    np.testing.assert_allclose(
        run(mix, 44100, {"stems": {"vocals": {"gain_db": 0}}}), mix, atol=1e-7
    )
    assert not run(0 * mix, 44100, {"stems": {"vocals": {"above_lu": 3, "pan": 1}}}).any()


@pytest.mark.parametrize(
    ("master", "most_dbtp"), [({"loudness": "off"}, 0), ({"ceiling_dbtp": -6}, -6)]
)
def test_it_never_clips(master, most_dbtp):
    mix = sum(sung_song(4, (2, 4, 3)))
    table = {"stems": {"vocals": {"gain_db": 15}}, "master": master}
    result = run(mix / np.abs(mix).max(), 16000, table, separator=near_880)
    assert np.abs(result).max() < 0.99
    assert np.abs(signal.resample_poly(result, 4, 1)).max() < 10 ** ((most_dbtp + 0.2) / 20)


@pytest.mark.parametrize(("gain_db", "level_lu"), [(12, 6), (12, -12), ("mute", 3), (-6, 12)])
def test_the_loudness_settles_on_that_of_the_input(gain_db, level_lu):
    mix = sum(sung_song(40, (0, 40, level_lu), rate_hz=12000, channels=1))
    result = run(mix, 12000, {"stems": {"vocals": {"gain_db": gain_db}}}, separator=near_880)
    before, after = (lufs(Audio(each[-10 * 12000 :], 12000)) for each in (mix, result))
    assert after == pytest.approx(before, abs=1)


def test_what_muting_leaves_is_not_blown_up():
    voice, band = sung_song(30, (0, 30, 30), rate_hz=12000, channels=1)
    result = run(
        0.1 * (voice + band), 12000, {"stems": {"vocals": {"gain_db": "mute"}}}, separator=near_880
    )
    assert shares(result[-12000:], 0.1 * band[-12000:])[0] < 1.5


def test_a_ride_lifts_buried_singing_and_leaves_the_rest():
    voice, band = sung_song(24, (2, 8, -6), (14, 20, 6))
    table = {"stems": {"vocals": {"above_lu": 2}}}
    result = run(voice + band, 16000, table, separator=near_880)
    buried, rest, clear = (slice(s * 16000, (s + 3) * 16000) for s in (4, 11, 16))
    assert boost_db(result[buried], voice[buried], band[buried]) == pytest.approx(8, abs=1)
    assert boost_db(result[clear], voice[clear], band[clear]) == pytest.approx(0, abs=0.2)
    assert shares(result[rest], band[rest])[0] == pytest.approx(1, abs=0.02)
    before, after = (lufs(Audio(each[buried], 16000)) for each in (voice + band, result))
    assert after == pytest.approx(before, abs=1)


def test_strips_do_what_they_do_in_a_file_and_nothing_clicks():
    time_s = np.arange(5 * 32000)[:, None] / 32000
    voice, band = (0.1 * np.sin(2 * np.pi * hz * time_s) * [1, 1] for hz in (210, 1330))
    compressor = {"threshold_db": -30, "ratio": 3, "attack_s": 0.01, "release_s": 0.2}
    strip = {"pan": -0.5, "eq": [{"frequency_hz": 210, "gain_db": 5}], "compressor": compressor}
    table = {
        "stems": {"vocals": strip, "accompaniment": {"gain_db": -3, "de_ess_db": 3}},
        "master": {"invert": "right", "eq": [{"frequency_hz": 1330, "gain_db": 4}]},
    }
    mix = (voice + band).astype(np.float32)
    heard = run(mix, 32000, table, separator=under_500)
    saved = remixer.remix(Audio(mix, 32000), recipe=Recipe.from_dict(table), separator=under_500)
    assert likeness_db(heard[-32000:-3200], saved.samples[-32000:-3200]) > 25
    assert click_db(heard[:-3200], 32000) < -70


def test_memory_does_not_grow():
    second = sum(sung_song(1, (0, 1, -3), rate_hz=12000, channels=1))
    live, sizes = Live("clear", rate_hz=12000, channels=1, separator=under_500), []
    tracemalloc.start()
    for _ in range(2):
        for _ in range(10):
            live.process(second)
        gc.collect()
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[1] - sizes[0] < 20_000  # Ten seconds of it are 480 kB.


def test_an_older_network_runs_too(make_stems, pytestconfig):
    mix = sum(make_stems(0.5).values())
    older = pytestconfig.rootpath / "tests/released/network-v2.onnx"
    stem = remixer.load_separator(older).stems[0]
    table = {"stems": {stem: {"gain_db": 6}}}
    assert likeness_db(run(mix, 44100, table, separator=older, delay_s=1), mix) > 5


@pytest.mark.parametrize(
    ("table", "options", "cause"),
    [
        ({"stems": {"vocals": {"at_lu": 3}}}, {}, "needs the whole song"),
        ({"passages": [{"from_s": 1, **LOUDER}]}, {}, "needs the whole song"),
        ({**LOUDER, "master": {"loudness": -14}}, {}, "needs the whole song"),
        ({**LOUDER, "separator": "roformer"}, {}, "roformer is too slow"),
        (LOUDER, {"separator": lambda x, _: time.sleep(0.15) or {"vocals": x}}, "too slow"),
        (LOUDER, {"delay_s": 0.1}, "from 120 to"),
        (LOUDER, {"channels": 6}, "mono or stereo"),
    ],
)
def test_what_cannot_be_live_is_refused(table, options, cause):
    with pytest.raises(UsageError, match=cause):
        Live(Recipe.from_dict(table), rate_hz=44100, **options)


@pytest.mark.parametrize(
    "block", [np.zeros((9, 2), int), np.zeros((2, 9)), np.full((9, 2), np.nan)]
)
def test_a_bad_block_is_refused_and_spoils_nothing(block):
    live = Live("karaoke", rate_hz=8000)
    with pytest.raises(UsageError):
        live.process(block)
    assert len(live.flush()) == 0
