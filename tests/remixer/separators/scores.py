"""What the built-in separator's tests measure with."""

import numpy as np

import remixer


def sdr_db(true, estimate):
    return 10 * np.log10(np.sum(true**2.0) / np.sum((true - estimate) ** 2.0))


def vocals_of(samples, rate_hz=44100):
    return remixer.separate(remixer.Audio(samples, rate_hz), stems=["vocals"])["vocals"].samples
