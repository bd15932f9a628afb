"""Headless browsers, for the tests of the pages."""

from contextlib import ExitStack

import pytest

from benchmarks.browser import PROGRAMS, QUIET_NETWORK
from benchmarks.sound_server import sound_server

PHONE = {"viewport": {"width": 360, "height": 740}, "has_touch": True}
NARROWEST = {"viewport": {"width": 320, "height": 600}, "has_touch": True}

chromium_only = pytest.mark.parametrize("browser", ["chromium"], indirect=True)
"""For what Firefox cannot be made to do: swipe, print, or halt an offline audio clock."""


@pytest.fixture(scope="module")
def downloads(tmp_path_factory):
    return tmp_path_factory.mktemp("downloads")


@pytest.fixture(scope="module", params=["chromium", "firefox"])
def browser(request, need_program, need_module, downloads):
    with ExitStack() as stack:
        playwright = stack.enter_context(need_module("playwright.sync_api").sync_playwright())
        if request.param == "chromium":
            program = need_program(*PROGRAMS)
            browser = playwright.chromium.launch(
                executable_path=program, args=QUIET_NETWORK, downloads_path=downloads
            )
        else:
            need_program("pulseaudio")  # With no output, Firefox's audio clock stands still.
            browser = playwright.firefox.launch(
                channel="moz-firefox",
                executable_path=need_program("firefox-esr", "firefox"),
                downloads_path=downloads,
                env=stack.enter_context(sound_server()).environment,
                firefox_user_prefs={"media.autoplay.default": 0},
            )
        yield browser
        browser.close()


@pytest.fixture
def new_page(browser):
    """It checks afterwards that no page raised an error or asked another site."""
    contexts, errors, strays = [], [], []

    def open_page(url, script="", **device):
        contexts.append(browser.new_context(**device))
        page = contexts[-1].new_page()
        page.set_default_timeout(60_000)
        page.add_init_script(script)
        own = ("/".join(url.split("/")[:3]), "data:", "blob:")
        page.on("pageerror", lambda error: errors.append(error))
        page.on("request", lambda r: r.url.startswith(own) or strays.append(r.url))
        page.goto(url)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert errors == strays == []


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def point(locator, share):
    """A place along a control, which is scrolled to the middle of the window first."""
    locator.evaluate("(node) => node.scrollIntoView({ block: 'center' })")
    box = locator.bounding_box()
    return box["x"] + share * box["width"], box["y"] + box["height"] / 2


def tap(page, locator, share):
    x, y = point(locator, share)
    if page.context.browser.browser_type.name == "chromium":
        return page.touchscreen.tap(x, y)
    for kind in ("pointerdown", "pointerup"):  # Firefox cannot be given a finger's own input.
        locator.dispatch_event(kind, {"pointerType": "touch", "clientX": x, "clientY": y})
    return None


def swipe(page, start, right, down):
    """With a finger, as the browser's own input would have it."""
    send, (x, y) = page.context.new_cdp_session(page).send, start
    for step in range(9):
        points = [{"x": x + right * step / 8, "y": y + down * step / 8}]
        kind = "touchMove" if step else "touchStart"
        send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
        page.wait_for_timeout(20)
    send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    page.wait_for_timeout(100)


# `hold(part)` keeps back the replies to requests whose address has that part, until `release()`.
# With `lose`, the next one never arrives.
SLOW_NETWORK = """{
  const [fetch, held] = [window.fetch, []];
  let slow = null, isLost = false;
  window.hold = (part, lose = false) => ([slow, isLost] = [part, lose]);
  window.heldCount = () => held.length;
  window.release = () => ((slow = null), held.splice(0).forEach((go) => go()));
  window.fetch = async (url, options) => {
    const isSlow = slow && url.includes(slow);
    const response = await fetch(url, options);
    if (isSlow && isLost) throw ((slow = null), new TypeError("Lost"));
    if (isSlow && slow) await new Promise((resolve) => held.push(resolve));
    return response;
  };
}"""
