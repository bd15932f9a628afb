"""The comparison with `builtin`'s voice, on real songs."""

import numpy as np
import pytest

import remixer
from remixer.dsp.stft import istft, stft
from remixer.separators.published.plausibility import VoiceCheck

SONGS = ("al-james", "ben-carrigan", "enda-reilly", "hollow-ground")
IN_STEP = ("JY3", "MDL1", "TAK2", "TAU1", "UHL3")


@pytest.fixture(scope="module", params=SONGS)
def clip(request, shared):
    folder = shared / "data/songs" / request.param
    voice, band = (
        remixer.read_audio(folder / f"{name}.flac").samples for name in ("vocals", "accompaniment")
    )
    return folder, voice + band, voice


def doubt(mix, voice):
    check = VoiceCheck(44100)
    for start in range(0, len(mix), 100000):
        if not check.is_settled:
            part = slice(start, start + 100000)
            check.hear(mix[part], voice[part], is_last=part.stop >= len(mix))
    assert check.is_settled
    return check.doubt


@pytest.mark.slow
def test_good_estimates_pass(clip):
    folder, mix, voice = clip
    for system in IN_STEP:
        assert not doubt(mix, remixer.read_audio(folder / f"estimates/{system}.flac").samples)
    assert not doubt(mix, voice)
    assert not doubt(voice, voice)


@pytest.mark.slow
def test_spoilt_estimates_do_not(clip):
    folder, mix, voice = clip
    assert "band" in doubt(mix, mix - voice)
    assert "little in common" in doubt(
        mix, remixer.read_audio(folder / "estimates/STL1.flac").samples
    )
    assert doubt(mix, 0 * mix)

    # A perfect model of Hann-windowed frames, inverted as if they had no window.
    spectra = stft(voice.T, size=4096, hop=1024)
    assert doubt(mix, istft(spectra, size=4096, hop=1024, length=len(mix), window=np.ones(4096)).T)
    # The ideal mask for frames of 7680 samples, laid on frames of 6144.
    sung, played = (abs(stft(x.T, size=7680, hop=1024)) ** 2 for x in (voice, mix - voice))
    masked = stft(mix.T, size=6144, hop=1024) * (sung / (sung + played + 1e-12))[..., :3073]
    assert doubt(mix, istft(masked, size=6144, hop=1024, length=len(mix)).T)


@pytest.mark.slow
@pytest.mark.parametrize("clip", SONGS[:1], indirect=True)
def test_silence_is_passed_over_and_one_odd_passage_is_forgiven(clip):
    mix, voice = (samples[: 6 * 44100] for samples in clip[1:])
    assert doubt(np.vstack([0 * mix, mix]), np.vstack([0 * mix, mix - voice])).startswith(
        "from 0:06"
    )
    assert not doubt(np.vstack([mix, mix]), np.vstack([0 * mix, voice]))


@pytest.mark.slow
@pytest.mark.parametrize("clip", SONGS[:1], indirect=True)
def test_a_separator_warns_and_repeats_it_from_the_cache(clip, graphs, estimate, tmp_path, caplog):
    path = graphs.write_mdx(tmp_path / "a.onnx", 0, primary_stem="Instrumental")
    for _ in range(2):
        assert estimate(remixer.load_separator(path), clip[1]).shape == clip[1].shape
    assert caplog.text.count("a.onnx: its voice is nothing like builtin's (from 0:00") == 2
