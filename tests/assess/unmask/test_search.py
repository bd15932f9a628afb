"""The parts of the automatic mix: fast model, swarm, excerpts and groups."""

import numpy as np
import pytest

from assess.unmask.automix import controls
from assess.unmask.automix.energies import analyse_energies
from assess.unmask.automix.fast_measures import MaskingTerm, MurTerm, ToneTerm
from assess.unmask.automix.fast_model import FastModel, sampled_levels_db
from assess.unmask.automix.goal import Goal
from assess.unmask.automix.swarm import MAX_ITERATIONS, PARTICLES, STALL_ITERATIONS, swarm
from assess.unmask.excerpts import choose_pieces
from assess.unmask.groups import choose_groups
from assess.unmask.inputs import open_input
from assess.unmask.measure import Figures, measure
from assess.unmask.strips import with_make_up
from remixer.core.errors import UsageError
from remixer.io.stem_names import instrument_family
from tests.signals import band


def modelled(source):
    tracks = open_input(source, separator="builtin", weights=None, progress=None).tracks
    energies = analyse_energies(tracks, seed=0)
    terms = MaskingTerm(energies), MurTerm(energies, 80), ToneTerm()
    return tracks, FastModel(energies, sampled_levels_db(tracks), terms, tracks.rate_hz)


def random_position(count, seed):
    low, high = controls.bounds(count, 4)
    high[:, controls.THRESHOLD] = -20
    return np.random.default_rng(seed).uniform(low, high)


@pytest.mark.parametrize("objective", ["masking", "mur"])
def test_gradient_agrees_with_differences(objective):
    _, model = modelled(band(2))
    peak_db = np.full(3, -10.0)
    before, _ = model(controls.flat_position(peak_db))
    goal = Goal(before=before, objective=objective, tone_db=before.octaves_db)

    def cost(position):
        return goal.cost(model(position)[0])[0] + goal.move_cost(position, peak_db)[0]

    position = random_position(3, seed=1)
    figures, gradient = model(position)
    found = gradient(goal.cost(figures)[1]) + goal.move_cost(position, peak_db)[1]
    for control in range(10):
        nudge = np.zeros_like(position)
        nudge[control % 3, control] = 0.01
        slope = (cost(position + nudge) - cost(position - nudge)) / 0.02
        # The model works in single precision, and has kinks.
        assert found[control % 3, control] == pytest.approx(slope, rel=0.05, abs=0.003), control


@pytest.mark.slow
def test_model_foretells_the_true_measures_on_a_real_song(shared):
    tracks, model = modelled(shared / "data/four-stems/80s-rock")
    flat, before = model(controls.flat_position(np.zeros(4)))[0], measure(tracks, 80)
    np.testing.assert_allclose(flat.masking, before.masking, rtol=1e-3)
    position = random_position(4, seed=2)
    strips = {
        n: controls.to_strip(row, 44100) for n, row in zip(tracks.names, position, strict=True)
    }
    truth = measure(with_make_up(tracks, strips)[1], 80)
    foretold = Figures(
        *(a - b + c for a, b, c in zip(model(position)[0], flat, before, strict=True))
    )
    for name, least in (("masking", 0.8), ("mur_percent", 3), ("octaves_db", 1)):
        change = abs(getattr(truth, name) - getattr(before, name)).max()
        assert change > least
        assert abs(getattr(foretold, name) - getattr(truth, name)).max() < change / 3, name


def test_swarm_finds_a_minimum_on_the_bounds_and_repeats_with_its_seed():
    def search(seed):
        box = np.full(3, -5.0), np.full(3, 5.0)
        return swarm(lambda x: 100 * np.sum((x - [1, -2, 9]) ** 2), np.zeros(3), box, seed=seed)

    np.testing.assert_allclose(search(0), [1, -2, 5], atol=0.02)
    assert np.array_equal(search(0), search(0))
    assert not np.array_equal(search(0), search(1))


def test_swarm_keeps_a_start_that_it_cannot_beat_and_stops_early():
    tried = []
    start = np.array([0.123, 0.456])

    def cost(position):
        tried.append(1)
        return float((position != start).any())

    assert np.array_equal(swarm(cost, start, (np.zeros(2), np.ones(2)), seed=0), start)
    assert len(tried) == PARTICLES * (STALL_ITERATIONS + 1) < PARTICLES * MAX_ITERATIONS


def test_excerpts_keep_the_sections_in_proportion_and_hear_a_rare_track():
    verse, chorus, solo = [0, -90, -90], [0, 0, -90], [0, -90, 0]
    levels_db = np.array([verse] * 74 + [chorus] * 25 + [solo], float)
    chosen = choose_pieces(levels_db, 20)
    assert len(chosen) == 20
    assert 99 in chosen
    assert sum(74 <= index < 99 for index in chosen) == 5


@pytest.mark.parametrize(
    ("group", "names"),
    [
        ("drums", ["01_Kick", "05_Tom1", "OH L", "HiHat", "Bass Drum", "04_Room", "END DRUMS"]),
        ("bass", ["09_BassAmp", "Synth Bass", "PAD + BASS"]),
        ("vocals", ["VOX LEAD", "BGVs", "leadvox", "Vocal Room", "Vox Oh"]),
        ("guitars", ["10_Gtr1", "ElecGtr2", "Acoustic Guitar"]),
        ("horns", ["Bassoon", "Sax 2"]),
        (None, ["Atom", "Custom", "other", "Audio 7", "歌"]),
    ],
)
def test_groups_are_guessed_from_whole_words(group, names):
    assert {name: instrument_family(name) for name in names} == dict.fromkeys(names, group)


def test_a_given_group_outranks_a_folder_and_a_folder_a_guess():
    groups = choose_groups(
        ["Kick", "Snare", "Tom 1", "Gtr [L]", "noise"],
        folders={"Kick": "low", "Snare": "loud"},
        given={"mine": ["kick", "gtr [l]"]},
        guess=True,
    )
    assert groups == {"mine": ("Kick", "Gtr [L]"), "loud": ("Snare",), "drums": ("Tom 1",)}


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"a": ["flute"]}, "no track is called 'flute'"),
        ({"a": ["k*"], "b": ["kick"]}, "two groups"),
    ],
)
def test_impossible_groups_are_refused(given, cause):
    with pytest.raises(UsageError, match=cause):
        choose_groups(["kick", "snare"], folders={}, given=given, guess=False)
