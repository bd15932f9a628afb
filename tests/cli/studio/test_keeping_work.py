"""The studio when things go wrong: nothing is lost, and what it shows is so."""

from pathlib import Path

import numpy as np
import pytest
import soundfile

from tests.browsers import NARROWEST, chromium_only, fits, point, swipe
from tests.cli.studio.desk import Desk

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def studio(start_studio):
    return start_studio()


def test_the_work_outlasts_a_reload_a_click_and_another_song(
    new_page, downloads, studio, make_song
):
    desk = Desk(new_page, downloads, studio.url)
    desk.open(make_song("first.wav", seconds=4))
    desk.fader("Vocals").fill("6")
    desk.click("Mute bass")
    desk.drag(0.5, 0.75)
    desk.page.get_by_label("Change only the passage").check()
    wanted = "remix first.wav --vocals +6dB --bass mute --from 0:02 --to 0:03"
    desk.drag(0.1, 0.1)
    assert (desk.command, desk.find(".selection").is_visible()) == (wanted, True)

    desk.page.reload()
    assert (desk.command, desk.fader("Vocals").input_value()) == (wanted, "6")
    desk.click("Undo")
    assert desk.command == "remix first.wav --vocals +6dB --bass mute"
    desk.click("Reset")
    desk.press("Control+z")

    # Two drops during a save: it is finished, and the second song has the balance.
    desk.page.evaluate("hold('/save')")
    with desk.downloading("saved.wav"):
        desk.click("Save")
        desk.drop(make_song("slow.wav", seconds=3))
        desk.drop(make_song("second.wav"))
        desk.page.evaluate("release()")
    assert desk.saved_name == "first.vocals+6dB.bass-mute.wav"
    desk.wait_for_song("second.wav")
    assert desk.command == "remix second.wav --vocals +6dB --bass mute"

    desk.page.evaluate("hold('name=slow')")
    desk.drop(Path("slow.wav"))
    desk.page.wait_for_function("() => heldCount()")
    desk.drop(Path("first.wav"))
    desk.page.evaluate("release()")
    desk.wait_for_song("first.wav")
    assert desk.find(".from").input_value() == "0:02.0"
    with studio.client() as http:
        assert http.get("api/song").json()["song"]["name"] == "first.wav"

    desk.page.evaluate("hold('/save')")
    desk.click("Save")
    desk.page.wait_for_function("() => heldCount()")
    with desk.downloading("saved.wav"):
        desk.page.reload()
    assert soundfile.info("saved.wav").duration == 4


def test_what_is_shown_and_saved_is_current(new_page, downloads, start_studio, make_song):
    song = make_song(seconds=4).absolute()
    studio = start_studio(song)
    desk = Desk(new_page, downloads, studio.url, viewport={"width": 500, "height": 360})
    desk.settle()
    desk.drag(0.25, 0.5)
    desk.fader("Vocals").fill("3")
    desk.page.get_by_label("Change only the passage").check()
    for wrong, cause in {"soon": "not a time", "9:00": "ends at 0:04", "0.5": "after the"}.items():
        desk.find(".to").fill(wrong)
        desk.press("Control+s")
        assert cause in desk.find(".passage .mistake").inner_text()
        assert desk.find(".saved").inner_text().startswith("Not saved")
    desk.find(".to").fill("0:03")
    desk.press("Control+s")
    result = song.with_name("song.vocals+3dB.1s-3s.wav")
    assert desk.find(".saved a").inner_text() == result.name
    assert 0 < desk.find(".saved a").bounding_box()["y"] < 340
    earlier = result.read_bytes()

    soundfile.write(song, soundfile.read(song)[0] / 4, 44100)  # As a DAW would export it again.
    desk.press("Control+s")
    desk.click("Replace")
    assert "has changed" in desk.find(".saved .problem").inner_text()
    assert result.read_bytes() == earlier
    desk.click("Reload the song")
    desk.find("#changed").wait_for(state="hidden")
    desk.find(".saved .problem").wait_for(state="hidden")
    desk.settle()
    desk.click("Save")
    desk.click("Replace")
    desk.find(".saved a").wait_for()
    np.testing.assert_array_equal(*(soundfile.read(each, 44100)[0] for each in (result, song)))
    desk.fader("Drums").fill("1")
    assert "has changed since" in desk.find(".saved").inner_text()
    assert "--drums +1dB" in desk.command

    studio.process.kill()
    studio.process.communicate()
    desk.fader("Drums").fill("2")
    assert "does not answer" in desk.find("#lost:not(:empty)").inner_text()
    desk.find(".command code").wait_for(state="hidden")
    again = start_studio(song, "--port", studio.url.split(":")[2].split("/")[0])
    desk.page.reload()
    assert desk.page.inner_text("h1") == "This address is not the studio's"
    desk.page.goto(again.url)
    assert "--vocals +3dB --drums +2dB --from 0:01 --to 0:03" in desk.command


@chromium_only
def test_a_finger_scrolls_past_a_fader_and_drags_it_sideways(
    new_page, downloads, studio, make_song
):
    desk = Desk(new_page, downloads, studio.url, is_mobile=True, **NARROWEST)
    desk.open(make_song("touch.wav"))
    desk.page.click(".more summary")
    start = point(desk.fader("Drums"), 0.85)
    before = desk.page.evaluate("scrollY")
    swipe(desk.page, start, 5, -120)
    assert desk.page.evaluate("scrollY") > before + 50
    assert (desk.fader("Drums").input_value(), desk.find(".undo").is_hidden()) == ("0", True)
    desk.page.wait_for_timeout(600)  # For the scrolling to end.
    swipe(desk.page, point(desk.fader("Drums"), 0.5), -50, 4)
    per_px = 48 / (desk.fader("Drums").bounding_box()["width"] - 24)
    assert float(desk.command.split()[-1][:-2]) == pytest.approx(-50 * per_px, abs=0.5)
    assert fits(desk.page)
