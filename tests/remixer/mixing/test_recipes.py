"""Recipes: as people write them, as `--save-recipe` does, and several at once."""

import tomllib
from pathlib import Path

import numpy as np
import pytest
import soundfile as sf

from remixer import Audio, InputError, Recipe, remix
from remixer.io.result_names import BUILT_IN_RECIPES

RATE = 44100
FULL = """version = 1
compensate = false

[stems.vocals]  # A comment.
gain_db = -2.5
eq = [{ kind = "high-pass", frequency_hz = 90 }, { frequency_hz = 3000, gain_db = 2, q = 1 }]
de_ess_db = 4
compressor = { threshold_db = -24, ratio = 2, attack_s = 0.01, release_s = 0.2 }

[stems.other]
gain_db = "mute"
pan = 0.3

[[passages]]
from_s = 0.5
to_s = "0:01"
stems.vocals.gain_db = 2

[master]
loudness = -14
ceiling_dbtp = -2
eq = []
"""


def read(text, encoding="utf-8"):
    Path("mine.toml").write_bytes(text.encode(encoding))
    return Recipe.read("mine.toml")


@pytest.mark.parametrize(
    "flags",
    [
        "--vocals +6dB --drums mute --loudness -16 --ceiling -2",
        "--vocals-at +3LU --eq vocals=3k:+2dB:1 --eq vocals=high-pass:90 --eq master=80:-1",
        "--pan other=-0.5 --de-ess 4 --no-compensate --loudness off",
        "--bass 3 --from 0.2 --to 0.5 --from 0.9 --loudness -25",
        "--stems stems --stem bass=2 --accompaniment -1",
        "--recipe clear --vocals 5",
    ],
)
def test_a_saved_recipe_gives_the_same_samples(song_with_stems, bands, run_cli, flags):
    first = run_cli("song.wav", *flags.split(), "-o", "a.wav", "--save-recipe", "saved.toml")
    stems = ["--stems", "stems"] * ("--stems" in flags)
    second = run_cli("song.wav", "--recipe", "saved.toml", "-o", "b.wav", *stems)
    assert (first.returncode, second.returncode) == (0, 0), first.stderr + second.stderr
    assert Path("a.wav").read_bytes() == Path("b.wav").read_bytes() != Path("song.wav").read_bytes()
    assert tomllib.loads(Path("saved.toml").read_text())["version"] == 1


def test_what_is_written_is_read_back(make_song):
    recipe = read(
        FULL + '[stems."Lead \\"Vox\\" 1.2 歌"]\ntrack = true\n[[passages]]\nloudness = -9'
    )
    recipe.write("again.toml")
    assert Recipe.read("again.toml") == recipe == Recipe.from_dict(tomllib.loads(str(recipe)))
    assert recipe.passages[0].to_s == 1 and recipe.stems["other"].gain_db == -np.inf


