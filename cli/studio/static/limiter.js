// Holds the peaks of drafts, and of a fader's first move. It is sent its ceiling in dBFS.
// The exact remix has been through the library's limiter, and passes untouched.

const FRAME = 32;
const LOOK_AHEAD = Math.ceil((0.005 * sampleRate) / FRAME); // In frames.
const RING = 2 * LOOK_AHEAD + 2;
const DECAY = Math.exp(-FRAME / sampleRate / 0.08);
const HANN = Array.from({ length: LOOK_AHEAD }, (_, i) => Math.sin((Math.PI * (i + 1)) / (LOOK_AHEAD + 1)) ** 2);
const SMOOTHING = HANN.map((weight) => (2 * weight) / (LOOK_AHEAD + 1));

class Limiter extends AudioWorkletProcessor {
  constructor({ outputChannelCount: [channels] }) {
    super();
    this.waiting = Array.from({ length: channels }, () => new Float32Array(RING * FRAME));
    this.excessDb = new Float32Array(RING);
    this.releasedDb = new Float32Array(RING);
    this.frame = RING;
    this.gain = 1;
    this.isOpen = true;
    this.ceilingDb = Infinity;
    this.port.onmessage = ({ data }) => (data === "close" ? (this.isOpen = false) : (this.ceilingDb = data));
  }

  process([input], [output]) {
    for (let start = 0; start < output[0].length; start += FRAME, this.frame++) {
      this.take(input, start);
      this.give(output, start, 10 ** (-this.reductionDb() / 20));
    }
    return this.isOpen;
  }

  take(input, start) {
    const place = (this.frame % RING) * FRAME;
    let peak = 0;
    for (let channel = 0; channel < this.waiting.length; channel++) {
      for (let i = 0; i < FRAME; i++) {
        const sample = input[channel]?.[start + i] ?? 0;
        this.waiting[channel][place + i] = sample;
        peak = Math.max(peak, Math.abs(sample));
      }
    }
    this.excessDb[this.frame % RING] = Math.max(20 * Math.log10(peak) - this.ceilingDb, 0);
  }

  /** At the end of the frame that is about to leave: held, released, then smoothed. */
  reductionDb() {
    const edge = this.frame - LOOK_AHEAD + 1;
    let heldDb = this.releasedDb[(edge - 1) % RING] * DECAY;
    for (let i = -LOOK_AHEAD; i < LOOK_AHEAD; i++) heldDb = Math.max(heldDb, this.excessDb[(edge + i) % RING]);
    this.releasedDb[edge % RING] = heldDb;
    let smoothedDb = 0;
    for (let i = 0; i < LOOK_AHEAD; i++) smoothedDb += SMOOTHING[i] * this.releasedDb[(edge - i) % RING];
    return smoothedDb;
  }

  give(output, start, nextGain) {
    const place = ((this.frame - LOOK_AHEAD) % RING) * FRAME;
    const slope = (nextGain - this.gain) / FRAME;
    for (let channel = 0; channel < output.length; channel++) {
      for (let i = 0; i < FRAME; i++) {
        output[channel][start + i] = this.waiting[channel][place + i] * (this.gain + slope * i);
      }
    }
    this.gain = nextGain;
  }
}

registerProcessor("limiter", Limiter);
