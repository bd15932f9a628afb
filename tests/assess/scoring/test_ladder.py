"""No ordinary mistake is called better, nor its undoing worse, and real gains are called better."""

import json

import numpy as np
import pytest

from assess.scoring import compare, overall_reading, score
from benchmarks.mistakes import MISTAKES, RATE_HZ, clipped, filtered
from remixer import Audio, remix
from remixer.dsp.equaliser import Band

pytestmark = pytest.mark.slow


def scored(song, **options):
    if isinstance(song, dict):
        return score({name: Audio(track, RATE_HZ) for name, track in song.items()}, **options)
    return score(Audio(song, RATE_HZ), **options)


def assert_no_credit(damaged, original):
    assert overall_reading(damaged, original).verdict != "better"
    assert overall_reading(original, damaged).verdict != "worse"


@pytest.fixture(scope="module")
def hot(release):
    """With a true peak that any loss of level mends."""
    samples = release * (1.2 / np.abs(release).max())
    return samples, scored(samples)


@pytest.fixture(scope="module")
def buried(short_stems):
    """With a voice that gains by any damage to the band, and by many to itself."""
    voice, band = (short_stems[name].samples for name in ("vocals", "accompaniment"))
    low = filtered(band, Band(150, 0, 0.5, "low-pass"))
    tracks = {"vocals": 0.25 * voice, "bass": low, "guitar": band - low}
    result = scored(tracks)
    assert "voice" in [finding.check for finding in result.findings]
    return tracks, result


@pytest.mark.parametrize("name", MISTAKES)
def test_on_the_mix(name, hot):
    samples, original = hot
    for mistake in MISTAKES[name]:
        assert_no_credit(scored(0.5 * mistake(samples)), original)


@pytest.mark.parametrize("track", ["vocals", "guitar"])
@pytest.mark.parametrize("name", MISTAKES)
def test_on_one_track(name, track, buried):
    tracks, original = buried
    damaged = scored(tracks | {track: MISTAKES[name][1](tracks[track])})
    assert_no_credit(damaged, original)
    assert "better" not in [change.verdict for change in compare(damaged, original).values()]


def test_a_harsh_voice_in_a_finished_song(short_stems):
    voice, band = (short_stems[name].samples for name in ("vocals", "accompaniment"))
    harsh, original = (
        scored(each + band, separator="builtin", two_stems=True)
        for each in (MISTAKES["harsh"][1](voice), voice)
    )
    assert harsh.voice_mur_percent > original.voice_mur_percent + 3
    assert compare(harsh, original)["voice_mur_percent"].verdict is None
    assert_no_credit(harsh, original)


def test_a_telephone_s_band_is_worse_and_is_said_first(hot):
    samples, original = hot
    phone = MISTAKES["thin"][1](MISTAKES["dull"][1](samples))
    reading = overall_reading(scored(phone), original)
    assert reading.verdict == "worse"
    assert "dB less at" in reading.text.split(". ")[0]


def test_a_mended_problem_does_not_hide_what_got_worse(release):
    reading = overall_reading(scored(clipped(release, 0.007)), scored(release * [1, -1]))
    assert reading.verdict == "mixed"
    assert "polarity" in reading.text and "clipping" in reading.text


def test_a_filter_that_hides_clipping_does_not_mend_it(release):
    master = clipped(release, 0.02)
    for band in (Band(4000, 0, 0.7, "low-pass"), Band(300, 0, 0.7, "high-pass")):
        hidden = scored(filtered(master, band))
        assert not any(f.check == "clipping" and f.severity == "problem" for f in hidden.findings)
        assert_no_credit(hidden, scored(master))


def test_what_is_missing_is_named(hot, buried):
    (samples, whole), (tracks, every) = hot, buried
    without = {name: track for name, track in tracks.items() if name != "bass"}
    for new, original, words in (
        (scored(samples[: len(samples) // 2]), whole, "4 s shorter"),
        (scored(without), every, "bass is missing"),
        (scored(without | {"bass": 0 * tracks["bass"]}), every, "bass is missing"),
    ):
        reading = overall_reading(new, original)
        assert reading.verdict == "worse" and words in reading.text


def test_what_no_statistic_shows_is_named(hot):
    samples, original = hot
    for changed, words in (
        (samples[::-1], "does not line up"),
        (MISTAKES["misplaced"][0](samples), "differs at some moments"),
        (MISTAKES["clicking"][1](samples), "more clicks, as at 0:00"),
        (MISTAKES["humming"][0](samples), "a steady tone near 1000 Hz"),
    ):
        reading = overall_reading(scored(0.5 * changed), original)
        assert reading.verdict != "better" and words in reading.text
    late = np.pad(0.7 * samples, ((RATE_HZ // 3 + 441, 0), (0, 0)))
    assert overall_reading(scored(late), original).verdict == "better"


def test_real_gains_are_better(hot, buried, release):
    (samples, over), (tracks, low) = hot, buried
    clean = scored(release)
    limited = remix(Audio(samples, RATE_HZ), loudness=over.loudness.integrated_lufs - 1)
    for new, original in (
        (scored(0.7 * samples), over),
        (score(limited), over),
        (scored(tracks | {"vocals": 3 * tracks["vocals"]}), low),
        (clean, scored(0.5 * filtered(release, Band(300, 12, 1)))),
        (clean, scored(MISTAKES["noisy"][1](release))),
        (clean, scored(MISTAKES["missing"][0](release))),
        (scored(clipped(release, 0.02)), scored(clipped(release, 0.08))),
    ):
        assert overall_reading(new, original).verdict == "better"
        assert overall_reading(original, new).verdict == "worse"


def test_each_finding_is_marked(release, run_cli, save):
    hole = np.ones((len(release), 1))
    hole[4 * RATE_HZ : 5 * RATE_HZ] = 0
    old = save("old.wav", clipped(release, 0.02) * [1, -1] + 0.05)
    new = save("new.wav", clipped(release, 0.08) * hole + 0.05)
    arguments = ("score", new, "--against", old, "--no-separate")
    found = json.loads(run_cli(*arguments, "--json").stdout)["against"]["findings"]
    assert {each["check"]: each["status"] for each in found} == {
        "clipping": "worse",
        "dropout": "new",
        "dc-offset": "same",
        "polarity": "gone",
    }
    text = run_cli(*arguments).stdout
    assert all(mark in text for mark in ("(worse): Clip", "(new): The", "(the same): DC", "Gone"))
