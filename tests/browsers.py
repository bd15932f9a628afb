"""Headless Chromium, for the tests of the pages."""

from contextlib import contextmanager

from benchmarks.browser import PROGRAMS, QUIET_NETWORK

PHONE = {"viewport": {"width": 360, "height": 740}, "is_mobile": True, "has_touch": True}


@contextmanager
def chromium(need_program, need_module):
    program = need_program(*PROGRAMS)
    with need_module("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=QUIET_NETWORK)
        yield browser
        browser.close()
