"""The four reports, with the long names that a DAW gives, at 320 px, in the dark and in print."""

import base64
import io
import re
from pathlib import Path

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.image import imread

from assess.report.labels import short_labels
from cli.main import run
from tests.browsers import NARROWEST, chromium_only, fits

KINDS = ("Vocals", "Kick", "Bass", "Keys", "Gtr", "Pad", "Tom", "Snare", "Horn", "Harp")
NAMES = [f"Song_Mix3_{kind}_Print_48k_24bit" for kind in KINDS]
A4 = {"viewport": {"width": 703, "height": 1000}}  # Within its margins.

CUT_OFF = """() => [...document.querySelectorAll("table, img, td, th")].filter((node) =>
  !node.checkVisibility() || node.getBoundingClientRect().right > innerWidth + 1).length"""
WIDEST_NAME = """() => Math.max(...[...document.querySelectorAll("tbody tr > :first-child")]
  .map((cell) => cell.getBoundingClientRect().width))"""


@given(st.lists(st.text("ab_ 1", min_size=1, max_size=40), unique=True, max_size=12))
def test_short_labels_stay_short_and_apart(names):
    labels = short_labels(names, 12)
    assert len(set(labels.values())) == len(names)
    assert all(len(label) <= 12 + len(" (12)") for label in labels.values())
    assert all(labels[name] == name for name in names if len(name) <= 12)


@pytest.fixture(scope="module")
def reports(tmp_path_factory, make_stems):
    folder, rng = tmp_path_factory.mktemp("reports"), np.random.default_rng(0)
    stems = make_stems(3, 16000)

    def save(path, samples):
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(folder / path, samples, 16000, "FLOAT")

    for number, name in enumerate(NAMES):
        save(f"tracks/{name}.wav", 0.3 * np.roll([*stems.values()][number % 4], 999 * number, 0))
    band, estimates = sum(stems.values()) - stems["vocals"], []
    for song in NAMES[:2]:
        save(f"songs/{song}/vocals.wav", stems["vocals"])
        save(f"songs/{song}/accompaniment.wav", band)
        for number, system in enumerate(NAMES[:3], 1):
            save(f"{system}/{song}/vocals.wav", stems["vocals"] + 0.1 * number * band)
    for system in NAMES[:3]:
        estimates += ["--estimates", f"{system}={folder / system}"]
    rows = (
        f"L{listener},{song},{system},{offset},{rng.integers(100)}\n"
        for listener in range(6)
        for song in NAMES[:2]
        for system in NAMES[:5]
        for offset in (0, 6)
    )
    (folder / "simulated.csv").write_text("listener,song,system,offset,rating\n" + "".join(rows))
    for words in (
        ["score", "/tracks", "--report", "/score.html"],
        ["unmask", "/tracks", "-o", "/unmasked", "--report", "/unmask.html"],
        ["bench", "/songs", *estimates, "-o", "/bench"],
        ["ratings", "/simulated.csv", "--report", "/ratings.html"],
    ):
        assert not run([f"{folder}{word}" if word[0] == "/" else word for word in words])
    (folder / "bench/report.html").rename(folder / "bench.html")
    return [folder / f"{name}.html" for name in ("score", "unmask", "bench", "ratings")]


@pytest.mark.slow
def test_names_are_told_apart_and_leave_room_on_a_phone(reports, new_page):
    for report in reports:
        page = new_page(report.as_uri(), **NARROWEST)
        page.evaluate("document.querySelectorAll('details').forEach((each) => each.open = true)")
        assert fits(page), report.name
        assert page.evaluate(WIDEST_NAME) < 160, report.name
        found = re.findall(r"svg\+xml;base64,([^\"]+)", report.read_text("utf-8"))
        charts = "".join(base64.b64decode(each).decode() for each in found)
        assert all(f"…{kind}…" in charts for kind in KINDS[:3]), report.name


@pytest.mark.slow
@chromium_only
def test_a_dark_screen_is_dark_and_paper_has_everything(reports, new_page):
    def lightness(page):
        return np.median(imread(io.BytesIO(page.locator("img").first.screenshot()))[..., :3])

    for report in reports:
        page = new_page(Path(report).as_uri(), color_scheme="dark", **A4)
        assert lightness(page) < 0.4, report.name
        page.emulate_media(media="print")
        assert page.evaluate(CUT_OFF) == 0, report.name
        assert lightness(page) > 0.5, report.name
