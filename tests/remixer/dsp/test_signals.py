"""The STFT, biquad, resampler and block tools, against scipy and closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from remixer import Audio, UsageError
from remixer.core.blocks import Spool, join, reblock, split
from remixer.dsp import biquad
from remixer.dsp.resample import resample, resample_blocks
from remixer.dsp.stft import frame_spectra, istft, stft
from remixer.separators.chunked import separate_in_chunks


def noise(length, channels=2):
    return np.random.default_rng(0).standard_normal((length, channels), np.float32)


@pytest.mark.parametrize(("dtype", "error"), [(np.float32, 1e-4), (np.float64, 1e-11)])
def test_stft_matches_scipy_in_the_precision_of_its_input(dtype, error):
    x = noise(3000).T.astype(dtype)
    ours = stft(x, size=256, hop=64)
    transform = signal.ShortTimeFFT(signal.get_window("hann", 256), 64, 1, phase_shift=None)
    theirs = transform.stft(x.astype(float), p0=0, p1=ours.shape[1]).swapaxes(1, 2)
    assert ours.real.dtype == dtype
    np.testing.assert_allclose(ours, theirs, atol=error)


@given(st.integers(1, 2000), st.sampled_from([(64, 16), (100, 30), (1024, 384)]))
def test_stft_round_trip(length, shape):
    x, (size, hop) = noise(length).T, shape
    back = istft(stft(x, size=size, hop=hop), size=size, hop=hop, length=length)
    np.testing.assert_allclose(back, x, atol=1e-5)


def test_frames_outside_the_signal_hold_zeros():
    sums = frame_spectra(np.ones(6), np.ones(4), 4, start=-2, count=4, fft_size=8)[:, 0]
    np.testing.assert_allclose(sums, [2, 4, 0, 0])


@pytest.mark.slow
@given(st.integers(1, 40_000), st.sampled_from([8000, 44100, 192_000]))
def test_biquad_matches_sosfilt_at_any_block_size(block_samples, rate):
    sos = np.vstack([biquad.high_pass_sos(30, 0.5, rate), biquad.peaking_sos(75, 12, 8, rate)])
    x = noise(min(50 * block_samples, 40_000)).astype(float)
    chain = biquad.Biquad(sos)
    ours = np.concatenate([chain.process(block) for block in split(x, block_samples)])
    np.testing.assert_allclose(ours, signal.sosfilt(sos, x, axis=0), atol=1e-6)


def test_retuning_keeps_the_state():
    first, second = (biquad.peaking_sos(500, gain, 1, 44100) for gain in (6, -6))
    x = noise(200, 1)[:, 0].astype(float)
    _, state = signal.sosfilt(first, x[:77], zi=np.zeros((1, 2)))
    chain = biquad.Biquad(first)
    chain.process(x[:77])
    chain.retune(second)
    np.testing.assert_allclose(chain.process(x[77:]), signal.sosfilt(second, x[77:], zi=state)[0])


def test_filter_designs_have_their_textbook_responses():
    def gains_db(sos, frequencies):
        return 20 * np.log10(np.abs(biquad.response(sos, frequencies, 48000)))

    bell, shelf = biquad.peaking_sos(1000, -9, 2, 48000), biquad.high_shelf_sos(1000, 8, 0.7, 48000)
    np.testing.assert_allclose(gains_db(bell, [0, 1000, 24000]), [0, -9, 0], atol=1e-9)
    np.testing.assert_allclose(gains_db(shelf, [0, 1000, 24000]), [0, 4, 8], atol=1e-9)
    for design, kind in ((biquad.low_pass_sos, "low"), (biquad.high_pass_sos, "high")):
        expected = signal.butter(2, 300, kind, fs=48000, output="sos")
        np.testing.assert_allclose(design(300, 0.5**0.5, 48000), expected)


@given(st.integers(1, 3000))
def test_resampling_in_blocks_is_resampling_at_once(block_samples):
    x = noise(3000)
    streamed = join(resample_blocks(split(x, block_samples), 44100, 48000), 2)
    np.testing.assert_allclose(streamed, resample(x, 44100, 48000), atol=1e-5)


@given(st.integers(1, 500), st.integers(1, 500))
def test_blocks_survive_recutting_and_the_disk(size, new_size):
    x = noise(1000)
    with Spool(2) as spool:
        for block in reblock(split(x, size), 2, new_size):
            assert len(block) == min(new_size, 1000 - spool.length)
            spool.append(block)
        np.testing.assert_array_equal(join(spool.blocks(), 2), x)


@given(
    length=st.integers(1, 9000),
    block_samples=st.integers(50, 5000),
    rate=st.sampled_from([8000, 44100, 48000, 192_000]),
    channels=st.integers(1, 2),
    workers=st.integers(1, 3),
)
def test_chunks_keep_length_channels_and_alignment(length, block_samples, rate, channels, workers):
    tone = np.sin(2 * np.pi * 500 * np.arange(length) / rate) * np.hanning(length)
    x = (tone[:, None] * [1, -0.5][:channels]).astype(np.float32)
    sizes = {"model_rate_hz": 44100, "chunk_samples": 1000, "overlap_samples": 200}
    blocks = separate_in_chunks(
        split(x, block_samples), rate, lambda c: {"v": c / 2}, **sizes, workers=workers
    )
    result = join((block["v"] for block in blocks), channels)
    assert result.shape == x.shape
    if length > rate / 100:  # A shorter burst has content that resampling rightly removes.
        np.testing.assert_allclose(result, x / 2, atol=1e-3)


def test_chunks_that_disagree_are_joined_without_a_step():
    levels = iter(range(100))
    sizes = {"model_rate_hz": 8000, "chunk_samples": 1000, "overlap_samples": 200}
    blocks = separate_in_chunks(
        [np.ones((5000, 2), np.float32)], 8000, lambda c: {"v": c * next(levels)}, **sizes
    )
    result = join((block["v"] for block in blocks), 2)
    assert result.max() == 5
    assert np.abs(np.diff(result, axis=0)).max() == pytest.approx(np.pi / 2 / 200, rel=1e-3)


@pytest.mark.parametrize(
    ("samples", "rate", "cause"),
    [
        (np.zeros((2, 1000)), 44100, r"\(2, 1000\)"),
        (np.zeros(10, np.int16), 44100, "int16"),
        (np.zeros(10), 0, "rate_hz"),
    ],
)
def test_arrays_that_would_be_misread_are_refused(samples, rate, cause):
    with pytest.raises(UsageError, match=cause):
        Audio(samples, rate)
