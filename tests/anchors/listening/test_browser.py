"""Whole studies in headless browsers, by a simulated listener who hears only the page's output."""

import csv
import json

import numpy as np
import pytest

from benchmarks.browser import EAR
from tests.browsers import NARROWEST, PHONE, SLOW_NETWORK, chromium_only, fits, point, swipe, tap

pytestmark = pytest.mark.slow


class Listener:
    """Rates a sound 50 plus twice its balance in dB, and each further scale one step higher."""

    def __init__(self, page, balance_db):
        self.page, self.balance_db = page, balance_db

    def join(self, name):
        self.page.fill("#name", name)
        self.page.click("text=Begin")
        self.wait_for(0)

    def wait_for(self, index):
        self.page.wait_for_selector(f"main.done, main.step[data-ready='{index}']")

    @property
    def index(self):
        return int(self.page.get_attribute("main", "data-ready"))

    @property
    def status(self):
        return self.page.inner_text(".status")

    def hear(self, slot):
        self.page.click(f"button[data-slot='{slot}']")
        self.page.wait_for_selector(f"button.heard[data-slot='{slot}']")
        return self.balance_db(self.page.evaluate("hear()"))

    def rate_page(self):
        for slot in range(self.page.locator("button.play").count()):
            percent = np.clip(50 + 2 * self.hear(slot), 0, 98)
            for number, slider in enumerate(self.page.locator(f"[data-slot='{slot}'] input").all()):
                low, step = (float(slider.get_attribute(name)) for name in ("min", "step"))
                slider.fill(f"{round(low + (round(percent) + number) * step, 2):g}")

    def go_on(self):
        index = self.index
        self.page.click(".next")
        self.wait_for(index + 1)

    def finish(self):
        while not self.page.locator("main.done").count():
            if self.page.get_attribute("main", "data-kind") != "intro":
                self.rate_page()
            assert fits(self.page)
            self.go_on()


@pytest.fixture
def visit(new_page, balance_db):
    def open_page(server, **device):
        return Listener(new_page(server.url, EAR + SLOW_NETWORK, **device), balance_db)

    return open_page


