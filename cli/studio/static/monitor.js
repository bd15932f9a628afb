// What is heard. Times here are the song's own, whatever the tempo.
//
// The server gives renditions of a recipe: a draft at once, and the exact remix when the controls
// rest. Each comes as the stems and a remainder, so a fader can be answered before either is there.

import { Stream } from "./feeds.js";
import { contextAt, Player } from "./player.js";
import { gainOf, isSame, withoutGains } from "./recipe.js";
import { json, samples } from "./requests.js";
import { showProblem } from "./text.js";

const FADER_GLIDE_S = 0.012;
const REST_MS = 250;
const CLOSE_MS = 200; // After the player's fade.

const amplitude = (gainDb) => (gainDb === "mute" ? 0 : 10 ** (gainDb / 20));

export class Monitor {
  /** Until it is told what to `hear`, it plays the song as it is. Keep `song` up to date. */
  constructor(song) {
    this.song = song;
    this.context = contextAt(song.rate_hz);
    this.isOriginal = false;
    this.oncommand = this.onheard = () => {};
    this.#output = new GainNode(this.context);
    this.#connectLimiter().catch(showProblem);
    this.#plain = this.#playing = this.#coming = { name: "mix", length: song.length, tempo: 1, levels: [] };
    this.player = this.#playerOf(this.#plain);
    this.player.feed.piece(0); // So that the first Play need not wait.
  }

  #output;
  #limiter = null;
  #plain; // Renditions: the song itself,
  #remix = null; // the latest of the server's,
  #coming; // the one that is being fetched,
  #playing; // and the one in the player.
  #original = 1;
  #wish = null;
  #asking = false;
  #resting = null;
  #settling = new AbortController();

  get positionS() {
    return this.player.positionS * this.#playing.tempo;
  }

  /** The exact rendition of the latest wish, once that is what is heard. */
  get exact() {
    const isHeard = this.#coming === this.#playing && this.#remix?.wish === this.#wish;
    return isHeard && this.#remix.isExact ? this.#remix : null;
  }

  /** Whether the controls have any effect yet. */
  get isLive() {
    return this.#playing !== this.#plain || this.#remix?.isExact;
  }

