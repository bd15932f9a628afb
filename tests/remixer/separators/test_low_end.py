import numpy as np

from remixer.separators import features, low_end

BIN = 7
MIDDLE = slice(4, -4)  # Frames whose neighbours lie wholly within the sound.


def mid_of(mono):
    return features.mid_side_spectra(np.stack([mono, mono], axis=1, dtype=np.float32))[0]


def tone():
    return np.cos(2 * np.pi * BIN / features.FFT_SIZE * np.arange(19 * features.HOP) + 1)


def test_a_steady_tone_has_the_hann_window_s_shape_and_one_phase_in_all_neighbours():
    near = low_end.neighbours(mid_of(tone()))[:, MIDDLE, BIN]
    expected = np.array([1, 0, 0.5, 0.5, 0, 1, 1, 1, 1])[:, None]
    np.testing.assert_allclose(near / near[0], np.broadcast_to(expected, near.shape), atol=1e-4)


def test_taps_take_a_click_from_under_a_tone_which_no_mask_can():
    click = np.zeros(len(tone()))
    click[10 * features.HOP] = 500
    taps = np.zeros((2, low_end.TAP_COUNT, 20, low_end.LOW_BINS), np.float32)
    taps[0, 0], taps[0, 5] = 1, -1  # The frame, less the one two before.
    found = low_end.filtered(low_end.neighbours(mid_of(tone() + click)), taps)
    np.testing.assert_allclose(found[10, BIN], mid_of(click)[10, BIN], rtol=1e-3)


def test_relations_depend_on_neither_level_nor_polarity():
    noise = np.random.default_rng(0).standard_normal(20000)
    usual, changed = (low_end.relations(low_end.neighbours(mid_of(g * noise))) for g in (1, -1e-4))
    assert usual.shape[0] == low_end.RELATION_COUNT
    np.testing.assert_allclose(changed, usual, atol=1e-4)
