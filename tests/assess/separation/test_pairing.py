"""Each estimate meets its own reference, however the files are laid out and named."""

import json
import math

import numpy as np
import pytest
import soundfile

from assess.separation import evaluate
from remixer import Audio

RATE_HZ = 4000
FOUR = ("vocals", "drums", "bass", "other")
BAND = "drums+bass+other"
# An estimate that is its true stem at this gain has an SDR of −20·log10(1 − gain).
SONGS = {"Harbour": (1, 0.9, 20), "Little Drummer Boy": (2, 0.5, 6.02)}


def noise(seed, seconds=1):
    return np.random.default_rng(list(seed.encode())).normal(size=seconds * RATE_HZ) / 20


@pytest.fixture
def save(tmp_path):
    def write(name, samples):
        (path := tmp_path / f"{name}.wav").parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(path, samples, RATE_HZ, "FLOAT")

    return write


@pytest.fixture
def scored(run_cli, tmp_path):
    """Score `est` against `true`; give each song's SDR by stem, and standard error."""

    def run(*options, status=0):
        done = run_cli("eval", tmp_path / "true", tmp_path / "est", "--json", *options)
        assert done.returncode == status, done.stderr
        songs = map(json.loads, done.stdout.splitlines())
        sdrs = [{t["name"]: round(t["median"]["SDR"], 2) for t in s["targets"]} for s in songs]
        return sdrs, done.stderr

    return run


@pytest.mark.parametrize(
    ("true", "estimate", "stems"),
    [
        ("{song}", "{song}", ["source"]),
        ("test/{song}", "test/{song}", ["source"]),
        ("{song}", "{song} - Vocals", ["vocals"]),
        ("{song}_{stem}", "1_{song}_({stem})_Model", ["vocals", "drums"]),
        ("{stem}/{song}", "{stem}/{song}", ["vocals", "drums"]),
        ("{stem}/{song}", "{song}/{stem}", ["vocals"]),
        ("{song}/{stem}", "{stem}-{song}", ["vocals", "drums"]),
    ],
)
def test_a_file_for_each_song_is_scored_by_itself(save, scored, tmp_path, true, estimate, stems):
    for song, (seconds, gain, _) in SONGS.items():
        for stem in stems:
            save("true/" + true.format(song=song, stem=stem), noise(song + stem, seconds))
            save("est/" + estimate.format(song=song, stem=stem), gain * noise(song + stem, seconds))
    sdrs, notes = scored("-o", tmp_path / "out")
    assert sdrs == [dict.fromkeys(stems, sdr) for _, _, sdr in SONGS.values()]
    assert sorted(path.stem for path in (tmp_path / "out").rglob("*.json")) == list(SONGS)
    assert "padded" not in notes


@pytest.mark.parametrize(
    ("names", "seconds", "options", "songs", "said"),
    [
        (["Kick", "Gtr 1", "Sitar"], 2, [], 1, "no frame is scored after 1.0 s"),
        (["Lead_Vocals", "Backing_Vocals"], 1, [], 1, ""),
        (["s1", "s2"], 1, [], 1, ""),
        (["Sitar", "Tabla"], 1, [], 1, "add --files-are songs"),
        (["Sitar", "Tabla"], 2, [], 2, "add --files-are stems"),
        (["Sitar", "Tabla"], 1, ["--files-are", "songs"], 2, ""),
        (["Sitar", "Tabla"], 2, ["--files-are", "stems"], 1, "no frame is scored after"),
        (["Owls - Dusk", "Larks - Dawn"], 1, [], 2, "scored as 2 songs"),
    ],
)
def test_names_and_lengths_tell_stems_from_songs(
    save, scored, names, seconds, options, songs, said
):
    for name in names:
        samples = noise(name, seconds if name == names[0] else 1)
        save(f"true/{name}", samples)
        save(f"est/{name}", samples / 2)
    sdrs, notes = scored(*options)
    assert len(sdrs) == songs
    assert said in notes if said else not notes


def test_lost_spare_and_unclear_files_are_named(save, scored):
    for seconds, song in enumerate(["Lost", "Twice", "Whole"], 1):
        save(f"true/{song}", noise(song, seconds))
    for name in ("Whole", "Spare", "a/Twice", "b/Twice"):
        save(f"est/{name}", noise("Whole", 3) / 2)
    sdrs, notes = scored(status=1)
    assert sdrs == [{"source": 6.02}]
    for said in ("Lost.wav: has no folder or file", "cannot both be", "is named like Spare.wav"):
        assert said in notes


