"""The released calls give the released sound."""

import numpy as np
import pytest

from tests.released.sounds import RECORD, SOUNDS, thinned


@pytest.mark.parametrize("name", SOUNDS)
def test_it_sounds_as_released(name):
    with np.load(RECORD) as released:
        # 80 dB under full scale leaves room for another processor's rounding, and for no more.
        np.testing.assert_allclose(thinned(SOUNDS[name]()), released[name], atol=1e-4)