@pytest.mark.parametrize(
    ("encoding", "changes"),
    [
        ("utf-8-sig", {"\n": "\r\n"}),
        ("utf-16", {"\n": "\r"}),
        ("utf-8", {'"mute"': "“mute”", "-2.5": "−2.5", " = ": "\u00a0= "}),
        ("cp1252", {"A comment": "Plus clair, à l’essai", "-2.5": '"-2,5 dB"', "3000": '"3 kHz"'}),
    ],
)
def test_however_an_editor_saves_it(make_song, encoding, changes):
    text = FULL
    for old, new in changes.items():
        text = text.replace(old, new)
    assert read(text, encoding) == read(FULL)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("version = 1", "version = 2", "version 2"),
        ("version = 1", "", "version: is missing"),
        (
            "gain_db = -2.5",
            "gain = -2.5",
            "stems.vocals.gain: is no key here; did you mean gain_db?",
        ),
        ("gain_db = -2.5", "gain_db = +6dB", "line 5, 'gain_db = +6dB'"),
        ("gain_db = -2.5", "gain_db = true", "stems.vocals.gain_db: cannot be True"),
        ("gain_db = -2.5", "gain_db = nan", "stems.vocals.gain_db: nan is not a gain"),
        ("[stems.other]", "[stems.othr]", "stems.othr: bands has no othr stem"),
        ("stems.vocals.gain_db", "stems.vocls.gain_db", "did you mean vocals?"),
        ("[stems.other]", "[stems.Vocal]", "stems.Vocal: is vocals again"),
        (
            "high-pass",
            "highpass",
            "stems.vocals.eq[1].kind: cannot be 'highpass'; did you mean high-pass?",
        ),
        ("gain_db = 2, q", "q", "stems.vocals.eq[2].gain_db: is missing"),
        ("pan = 0.3", "pan = 30", "stems.other.pan: must be a number from -1 to 1"),
        ("pan = 0.3", "at_lu = 3", "stems.other.at_lu: is for vocals alone"),
        ("from_s = 0.5", "from_s = 2", "passages[1].to_s: must come after from_s"),
        ("[master]", "[mastre]", "did you mean master?"),
        (
            "compensate = false",
            'separator = "cmd:touch ran {input} {output}"',
            "separator: cannot be",
        ),
        ("compensate = false", 'separator = "model.onnx"', "separator: cannot be"),
        ("compensate = false", "a = " + "[" * 5000, "is not valid TOML"),
    ],
)
def test_a_mistake_gets_one_line(make_song, bands, run_cli, old, new, words):
    Path("mine.toml").write_text(FULL.replace(old, new))
    result = run_cli(make_song(), "--recipe", "mine.toml")
    assert result.returncode == 1 and result.stderr.count("\n") == 1
    assert result.stderr.startswith("remix: mine.toml: ") and words in result.stderr
    assert sorted(path.name for path in Path().iterdir()) == ["mine.toml", "song.wav"]


def test_a_wrong_track_or_recipe_gets_the_nearest_name(song_with_stems):
    with pytest.raises(InputError, match=r"mine.toml: stems.drms: .*did you mean drums\?"):
        remix("song.wav", stems="stems", recipe=read("version = 1\nstems.drms.pan = 1"))
    with pytest.raises(InputError, match=r"did you mean karaoke\?"):
        Recipe.read("karoke")


def test_several_versions_from_one_separation(make_song, bands, run_cli):
    make_song("album/a.wav")
    read(FULL)
    names = [*BUILT_IN_RECIPES, "mine"]
    flags = [word for name in (*BUILT_IN_RECIPES, "mine.toml") for word in ("--recipe", name)]
    for runs in (1, 2):  # The second must not take the first's results for songs.
        assert run_cli("album", *flags).returncode == 0
        assert len(bands.requests) == bands.loads == runs
        made = {path.name for path in Path("album").iterdir()}
        assert made == {"a.wav", *(f"a.recipe-{name}.wav" for name in names)}
    run_cli("album/a.wav", "--recipe", "clear", "-o", "alone.wav")
    assert Path("alone.wav").read_bytes() == Path("album/a.recipe-clear.wav").read_bytes()


def test_every_new_flag_goes_into_the_name(make_song, bands, run_cli):
    make_song("album/a.wav")
    lines = [
        *("--eq vocals=3k:2", "--eq vocals=3k:2:4", "--eq bass=high-pass:40", "--de-ess 3"),
        *("--pan drums=1", "--ceiling -9", "--vocals 1", "--vocals 1 --ceiling -9"),
        "--vocals 1 --from 0.1 --to 0.2",
        "--vocals 1 --from 0.1 --to 0.2 --from 1",
        " ".join(f"--eq other={hz}:1" for hz in range(100, 2000, 100)),
    ]
    for count, line in enumerate(lines, 2):
        result = run_cli("album", *line.split())
        assert (result.stderr, len(list(Path("album").iterdir()))) == ("", count)