@pytest.mark.parametrize("layout", ["{}", "{}/vocals"])
def test_the_estimate_of_another_song_is_known(save, scored, layout):
    for song, given in (("song 1", "song 2"), ("song 2", "song 1"), ("song 3", "song 3")):
        save("true/" + layout.format(song), noise(song))
        save("est/" + layout.format(song), noise(given) + noise("error") / 2)
    found = [line for line in scored()[1].splitlines() if "fits another song" in line]
    assert [("est/song 1" in line, "true/song 2" in line) for line in found] == [
        (True, True),
        (False, False),
    ]


def sums(text):
    """`"vocals other=drums+bass"` as stems, each a sum of noises."""
    parts = (stem.partition("=") for stem in text.split())
    return {name: sum(map(noise, (of or name).split("+"))) for name, _, of in parts}


def evaluated(true, estimates):
    """The estimates are at half level, which is 6.02 dB against what they are of."""
    sides = (sums(true), {name: stem / 2 for name, stem in sums(estimates).items()})
    return evaluate(*({n: Audio(stem, RATE_HZ) for n, stem in side.items()} for side in sides))


@pytest.mark.parametrize(
    ("true", "estimates", "stems"),
    [
        (" ".join(FOUR), "vocals other=drums+bass+other", "vocals accompaniment"),
        (" ".join(FOUR), "vocals other", "vocals other"),
        (" ".join(FOUR), f"vocals other={BAND} accompaniment={BAND}", "vocals accompaniment"),
        (" ".join(FOUR), "drums other=vocals+bass+other", "drums other"),
        (" ".join(FOUR), "drums no_drums=vocals+bass+other", "drums no_drums"),
        (" ".join(FOUR), "vocals drums other=bass+other", "vocals drums other"),
        ("vocals accompaniment", "vocals other=accompaniment", "vocals accompaniment"),
        ("vocals other=drums+bass+other", " ".join(FOUR), "vocals accompaniment"),
        ("vocals bass other=piano+other", "vocals bass piano other", "vocals bass other"),
        ("vocals bass piano other", "vocals bass other=piano+other", "vocals bass other"),
    ],
)
def test_other_is_whatever_its_side_does_not_name(true, estimates, stems):
    result = evaluated(true, estimates)
    sdrs = {name: scores.clip_sdr for name, scores in result.stems.items()}
    assert sdrs == pytest.approx(dict.fromkeys(stems.split(), 6.02), abs=0.01)
    assert any("by its sound" in note for note in result.notes) == ("=" in true + estimates)
    assert not any("far better" in note for note in result.notes)


def test_a_leaky_other_is_not_taken_for_the_band():
    # It is nearer the band than its own stem, but drums and bass are at two thirds of its level.
    leaky = "vocals other=" + "+".join(["other"] * 3 + ["drums", "bass"] * 2)
    assert list(evaluated(" ".join(FOUR), leaky).stems) == ["vocals", "other"]


@pytest.mark.parametrize(
    ("estimates", "said"),
    [
        ("drums=bass bass=drums", "drums fits the true bass far better than the true drums"),
        ("vocals=drums+bass+other", "vocals fits the true drums + bass + other far better"),
        ("vocals=vocals+drums+bass+other", "vocals fits the whole mix far better"),
        ("vocals=hiss", "vocals has next to nothing in common with the true vocals"),
        ("vocals=vocals+vocals+vocals+drums+hiss", None),
    ],
)
def test_an_estimate_of_something_else_is_named(estimates, said):
    notes = [n for n in evaluated(" ".join(FOUR), estimates).notes if "no estimate" not in n]
    assert any(said in note for note in notes) if said else not notes


def test_an_evaluation_shows_a_table_and_gives_rows(need_module):
    result = evaluated("<b> drums", "<b>")
    frame = need_module("pandas").DataFrame(result.rows()).set_index("stem")
    assert frame.loc["<b>", "sdr"] == pytest.approx(20 * math.log10(2))
    assert repr(result).splitlines()[2].split()[:2] == ["<b>", "6.02"]
    assert "&lt;b&gt;</td>" in result._repr_html_()
    assert "there is no estimate of drums" in result._repr_html_()
