"""The automatic mix as a whole, judged by `score` and pyloudnorm."""

from dataclasses import replace

import numpy as np
import pytest

from assess.scoring import score
from assess.unmask import AutoMix, excerpts, unmask
from assess.unmask.automix import search, swarm
from assess.unmask.automix.goal import Goal
from assess.unmask.measure import Figures
from remixer import read_audio
from remixer.core.audio import Audio
from remixer.io.stem_folders import read_stems
from tests.signals import RATE_HZ, band, lufs, octaves_db, save


def drop(result):
    return 1 - result.after.objective / result.before.objective


def assert_within_bounds(strip, range_db):
    assert [(bell.frequency_hz, bell.q) for bell in strip.eq] == [
        *((75, 1), (100, 0.6), (250, 0.3), (750, 0.3), (2500, 0.2), (7500, 1))
    ]
    assert all(abs(bell.gain_db) <= range_db for bell in strip.eq)
    if dynamics := strip.compressor:
        assert -30 <= dynamics.threshold_db <= 0
        assert 1 <= dynamics.ratio <= 6
        assert 0.005 <= dynamics.attack_s <= 0.25
        assert 0.005 <= dynamics.release_s <= 3


@pytest.fixture(scope="module")
def default():
    return unmask(band(), method=AutoMix())


@pytest.mark.slow
def test_a_real_song_is_less_masked_with_its_loudness_and_tone_kept(shared, tmp_path):
    song = shared / "data/four-stems/80s-rock"
    result = unmask(song, tmp_path, method=AutoMix())
    before, after = score(song), score(tmp_path / "stems")
    assert after.masking.objective < 0.8 * before.masking.objective
    assert after.masking.mur_percent >= before.masking.mur_percent
    assert result.after.objective == pytest.approx(after.masking.objective, rel=1e-3)
    assert result.after.mur_percent == pytest.approx(after.masking.mur_percent, rel=1e-3)
    assert result.before.clarity_masking_score_db == pytest.approx(before.clarity.masking_score_db)

    old, mix = read_stems(song), read_audio(tmp_path / "mix.wav")
    for name, new in read_stems(tmp_path / "stems").items():
        assert lufs(new) == pytest.approx(lufs(old[name]), abs=0.5)
        assert_within_bounds(result.settings.tracks[name], 6)
    plain = Audio(sum(audio.samples for audio in old.values()), mix.rate_hz)
    assert lufs(mix) == pytest.approx(lufs(plain), abs=0.1)
    assert abs(octaves_db(mix.samples, 44100) - octaves_db(plain.samples, 44100)).max() < 2


@pytest.mark.slow
def test_the_same_seed_gives_the_same_mix(default):
    assert drop(default) > 0.1
    assert unmask(band(), method=AutoMix()).settings == default.settings


def test_moves_may_not_deepen_what_the_limiter_takes_off_an_octave():
    def figures(masking, shift_db):
        return Figures(np.full(2, masking), np.full(2, 50.0), np.full((2, 10), shift_db))

    goal = Goal(before=figures(5.0, 0), objective="masking", tone_db=np.zeros((2, 10)))
    limited = replace(goal, limiter_loss_db=1.0)
    assert [goal.accepts(figures(4.0, db)) for db in (-2, -1, 0, 1.5, 2)] == [0, 1, 1, 1, 0]
    assert [limited.accepts(figures(4.0, db)) for db in (-2, -1, 0, 1.5, 2)] == [0, 0, 1, 1, 0]


def test_free_tone_gains_more_and_moves_the_tone(default):
    free = unmask(band(), method=AutoMix(free_tone=True))
    assert drop(free) > drop(default)
    assert max(map(abs, default.tone_shift_db.values())) < 2
    assert max(map(abs, free.tone_shift_db.values())) > 3


def test_the_mur_objective_passes_hafezi_and_reiss_s_best(default):
    result = unmask(band(), method=AutoMix(objective="mur"))
    assert result.after.mur_percent > max(
        1.042 * result.before.mur_percent, default.after.mur_percent
    )


