"""`settings.json`: what it means, applying it again, and what editors do to it."""

import json
import unicodedata
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import sosfilt

from assess.unmask import (
    AutoMix,
    Gentle,
    Group,
    LiveEq,
    OfflineEq,
    Settings,
    Strip,
    read_settings,
    unmask,
)
from assess.unmask.settings_file import settings_text
from remixer import read_audio
from remixer.core.errors import InputError
from remixer.dsp.biquad import peaking_sos
from remixer.dsp.compressor import Compressor, Dynamics
from remixer.dsp.equaliser import Bell
from tests.signals import RATE_HZ, band, save

FIXTURE = Path(__file__).parent / "fixtures/settings-v1.json"
TEXT = FIXTURE.read_text(encoding="utf-8")


def edited(tmp_path, old, new):
    assert old in TEXT
    path = tmp_path / "settings.json"
    path.write_text(TEXT.replace(old, new, 1), encoding="utf-8")
    return path


def fixture_tracks():
    tracks = band(0.5)
    tracks[unicodedata.normalize("NFD", "Voix É")] = tracks.pop("vox")  # As macOS names files.
    return tracks


def test_version_1_means_this_signal_path():
    tracks = fixture_tracks()
    bass, guitar, voice = (audio.samples for audio in tracks.values())

    def bell(samples, *design):
        return sosfilt(peaking_sos(*design, RATE_HZ), samples, axis=0).astype(np.float32)

    def compress(samples, threshold_db, ratio, attack_s, release_s):
        dynamics = Dynamics(
            threshold_db=threshold_db, ratio=ratio, attack_s=attack_s, release_s=release_s
        )
        return Compressor(dynamics, RATE_HZ).process(samples)

    bass = bell(bass * 10 ** (-2 / 20), 250, -4.5, 0.3) * 10 ** (1.25 / 20)
    guitar = compress(guitar, -24, 2.5, 0.01, 0.2) * 10 ** (3 / 20)
    bus = compress(bell(bass + guitar, 2500, -1.5, 0.2), -20, 3, 0.005, 0.05) * 10 ** (0.5 / 20)
    *members, new_voice = (a.samples for a in unmask(tracks, settings=FIXTURE).stems().values())
    np.testing.assert_allclose(sum(members), bus * 10 ** (-0.1 / 20), atol=1e-6)
    np.testing.assert_allclose(new_voice, voice * 10 ** (-0.1 / 20), atol=1e-7)
    assert settings_text(read_settings(FIXTURE)) == TEXT


@pytest.mark.slow
@pytest.mark.parametrize(
    "method",
    [
        Gentle(),
        OfflineEq(strength=-0.5),
        LiveEq(constrained=True, time_constant_s=0.2),
        AutoMix(lead_vocal="vox", groups={"band": ["bass", "guitar"]}, time_limit_s=1e-6),
    ],
    ids=["gentle", "eq", "live-eq", "optimise"],
)
def test_applying_settings_again_gives_the_same_samples(tmp_path, method):
    stems = save(tmp_path / "in", band(0.6))
    first = unmask(stems, tmp_path / "first", method=method)
    again = unmask(stems, tmp_path / "again", settings=tmp_path / "first/settings.json")
    assert again.settings == first.settings
    for one, other in zip(first.files[:-1], again.files[:-1], strict=True):
        assert np.array_equal(read_audio(one).samples, read_audio(other).samples)
    assert first.after.objective != first.before.objective


names = st.text(min_size=1, max_size=12)
gains = st.floats(-60, 60) | st.just(-np.inf)
bells = st.builds(Bell, st.floats(1, 20000), st.floats(-120, 60), st.floats(0.1, 10))
strips = st.builds(Strip, input_gain_db=gains, eq=st.tuples(bells, bells), gain_db=gains)


@pytest.mark.slow
@given(st.dictionaries(names, strips, max_size=2), names, names)
def test_any_settings_survive_the_file(tmp_path, tracks, group, member):
    settings = Settings(tracks=tracks, groups={group: Group((member,))}, live_eq=LiveEq())
    (tmp_path / "s.json").write_text(settings_text(settings), encoding="utf-8")
    assert read_settings(tmp_path / "s.json") == settings


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_other_encodings_and_line_ends_read_the_same(tmp_path, encoding, line_end):
    (tmp_path / "s.json").write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert read_settings(tmp_path / "s.json") == read_settings(FIXTURE)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("-4.5", '"−4,5 dB"'),
        ("1.25", '"+1.25dB"'),
        ("250.0", '"250"'),
        ('"live_eq": null,', ""),
        ('"input_gain_db": 0.0,', ""),
        ('"eq": []', '"eq": null'),
    ],
)
def test_other_spellings_read_the_same(tmp_path, old, new):
    assert read_settings(edited(tmp_path, old, new)) == read_settings(FIXTURE)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"version": 1', '"version": 2', "version 2, but this remix reads up to 1: upgrade"),
        ('"version": 1,', "", 'no "version"'),
        ('"gain_db": 1.25', '"gain": 1.25', "track 'bass' .* did you mean 'gain_db'"),
        ('"gain_db": 1.25', '"gain_db": 1, "gain_db": 2', "given twice"),
        ('"gain_db": 1.25', '"gain_db": 1.25,', "line 1[23].*no comma before"),
        ("1.25", "1,25", "line 12.*write numbers like"),
        ("1.25", "+1.25", "line 12.*write numbers like"),
        ("1.25", "1.25 // more", "no comments"),
        ("1.25", "NaN", "not a gain"),
        ("1.25", "true", "must be a gain"),
        ("1.25", "1" + "0" * 400, "gain_db"),
        ('"bass": {', "“bass”: {", "straight double quotes"),
        ("250.0", '"2,500"', "filter 1: frequency_hz must be a number"),
        (', "q": 0.3', "", "filter 1 has no q"),
        ('"ratio": 2.5', '"ratio": 0.5', "'guitar', compressor: ratio must be a number from 1"),
        ('"release_s": 0.2', '"release_s": 200', "release_s must be a number from"),
        ('"live_eq": null', '"live_eq": {"constrained": "no"}', "true or false"),
        ('"bass": {', '"base": {', "names a track 'base', but there are bass, guitar"),
        ('"guitar": {', '"BASS": {', "'bass' has two strips"),
        ('"guitar"\n', '"bass"\n', "'bass' is in a group twice"),
        ('"eq": []', '"eq": ' + json.dumps([vars(Bell(99, 60, 1))] * 3), "add up to more"),
        (TEXT, "", "empty"),
        (TEXT, "[" * 100_000, "nested more deeply than the limit"),
    ],
    ids=lambda value: value[:24],
)
def test_mistakes_are_named(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=f"settings.json: .*{cause}"):
        unmask(fixture_tracks(), tmp_path / "out", settings=edited(tmp_path, old, new))
    assert not (tmp_path / "out").exists()


def test_an_edit_changes_one_stem_and_the_edited_file_is_kept(tmp_path, caplog):
    tracks = band(0.5)
    text = '{"version": 1, "tracks": {"vox": {"gain_db": "mute"}}}'
    (tmp_path / "settings.json").write_text(text)
    result = unmask(tracks, tmp_path, settings=tmp_path / "settings.json")
    assert not read_audio(tmp_path / "stems/vox.wav").samples.any()
    assert np.array_equal(read_audio(tmp_path / "stems/bass.wav").samples, tracks["bass"].samples)
    assert result.after.integrated_lufs == pytest.approx(result.before.integrated_lufs, abs=0.05)
    assert (tmp_path / "settings.json").read_text() == text
    assert "no strip for bass, guitar" in caplog.text
