"""The studio in headless browsers, judged by the audio that its page puts out."""

import shlex
from functools import partial
from pathlib import Path

import numpy as np
import pyloudnorm
import pytest
import soundfile
from scipy import signal

from remixer import Recipe
from tests.browsers import PHONE, chromium_only, fits
from tests.cli.studio.desk import Desk

pytestmark = pytest.mark.slow

RATE_HZ = 44100


@pytest.fixture(scope="module")
def studio(start_studio):
    return start_studio()


@pytest.fixture
def visit(new_page, downloads, studio):
    return partial(Desk, new_page, downloads, studio.url)


def lufs(samples):
    return pyloudnorm.Meter(RATE_HZ).integrated_loudness(samples)


def matching(recorded, wanted):
    """The part of a recording that is in step with `wanted`."""
    start = signal.correlate(recorded[:, 0], wanted[:, 0], "valid").argmax()
    return recorded[start : start + len(wanted)]


def error_db(heard, wanted):
    return 10 * np.log10(np.sum((heard - wanted) ** 2) / np.sum(wanted**2))


@pytest.fixture
def master(shared, tmp_path, monkeypatch):
    """`song.wav`: six seconds of a real song, clipped as a loud master is; and its true stems."""
    monkeypatch.chdir(tmp_path)
    folder = shared / "data" / "songs" / "al-james"
    stems = [soundfile.read(folder / f"{name}.flac")[0] for name in ("vocals", "accompaniment")]
    stems = [stem[: 6 * RATE_HZ] for stem in stems]
    mix = np.clip(2.5 * sum(stems) / np.abs(sum(stems)).max(), -0.98, 0.98)
    soundfile.write("song.wav", mix, RATE_HZ)
    return mix, stems


@chromium_only
def test_what_is_heard_is_what_is_saved(visit, master, run_cli, delivered_db):
    mix, stems = master
    page = visit(record_s=28)
    page.open(Path("song.wav"))
    page.fader("Vocals").fill("6")
    page.fader("Bass").fill("-4.5")
    page.settle()
    page.click("Play")
    whole = page.play_for(6.2)
    page.page.get_by_role("button", name="Play").wait_for()  # The page has learnt that it ended.

    page.drag(2 / 6, 4 / 6)
    page.settle()
    page.click("Play")
    looped = page.play_for(6.2)
    page.press("o")
    compared = page.play_for(4.2)

    name, command = page.save("saved.wav")
    assert command == "remix song.wav --vocals +6dB --bass -4.5dB"
    result = run_cli(*shlex.split(command)[1:])
    assert "limiter up to" in result.stdout
    assert Path("saved.wav").read_bytes() == Path(name).read_bytes()

    page.page.get_by_label("Change only the passage").check()
    page.click("Remix")
    page.settle()
    partly = page.play_for(8.2)
    name, command = page.save("partly.wav")
    assert command.endswith("--from 0:02 --to 0:04")
    assert run_cli(*shlex.split(command)[1:]).returncode == 0
    assert Path("partly.wav").read_bytes() == Path(name).read_bytes()

    recorded, passage = page.recording(), slice(2 * RATE_HZ, 4 * RATE_HZ)
    saved = soundfile.read("saved.wav")[0]
    fade = round(0.05 * RATE_HZ)  # The page fades to silence.
    with_edges = slice(RATE_HZ + fade, 5 * RATE_HZ - fade)
    for span, file, part in (
        (whole, saved, slice(fade, -fade)),
        (partly, soundfile.read("partly.wav")[0], with_edges),
    ):
        heard, true = matching(recorded[span], file[part]), [stem[part] for stem in stems]
        assert delivered_db(heard, *true) == pytest.approx(delivered_db(file[part], *true), abs=0.3)
        assert lufs(heard) == pytest.approx(lufs(file[part]), abs=0.5)
        assert error_db(heard, file[part]) < -60
    assert np.abs(recorded[whole]).max() < 1

    laps = np.tile(saved[passage], (3, 1))
    assert error_db(matching(recorded[looped], laps), laps) < -20  # Each seam is faded.
    original = matching(recorded[compared], mix[passage])
    assert delivered_db(original, *(stem[passage] for stem in stems)) == pytest.approx(0, abs=0.3)
    assert lufs(original) == pytest.approx(lufs(saved[passage]), abs=0.5)


