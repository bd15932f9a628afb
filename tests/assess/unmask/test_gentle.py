"""`gentle`: its limits on the rendered audio, judged by `score`, SciPy and pyloudnorm."""

import json
import re
from functools import cache

import numpy as np
import pytest
from scipy.signal import sosfreqz, welch

from assess.scoring import score
from assess.unmask import Gentle, make_room, unmask
from assess.unmask.gentle import aim, limits
from assess.unmask.gentle.freedom import instrument_of
from assess.unmask.gentle.model import Model, Outcome
from assess.unmask.gentle.sketch import BAND_HZ, draw, sketch
from assess.unmask.inputs import open_input
from remixer import read_audio, remix
from remixer.core.audio import Audio
from remixer.dsp.biquad import peaking_sos
from remixer.io.stem_folders import read_stems
from tests.signals import RATE_HZ, band, lufs, noise, octaves_db, save


@cache
def gentle(**options):
    return unmask(band(), method=Gentle(**options))


def rise(result, track):
    return result.after.tracks[track].mur_percent / result.before.tracks[track].mur_percent


def heard(tracks):
    return {name: track.mur_percent for name, track in score(tracks).masking.tracks.items()}


def third_octaves_db(audio, centres_hz):
    hz, power = welch(audio.samples, audio.rate_hz, nperseg=8192, axis=0)
    thirds = [power[abs(np.log2((hz + 1e-9) / centre)) < 1 / 6].sum() for centre in centres_hz]
    return 10 * np.log10(np.array(thirds) + 1e-30)


def assert_within_limits(tracks, result, voice):
    stems, rate_hz = result.stems(), result.mix().rate_hz
    before, after = heard(tracks), heard(stems)
    assert after == pytest.approx({n: t.mur_percent for n, t in result.after.tracks.items()}, 1e-3)
    for name, strip in result.settings.tracks.items():
        assert after[name] >= before[name] * (1 if name == voice else 0.9)
        assert lufs(stems[name]) == pytest.approx(lufs(tracks[name]), abs=0.1)
        assert (len(strip.eq) <= 3, strip.compressor) == (True, None)
        curve_db = np.zeros(8192)
        strongest_db = third_octaves_db(tracks[name], 1000 * 2 ** (np.arange(-15, 12) / 3)).max()
        for bell in strip.eq:
            sos = peaking_sos(bell.frequency_hz, bell.gain_db, bell.q, rate_hz)
            curve_db += 20 * np.log10(abs(sosfreqz(sos, 8192)[1]))
            if bell.gain_db > 0:
                assert third_octaves_db(tracks[name], [bell.frequency_hz]) > strongest_db - 20
        assert np.ptp(curve_db) <= 6
    old, new = (sum(audio.samples for audio in each.values()) for each in (tracks, stems))
    # A little over the limit of 1 dB, as this spectrum is not at equal loudness.
    assert abs(octaves_db(new, rate_hz) - octaves_db(old, rate_hz)).max() < 1.2


@pytest.mark.slow
def test_a_real_song_is_more_audible_within_the_limits(shared):
    tracks = read_stems(shared / "data/four-stems/80s-rock")
    result = unmask(tracks)
    assert result.settings.method == "gentle"
    assert result.after.mur_percent > 1.05 * result.before.mur_percent
    assert rise(result, "vocals") > 1.05
    assert_within_limits(tracks, result, "vocals")


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 2, 4])
def test_the_limits_hold_on_random_mixes(seed):
    rng, tracks = np.random.default_rng(seed), {}
    for name in ("vox", "a", "b", "c"):
        low_hz, level_db = 40 * 2 ** rng.uniform(0, 5), rng.uniform(-36, -20)
        part = noise(low_hz, 8 * low_hz, level_db, seed=rng.integers(99), order=1)
        tracks[name] = Audio(part[:, None] * rng.uniform(-0.5, 1, 2), RATE_HZ)
    tracks["spill"] = Audio(0.5 * np.roll(tracks["a"].samples, 40, axis=0), RATE_HZ)
    result = unmask(tracks)
    assert result.moves
    assert_within_limits(tracks, result, "vox")


