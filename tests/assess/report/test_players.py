import base64
import io
import re

import numpy as np
import pytest
import soundfile

from assess.report import players_html
from remixer.core.audio import Audio


def decoded(html):
    found = re.findall(r'src="data:audio/mpeg;base64,([^"]*)"', html)
    return [soundfile.read(io.BytesIO(base64.b64decode(text)))[0] for text in found]


def test_versions_play_equally_loud_and_under_full_scale(pink_noise):
    noise = pink_noise(96000, high_hz=5000)
    html = players_html({"<b>": Audio(3 * noise, 96000), "After": Audio(9 * noise, 96000)})
    before, after = decoded(html)
    assert len(before) == pytest.approx(44100, abs=2400)
    assert np.std(after) == pytest.approx(np.std(before), rel=0.01)
    assert 0.5 < np.abs(after).max() < 1
    assert "<b>" not in html


def test_silence_does_not_turn_the_other_version_down(pink_noise):
    noise = 0.5 * pink_noise(44100, high_hz=5000)
    _, heard = decoded(players_html({"a": Audio(0 * noise, 44100), "b": Audio(noise, 44100)}))
    assert np.std(heard) == pytest.approx(np.std(noise), rel=0.06)
