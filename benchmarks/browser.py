"""Starting Chromium and listening to a page, for benchmarks and tests."""

PROGRAMS = ("chromium", "chromium-browser", "google-chrome")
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
