"""What a strip and the master deliver, against closed forms and true stems."""

from dataclasses import replace

import numpy as np
import pytest
import soundfile as sf
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from assess.unmask import make_room
from remixer import (
    Audio,
    Audition,
    InputError,
    Recipe,
    UsageError,
    read_stems,
    remix,
    remix_file,
    remix_files,
)
from remixer.core.blocks import Spool, join, split
from remixer.dsp.compressor import Dynamics
from remixer.dsp.equaliser import Band
from remixer.dsp.panning import pan_matrix
from remixer.io.reader import open_audio
from remixer.mixing.render import Bus, Section, overlaid, render
from remixer.mixing.stems import Span
from remixer.mixing.strips import Strip
from tests.fixtures.songs import BandSeparator
from tests.signals import level_db, lufs, noise, tones

RATE = 44100
CLIPS = ("al-james", "enda-reilly")


def alone(samples, **strip):
    """A stem through a strip, with nothing beside it."""
    voice = Audio(samples, RATE)
    recipe = Recipe.from_dict({"stems": {"vocals": strip}, "master": {"loudness": "off"}})
    return remix(voice, stems={"vocals": voice}, recipe=recipe).samples


@pytest.mark.parametrize(("side", "signs"), [("left", [-1, 1]), ("right", [1, -1]), ("both", -1)])
def test_a_side_is_inverted_in_a_stem_or_in_the_sum(side, signs):
    samples = np.random.default_rng(0).normal(0, 0.1, (RATE // 2, 2)).astype(np.float32)
    assert alone(samples, invert=side) == pytest.approx(samples * signs, abs=1e-6)
    recipe = Recipe.from_dict({"master": {"invert": side, "loudness": "off"}})
    assert np.array_equal(remix(Audio(samples, RATE), recipe=recipe).samples, samples * signs)
    assert f'invert = "{side}"' in str(recipe)
    if side != "both":
        with pytest.raises(InputError, match="only in stereo"):
            remix(Audio(samples[:, :1], RATE), recipe=recipe)


def real(shared, name):
    stems = read_stems(shared / "data/songs" / name)
    return stems["vocals"].samples / 2, stems["accompaniment"].samples / 2


def within(samples, low_hz, high_hz):
    sos = signal.butter(4, [low_hz, high_hz], "bandpass", fs=RATE, output="sos")
    return signal.sosfilt(sos, samples, axis=0)


def true_peak_db(samples):
    return 20 * np.log10(np.abs(signal.resample_poly(samples, 4, 1)).max())


@pytest.mark.parametrize(
    ("band", "expected_db"),
    [
        ({"gain_db": 6, "q": 4}, (0, 6, 0)),
        ({"kind": "low-shelf", "gain_db": -8}, (-8, -4, 0)),
        ({"kind": "high-shelf", "gain_db": 5}, (0, 2.5, 5)),
        ({"kind": "high-pass"}, (-40, -3, 0)),
        ({"kind": "low-pass"}, (0, -3, -43.3)),  # At 10 kHz, the bilinear transform adds 3.3 dB.
    ],
)
def test_each_kind_of_filter(band, expected_db):
    levels_db = {100: -20, 1000: -20, 10_000: -20}
    made = alone(tones(levels_db), eq=[{"frequency_hz": "1k", **band}])
    assert [level_db(made, hz) + 20 for hz in levels_db] == pytest.approx(expected_db, abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("clip", CLIPS)
@pytest.mark.parametrize("gain_db", [6, -6])
def test_an_eq_on_an_estimate_is_delivered(shared, delivered_db, clip, gain_db):
    voice, band = real(shared, clip)
    bell = {"frequency_hz": 3000, "gain_db": gain_db}
    recipe = Recipe.from_dict({"stems": {"vocals": {"eq": [bell]}}})
    made = remix(Audio(voice + band, RATE), recipe=recipe).samples
    there, below = (
        [within(x, *hz) for x in (made, voice, band)] for hz in ((2700, 3300), (150, 400))
    )
    assert 4.5 < delivered_db(*there) * np.sign(gain_db) < 7
    assert abs(delivered_db(*below)) < 0.3


@pytest.mark.parametrize("level", [-10, -50])
def test_the_de_esser_cuts_hiss_and_leaves_vowels(level):
    vowel = tones({110 * n: level - 10 - 0.45 * n for n in range(1, 70)}, 0.3)
    hiss = noise(5000, 10_000, level - 10, 0.15)
    before = np.concatenate([vowel, hiss, vowel])
    after = alone(before, de_ess_db=6)[:, 0]
    sibilant = slice(len(vowel) + 700, len(vowel) + len(hiss))
    cut_db = 20 * np.log10(before[sibilant].std() / after[sibilant].std())
    assert 5.3 < cut_db < 6.1
    for part in (slice(1000, len(vowel)), slice(-len(vowel) + 1000, None)):
        np.testing.assert_allclose(after[part], before[part], atol=1e-4 * np.abs(vowel).max())


def test_the_compressor_follows_its_ratio():
    squeezed = alone(np.full(RATE, 0.1), compressor={"threshold_db": -32, "ratio": 4})
    assert 20 * np.log10(squeezed[-1, 0]) == pytest.approx(-32 + 12 / 4, abs=0.01)


@pytest.mark.parametrize("position", [-1, -0.3, 0, 0.5, 1])
@pytest.mark.parametrize("sides", [(0.7, 0.7), (1, 0), (0.2, 0.9)])
def test_a_stem_goes_to_its_position_with_its_power(position, sides):
    source = noise(100, 5000, -20, 0.2)[:, None]
    angle = (position + 1) * np.pi / 4
    expected = source * np.hypot(*sides) * [np.cos(angle), np.sin(angle)]
    np.testing.assert_allclose(alone(source * sides, pan=position), expected, atol=1e-5)


def test_a_wide_stem_keeps_its_power_too():
    wide = np.random.default_rng(0).normal(0, 0.1, (8000, 2))
    for position in (-1, 0.4):
        assert alone(wide, pan=position).std() == pytest.approx(wide.std(), rel=1e-3)
    assert np.abs(alone(wide, pan=-1)[:, 1]).max() < 1e-6
    with pytest.raises(InputError, match="only in stereo"):
        alone(wide[:, 0], pan=1)


def test_a_groups_strip_comes_on_top_of_its_stems(make_stems):
    stems = {name: Audio(part, RATE) for name, part in make_stems(1, channels=1).items()}
    song = Audio(sum(stem.samples for stem in stems.values()), RATE)
    bell = {"frequency_hz": 3100, "gain_db": 3}
    strips = {"accompaniment": {"gain_db": -2, "eq": [bell]}, "other": {"gain_db": 1, "eq": [bell]}}
    made = remix(song, stems=stems, recipe=Recipe.from_dict({"stems": strips}), loudness="off")
    changes_db = [level_db(made.samples, hz) - level_db(song.samples, hz) for hz in (55, 3100)]
    assert changes_db == pytest.approx([-2, 5], abs=0.05)


@given(st.integers(1, 9000))
def test_rendering_does_not_depend_on_block_size(make_stems, block_samples):
    stems = make_stems(0.02 if block_samples < 50 else 0.3)
    stems["vocals"][2000:5000] = stems["drums"][:3000][: len(stems["vocals"][2000:5000])] * 9
    mix = sum(stems.values())
    strip = Strip(
        eq=(Band(90, 0, 0.7, "high-pass"), Band(3000, 4, 1)),
        de_ess_db=5,
        compressor=Dynamics(threshold_db=-30, ratio=3, attack_s=0.005, release_s=0.1),
    )
    buses = [Bus(strip, ("vocals",), pan_matrix(np.eye(2), 0.4)), Bus(strip, ("drums", "rest"))]

    def rendered(size):
        song = replace(open_audio(Audio(mix, RATE)), blocks=lambda: split(mix, size))
        streams = {name: lambda name=name: split(stems[name], size) for name in ("vocals", "drums")}
        gains_db, eq = {"vocals": 3, "drums": -2, "rest": 0}, (Band(200, -2, 0.7, "low-shelf"),)
        remixed = render(Section(Span(0, len(mix)), song, streams, buses, gains_db, eq=eq))
        passage = Spool.of([mix[300:800] / 2], 2)
        return join(overlaid(remixed, [Span(300, 800)], passage).blocks(), 2)

    np.testing.assert_allclose(rendered(block_samples), rendered(len(mix)), atol=2e-6)


@pytest.mark.parametrize(
    ("loudness", "ceiling", "peak_db"), [(-6, None, -1), ("match", -4, -4), ("off", -6, -6)]
)
def test_the_ceiling_holds_for_a_song_that_was_over_it(
    make_stems, bands, loudness, ceiling, peak_db
):
    song = Audio(np.clip(4 * sum(make_stems().values()), -1, 1), RATE)
    master = {"loudness": loudness} | ({"ceiling_dbtp": ceiling} if ceiling else {})
    made = remix(song, vocals_db=3, recipe=Recipe.from_dict({"master": master}))
    assert peak_db - 0.5 < true_peak_db(made.samples) < peak_db + 0.05


def test_a_result_over_full_scale_is_warned_of(song_with_stems):
    sf.write("stems/bass.wav", 12 * song_with_stems.stems["bass"], RATE, "FLOAT")
    (result,) = remix_files([], "out.wav", stems="stems", vocals_db=1)
    assert np.abs(sf.read("out.wav")[0]).max() > 1 and "over full scale" in result.warnings[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("side", "options"), [(0, {"vocals_db": "mute"}), (1, {"accompaniment_db": -60})]
)
@pytest.mark.parametrize("loudness", ["match", -20])
def test_leftovers_are_not_blown_up(shared, caplog, side, options, loudness):
    song = Audio(real(shared, CLIPS[0])[side], RATE)
    made = remix(song, loudness=loudness, **options)
    assert lufs(made) < (lufs(song) if loudness == "match" else loudness) - 13
    assert "loudness not matched" in caplog.text


def test_a_cut_on_every_stem_is_still_matched(make_stems, bands):
    song = Audio(sum(make_stems().values()), RATE)
    assert lufs(remix(song, vocals_db=-24, accompaniment_db=-30)) == pytest.approx(
        lufs(song), abs=0.1
    )


@pytest.mark.parametrize("faders", [{}, {"vocals_db": 0}, {"drums_db": 0.001}])
@pytest.mark.parametrize("name", ["vocals", "bass"])
def test_a_filter_acts_whether_its_fader_moves_or_not(make_stems, faders, name):
    parts = make_stems(0.2)
    song, stems = Audio(sum(parts.values()), RATE), {n: Audio(p, RATE) for n, p in parts.items()}
    options = {"stem_filters": lambda *_: {name: np.zeros_like}, "loudness": "off", **faders}
    made = remix(song, stems=stems, **options).samples
    np.testing.assert_allclose(made, song.samples - parts[name], atol=1e-4)
    muted = remix(song, separator=BandSeparator(), loudness="off", **{f"{name}_db": "mute"})
    made = remix(song, separator=BandSeparator(), **options)
    np.testing.assert_allclose(made.samples, muted.samples, atol=1e-4)


def test_a_filter_for_no_stem_is_refused(make_song, bands):
    with pytest.raises(UsageError, match="has no vocls stem"):
        remix(make_song(), vocals_db=1, stem_filters=lambda *_: {"vocls": np.tanh})
    assert remix(make_song(), vocals_db=0, stem_filters=make_room).duration_s == 1.5


def test_an_audition_saves_with_the_separator_that_it_is_given(song_with_stems, bands):
    other = BandSeparator()
    with Audition("song.wav") as audition:
        audition.save("a.wav", vocals_db=3, separator=other)
        audition.save("b.wav", vocals_db=3, stems="stems")
    remix_file("song.wav", "c.wav", vocals_db=3, stems="stems")
    assert other.requests == [["vocals"]] and not bands.requests
    np.testing.assert_array_equal(sf.read("b.wav")[0], sf.read("c.wav")[0])