@pytest.mark.slow
def test_the_true_meters_hold_the_limits_when_the_search_does_not(monkeypatch):
    monkeypatch.setattr(aim, "_COST_PER_RATIO2", 0)
    monkeypatch.setattr(aim, "_COST_PER_DB2", 0)
    verdicts, holds = [], limits.holds
    monkeypatch.setattr(limits, "holds", lambda *a: verdicts.append(holds(*a)) or verdicts[-1])
    result = unmask(band(), method=Gentle(favour=["bass"]))
    assert not verdicts[0]
    assert_within_limits(band(), result, "vox")


@pytest.mark.slow
def test_the_masker_is_cut_where_the_voice_is_and_the_move_says_so():
    moves = [move for move in gentle().moves if re.match("makes room for .*vox", move.purpose)]
    assert ("guitar", True) in [(m.track, 300 <= m.bell.frequency_hz <= 1500) for m in moves]
    assert all(move.bell.gain_db < 0 for move in moves)
    assert unmask(band()).settings == gentle().settings


@pytest.mark.slow
def test_the_amount_scales_every_move():
    whole, half = gentle(), gentle(amount=0.5)
    for big, small in zip(whole.moves, half.moves, strict=True):
        assert small.bell.frequency_hz == big.bell.frequency_hz
        assert small.bell.gain_db == pytest.approx(big.bell.gain_db / 2, abs=0.051)
    assert 1 < rise(half, "vox") < rise(whole, "vox")
    plain = sum(audio.samples for audio in band().values())
    assert np.array_equal(gentle(amount=0).mix().samples, plain)


@pytest.mark.slow
def test_a_kept_track_comes_back_as_it_was():
    result = gentle(keep="GUIT*")
    assert result.moves
    assert np.array_equal(result.stems()["guitar"].samples, band()["guitar"].samples)


@pytest.mark.slow
def test_a_favoured_track_gains_more_and_the_voice_still_loses_nothing():
    result = gentle(favour="bass")
    assert rise(result, "bass") > max(rise(gentle(), "bass"), 1) + 0.02
    assert rise(result, "vox") >= 1


@pytest.mark.slow
def test_tracks_that_are_panned_apart_need_no_moves(caplog):
    guitar, vox = band()["guitar"].samples, band()["vox"].samples
    centred, apart = (
        unmask({"guitar": Audio(guitar * pan, RATE_HZ), "vox": Audio(vox * pan[::-1], RATE_HZ)})
        for pan in ([1, 1], [1, 0])
    )
    assert centred.moves
    assert (apart.moves, apart.before.mur_percent) == ((), pytest.approx(100, abs=0.1))
    assert "left as they are" in caplog.text


@pytest.mark.slow
def test_two_microphones_on_one_instrument_get_the_same_bells():
    tracks = band()
    direct = tracks.pop("guitar").samples
    miked = 0.5 * np.roll(direct, 30) + noise(2000, 6000, -30)[:, None]
    tracks |= {"03_GtrDI": Audio(direct, RATE_HZ), "04_GtrAmp": Audio(miked, RATE_HZ)}
    strips = unmask(tracks).settings.tracks
    assert strips["03_GtrDI"].eq == strips["04_GtrAmp"].eq != ()


@pytest.mark.parametrize(
    ("names", "count"),
    [
        (["Kick In", "Kick Out", "Snare Top", "Snare Bottom", "OH.L", "OH.R"], 3),
        (["Gtr1", "Gtr2", "01 Tom", "02 Tom", "L", "R", "ギター L", "ピアノ R"], 8),
    ],
)
def test_instruments_are_told_from_their_microphones(names, count):
    assert len(set(map(instrument_of, names))) == count


def test_a_rare_sound_is_drawn_and_the_weights_undo_its_favour():
    importance = np.ones(10_000)
    importance[5000:5010] = 1000
    drawn, weights = draw(importance, 200)
    rare = importance[drawn] > 1
    assert rare.sum() == 10
    assert weights[rare].sum() / weights.sum() == pytest.approx(10 / 10_000, rel=0.05)


