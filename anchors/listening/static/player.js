// Plays all of a page's sounds in step and lets one through, so a switch keeps its position.

// Every gain moves with this time constant. One rises as the others fall and their sum stays 1,
// however quickly the listener switches, so there is neither a gap nor a click.
const GLIDE_S = 0.003;
const EDGE_FADE_S = 0.005;

export class Player {
  /**
   * @param {BaseAudioContext} context Runs at the sounds' own rate.
   * @param {Float32Array[][]} sounds Samples by sound and channel, all of one length.
   * @param {boolean} restart Play each chosen sound from its start, and once: for short bursts.
   */
  constructor(context, sounds, restart = false) {
    this.context = context;
    this.sounds = sounds;
    this.restart = restart;
    this.durationS = sounds[0][0].length / context.sampleRate;
    this.fromS = 0;
    this.toS = this.durationS;
    this.looping = !restart;
    this.selected = 0;
    this.onchange = () => {};
    this.#heardS = sounds.map(() => 0);
  }

  #heardS;
  #run = null;
  #pausedAtS = 0;
  #buffers = null;

  get playing() {
    return this.#run !== null;
  }

  get positionS() {
    if (!this.#run) return this.#pausedAtS;
    const spanS = this.toS - this.fromS;
    const playedS = this.context.currentTime - this.#run.originS;
    return this.fromS + (this.looping ? playedS % spanS : Math.min(playedS, spanS));
  }

  /** Seconds for which each sound has been audible, by the audio clock. */
  get heardS() {
    this.#tally();
    return [...this.#heardS];
  }

  select(index) {
    this.#tally();
    this.selected = index;
    if (this.restart) {
      this.pause();
      this.#pausedAtS = this.fromS;
    }
    if (!this.#run) return this.play();
    this.#run.gains.forEach((gain, i) => this.#glide(gain, i === index ? 1 : 0));
    this.onchange();
  }

  play() {
    if (this.#run) return;
    const { context } = this;
    const inside = this.#pausedAtS >= this.fromS && this.#pausedAtS < this.toS;
    const offsetS = inside ? this.#pausedAtS - this.fromS : 0;
    const master = new GainNode(context, { gain: 0 });
    master.connect(context.destination);
    this.#buffers ??= this.sounds.map((sound) => this.#cut(sound));
    const gains = this.sounds.map(
      (_, i) => new GainNode(context, { gain: i === this.selected ? 1 : 0 }),
    );
    const sources = this.#buffers.map(
      (buffer) => new AudioBufferSourceNode(context, { buffer, loop: this.looping }),
    );
    // A start in the past would let each source begin in a different block.
    const startS = context.currentTime + 0.02;
    sources.forEach((source, i) => {
      source.connect(gains[i]).connect(master);
      source.start(startS, offsetS);
    });
    master.gain.setTargetAtTime(1, startS, GLIDE_S);
    const run = { master, gains, sources, originS: startS - offsetS, talliedS: startS };
    sources[0].onended = () => {
      master.disconnect();
      if (this.#run !== run) return;
      this.#tally();
      this.#run = null;
      this.#pausedAtS = this.fromS;
      this.onchange();
    };
    this.#run = run;
    this.onchange();
  }

  pause() {
    if (!this.#run) return;
    this.#tally();
    this.#pausedAtS = Math.max(this.positionS, this.fromS);
    const { master, sources } = this.#run;
    this.#run = null;
    master.gain.cancelScheduledValues(this.context.currentTime);
    this.#glide(master, 0);
    for (const source of sources) source.stop(this.context.currentTime + 15 * GLIDE_S);
    this.onchange();
  }

  seek(positionS) {
    this.#whilePaused(() => (this.#pausedAtS = positionS));
  }

  setLooping(looping) {
    if (this.#run) {
      this.#run.originS = this.context.currentTime - (this.positionS - this.fromS);
      for (const source of this.#run.sources) source.loop = looping;
    }
    this.looping = looping;
    this.onchange();
  }

  setRegion(fromS, toS) {
    this.#whilePaused(() => {
      [this.fromS, this.toS] = [fromS, toS];
      this.#buffers = null;
    });
  }

  #whilePaused(change) {
    const wasPlaying = this.playing;
    this.pause();
    change();
    if (wasPlaying) this.play();
    this.onchange();
  }

  #glide(node, value) {
    node.gain.setTargetAtTime(value, this.context.currentTime, GLIDE_S);
  }

  #tally() {
    const now = this.context.currentTime;
    if (!this.#run || now <= this.#run.talliedS) return;
    this.#heardS[this.selected] += now - this.#run.talliedS;
    this.#run.talliedS = now;
  }

  /** The loop region of a sound, faded at both ends so that the loop's seam cannot click. */
  #cut(sound) {
    const { sampleRate } = this.context;
    const [from, to] = [this.fromS, this.toS].map((s) => Math.round(s * sampleRate));
    const length = Math.min(to, sound[0].length) - from;
    const buffer = new AudioBuffer({ length, sampleRate, numberOfChannels: sound.length });
    const fade = Math.min(Math.round(EDGE_FADE_S * sampleRate), length >> 1);
    sound.forEach((channel, index) => {
      const samples = channel.slice(from, from + length);
      for (let i = 0; i < fade; i++) {
        const gain = Math.sin((Math.PI / 2) * (i / fade)) ** 2;
        samples[i] *= gain;
        samples[length - 1 - i] *= gain;
      }
      buffer.copyToChannel(samples, index);
    });
    return buffer;
  }
}
