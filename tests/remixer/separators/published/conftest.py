import numpy as np
import pytest

import remixer


@pytest.fixture(autouse=True)
def cache_folder(tmp_path_factory, monkeypatch):
    """An empty cache for each test."""
    root = tmp_path_factory.mktemp("cache")
    monkeypatch.setenv("REMIX_CACHE_DIR", str(root))
    monkeypatch.delenv("REMIX_CACHE_MB", raising=False)
    return root / "stems"


@pytest.fixture(scope="session")
def graphs(need_module):
    need_module("onnx")
    return need_module("tests.fixtures.onnx_graphs")


@pytest.fixture(scope="session")
def real_song(shared):
    """Twenty seconds of a released song, in stereo at 44.1 kHz."""
    song = remixer.read_audio(shared / "data/whole-songs/jonathan-coulton-mr-fancy-pants.mp3")
    assert (song.rate_hz, song.channels) == (44100, 2)
    return song.samples[10 * 44100 : 30 * 44100].copy()


@pytest.fixture(scope="session")
def estimate():
    """`estimate(separator, samples, "vocals")` is what a separator itself gives for a stem."""

    def run(separator, samples, stem="vocals", rate_hz=44100):
        blocks = separator.separate([samples], rate_hz, [stem])
        return np.concatenate([block[stem] for block in blocks])

    return run