def test_the_model_s_gradient_agrees_with_differences():
    tracks = open_input(band(0.5), separator="builtin", weights=None, progress=None).tracks
    model, rng = Model(sketch(tracks), 80), np.random.default_rng(0)
    curves_db, direction = rng.normal(0, 2, (2, 3, len(BAND_HZ)))
    outcome, pullback = model(curves_db)
    above, below = (model(curves_db + step * direction)[0] for step in (0.01, -0.01))
    for index, figure in enumerate(outcome):
        slopes = Outcome(*map(np.zeros_like, outcome))
        slopes[index][:] = rng.normal(size=figure.shape)
        expected = np.sum(slopes[index] * (above[index] - below[index])) / 0.02
        assert np.sum(pullback(slopes) * direction) == pytest.approx(expected, rel=0.02, abs=1e-4)


@pytest.mark.slow
def test_each_move_has_its_purpose_in_the_terminal_the_json_and_the_report(run_cli, tmp_path):
    stems, page = save(tmp_path / "in", band()), tmp_path / "report.html"
    shown = run_cli("unmask", stems, "-o", tmp_path / "out", "--report", page, "--amount", "100%")
    html = page.read_text(encoding="utf-8")
    options = "--json", "--report", page, "--no-audio"
    moves = json.loads(run_cli("unmask", stems, "-o", tmp_path / "out", *options).stdout)["moves"]
    assert len(moves) == sum(len(strip.eq) for strip in gentle().settings.tracks.values()) > 0
    for move in moves:
        assert f"{abs(move['gain_db']):.1f} dB at {move['frequency_hz']:.0f} Hz" in shown.stdout
        assert move["purpose"] in shown.stdout
        assert move["purpose"].replace("'", "&#39;") in html
    assert (html.count("<audio"), page.read_text(encoding="utf-8").count("<audio")) == (2, 0)
    assert shown.stderr == ""


@pytest.mark.slow
def test_room_makes_a_raised_voice_more_audible_at_the_same_balance(shared):
    stems = read_stems(shared / "data/four-stems/80s-rock")
    vocals = stems.pop("vocals")
    rest = Audio(sum(audio.samples for audio in stems.values()), 44100)
    song = Audio(vocals.samples + rest.samples, 44100)
    raised = Audio(vocals.samples * 10 ** (3 / 20), 44100)
    options = {"stems": {"vocals": vocals, "accompaniment": rest}, "loudness": "off"}
    cleared = remix(song, vocals_db=3, stem_filters=make_room, **options)
    new_rest = Audio(cleared.samples - raised.samples, 44100)
    old, new = (
        score({"vocals": raised, "rest": each}).masking.tracks["vocals"].mur_percent
        for each in (rest, new_rest)
    )
    assert new > 1.03 * old
    assert lufs(new_rest) == pytest.approx(lufs(rest), abs=0.1)


@pytest.mark.parametrize("gains_db", [(0, 0), (3, 3), (3, -np.inf)])
def test_room_needs_one_stem_raised_above_another(gains_db, caplog):
    blocks = dict.fromkeys("ab", np.ones((100, 1), np.float32))
    assert make_room(lambda: iter([blocks]), RATE_HZ, dict(zip("ab", gains_db, strict=True))) == {}
    assert "no room to clear" in caplog.text


@pytest.mark.slow
def test_remix_clears_room_with_cuts_and_names_them(run_cli, tmp_path):
    stems, plain, room = save(tmp_path / "in", band()), tmp_path / "a.wav", tmp_path / "b.wav"
    run_cli("--stems", stems, "--vocals", "3", "-o", plain)
    notes = run_cli("--stems", stems, "--vocals", "3", "--unmask", "-o", room).stderr
    assert re.search(r"room for \w+, in \w+: −", notes)
    assert not re.search(r"\+[\d.]+ dB at", notes)
    assert not np.allclose(read_audio(plain).samples, read_audio(room).samples, atol=1e-4)