@chromium_only
def test_every_change_is_heard_at_once_and_without_a_click(visit, make_song, make_stems):
    path, stems = make_song("tones.wav"), make_stems(4)
    # Tones alone, whose pitches fit no whole second, so that any jump would show above them.
    time_s = np.arange(4 * RATE_HZ)[:, None] / RATE_HZ
    soundfile.write(path, stems["vocals"] + 0.1 * np.sin(350 * time_s), RATE_HZ, "FLOAT")
    page = visit(record_s=8)
    page.open(path)
    page.press("Space")
    steady = page.play_for(1.3)

    page.page.route(
        "**/api/songs/*/{draft,exact}", lambda route: route.abort()
    )  # So nothing here waits for it.
    for name in ("vocals", "drums", "bass", "other"):
        page.click(f"Mute {name}")
    muted = page.play_for(0.3)
    page.page.unroute("**/api/songs/*/{draft,exact}")
    for action in (
        lambda: page.click("Reset"),
        lambda: page.fader("Vocals").fill("12"),
        lambda: page.press("o"),
        lambda: page.click("Solo bass"),
        lambda: page.click("Solo bass"),
        lambda: page.drag(0.8, 0.8),
        lambda: page.drag(0.1, 0.25),
        lambda: page.advance(1),
        lambda: page.press("l"),
    ):
        action()
        page.advance(0.25)
    page.advance(1)
    page.page.get_by_role("button", name="Play").wait_for()  # It ran out, as the loop was off.

    recorded = page.recording()[:, 0]
    level = np.abs(recorded[steady]).max()
    assert np.abs(recorded[muted][round(0.07 * RATE_HZ) :]).max() < level / 100
    # Cutting the tones off at once would leave about half their level up there.
    treble = signal.sosfilt(signal.butter(8, 6000, "highpass", fs=RATE_HZ, output="sos"), recorded)
    assert np.abs(treble).max() < level / 100


