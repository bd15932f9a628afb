"""`unmask` agrees with `score`, its recipe gives its mix, and its page says what it did."""

import re

import numpy as np
import pytest
from scipy.signal import sosfreqz

from assess.scoring import score
from assess.unmask import Bell, Dynamics, Gentle, Group, LiveEq, Settings, Strip, unmask
from assess.unmask.autoeq.live import OCTAVES_HZ
from assess.unmask.move_tables import curves_db, move_tables
from assess.unmask.strips import CURVE_HZ
from remixer import Audio, UsageError, read_audio, remix
from remixer.dsp.biquad import peaking_sos
from tests.signals import RATE_HZ, band, save


def under_db(difference, samples):
    return 10 * np.log10(np.sum(samples**2) / (np.sum(difference**2) + 1e-20))


def subtitle(path):
    return re.search(r'</h1>\s*<p class="muted">(.*?)</p>', path.read_text(encoding="utf-8"))[1]


@pytest.mark.slow
@pytest.mark.parametrize("options", [(), ("--method", "eq"), ("--normalise", "--time-limit", "1")])
def test_remix_makes_the_same_mix_from_the_recipe(options, run_cli, tmp_path):
    stems, recipe, out = save(tmp_path / "in", band()), tmp_path / "a.toml", tmp_path / "out"
    assert not run_cli("unmask", stems, "-o", out, "--save-recipe", recipe, *options).returncode
    assert not run_cli("--stems", stems, "--recipe", recipe, "-o", tmp_path / "a.wav").returncode
    mix, again = (read_audio(path).samples for path in (out / "mix.wav", tmp_path / "a.wav"))
    plain = sum(track.samples for track in band().values())
    assert under_db(mix - plain, mix) < 30 < 45 < under_db(mix - again, mix)


def test_a_recipe_takes_up_input_gains_and_buses_or_says_that_it_cannot():
    tracks, squeeze = band(0.5), Dynamics(threshold_db=-30, ratio=4, attack_s=0.01, release_s=0.1)
    first, second, *_ = tracks
    settings = Settings(
        tracks={first: Strip(input_gain_db=6, compressor=squeeze, gain_db=-3)},
        groups={"bus": Group((second,), Strip(eq=(Bell(500, -4, 1),), gain_db=1))},
    )
    result, song = unmask(tracks, settings=settings), sum(t.samples for t in tracks.values())
    again = remix(Audio(song, RATE_HZ), stems=tracks, recipe=result.recipe()).samples
    assert under_db(result.mix().samples - again, again) > 45
    bus = Settings(groups={"bus": Group((first, second), Strip(compressor=squeeze))})
    with pytest.raises(UsageError, match="group bus"):
        unmask(tracks, settings=bus).recipe()
    with pytest.raises(UsageError, match="live-eq"):
        unmask(tracks, method=LiveEq(), save_recipe="a.toml")


@pytest.mark.slow
def test_a_released_song_is_left_alone_unless_a_stem_is_favoured(release, tmp_path):
    song, page = Audio(release[: 4 * RATE_HZ], RATE_HZ), tmp_path / "a.html"
    result = unmask(song, report=page)
    assert not result.moves and np.array_equal(result.mix().samples, song.samples)
    assert "good mix" in result.notes[0] and result.notes[0] in page.read_text("utf-8")
    assert subtitle(page).startswith("No moves")
    (note,) = unmask(Audio(np.clip(4 * song.samples, -1, 1), RATE_HZ)).notes
    assert "good mix" not in note and "clipping" in note
    favoured = unmask(song, method=Gentle(favour=["vocals"]))
    again = remix(song, recipe=favoured.recipe()).samples
    assert favoured.moves and under_db(favoured.mix().samples - again, again) > 45


@pytest.mark.slow
def test_what_score_blames_for_masking_the_voice_is_not_boosted_there(shared):
    folder = shared / "data/multitracks/heart-on-my-thumb"
    names = ("02_Snare", "09_BassAmp", "10_Gtr1", "11_Gtr2", "12_LeadVox")
    whole = {name: read_audio(folder / f"{name}.ogg") for name in names}
    tracks = {
        n: Audio(a.samples[8 * a.rate_hz : 11 * a.rate_hz], a.rate_hz) for n, a in whole.items()
    }
    name, masker = next(iter(score(tracks).masking.tracks["12_LeadVox"].masked_by.items()))
    moves = unmask(tracks).moves
    boosts_hz = [m.bell.frequency_hz for m in moves if m.track == name and m.bell.gain_db > 0]
    assert moves and not any(masker.low_hz <= hz <= masker.high_hz for hz in boosts_hz)


@pytest.mark.slow
def test_the_live_equaliser_s_table_gives_its_curve_in_a_daw(tmp_path):
    result = unmask(band(), method=LiveEq(time_constant_s=0.1), report=tmp_path / "a.html")
    for row, (mean_db, _) in zip(move_tables(result)[0].rows, curves_db(result), strict=True):
        gains_db = [float(cell.replace("−", "-")) for cell in row[1:-1]]
        bells = zip(OCTAVES_HZ, gains_db, strict=True)
        sections = np.vstack([peaking_sos(hz, gain_db, 1, RATE_HZ) for hz, gain_db in bells])
        typed_db = 20 * np.log10(abs(sosfreqz(sections, CURVE_HZ, fs=RATE_HZ)[1]))
        assert typed_db == pytest.approx(mean_db, abs=0.4 - 0.1 * mean_db.min())
    assert min(curve.min() for curve, _ in curves_db(result)) < -6
    assert "drastic moves" in (tmp_path / "a.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_a_user_s_own_settings_are_not_called_a_few_small_moves(tmp_path):
    tracks = band(0.5)
    settings = Settings(method="gentle", tracks={next(iter(tracks)): Strip(gain_db=-20)})
    unmask(tracks, settings=settings, report=tmp_path / "a.html", report_audio=False)
    assert subtitle(tmp_path / "a.html") == "Your own settings"
