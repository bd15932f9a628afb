"""The studio in headless Chromium, judged by the audio that its page puts out."""

import base64
import shlex
from pathlib import Path

import numpy as np
import pyloudnorm
import pytest
import soundfile
from scipy import signal

from benchmarks.browser import EAR
from tests.browsers import PHONE, chromium

pytestmark = pytest.mark.slow

RATE_HZ = 44100
DROP = """async ([name, data]) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([Uint8Array.from(atob(data), (c) => c.charCodeAt(0))], name));
  document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""


@pytest.fixture(scope="module")
def browser(need_program, need_module):
    with chromium(need_program, need_module) as browser:
        yield browser


@pytest.fixture(scope="module")
def studio(start_studio):
    return start_studio()


class Page:
    """With `record_s`, the page plays offline, and time passes only in `advance`."""

    def __init__(self, page, url, record_s):
        self.page, self.press = page, page.keyboard.press
        clock = Path(__file__).with_name("offline_clock.js").read_text("utf-8")
        page.add_init_script(f"window.RECORD_S = {record_s};\n{clock}" if record_s else EAR)
        page.set_default_timeout(60_000)
        page.goto(url)

    def drop(self, path, name=None):
        name = name or path.name
        self.page.evaluate(DROP, [name, base64.b64encode(path.read_bytes()).decode()])

    def open(self, path, name=None):
        self.drop(path, name)
        self.page.get_by_role("heading", name=name or path.name, exact=True).wait_for()
        self.settle()

    def fader(self, name):
        return self.page.get_by_role("slider", name=name)

    def click(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def drag(self, start, end):
        """Across the waveform, between two shares of its width."""
        box = self.page.locator(".timeline").bounding_box()
        self.page.mouse.move(box["x"] + start * box["width"], box["y"] + 30)
        self.page.mouse.down()
        self.page.mouse.move(box["x"] + end * box["width"], box["y"] + 30, steps=3)
        self.page.mouse.up()

    def settle(self):
        found = self.page.wait_for_selector("[data-heard=exactly], .separating .problem")
        assert found.get_attribute("data-heard"), found.inner_text()

    def advance(self, seconds):
        return self.page.evaluate(f"advance({seconds})")

    def play_for(self, seconds):
        """The span of the recording that this takes."""
        return slice(self.advance(0), self.advance(seconds))

    def recording(self):
        data = base64.b64decode(self.page.evaluate("recording()"))
        return np.frombuffer(data, np.float32).reshape(2, -1).T

    def save(self, path):
        with self.page.expect_download() as download:
            self.click("Save")
        download.value.save_as(path)
        return download.value.suggested_filename, self.page.inner_text(".command code")


@pytest.fixture
def visit(browser, studio):
    """Opens the page, and checks afterwards that it raised no error and asked no other site."""
    contexts, errors, strays = [], [], []

    def open_page(record_s=0, **device):
        contexts.append(browser.new_context(**device))
        page = contexts[-1].new_page()
        page.on("pageerror", lambda error: errors.append(error))
        page.on("request", lambda r: r.url.startswith(studio.url) or strays.append(r.url))
        return Page(page, studio.url, record_s)

    yield open_page
    for context in contexts:
        context.close()
    assert errors == strays == []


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


def test_what_is_heard_is_what_is_saved(visit, master, run_cli, delivered_db):
    mix, stems = master
    page = visit(record_s=24)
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
    partly = page.play_for(4.2)
    name, command = page.save("partly.wav")
    assert command.endswith("--from 0:02 --to 0:04")
    assert run_cli(*shlex.split(command)[1:]).returncode == 0
    assert Path("partly.wav").read_bytes() == Path(name).read_bytes()

    recorded, passage = page.recording(), slice(2 * RATE_HZ, 4 * RATE_HZ)
    saved = soundfile.read("saved.wav")[0]
    fade = round(0.05 * RATE_HZ)  # The page fades to silence, and a saved passage to the song.
    for span, file, part in (
        (whole, saved, slice(fade, -fade)),
        (partly, soundfile.read("partly.wav")[0], slice(passage.start + fade, passage.stop - fade)),
    ):
        heard, true = matching(recorded[span], file[part]), [stem[part] for stem in stems]
        assert delivered_db(heard, *true) == pytest.approx(delivered_db(file[part], *true), abs=0.3)
        assert lufs(heard) == pytest.approx(lufs(file[part]), abs=0.5)
        # Even the waveforms agree, but for the true peaks that only the library's limiter sees.
        assert error_db(heard, file[part]) < -20
    assert np.abs(recorded[whole]).max() < 1

    laps = np.tile(saved[passage], (3, 1))
    assert error_db(matching(recorded[looped], laps), laps) < -20  # Each seam is faded.
    original = matching(recorded[compared], mix[passage])
    assert delivered_db(original, *(stem[passage] for stem in stems)) == pytest.approx(0, abs=0.3)
    assert lufs(original) == pytest.approx(lufs(saved[passage]), abs=0.5)


def test_every_change_is_heard_at_once_and_without_a_click(visit, make_song, make_stems):
    path, stems = make_song("tones.wav"), make_stems(4)
    # Tones alone, whose pitches fit no whole second, so that any jump would show above them.
    time_s = np.arange(4 * RATE_HZ)[:, None] / RATE_HZ
    soundfile.write(path, stems["vocals"] + 0.1 * np.sin(350 * time_s), RATE_HZ, "FLOAT")
    page = visit(record_s=8)
    page.open(path)
    page.press("Space")
    steady = page.play_for(1.3)

    page.page.route("**/preview", lambda route: route.abort())  # So nothing here waits for it.
    for name in ("vocals", "drums", "bass", "other"):
        page.click(f"Mute {name}")
    muted = page.play_for(0.3)
    page.page.unroute("**/preview")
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
    find(".from").fill("0:01,5")
    press("Tab")
    assert find("#spoken").inner_text() == "Passage from 0:01.5 to 0:04.0"
    find(".loop:checked").wait_for(state="attached")  # It is drawn with the next frame.
    press("Tab")
    press("Escape")
    find(".selection").wait_for(state="hidden")
    with page.page.expect_download():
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
    assert page.page.evaluate("document.documentElement.scrollWidth <= innerWidth")