@chromium_only
def test_a_new_rendition_takes_over_without_losing_a_sample(visit, master):
    page = visit(record_s=6)
    page.open(Path("song.wav"))
    page.press("Space")
    page.advance(1.3)
    page.page.click(".more summary")
    page.page.get_by_label("Do not make up").check()  # Another recipe, with the same sound.
    page.settle()
    page.advance(3)
    wanted = soundfile.read("song.wav")[0][RATE_HZ // 2 : 4 * RATE_HZ]
    assert error_db(matching(page.recording(), wanted), wanted) < -50


@chromium_only
def test_the_whole_engine_is_heard_saved_and_opened_again(visit, master, run_cli):
    page = visit(record_s=9)
    page.open(Path("song.wav"))
    page.page.click(".more summary")
    page.click("Recipe: clear")
    page.page.wait_for_selector("text=--recipe clear")
    page.type("Lift it where", "9")
    page.page.get_by_label("The strip of").select_option("drums")
    page.type("Pan, from", "-0.5")
    page.page.get_by_label("Compressor").check()
    page.type("Attack", "5")
    page.click("Add a filter")
    page.type("Gain", "4")
    page.type("Key", "-2")
    page.type("Tempo", "80")
    for start, end, stem, gain in ((1, 2, "Bass", "-6"), (4, 5, "Other", "3")):
        page.drag(start / 6, end / 6)
        page.click("Give this passage its own balance")
        page.fader(stem).fill(gain)
    page.click("Clear the passage")
    page.drag(0, 0)
    page.settle()
    assert "up to" in page.find(".lift").inner_text()
    page.click("Play")
    page.advance(7.7)

    recipe_name, _ = page.save("saved.toml", "Save this recipe")
    name, command = page.save("saved.wav")
    recipe = Recipe.read(Path("saved.toml").rename(recipe_name))
    drums = recipe.stems["drums"]
    assert (drums.pan, drums.compressor.attack_s, drums.eq[0].gain_db) == (-0.5, 0.005, 4)
    assert (recipe.stems["vocals"].above_lu, recipe.stems["vocals"].de_ess_db) == (9, 4)
    assert (recipe.song.semitones, recipe.song.tempo) == (-2, 0.8)
    assert [(p.from_s, p.to_s, *p.stems) for p in recipe.passages] == [
        (1, 2, "bass"),
        (4, 5, "other"),
    ]
    assert run_cli(*shlex.split(command)[1:]).returncode == 0
    assert Path(name).read_bytes() == Path("saved.wav").read_bytes()
    saved = soundfile.read("saved.wav")[0][2000:-2000]
    assert error_db(matching(page.recording(), saved), saved) < -60

    page.click("Reset")
    page.drop(Path(recipe_name))
    page.page.wait_for_selector(f"text={recipe_name} -o")
    assert page.command == command


def test_by_keyboard_alone_in_real_time(visit, make_song, run_cli):
    page = visit()
    press, find = page.press, page.page.locator
    page.open(make_song("keys.wav", seconds=4))
    press("Enter")  # The focus is on Play.
    page.page.wait_for_function("() => hear().some((sample) => Math.abs(sample) > 0.05)")
    press("Space")

    for key in ("3", "ArrowLeft", "ArrowLeft", "2", "m", "1", "End"):
        press(key)
    page.settle()
    assert page.fader("Bass").get_attribute("aria-valuetext") == "−1.0 dB"
    assert page.page.get_by_role("button", name="Mute drums", pressed=True).count() == 1
    command = page.page.inner_text(".command code")
    assert command == "remix keys.wav --vocals +24dB --drums mute --bass -1dB"
    warnings = run_cli(*command.split()[1:]).stdout.strip().split("; warning: ")[1:]
    assert warnings
    assert [text.lower() for text in find(".warnings p").all_inner_texts()] == [
        warning.lower() for warning in warnings
    ]

    press("0")
    press("s")
    page.settle()
    assert page.page.inner_text(".command code").endswith("--drums mute --bass mute --other mute")
    find(".from").select_text()
    page.page.keyboard.type("0:01,5")
    press("Tab")
    assert find("#spoken").inner_text() == "Passage from 0:01.5 to 0:04.0"
    find(".loop:checked").wait_for(state="attached")  # It is drawn with the next frame.
    press("Tab")
    press("Escape")
    find(".selection").wait_for(state="hidden")
    with page.downloading("saved.wav"):
        press("Control+s")


def test_names_stay_text_and_a_bad_drop_loses_nothing_on_a_phone(visit, make_song, tmp_path):
    name = "<img src=x onerror=alert(1)> it's $(ラ)" + "long" * 20 + ".flac"
    page = visit(**PHONE)
    page.open(make_song("a.flac", rate=48000, channels=1), name)
    page.fader("Drums").fill("-3")
    page.settle()
    assert shlex.split(page.page.inner_text(".command code"))[1] == name
    page.save("saved.flac")
    assert page.page.inner_text(".saved a") == name.replace(".flac", ".drums-3dB.flac")

    (tmp_path / "words.txt").write_text("la la la")
    page.drop(tmp_path / "words.txt", "<b>words.txt")
    problem = page.page.locator("#problem:not(:empty)").inner_text()
    assert problem.startswith("<b>words.txt: ")
    assert "audio" in problem
    assert "\n" not in problem
    assert page.fader("Drums").input_value() == "-3"
    assert page.page.locator("img, b").count() == 0
    assert fits(page.page)
