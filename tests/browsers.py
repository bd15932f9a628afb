"""Headless Chromium, for the tests of the pages."""

from contextlib import contextmanager

PROGRAMS = ("chromium", "chromium-browser", "google-chrome")
PHONE = {"viewport": {"width": 360, "height": 740}, "is_mobile": True, "has_touch": True}
QUIET_NETWORK = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]

# Run before a page's own scripts, it gives `hear()`: the last samples sent to the loudspeakers.
EAR = """
const connect = AudioNode.prototype.connect;
AudioNode.prototype.connect = function (target) {
  if (target instanceof AudioDestinationNode) {
    window.ear = target.context.ear ??= new AnalyserNode(target.context, { fftSize: 1024 });
    connect.call(this, window.ear);
  }
  return connect.call(this, target);
};
window.hear = () => {
  const samples = new Float32Array(1024);
  window.ear?.getFloatTimeDomainData(samples);
  return Array.from(samples);
};
"""


@contextmanager
def chromium(need_program, need_module):
    program = need_program(*PROGRAMS)
    with need_module("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=QUIET_NETWORK)
        yield browser
        browser.close()
