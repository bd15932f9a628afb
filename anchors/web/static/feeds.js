// Where a player's samples come from: memory, or the server, a piece at a time.
//
// A feed has `count` sounds of `durationS` each. Its `start(inputs, span, onended)` plays them in
// step, each into its own node, and gives a run: `positionS`, `setLooping()` and `stop(atS)`.
// `span` is { fromS, toS, positionS, looping }, and `onended` is called once the run is silent.
// A `Stream` also takes the time `atS` at which to start, and its run knows its `placeAt(timeS)`.

/** A start in the past would let each source begin in a different block. */
export const LEAD_S = 0.02;
const EDGE_FADE_S = 0.005;

/** Part of a sound as a buffer, faded at the ends that meet silence or a loop's seam. */
function cut(sound, from, to, sampleRate, fadesIn, fadesOut) {
  const length = Math.min(to, sound[0].length) - from;
  const buffer = new AudioBuffer({ length, sampleRate, numberOfChannels: sound.length });
  const fade = Math.min(Math.round(EDGE_FADE_S * sampleRate), length >> 1);
  sound.forEach((channel, index) => {
    const samples = channel.slice(from, from + length);
    for (let i = 0; i < fade; i++) {
      const gain = Math.sin((Math.PI / 2) * (i / fade)) ** 2;
      if (fadesIn) samples[i] *= gain;
      if (fadesOut) samples[length - 1 - i] *= gain;
    }
    buffer.copyToChannel(samples, index);
  });
  return buffer;
}

function play(context, buffers, inputs, atS, offsetS = 0, loop = false) {
  return buffers.map((buffer, i) => {
    const source = new AudioBufferSourceNode(context, { buffer, loop });
    source.connect(inputs[i]);
    source.start(atS, offsetS);
    return source;
  });
}

/** Short sounds, held whole, so that playing them waits for nothing. */
export class Clips {
  /** @param {Float32Array[][]} sounds Samples by sound and channel, all of one length. */
  constructor(context, sounds) {
    this.context = context;
    this.sounds = sounds;
    this.count = sounds.length;
    this.durationS = sounds[0][0].length / context.sampleRate;
  }

  #region = {};

  start(inputs, { fromS, toS, positionS, looping }, onended) {
    const { context } = this;
    const [from, to] = [fromS, toS].map((s) => Math.round(s * context.sampleRate));
    if (this.#region.from !== from || this.#region.to !== to) {
      const buffers = this.sounds.map((s) => cut(s, from, to, context.sampleRate, true, true));
      this.#region = { from, to, buffers };
    }
    const startS = context.currentTime + LEAD_S;
    let originS = startS - (positionS - fromS);
    const sources = play(context, this.#region.buffers, inputs, startS, positionS - fromS, looping);
    sources[0].onended = onended;
    return {
      get positionS() {
        const [playedS, spanS] = [context.currentTime - originS, toS - fromS];
        return fromS + (sources[0].loop ? playedS % spanS : Math.min(playedS, spanS));
      },
      setLooping(loop) {
        originS = context.currentTime - (this.positionS - fromS);
        for (const source of sources) source.loop = loop;
      },
      stop: (atS) => sources.forEach((source) => source.stop(atS)),
    };
  }
}

const PIECE_S = 1;
const AHEAD_S = 5; // Outlasts a busy server, and the slow timers of a tab in the background.
const READY_S = 0.3;
const KEPT_PIECES = 8;
const TOP_UP_MS = 200;

/** Long sounds, of which only the next few seconds are in memory. */
export class Stream {
  /**
   * @param {number} count How many sounds there are.
   * @param {number} length Their length in samples.
   * @param {(from: number, to: number) => Promise<Float32Array[][]>} load Fetches those samples.
   */
  constructor(context, count, length, load) {
    Object.assign(this, { context, count, length, load });
    this.durationS = length / context.sampleRate;
    this.pieceLength = PIECE_S * context.sampleRate;
    this.onerror = () => {};
  }

  #pieces = new Map();

