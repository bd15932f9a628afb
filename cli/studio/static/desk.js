// One song on the page. Its controls make a wish, which the monitor plays and `Saving` saves.

import { element } from "./dom.js";
import { Faders } from "./faders.js";
import { onKey } from "./keys.js";
import { Monitor } from "./monitor.js";
import { Saving } from "./saving.js";
import { announce, byId, clearProblem, clock, sentence } from "./text.js";
import { Timeline } from "./timeline.js";
import { drawWaveform } from "./waveform.js";

const REDRAW_MS = 33;
const SPOKEN_SPANS = 12;

export class Desk {
  constructor(song) {
    this.song = song;
    this.root = element("div", {}, byId("song").content.cloneNode(true));
    byId("desk").replaceChildren(this.root);
    const find = (this.find = (selector) => this.root.querySelector(selector));
    this.monitor = new Monitor(song);
    this.timeline = new Timeline(find, this.monitor, () => this.#changed());
    this.saving = new Saving(find, song, () => this.#changed());
    this.faders = null;

    this.monitor.onpreview = (preview) => this.#showPreview(preview);
    find(".toggle").onclick = () => this.monitor.toggle();
    find(".loop").onchange = ({ target }) => this.monitor.player.setLooping(target.checked);
    find(".remixed").onclick = () => this.compare(false);
    find(".original").onclick = () => this.compare(true);
    find(".reset").onclick = () => (this.faders.reset(), this.faders.strips[0].fader.focus());

    const { signal } = this.#open;
    document.addEventListener("keydown", (event) => onKey(event, this), { signal });
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.#drawWaveform(), { signal });
    this.#resizing.observe(find("canvas"));
    this.#timer = setInterval(() => this.#drawTransport(), REDRAW_MS);
    this.#drawTransport();
  }

  #open = new AbortController();
  #resizing = new ResizeObserver(() => this.#drawWaveform());
  #timer;
  #preview = null;

  /** Take the server's latest news of the song: progress, then stems or an error. */
  update(song) {
    if (this.faders) return;
    const { find } = this;
    this.song = song;
    find("progress").value = song.progress;
    if (song.error) {
      const problem = element("p", { className: "notice problem", role: "alert" }, song.error);
      find(".separating").replaceChildren(problem);
    }
    if (!song.stems) return;
    this.monitor.useStems(song.stems);
    this.faders = new Faders(find(".strips"), song.stems, () => {
      clearProblem();
      this.compare(false); // Or the fader would seem to do nothing.
      this.#changed();
    });
    find(".separating").hidden = true;
    find(".saving").hidden = false;
    find(".legend").hidden = !song.voice_s.length;
    const spans = song.voice_s.map(([fromS, toS]) => `from ${clock(fromS)} to ${clock(toS)}`);
    const listed = spans.slice(0, SPOKEN_SPANS).join(", ") + (spans.length > SPOKEN_SPANS ? ", and later" : "");
    find("#voice-times").textContent = spans.length ? `Voice ${listed}.` : "No voice was found.";
    announce("The faders are ready.");
    this.#changed();
  }

  compare(isOriginal) {
    if (isOriginal === this.monitor.isOriginal) return;
    this.monitor.compare(isOriginal);
    this.find(".original").ariaPressed = isOriginal;
    this.find(".remixed").ariaPressed = !isOriginal;
    this.root.classList.toggle("comparing", isOriginal);
    announce(isOriginal ? "Original" : "Remix");
    this.#drawWaveform();
  }

  close() {
    this.#open.abort();
    this.#resizing.disconnect();
    clearInterval(this.#timer);
    this.monitor.close();
  }

  #changed() {
    if (!this.faders) return;
    const { passage } = this.timeline;
    const wish = { gains_db: this.faders.gainsDb, passage, ...this.saving.choices(passage) };
    this.find(".reset").hidden = Object.values(wish.gains_db).every((gain) => gain === 0);
    this.root.dataset.heard = "roughly";
    this.monitor.hear((this.saving.wish = wish));
  }

  #showPreview(preview) {
    if (String(preview.warnings) !== String(this.#preview?.warnings)) {
      const lines = preview.warnings.map((text) => element("p", { className: "notice warning" }, sentence(text)));
      this.find(".warnings").replaceChildren(...lines);
    }
    this.#preview = preview;
    this.root.dataset.heard = preview.exact ? "exactly" : "roughly";
    this.saving.showCommand(preview.command);
    this.#drawWaveform();
  }

  #drawWaveform() {
    drawWaveform(this.find("canvas"), this.song, this.monitor.isOriginal ? null : this.#preview?.levels);
  }

  #drawTransport() {
    const { playing, looping } = this.monitor.player;
    const [toggle, label] = [this.find(".toggle"), playing ? "Pause" : "Play"];
    if (toggle.textContent !== label) toggle.textContent = label;
    toggle.classList.toggle("on", playing);
    this.find(".loop").checked = looping;
    this.timeline.draw();
  }
}
