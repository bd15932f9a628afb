// What is heard: the stems, streamed, at the levels that the library gives, through a limiter.

import { Stream } from "./feeds.js";
import { contextAt, Player } from "./player.js";
import { json, samples } from "./requests.js";
import { showProblem } from "./text.js";

const FADER_GLIDE_S = 0.012;
const SETTLING_GLIDE_S = 0.06; // The last correction comes unasked, so it should pass unnoticed.
const REST_MS = 250;
const CLOSE_MS = 200; // After the player's fade.

const amplitude = (gainDb) => (gainDb === "mute" ? 0 : 10 ** (gainDb / 20));

export class Monitor {
  /** Until `useStems`, it plays the song as it is. */
  constructor(song) {
    this.song = song;
    this.context = contextAt(song.rate_hz);
    this.isOriginal = false;
    this.onpreview = () => {};
    this.#output = new GainNode(this.context);
    this.#connectLimiter().catch(showProblem);
    this.player = this.#playerOf("mix", "", 1);
  }

  #output;
  #limiter = null;
  #part = "";
  #wish = null;
  #known = null; // The latest answer of the server, with the wish that it answers.
  #asking = false;
  #resting = null;
  #settling = new AbortController();

  useStems(stems) {
    this.stems = stems;
    this.#stream("");
  }

  toggle() {
    this.context.resume();
    if (this.player.playing) this.player.pause();
    else this.player.play();
  }

  compare(isOriginal) {
    this.isOriginal = isOriginal;
    this.#apply();
  }

  /**
   * Follow the faders in three steps: a guess at once; the library's compensation and an estimate
   * of its loudness gain, some milliseconds later; and the exact figures when the faders rest.
   */
  hear(wish) {
    this.#wish = wish;
    this.#apply();
    this.#ask();
    this.#cancelSettling();
    const { signal } = this.#settling;
    this.#resting = setTimeout(() => this.#preview(true, signal).catch(showProblem), REST_MS);
  }

  close() {
    this.onpreview = () => {};
    this.#cancelSettling();
    this.player.pause();
    setTimeout(() => {
      this.#limiter?.port.postMessage("close");
      this.#limiter?.disconnect();
    }, CLOSE_MS);
  }

  #cancelSettling() {
    clearTimeout(this.#resting);
    this.#settling.abort();
    this.#settling = new AbortController();
  }

  /** One question at a time, and always about the latest wish. */
  async #ask() {
    if (this.#asking) return;
    this.#asking = true;
    try {
      while (this.#known?.wish !== this.#wish) await this.#preview(false);
    } catch (error) {
      showProblem(error);
    }
    this.#asking = false;
  }

  async #preview(exact, signal) {
    const wish = this.#wish;
    const answer = await json("POST", `songs/${this.song.id}/preview`, { ...wish, exact }, signal);
    if (this.#known?.wish === this.#wish && this.#known.exact) return;
    this.#known = { ...answer, wish, exact };
    if (answer.part !== this.#part) this.#stream(answer.part);
    this.#apply(exact ? SETTLING_GLIDE_S : FADER_GLIDE_S);
    if (wish === this.#wish) this.onpreview(this.#known);
  }

  #apply(glideS = FADER_GLIDE_S) {
    if (!this.#known) return;
    const { original, limiter } = this.#known;
    const levels = this.isOriginal ? this.stems.map(() => original) : this.#levels();
    this.player.setLevels(levels, glideS);
    this.#limiter?.port.postMessage(this.isOriginal && original <= 1 ? null : limiter);
  }

  /** The known levels, moved as far as the faders have moved since, and never louder in all. */
  #levels() {
    const { levels, wish } = this.#known;
    const guesses = this.stems.map(({ name }, i) => {
      const [then, now] = [wish, this.#wish].map(({ gains_db }) => amplitude(gains_db[name]));
      return then ? (levels[i] * now) / then : now;
    });
    const size = (gains) => Math.hypot(...gains.map((gain, i) => gain * this.stems[i].rms));
    const scale = size(guesses) > size(levels) && size(levels) ? size(levels) / size(guesses) : 1;
    return guesses.map((guess) => guess * scale);
  }

  /** Go on from the same place with the stems. A passage that is to change alone has its own. */
  #stream(part) {
    const { playing, positionS, fromS, toS, looping } = this.player;
    this.player.pause();
    this.#part = part;
    this.player = Object.assign(this.#playerOf("stems", part, this.stems.length), { fromS, toS, looping });
    this.player.setLevels(this.stems.map(() => 1));
    this.player.seek(positionS);
    this.#apply();
    if (playing) this.player.play();
  }

  #playerOf(kind, query, count) {
    const { id, channels, length } = this.song;
    const stream = new Stream(this.context, count, length, async (from, to) => {
      const all = await samples(`songs/${id}/${kind}/${from}/${to}?${query}`, count * channels);
      return Array.from({ length: count }, (_, i) => all.slice(i * channels, (i + 1) * channels));
    });
    const player = Object.assign(new Player(this.context, stream), { output: this.#output, looping: false });
    stream.onerror = (error) => (player.pause(), showProblem(error));
    stream.piece(0); // So that the first Play need not wait.
    return player;
  }

  async #connectLimiter() {
    const { context } = this;
    await context.audioWorklet.addModule("static/limiter.js");
    const { channels } = this.song;
    const options = { channelCount: channels, channelCountMode: "explicit", outputChannelCount: [channels] };
    this.#limiter = new AudioWorkletNode(context, "limiter", options);
    this.#output.connect(this.#limiter);
    this.#limiter.connect(context.destination);
    this.#apply();
  }
}
