// Plays all of a page's sounds in step, each at a level of its own, so a change keeps its position.

import { Clips, LEAD_S } from "./feeds.js";

// Every gain moves with this time constant. One rises as the others fall and their sum stays 1,
// however quickly the listener switches, so there is neither a gap nor a click.
const GLIDE_S = 0.003;
const FADE_OUT_GLIDES = 15;
const HAND_OVER = { leadS: 0.06, glideS: 0.015 };

const contexts = new Map();

/** A context at the sounds' own rate: browsers resample a single buffer crudely. */
export function contextAt(sampleRate) {
  if (!contexts.has(sampleRate)) contexts.set(sampleRate, new AudioContext({ sampleRate }));
  if (navigator.audioSession) navigator.audioSession.type = "playback"; // Despite iOS's mute switch.
  return contexts.get(sampleRate);
}

export class Player {
  /**
   * @param {BaseAudioContext} context Runs at the sounds' own rate.
   * @param sounds A feed (see feeds.js), or samples by sound and channel, all of one length.
   * @param {boolean} restart Play each chosen sound from its start, and once: for short bursts.
   */
  constructor(context, sounds, restart = false) {
    this.context = context;
    this.feed = Array.isArray(sounds) ? new Clips(context, sounds) : sounds;
    this.output = context.destination;
    this.restart = restart;
    this.durationS = this.feed.durationS;
    this.fromS = 0;
    this.toS = this.durationS;
    this.looping = !restart;
    this.selected = 0;
    this.onchange = () => {};
    this.#levels = this.#only(0);
    this.#heardS = this.#levels.map(() => 0);
  }

  #levels;
  #heardS;
  #talliedS = 0;
  #run = null;
  #pausedAtS = 0;

  get playing() {
    return this.#run !== null;
  }

  get positionS() {
    return this.#run?.sources.positionS ?? this.#pausedAtS;
  }

  /** Seconds for which each sound has been the selected one, by the audio clock. */
  get heardS() {
    this.#tally();
    return [...this.#heardS];
  }

  /** Let one sound through, and play. */
  select(index) {
    this.#tally();
    this.selected = index;
    if (this.restart) {
      this.pause();
      this.#pausedAtS = this.fromS;
    }
    this.setLevels(this.#only(index));
    if (!this.#run) return this.play();
    this.onchange();
  }

  /** Mix the sounds with these linear gains. */
  setLevels(levels, glideS = GLIDE_S) {
    this.#levels = levels;
    this.#run?.gains.forEach((gain, i) => this.#glide(gain, levels[i], glideS));
  }

  /** By default it starts as soon as it can. */
  play(atS, glideS = GLIDE_S) {
    if (this.#run) return;
    const { context, fromS, toS, looping } = this;
    const positionS = this.#pausedAtS >= fromS && this.#pausedAtS < toS ? this.#pausedAtS : fromS;
    const master = new GainNode(context, { gain: 0 });
    master.connect(this.output);
    const gains = this.#levels.map((gain) => new GainNode(context, { gain }));
    for (const gain of gains) gain.connect(master);
    const run = { master, gains };
    run.sources = this.feed.start(gains, { fromS, toS, positionS, looping, atS }, () => {
      master.disconnect();
      if (this.#run !== run) return;
      this.#tally();
      this.#run = null;
      this.#pausedAtS = this.fromS;
      this.onchange();
    });
    this.#talliedS = atS ?? context.currentTime + LEAD_S;
    master.gain.setTargetAtTime(1, this.#talliedS, glideS);
    this.#run = run;
    this.onchange();
  }

  pause(atS = this.context.currentTime, glideS = GLIDE_S) {
    if (!this.#run) return;
    this.#tally();
    this.#pausedAtS = Math.max(this.positionS, this.fromS);
    const { master, sources } = this.#run;
    this.#run = null;
    master.gain.cancelScheduledValues(atS);
    master.gain.setTargetAtTime(0, atS, glideS);
    sources.stop(atS + FADE_OUT_GLIDES * glideS);
    this.onchange();
  }

  /** Go on from where another stream's player is, fading across. `scale` turns its times into ours. */
  takeOver(other, scale) {
    const { currentTime, sampleRate } = this.context;
    const atS = Math.round((currentTime + HAND_OVER.leadS) * sampleRate) / sampleRate;
    const places = [other.fromS, other.toS, other.#run?.sources.placeAt(atS) ?? other.positionS];
    [this.fromS, this.toS, this.#pausedAtS] = places.map((s) => Math.min(s * scale, this.durationS));
    this.looping = other.looping;
    const goesOn = other.playing && (this.looping || this.#pausedAtS < this.toS);
    other.pause(atS, HAND_OVER.glideS);
    if (goesOn) this.play(atS, HAND_OVER.glideS);
  }

  seek(positionS) {
    this.#whilePaused(() => (this.#pausedAtS = positionS));
  }

  setLooping(looping) {
    this.#run?.sources.setLooping(looping);
    this.looping = looping;
    this.onchange();
  }

  setRegion(fromS, toS) {
    this.#whilePaused(() => ([this.fromS, this.toS] = [fromS, toS]));
  }

  #whilePaused(change) {
    const wasPlaying = this.playing;
    this.pause();
    change();
    if (wasPlaying) this.play();
    this.onchange();
  }

  #only(index) {
    return Array.from({ length: this.feed.count }, (_, i) => (i === index ? 1 : 0));
  }

  #glide(node, value, glideS) {
    node.gain.setTargetAtTime(value, this.context.currentTime, glideS);
  }

  #tally() {
    const now = this.context.currentTime;
    if (!this.#run || now <= this.#talliedS) return;
    this.#heardS[this.selected] += now - this.#talliedS;
    this.#talliedS = now;
  }
}