  /** The samples from `first`, a multiple of `pieceLength`. The latest few are remembered. */
  piece(first) {
    const last = Math.min(first + this.pieceLength, this.length);
    const piece = this.#pieces.get(first) ?? this.load(first, last);
    piece.catch(() => this.#pieces.delete(first));
    this.#pieces.delete(first);
    this.#pieces.set(first, piece);
    if (this.#pieces.size > KEPT_PIECES) this.#pieces.delete(this.#pieces.keys().next().value);
    return piece;
  }

  /** Fetch what is about to be played at a place, which may move on meanwhile. */
  async readyAt(positionS) {
    const firsts = () =>
      [0, READY_S].map((more) => {
        const place = Math.min((positionS() + more) * this.context.sampleRate, this.length - 1);
        return Math.floor(place / this.pieceLength) * this.pieceLength;
      });
    for (let tries = 0, had = []; tries < KEPT_PIECES && String(had) !== String(firsts()); tries++) {
      await Promise.all((had = firsts()).map((first) => this.piece(first)));
    }
  }

  start(inputs, span, onended) {
    return new StreamRun(this, inputs, span, onended);
  }
}

/** Keeps pieces queued end to end on the audio clock. Times and places here count samples. */
class StreamRun {
  constructor(stream, inputs, { fromS, toS, positionS, looping, atS = 0 }, onended) {
    const { context } = stream;
    const [from, to, next, at] = [fromS, toS, positionS, atS].map((s) => Math.round(s * context.sampleRate));
    Object.assign(this, { stream, context, inputs, from, to, next, at, looping, onended });
    this.timer = setInterval(() => this.#topUp(), TOP_UP_MS);
    this.#topUp();
  }

  #queue = [];
  #loading = false;
  #stopped = false;

  get #now() {
    return Math.round(this.context.currentTime * this.context.sampleRate);
  }

  get positionS() {
    return this.placeAt(this.context.currentTime);
  }

  placeAt(timeS) {
    const now = Math.round(timeS * this.context.sampleRate);
    const part = this.#queue.findLast(({ at }) => at <= now) ?? this.#queue[0];
    const place = part ? Math.min(part.from + Math.max(now - part.at, 0), part.to) : this.next;
    return place / this.context.sampleRate;
  }

  setLooping(looping) {
    this.looping = looping;
    const now = this.#now;
    const last = this.#queue.findIndex((part) => part.to === this.to && part.until > now);
    if (looping || last < 0) return;
    for (const { sources } of this.#queue.splice(last + 1)) sources.forEach((s) => s.stop());
    this.next = this.to;
  }

  stop(atS) {
    for (const { sources } of this.#queue) sources.forEach((source) => source.stop(atS));
    const last = this.#queue.at(-1);
    if (last) last.sources[0].onended = this.onended;
    else this.onended();
    this.#stopped = true;
    clearInterval(this.timer);
  }

  async #topUp() {
    if (this.#loading) return;
    this.#loading = true;
    try {
      while (!this.#stopped && this.#queued < AHEAD_S * this.context.sampleRate) {
        const from = this.#wanted;
        if (from === null) break;
        const first = from - (from % this.stream.pieceLength);
        const sounds = await this.stream.piece(first);
        if (!this.#stopped && from === this.#wanted) this.#enqueue(sounds, first, from);
      }
      this.#queue = this.#queue.filter(({ until }) => until > this.#now);
      if (this.#wanted === null && !this.#queue.length && !this.#stopped) this.stop(0);
    } catch (error) {
      if (!this.#stopped) this.stream.onerror(error);
    }
    this.#loading = false;
  }

  /** The first sample that is not yet queued, or null at the end. */
  get #wanted() {
    if (this.next < this.to) return this.next;
    return this.looping ? this.from : null;
  }

  get #queued() {
    return this.#until - this.#now;
  }

  get #until() {
    return this.#queue.at(-1)?.until ?? this.at;
  }

  #enqueue(sounds, first, from) {
    const { sampleRate } = this.context;
    const to = Math.min(first + this.stream.pieceLength, this.to);
    const isLate = this.#queued <= 0;
    const at = isLate ? this.#now + Math.round(LEAD_S * sampleRate) : this.#until;
    const fades = [isLate || from === this.from, to === this.to];
    const buffers = sounds.map((s) => cut(s, from - first, to - first, sampleRate, ...fades));
    const sources = play(this.context, buffers, this.inputs, at / sampleRate);
    sources[0].onended = () => this.#topUp();
    this.#queue.push({ at, until: at + to - from, from, to, sources });
    this.next = to;
  }
}