  seek(positionS) {
    this.player.seek(positionS / this.#playing.tempo);
  }

  setRegion(...span) {
    const [fromS, toS] = span.map((s) => Math.min(s / this.#playing.tempo, this.player.durationS));
    const isMoved = Math.abs(fromS - this.player.fromS) + Math.abs(toS - this.player.toS) > 1e-3;
    if (isMoved) this.player.setRegion(fromS, toS);
  }

  toggle() {
    this.context.resume();
    if (this.player.playing) this.player.pause();
    else this.player.play();
  }

  compare(isOriginal) {
    this.isOriginal = isOriginal;
    this.#follow().catch(showProblem);
  }

  /** `wish` has the `recipe`, the `format`, and the `passage` within which loudness is compared. */
  hear(wish) {
    this.#wish = wish;
    this.#apply();
    this.#ask();
    this.#cancelSettling();
    const { signal } = this.#settling;
    if (this.song.stems) this.#resting = setTimeout(() => this.#settle(wish, signal).catch(showProblem), REST_MS);
  }

  close() {
    this.oncommand = this.onheard = () => {};
    this.#coming = this.#remix = this.#wish = null;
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
    for (let wish = null; this.#wish && wish !== this.#wish; ) {
      wish = this.#wish;
      await this.#draft(wish).catch((error) => wish === this.#wish && showProblem(error));
    }
    this.#asking = false;
  }

  async #draft(wish) {
    const draft = await json("POST", `songs/${this.song.id}/draft`, wish);
    if (wish !== this.#wish) return;
    this.oncommand(draft);
    if (this.#remix && this.#levelsOf(this.#remix)) return;
    this.#remix = { ...draft, wish, levels: this.song.faders.map(() => 1) };
    await this.#follow();
  }

  async #settle(wish, signal) {
    const exact = await json("POST", `songs/${this.song.id}/exact`, wish, signal);
    if (wish !== this.#wish) return;
    this.#remix = { ...exact, wish, isExact: true };
    this.#original = exact.original;
    await this.#follow();
  }

  /** Fetch the rendition that should be heard, and fade into it without losing a sample. */
  async #follow() {
    const isApart = this.isOriginal && this.#remix?.tempo !== 1; // Its stems are silent.
    const wanted = (this.#coming = isApart || !this.#remix ? this.#plain : this.#remix);
    this.#apply();
    if (wanted.name !== this.#playing.name) {
      const next = this.#playerOf(wanted);
      await next.feed.readyAt(() => this.positionS / wanted.tempo).catch((error) => {
        if (wanted === this.#remix) this.#remix = null; // So that the next wish asks again.
        throw error;
      });
      if (wanted !== this.#coming) return;
      next.setLevels(this.#levelsNow(wanted));
      next.takeOver(this.player, this.#playing.tempo / wanted.tempo);
      this.player = next;
    }
    this.#playing = wanted;
    this.#apply();
    this.onheard();
  }

  #apply() {
    const playing = this.#playing;
    this.player.setLevels(this.#levelsNow(playing), FADER_GLIDE_S);
    const isFinished = playing.isExact && isSame(playing.wish.recipe, this.#wish?.recipe);
    const mayClip = this.isOriginal ? this.#original > 1 : !isFinished && playing !== this.#plain;
    this.#limiter?.port.postMessage(mayClip ? this.song.ceiling_db : Infinity);
  }

  #levelsNow(rendition) {
    if (rendition === this.#plain) return [this.isOriginal ? this.#original : 1];
    if (this.isOriginal && rendition.tempo === 1) return [...rendition.levels.map(() => this.#original), 0];
    return (rendition.latest = this.#levelsOf(rendition) ?? rendition.latest ?? [...rendition.levels, 1]);
  }

  /** Those that make the latest wish of a rendition, and never louder in all; null if none can. */
  #levelsOf({ levels, isExact, wish: { recipe: then } }) {
    const now = this.#wish?.recipe ?? then;
    if (isSame(then, now)) return [...levels, 1];
    const names = this.song.faders.map(({ name }) => name);
    const [rest, restNow] = [then, now].map((recipe) => withoutGains(recipe, names));
    const [from, to] = [then, now].map((recipe) => names.map((name) => amplitude(gainOf(recipe, name))));
    // The remainder holds what strips, passages and the limiter have done, to all stems at once.
    const isPlain = isSame(rest, {});
    const fits = isSame(rest, restNow) && !rest.song && (isPlain || from.every((gain, i) => !gain === !to[i]));
    if (!fits || !(isExact || isSame(then, {}))) return null;
    const guesses = levels.map((level, i) => (from[i] ? (level * to[i]) / from[i] : to[i]));
    const size = (gains) => Math.hypot(...gains.map((gain, i) => gain * (this.song.stems?.[i].rms ?? 1)));
    const scale = size(guesses) > size(levels) && size(levels) ? size(levels) / size(guesses) : 1;
    const remainder = isPlain ? Math.min(1, ...from.map((gain, i) => (gain ? to[i] / gain : 1))) : 1;
    return [...guesses, remainder].map((level) => level * scale);
  }

  #playerOf({ name, length, levels }) {
    const [{ id, channels }, count] = [this.song, levels.length + 1];
    const stream = new Stream(this.context, count, length, async (from, to) => {
      const all = await samples(`songs/${id}/${name}/${from}/${to}`, count * channels);
      return Array.from({ length: count }, (_, i) => all.slice(i * channels, (i + 1) * channels));
    });
    const player = Object.assign(new Player(this.context, stream), { output: this.#output, looping: false });
    stream.onerror = (error) => (player.pause(), showProblem(error));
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
