"""The studio's page, as a test works it."""

import base64
import shutil
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from benchmarks.browser import EAR
from tests.browsers import SLOW_NETWORK
from tests.processes import wait_for

DROP = """async ([name, data]) => {
  const file = new File([Uint8Array.from(atob(data), (c) => c.charCodeAt(0))], name);
  const dataTransfer = { types: ["Files"], files: [file] };
  const event = new Event("drop", { bubbles: true });
  document.body.dispatchEvent(Object.assign(event, { dataTransfer }));
}"""


class Desk:
    """With `record_s`, the page plays offline, and time passes only in `advance`."""

    def __init__(self, new_page, downloads, url, record_s=0, **device):
        clock = Path(__file__).with_name("offline_clock.js").read_text("utf-8")
        script = f"window.RECORD_S = {record_s};\n{clock}" if record_s else EAR + SLOW_NETWORK
        self.page = new_page(url, script, **device)
        self._downloads = downloads
        self.press, self.find = self.page.keyboard.press, self.page.locator

    def drop(self, path, name=None):
        name = name or path.name
        self.page.evaluate(DROP, [name, base64.b64encode(path.read_bytes()).decode()])

    def open(self, path, name=None):
        self.drop(path, name)
        self.wait_for_song(name or path.name)

    def wait_for_song(self, name):
        self.page.get_by_role("heading", name=name, exact=True).wait_for()
        self.settle()

    def fader(self, name):
        return self.page.get_by_role("slider", name=name)

    def click(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def type(self, label, text):
        self.page.get_by_label(label).first.fill(text)
        self.press("Enter")

    def drag(self, start, end):
        """Across the waveform, between two shares of its width."""
        self.find(".timeline").scroll_into_view_if_needed()
        box = self.find(".timeline").bounding_box()
        self.page.mouse.move(box["x"] + start * box["width"], box["y"] + 60)
        self.page.mouse.down()
        self.page.mouse.move(box["x"] + end * box["width"], box["y"] + 60, steps=3)
        self.page.mouse.up()

    def settle(self):
        found = self.page.wait_for_selector("[data-heard=exactly], .separating .problem")
        assert found.get_attribute("data-heard"), found.inner_text()

    @property
    def command(self):
        return self.find(".command[aria-busy=false] code").text_content()

    def advance(self, seconds):
        return self.page.evaluate(f"advance({seconds})")

    def play_for(self, seconds):
        """The span of the recording that this takes."""
        return slice(self.advance(0), self.advance(seconds))

    def recording(self):
        data = base64.b64decode(self.page.evaluate("recording()"))
        return np.frombuffer(data, np.float32).reshape(2, -1).T

    @contextmanager
    def downloading(self, path):
        """From the folder, as Firefox does not tell of a download that a page has made itself."""
        before = set(self._downloads.iterdir())
        yield

        def finished():
            self.page.wait_for_timeout(20)
            new = set(self._downloads.iterdir()) - before
            is_whole = all(p.suffix not in (".part", ".crdownload") for p in new)
            return [p for p in new if is_whole and p.stat().st_size]

        wait_for(finished)
        shutil.copy(*finished(), path)

    @property
    def saved_name(self):
        return self.find(".saved a").get_attribute("download")

    def save(self, path, button="Save"):
        with self.downloading(path):
            self.click(button)
        return self.saved_name, self.command
