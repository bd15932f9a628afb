"""A score's recipe, applied by the commands that a user types, removes what it says it does."""

import json

import numpy as np
import pytest
import soundfile

from assess.scoring import advise, overall_reading, score
from benchmarks.mistakes import MISTAKES, RATE_HZ, clipped, filtered
from benchmarks.score_corpus import read_excerpt
from remixer import Audio, Recipe, remix, remix_file
from remixer.dsp.equaliser import Band

pytestmark = pytest.mark.slow


def checks(findings):
    return {finding.check for finding in findings}


def true_level_lu(voice, band, remixed):
    """By a least-squares fit of the true stems."""
    parts = np.stack([voice.ravel(), band.ravel()], axis=1).astype(float)
    gains = np.linalg.lstsq(parts, remixed.ravel(), rcond=None)[0]
    stems = {"vocals": gains[0] * voice, "accompaniment": gains[1] * band}
    return score({name: Audio(s, RATE_HZ) for name, s in stems.items()}).voice_against_band_lu


def test_many_faults_at_once(release, run_cli, save, tmp_path):
    song = save("song.wav", filtered(release, Band(300, 12, 1)) * [2, -2] + 0.1)
    fix, fixed = tmp_path / "fix.toml", tmp_path / "fixed.wav"
    options = ("--preset", "broadcast", "--no-separate", "--json")
    before = json.loads(run_cli("score", song, "--save-recipe", fix, *options).stdout)
    faults = {"polarity", "dc-offset", "true-peak", "loudness", "tone"}
    assert (
        {each["check"] for each in before["findings"]} == set(before["advice"]["mended"]) == faults
    )
    assert run_cli(song, "--recipe", fix, "-o", fixed).returncode == 0
    assert json.loads(run_cli("score", fixed, *options).stdout)["findings"] == []


def test_without_findings_nothing_changes(release, run_cli, save, tmp_path):
    song, fix = save("song.wav", release), tmp_path / "fix.toml"
    assert "It changes nothing." in run_cli("score", song, "--save-recipe", fix).stdout
    run_cli(song, "--recipe", fix, "-o", tmp_path / "same.wav")
    assert np.array_equal(soundfile.read(tmp_path / "same.wav")[0], soundfile.read(song)[0])


@pytest.mark.parametrize("separator", [None, "builtin"])
def test_a_buried_voice_really_reaches_the_usual_range(separator, song_stems):
    voice, band = (song_stems("al-james")[name].samples for name in ("vocals", "accompaniment"))
    voice = 0.22 * voice
    stems = {"vocals": Audio(voice, RATE_HZ), "accompaniment": Audio(band, RATE_HZ)}
    song = Audio(voice + band, RATE_HZ)
    advice = advise(score(song if separator else stems, separator=separator, two_stems=True))
    assert "voice" in checks(advice.mended) and not advice.new
    remixed = remix(song, recipe=advice.recipe, stems=None if separator else stems)
    assert true_level_lu(voice, band, song.samples) < -12
    assert -6 < true_level_lu(voice, band, remixed.samples) < 0


def test_a_voice_that_is_buried_in_one_passage_is_ridden_and_that_is_better(shared):
    stems = read_excerpt(shared / "data/whole-stems/shes-not-there")
    voice, band = (stems[name].samples[: 24 * RATE_HZ] for name in ("vocals", "accompaniment"))
    dip = np.ones((len(voice), 1), np.float32)
    dip[10 * RATE_HZ : 19 * RATE_HZ] = 0.25
    song, options = Audio(dip * voice + band, RATE_HZ), {"separator": "builtin", "two_stems": True}
    advice = advise(before := score(song, **options))
    assert "voice" in checks(advice.mended) and advice.recipe.stems["vocals"].above_lu
    after = score(remix(song, recipe=advice.recipe), **options)
    assert overall_reading(after, before).verdict == "better"


def test_a_voice_that_score_would_raise_is_found_by_remix(song_stems, tmp_path):
    voice, band = (song_stems("al-james")[name].samples for name in ("vocals", "accompaniment"))
    seen = set()
    for gain in (0.22, 0.19, 0):
        song = Audio(gain * voice + band, RATE_HZ)
        found = score(song, separator="builtin", two_stems=True).findings
        is_advised = any(finding.check == "voice" and finding.remedy for finding in found)
        result = remix_file(song, tmp_path / "a.wav", vocals_at_lu=-3)
        assert (result.voice is not None) == is_advised
        seen.add(is_advised)
    assert seen == {True, False}


def test_a_harsh_hissing_voice_and_an_inverted_track(short_stems):
    voice, band = (short_stems[name].samples for name in ("vocals", "accompaniment"))
    tracks = {
        "Lead Vox": 0.5 * MISTAKES["harsh"][1](voice),
        "keys": band * [1, -1],
        "gtr": band[::-1],
    }
    advice = advise(score({name: Audio(track, RATE_HZ) for name, track in tracks.items()}))
    assert checks(advice.mended) >= {"harshness", "polarity"} and not advice.left
    assert advice.recipe.stems["keys"].invert == "right"
    assert advice.recipe.stems["vocals"].eq[0].gain_db < 0


def test_what_a_remix_cannot_mend_is_left_and_said(release):
    passage = release.copy()
    passage[3 * RATE_HZ : 6 * RATE_HZ, 1] *= -1
    for song in (passage, MISTAKES["thin"][1](MISTAKES["dull"][1](release))):
        advice = advise(score(Audio(song, RATE_HZ)))
        assert advice.recipe == Recipe() and advice.left
    advice = advise(score(Audio(clipped(release, 0.04) + 0.05, RATE_HZ)))
    assert advice.text == "It mends: dc-offset. It leaves: clipping."


@pytest.mark.parametrize("more", [["b.wav"], ["--songs"], ["--report", "fix.toml"]])
def test_one_recipe_has_one_song_and_its_own_file(
    more, release, run_cli, save, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    done = run_cli("score", save("a.wav", release[:RATE_HZ]), "--save-recipe", "fix.toml", *more)
    assert done.returncode and len(done.stderr.splitlines()) == 1
    assert not (tmp_path / "fix.toml").exists()