@pytest.mark.parametrize(
    "line",
    [
        "--eq 3k:2",
        "--eq vocals=3k",
        "--eq vocals=notch:3k:2",
        "--pan vocals=left",
        "--de-ess -3",
        "--ceiling 3",
        "--vocals 1 --from 0 --to 1 --from 0.5",
        "--vocals 1 --from 0 --from 1 --from 1.2",
        "--recipe clear --recipe karaoke -o one.wav",
        "--recipe clear --recipe clear",
        "--recipe clear --recipe karaoke --save-recipe a.toml",
        "--vocals 1 --unmask --save-recipe a.toml",
        "--vocals 1 --save-recipe other.wav",
    ],
)
def test_what_cannot_be_done_is_refused(make_song, bands, run_cli, line):
    result = run_cli(make_song(), *line.split())
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert [path.name for path in Path().iterdir()] == ["song.wav"]


def voice_gains_db(recipe):
    """Each hundredth of a second of a steady voice."""
    voice = Audio(np.full(24_000, 0.01), 8000)
    made = remix(voice, stems={"vocals": voice}, recipe=Recipe.from_dict(recipe), loudness="off")
    return 20 * np.log10(made.samples[::80, 0] / 0.01)


def passage(from_s, to_s, gain_db):
    return {"from_s": from_s, "to_s": to_s, "stems": {"vocals": {"gain_db": gain_db}}}


def test_passages_come_on_top_of_the_whole_and_of_each_other():
    passages = [passage(2, 2.5, -6), passage(0.5, 1.5, 2), passage(1, 2, 3)]
    gains_db = voice_gains_db({"stems": {"vocals": {"gain_db": 1}}, "passages": passages})
    assert gains_db[25::50] == pytest.approx([1, 3, 6, 4, -5, 1], abs=1e-3)


def test_passages_that_touch_fade_straight_into_each_other():
    gains_db = voice_gains_db({"passages": [passage(0.5, 1, 6), passage(1, 2, 6)]})
    assert gains_db[60:190] == pytest.approx(6, abs=1e-3)


def test_hundreds_of_passages_take_one_separation(make_stems, bands):
    passages = [passage(n / 100, n / 100 + 0.005, 3) for n in range(1, 300)]
    song = Audio(sum(make_stems(3, 8000, 1).values()), 8000)
    changed = remix(song, recipe=Recipe.from_dict({"passages": passages})).samples != song.samples
    assert changed.reshape(300, 2, 40).any(axis=2).sum(axis=0).tolist() == [299, 0]
    assert len(bands.requests) == 1


def test_a_passage_changes_nothing_outside_itself(make_song, bands):
    whole = {"stems": {"vocals": {"gain_db": 3, "eq": [{"frequency_hz": 900, "gain_db": 2}]}}}
    plain, more = (
        remix(make_song(seconds=3), recipe=Recipe.from_dict(whole | {"passages": passages})).samples
        for passages in ([], [passage(1, 2, 4)])
    )
    inside = slice(RATE, 2 * RATE)
    np.testing.assert_array_equal(np.delete(plain, inside, 0), np.delete(more, inside, 0))
    assert more[inside].std() > 1.2 * plain[inside].std()


def test_the_flags_make_several_passages(song_with_stems, run_cli, delivered_db):
    line = "song.wav --stems stems --vocals 6 --from 0.1 --to 0.5 --from 0.9 --to 1.4"
    run_cli(*line.split())
    made, _ = sf.read("song.vocals+6dB.0.1s-0.5s.0.9s-1.4s.wav")
    voice, mix = song_with_stems.stems["vocals"], song_with_stems.mix
    parts = (slice(round(at * RATE), round((at + 0.2) * RATE)) for at in (0.2, 0.6, 1))
    boosts_db = [delivered_db(made[at], voice[at], (mix - voice)[at]) for at in parts]
    assert boosts_db == pytest.approx([6, 0, 6], abs=0.01)


@pytest.mark.parametrize("name", BUILT_IN_RECIPES)
def test_the_manual_shows_each_built_in_recipe_in_full(name):
    root = Path(__file__).parents[3]
    shipped = (root / "remixer/mixing/recipes" / f"{name}.toml").read_text("utf-8")
    assert shipped in (root / "docs/recipes.md").read_text("utf-8")