@pytest.mark.slow
@pytest.mark.parametrize(("searcher", "iterations"), [("swarm", 12), ("plain-swarm", 1)])
def test_swarms_lower_the_objective_within_the_bounds(monkeypatch, searcher, iterations):
    monkeypatch.setattr(swarm, "MAX_ITERATIONS", iterations)
    result = unmask(band(0.5), method=AutoMix(search=searcher, free_tone=True))
    assert drop(result) > 0.1
    for strip in result.settings.tracks.values():
        assert_within_bounds(strip, 6)


def test_a_time_limit_gives_the_best_so_far(default, caplog):
    steps = []
    result = unmask(band(), method=AutoMix(time_limit_s=1e-6), progress=lambda *s: steps.append(s))
    assert "time limit" in caplog.text
    assert drop(result) > 0
    assert 2 < sum(stage == "Mixing" for stage, _ in steps) < 12


def test_what_the_true_measure_rejects_is_not_used(monkeypatch, caplog):
    monkeypatch.setattr(search, "_GRADIENT_STEPS", 2)
    monkeypatch.setattr(Goal, "accepts", lambda goal, figures: False)
    tracks = band(0.5)
    stems = unmask(tracks, method=AutoMix()).stems()
    assert all(np.array_equal(stems[name].samples, tracks[name].samples) for name in tracks)
    assert "no settings measured better" in caplog.text


def test_normalising_puts_the_lead_vocal_6_lu_above_the_rest():
    tracks = band()
    result = unmask(tracks, method=AutoMix(lead_vocal="VOX"))
    levels = {name: lufs(audio) for name, audio in result.stems().items()}
    assert levels["bass"] == pytest.approx(levels["guitar"], abs=0.1)
    assert levels["vox"] == pytest.approx(levels["guitar"] + 6, abs=0.1)
    gain_db = result.settings.tracks["bass"].input_gain_db
    assert lufs(tracks["bass"]) + gain_db == pytest.approx(-24, abs=0.1)
    assert result.after.integrated_lufs == pytest.approx(result.before.integrated_lufs, abs=0.05)


def test_normalising_with_groups_levels_the_submixes():
    method = AutoMix(lead_vocal="vox", groups={"band": ["bass", "guitar"]}, time_limit_s=1e-6)
    stems = unmask(band(), method=method).stems()
    submix = Audio(stems["bass"].samples + stems["guitar"].samples, RATE_HZ)
    assert lufs(stems["vox"]) == pytest.approx(lufs(submix) + 6, abs=0.3)


@pytest.mark.slow
@pytest.mark.parametrize("free_tone", [False, True])
def test_subfolders_are_groups_with_a_second_pass(tmp_path, free_tone):
    tracks = band()
    save(tmp_path / "in", {"band/bass": tracks["bass"], "band/guitar": tracks["guitar"]})
    save(tmp_path / "in", {"vox": tracks["vox"]})
    result = unmask(tmp_path / "in", tmp_path / "out", method=AutoMix(free_tone=free_tone))
    groups = result.settings.groups
    assert {name: group.tracks for name, group in groups.items()} == {
        "band": ("bass", "guitar"),
        "vox": ("vox",),
    }
    assert_within_bounds(groups["band"].strip, 3)
    assert any(bell.gain_db for bell in groups["band"].strip.eq)
    assert drop(result) > 0.1
    stems = read_stems(tmp_path / "out/stems")
    assert score(stems).masking.objective == pytest.approx(result.after.objective, rel=1e-3)
    for name, audio in result.stems().items():
        assert lufs(audio) == pytest.approx(lufs(tracks[name]), abs=0.5)


@pytest.mark.slow
def test_a_long_song_is_searched_on_excerpts_and_judged_whole(monkeypatch):
    monkeypatch.setattr(excerpts, "LONGEST_WHOLE_S", 4)
    monkeypatch.setattr(excerpts, "EXCERPTS_S", 3)
    searched, build = [], search.analyse_energies
    monkeypatch.setattr(
        search,
        "analyse_energies",
        lambda x, seed: searched.append(x.duration_s) or build(x, seed=seed),
    )
    tracks = band(7)
    result = unmask(tracks, method=AutoMix())
    assert searched == [pytest.approx(3, rel=0.1)]
    assert drop(result) > 0.1
    assert score(result.stems()).masking.objective == pytest.approx(
        result.after.objective, rel=1e-3
    )
    for name, audio in result.stems().items():
        assert lufs(audio) == pytest.approx(lufs(tracks[name]), abs=0.5)
