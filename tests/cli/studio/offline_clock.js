// Gives the page an offline audio context in place of the loudspeakers. The page builds its own
// graph in it, unchanged, and time passes only in `advance`.

const QUANTUM = 128;
const STEP_S = 2; // Well within what the page queues ahead.
const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

let waiting = 0;
for (const [owner, name] of [[window, "fetch"], [Response.prototype, "arrayBuffer"], [Worklet.prototype, "addModule"]]) {
  const original = owner[name];
  owner[name] = function (...args) {
    waiting++;
    return original.apply(this, args).finally(() => waiting--);
  };
}

let context, rendering;
window.AudioContext = function ({ sampleRate }) {
  context = new OfflineAudioContext(2, window.RECORD_S * sampleRate, sampleRate);
  context.resume = async () => {};
  return context;
};

function run() {
  if (rendering) OfflineAudioContext.prototype.resume.call(context);
  else rendering = context.startRendering();
}

/** Let so many seconds pass, and give the number of the sample that comes next. */
window.advance = async (seconds) => {
  const { sampleRate } = context;
  for (let left = seconds; left > 0; left -= STEP_S) {
    do await sleep(40);
    while (waiting);
    const quanta = Math.round(((context.currentTime + Math.min(left, STEP_S)) * sampleRate) / QUANTUM);
    const suspended = context.suspend((quanta * QUANTUM - 1) / sampleRate);
    run();
    await suspended;
  }
  return Math.round(context.currentTime * sampleRate);
};

/** All that was played, as base64 of 32-bit floats: the left channel, then the right. */
window.recording = async () => {
  run();
  const buffer = await rendering;
  const reader = new FileReader();
  reader.readAsDataURL(new Blob([buffer.getChannelData(0), buffer.getChannelData(1)]));
  await new Promise((resolve) => (reader.onload = resolve));
  return reader.result.split(",")[1];
};