def stored(folder):
    with (folder / "ratings.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def expected_percent(row, balances_db):
    return 50 + 2 * (balances_db[row["condition"]] + 2 * (row["song"] == "second-song"))


@chromium_only
def test_the_remix_study_from_a_corpus(build, corpus, serve, visit):
    folder = build(corpus / "songs", "--estimates", f"leaky={corpus / 'leaky'}", "--offsets", "6")
    listener = visit(serve(folder))
    listener.join("Listener 1")
    listener.finish()

    rows = stored(folder)
    gain = 10 ** (6 / 20)
    leaky_db = 20 * np.log10(gain / (0.5 * gain + 0.5))
    heard_db = {"reference": 6, "unchanged": 0, "leaky": leaky_db, "anchor": 6 - 14}
    assert sorted((row["scale"], row["song"], row["condition"]) for row in rows) == [
        (scale, song, condition)
        for scale in ("balance", "quality")
        for song in ("first-song", "second-song")
        for condition in sorted(heard_db)
    ]
    for row in rows:
        assert float(row["offset_db"]) == 6
        if (row["scale"], row["condition"]) != ("quality", "anchor"):  # That one flutters.
            assert float(row["rating"]) == round(50 + 2 * heard_db[row["condition"]])


def test_multi_stimulus_rating_on_a_phone(build, stimuli, serve, visit, balances_db):
    folder = build(stimuli, "--design", "multi", "--scale", "clarity", "--use-the-scale")
    listener = visit(serve(folder), **PHONE)
    listener.join("Listener 1")
    listener.go_on()
    listener.rate_page()
    assert listener.page.locator("text=Reference").count() == 0
    sliders = listener.page.locator("input.rating").all()
    ratings = [slider.input_value() for slider in sliders]
    for slider in sliders:
        slider.fill("50")
    listener.page.click(".next")
    assert "below 20 and one above 80" in listener.status
    for slider, rating in zip(sliders, ratings, strict=True):
        slider.fill(rating)
    listener.go_on()
    listener.finish()

    rows = stored(folder)
    assert len(rows) == 8
    assert [float(row["rating"]) for row in rows] == [
        expected_percent(r, balances_db) for r in rows
    ]


@chromium_only
def test_absolute_rating_on_three_scales(build, stimuli, serve, visit, balances_db):
    scales = ["arousal", "valence", "tension"]
    options = [word for scale in scales for word in ("--scale", scale)]
    folder = build(stimuli / "first-song", "--design", "absolute", "--repeats", 2, *options)
    listener = visit(serve(folder))
    listener.join("Listener 1")
    listener.finish()

    rows = stored(folder)
    assert len({(row["scale"], row["condition"], row["repeat"]) for row in rows}) == len(rows) == 24
    for row in rows:
        assert float(row["rating"]) == expected_percent(row, balances_db) + scales.index(
            row["scale"]
        )


def test_punch_against_a_reference(build, stimuli, serve, visit, balances_db):
    folder = build(stimuli / "first-song", "--design", "punch", "--reference", "bravo")
    listener = visit(serve(folder), **PHONE)
    listener.join("Listener 1")
    listener.go_on()
    assert listener.hear(0) == pytest.approx(balances_db["bravo"], abs=0.1)
    listener.page.reload()
    listener.wait_for(1)
    listener.finish()

    ratings = {row["condition"]: float(row["rating"]) for row in stored(folder)}
    assert ratings == {"reference": 0.8, "alpha": 0.4, "bravo": 0, "anchor": -0.8}


def test_keyboard_reload_and_a_killed_server(build, stimuli, serve, visit, balances_db):
    folder = build(stimuli, "--scale", "quality")
    server = serve(folder)
    listener = visit(server)
    page, press = listener.page, listener.page.keyboard.press
    listener.join("<b>Zoë</b>")
    press("Enter")
    listener.wait_for(1)
    listener.rate_page()
    listener.go_on()

    # By keyboard alone: sound n is rated 10n + 1. The page is held back until all are heard.
    for number in range(1, 5):
        press(str(number))
        for key in ("Home", *["Shift+ArrowRight"] * number, "ArrowRight"):
            press(key)
        page.wait_for_selector(f"button.heard[data-slot='{number}']")
    press("Enter")
    assert (listener.index, listener.status) == (2, "Listen to the reference.")

    page.reload()
    listener.wait_for(2)
    assert page.locator(".value").all_inner_texts() == ["11", "21", "31", "41"]
    assert listener.status == "Listen to the reference and sounds 1, 2, 3, 4."
    for slot, key in enumerate(["r", *["ArrowDown"] * 4]):
        press(key)
        page.wait_for_selector(f"button.heard[data-slot='{slot}']")
    press("Space")
    assert page.inner_text(".toggle") == "Play"
    press("l")
    assert not page.is_checked(".loop")

    server.kill()
    press("Enter")
    page.wait_for_selector("text=Not saved yet")
    assert page.inner_text("#count") == "0 of 2 saved"
    server = serve(folder, server.port)
    listener.wait_for(3)
    assert page.inner_text("#count") == "1 of 2 saved"
    assert [(row["position"], row["rating"]) for row in stored(folder)] == [
        (str(number), str(10 * number + 1)) for number in range(1, 5)
    ]

    # The same browser offers to continue; another device needs the code.
    code = page.inner_text("#code")
    page.goto(server.url)
    page.click("text=Continue as <b>Zoë</b>")
    listener.wait_for(3)
    elsewhere = visit(server)
    elsewhere.page.click("text=Continue with a code")
    elsewhere.page.fill("#given-code", code.lower())
    elsewhere.page.keyboard.press("Enter")
    elsewhere.wait_for(3)
    elsewhere.finish()
    assert {row["listener"] for row in stored(folder)} == {"<b>Zoë</b>"}
    assert len(stored(folder)) == 8


def test_a_slow_connection_and_a_second_window_store_nothing_unmeant(
    build, stimuli, serve, visit, run_cli
):
    server = serve(folder := build(stimuli))
    listener = visit(server)
    page = listener.page
    page.wait_for_selector("#name")
    build(stimuli / "first-song", "--design", "multi", "--scale", "clarity", "--repeats", 2)
    page.evaluate("hold('listeners', true)")
    listener.join("Anna B")  # The reply is lost, and the page was made for the earlier test.
    assert page.inner_text("#count") == "0 of 2 saved"

    page.goto(server.url)
    page.evaluate("hold('listeners')")
    page.dblclick("text=Continue as Anna B")
    page.wait_for_function("() => heldCount()")
    assert page.evaluate("heldCount()") == 1
    page.evaluate("""() => {
      const enter = new KeyboardEvent("keydown", { key: "Enter", bubbles: true });
      release();
      setTimeout(() => document.body.dispatchEvent(enter), 300);
    }""")
    listener.wait_for(0)
    page.wait_for_timeout(300)
    assert page.get_attribute("main", "data-kind") == "intro"
    listener.go_on()
    listener.rate_page()
    listener.go_on()

    elsewhere = visit(server)
    elsewhere.page.goto(page.url)
    elsewhere.wait_for(2)
    for each in (elsewhere, listener):
        each.rate_page()
    page.locator("input.rating").first.fill("7")
    elsewhere.go_on()
    assert elsewhere.page.inner_text("#news") == ""
    listener.go_on()
    assert "already been answered" in page.inner_text("#news")
    assert len(stored(folder)) == 4 and "7" not in [row["rating"] for row in stored(folder)]


OVERLAPS = """() => {
  const boxes = [...document.querySelectorAll(".legend span")].map((label) => {
    const range = document.createRange();
    range.selectNodeContents(label);
    return range.getBoundingClientRect();
  });
  const meet = (a, b) =>
    a.left < b.right && b.left < a.right && a.top < b.bottom - 2 && b.top < a.bottom - 2;
  return boxes.filter((a, i) => boxes.slice(0, i).some((b) => meet(a, b))).length;
}"""


def test_a_finger_rates_by_tap_or_drag_and_never_by_scrolling(
    build, stimuli, serve, visit, browser
):
    folder = build(stimuli / "first-song", "--scale", "quality")
    study = json.loads((folder / "test.json").read_text("utf-8"))
    labels = ["Very annoying", "Annoying", "Slightly annoying", "Perceptible, but not annoying"]
    study["tasks"][0]["scales"][0]["labels"] = [*labels, "Imperceptible"]
    (folder / "test.json").write_text(json.dumps(study))
    listener = visit(serve(folder), **NARROWEST)
    listener.join("Listener 1")
    listener.go_on()
    page, slider = listener.page, listener.page.locator("input.rating").first
    assert (page.evaluate(OVERLAPS), fits(page)) == (0, True)
    tap(page, slider, 0.53)
    assert page.locator(".value").all_inner_texts() == ["50", "–", "–", "–"]
    if browser.browser_type.name == "chromium":
        for each in page.locator("input.rating").all()[:2]:
            swipe(page, point(each, 0.8), 4, -80)
            page.wait_for_timeout(600)
        assert page.locator(".value").all_inner_texts() == ["50", "–", "–", "–"]
        swipe(page, point(slider, 0.5), 200, 0)
        assert page.locator(".value").first.inner_text() == "100"


RENDER = """async (switches) => {
  const { Player } = await import("./static/player.js");
  const rate = 16000;
  const context = new OfflineAudioContext(1, 1.5 * rate, rate);
  const sweep = (gain) => Float32Array.from(
    { length: rate }, (_, i) => gain * Math.cos(2 * Math.PI * 50 * (i / rate) ** 2));
  const player = new Player(context, [[sweep(1)], [sweep(0.5)]]);
  switches.forEach((time, i) => context.suspend(time).then(() => {
    player.select((i + 1) % 2);
    context.resume();
  }));
  player.select(0);
  return Array.from((await context.startRendering()).getChannelData(0));
}"""


@chromium_only
def test_switching_keeps_the_position_without_gap_or_click(build, stimuli, serve, visit):
    page = visit(serve(build(stimuli))).page
    played = np.array(page.evaluate(RENDER, [0.304, 0.6, 0.608, 0.616, 0.8]))[320:]
    # A sweep never repeats, so a steady ratio to it means that no sample was skipped or replayed.
    time_s = np.arange(len(played)) / 16000 % 1
    sweep = np.cos(2 * np.pi * 50 * time_s**2)
    inside = (np.abs(sweep) > 0.2) & (time_s > 0.04) & (time_s < 0.99)
    gain = played[inside] / sweep[inside]
    assert (gain.min(), gain.max()) == pytest.approx((0.5, 1), abs=1e-3)
    assert gain[-3000:] == pytest.approx(0.5, abs=1e-3)  # The second time round the loop.
    # The sweep itself moves by up to 0.04 a sample; a hard switch or seam would jump by 0.5.
    assert np.abs(np.diff(played)).max() < 0.05
