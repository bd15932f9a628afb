"""From `remix studio SONG` to the first sound and to working faders, beside a plain remix.

python -m benchmarks.studio_speed SONG [--minutes 3 10]

It needs Linux, and Chromium, which is running before the command starts.
"""

import argparse
import re
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

from playwright.sync_api import Browser, Playwright, sync_playwright

from benchmarks.browser import EAR, PROGRAMS, QUIET_NETWORK
from benchmarks.harness import REMIX, make_long_song, measure
from cli.terminal import print_table

_SOUNDING = "() => hear().some((sample) => Math.abs(sample) > 1e-4)"
_HEARD = "() => document.querySelector('[data-heard$={}]')"
_POLL_MS = 20
_LISTENING_S = 5


def _peak_mb(process_id: int) -> float:
    status = Path(f"/proc/{process_id}/status").read_text("ascii")
    return int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) * 1024 / 1e6


def _page_mb(browser: Browser) -> float:
    processes = browser.new_browser_cdp_session().send("SystemInfo.getProcessInfo")["processInfo"]
    return max(_peak_mb(each["id"]) for each in processes if each["type"] == "renderer")


def _visit(playwright: Playwright, song: Path) -> list[float]:
    """Play at once, move a fader as soon as it acts, hear the song's end, and save."""
    program = next(filter(None, map(shutil.which, PROGRAMS)), None)
    command = [*REMIX, "studio", str(song), "--no-browser"]
    browser = playwright.chromium.launch(executable_path=program, args=QUIET_NETWORK)
    page = browser.new_page()
    page.set_default_timeout(600_000)
    page.add_init_script(EAR)
    start = time.perf_counter()
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as studio:
        try:
            url = studio.stdout.readline().strip() if studio.stdout else ""
            page.goto(url)
            page.click(".toggle")
            page.wait_for_function(_SOUNDING, polling=_POLL_MS)
            sound_s = time.perf_counter() - start

            page.wait_for_function(_HEARD.format("ly"), polling=_POLL_MS)
            page.get_by_role("slider", name="Vocals").fill("6")
            page.wait_for_function(_SOUNDING, polling=_POLL_MS)
            faders_s = time.perf_counter() - start
            page.wait_for_function(_HEARD.format("exactly"), polling=_POLL_MS)
            exact_s = time.perf_counter() - start

            for key in ("l", "End", "PageDown"):  # Looping, so that a short song does not end.
                page.press(".timeline", key)
            page.wait_for_timeout(1000 * _LISTENING_S)
            page.wait_for_function(_SOUNDING)
            start = time.perf_counter()
            page.click(".save")
            page.wait_for_selector(".saved a")
            saving_s = time.perf_counter() - start
            figures = [
                sound_s,
                faders_s,
                exact_s,
                saving_s,
                _peak_mb(studio.pid),
                _page_mb(browser),
            ]
            browser.close()
        finally:
            studio.terminate()
    return figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("song", type=Path, help="repeated to make songs of each length")
    parser.add_argument("--minutes", type=float, nargs="+", default=[3, 10])
    options = parser.parse_args()
    rows = []
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        for minutes in options.minutes:
            song = make_long_song(options.song, Path(scratch, "song.wav"), 60 * minutes)
            plain_s = measure([*REMIX, song, "--vocals", "+6dB"]).wall_s
            song.with_suffix(".vocals+6dB.wav").unlink()  # Or the page would ask first.
            *times_s, server_mb, page_mb = _visit(playwright, song)
            times = [f"{time_s:.1f} s ({time_s / plain_s:.2f}×)" for time_s in times_s]
            rows.append([minutes, f"{plain_s:.1f} s", *times, f"{server_mb:.0f}", f"{page_mb:.0f}"])
    columns = ["plain remix", "first sound", "faders", "exact", "saving", "server MB", "page MB"]
    print_table(["minutes", *columns], rows)


if __name__ == "__main__":
    main()
