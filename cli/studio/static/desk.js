// One song on the page. Its controls change the `Work`, and all that is shown or heard follows that.

import { element } from "./dom.js";
import { Faders } from "./faders.js";
import { onKey } from "./keys.js";
import { Monitor } from "./monitor.js";
import { Passages } from "./passages.js";
import { isSame } from "./recipe.js";
import { json } from "./requests.js";
import { Settings } from "./settings.js";
import { announce, byId, clearProblem, clock, sentence, showProblem } from "./text.js";
import { Timeline } from "./timeline.js";
import { drawWaveform } from "./waveform.js";

const REDRAW_MS = 33;
const SPOKEN_SPANS = 12;

export class Desk {
  constructor(song, work, saving, builtInRecipes) {
    Object.assign(this, { song, work, saving, faders: null });
    this.root = element("div", {}, byId("song").content.cloneNode(true));
    byId("desk").replaceChildren(this.root);
    const find = (this.find = (selector) => this.root.querySelector(selector));
    this.monitor = new Monitor(song);
    this.timeline = new Timeline(find, this.monitor, work);
    this.passages = new Passages(find, work, song.duration_s);

    work.onchange = () => this.#changed();
    this.monitor.oncommand = (draft) => this.#showCommand(draft);
    this.monitor.onheard = () => this.#showHeard();
    find(".toggle").onclick = () => this.monitor.toggle();
    find(".loop").onchange = ({ target }) => this.monitor.player.setLooping(target.checked);
    find(".remixed").onclick = () => this.compare(false);
    find(".original").onclick = () => this.compare(true);
    find(".undo").onclick = () => work.undo();
    find(".redo").onclick = () => work.redo();
    find(".reset").onclick = () => (work.load({}), this.faders.rows[0].fader.focus());
    find(".more").ontoggle = () => this.faders?.draw(find(".more").open);
    find(".format").onchange = ({ target }) => work.look((state) => (state.format = target.value));
    find(".save").onclick = () => this.save();
    find(".copy").onclick = () => this.#copy();
    for (const button of this.root.querySelectorAll(".save-recipe")) button.onclick = () => this.save({ as_recipe: true });
    for (const name of builtInRecipes) {
      const onclick = () => this.#load("GET", `recipes/${name}`);
      find(".built-in").append(element("button", { type: "button", ariaLabel: `Recipe: ${name}`, onclick }, sentence(name)));
    }
    find(".open-recipe").onclick = () => find(".recipe-file").click();
    find(".recipe-file").onchange = ({ target }) => this.openRecipe(target.files[0]).then(() => (target.value = ""));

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
  #wish = null;
  #exact = null; // The latest, even if the controls have moved on.

  /** Take the server's state of the song: at first, and when it has been separated. */
  update(song) {
    const { find } = this;
    this.song = this.monitor.song = song;
    if (song.error) {
      const problem = element("p", { className: "notice problem", role: "alert" }, song.error);
      return find(".separating").replaceChildren(problem);
    }
    if (song.faders && !this.faders) {
      this.faders = new Faders(find(".strips"), song, this.work);
      this.settings = new Settings(find, this.work, song);
      find("#stage").textContent = "Separating the rest of the song. The faders work meanwhile.";
      find(".saving").hidden = find(".more").hidden = false;
      announce("The faders are ready.");
    }
    if (song.stems) {
      find(".separating").hidden = true;
      find(".legend").hidden = !song.voice_s.length;
      const spans = song.voice_s.map(([fromS, toS]) => `from ${clock(fromS)} to ${clock(toS)}`);
      const listed = spans.slice(0, SPOKEN_SPANS).join(", ") + (spans.length > SPOKEN_SPANS ? ", and later" : "");
      find("#voice-times").textContent = spans.length ? `Voice ${listed}.` : "No voice was found.";
    }
    this.#draw();
    this.askAgain();
  }

  showProgress(fraction) {
    this.find("progress")?.setAttribute("value", fraction);
  }

  /** Have the server hear of the wish, though it has not changed. */
  askAgain() {
    if (!this.faders) return;
    const { recipe, state } = this.work;
    this.#wish = { recipe, format: state.format, passage: state.selection };
    this.find(".command").ariaBusy = this.find(".copy").disabled = true;
    this.saving.changed(this.song.id, this.#wish);
    this.monitor.hear(this.#wish);
    this.#showHeard();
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

  /** What has been typed counts, even if its field has not been left. */
  save(more = {}) {
    const focused = document.activeElement;
    if (focused.matches(".from, .to, [type=number]")) focused.dispatchEvent(new Event("change"));
    if (!this.#wish || this.saving.isBusy) return;
    const wrong = this.root.querySelector("[aria-invalid=true]");
    if (!wrong) return this.saving.save(this.song.id, { ...this.#wish, ...more }, this.monitor.exact?.warnings ?? []);
    wrong.closest("details")?.setAttribute("open", "");
    wrong.focus();
    this.saving.refuse("mend the marked field first.");
  }

  async openRecipe(file) {
    if (file) await this.#load("PUT", `recipe?name=${encodeURIComponent(file.name)}`, file);
  }

  close() {
    this.#open.abort();
    this.#resizing.disconnect();
    clearInterval(this.#timer);
    this.monitor.close();
  }

  async #load(method, path, body) {
    clearProblem();
    try {
      this.work.load(await json(method, `songs/${this.song.id}/${path}`, body));
    } catch (error) {
      showProblem(error);
    }
  }

  #changed() {
    const { recipe, state } = this.work;
    this.#draw();
    if (isSame({ recipe, format: state.format, passage: state.selection }, this.#wish)) return;
    clearProblem();
    if (!isSame(recipe, this.#wish?.recipe)) this.compare(false); // Or it would seem to do nothing.
    this.askAgain();
  }

  #draw() {
    const { find, work } = this;
    this.timeline.follow();
    this.#drawWaveform();
    find(".undo").hidden = find(".redo").hidden = !work.past.length && !work.future.length;
    [find(".undo").ariaDisabled, find(".redo").ariaDisabled] = [!work.past.length, !work.future.length];
    if (!this.faders) return;
    this.faders.draw(find(".more").open);
    this.settings.draw();
    this.passages.draw();
    find(".in-use").textContent = this.settings.inUse;
    find(".reset").hidden = isSame(work.recipe, {});
    find(".format").value = work.state.format;
  }

  #showCommand({ command, needs_recipe }) {
    const { find } = this;
    find(".command").hidden = !command;
    find(".command").ariaBusy = find(".copy").disabled = false;
    find(".command code").textContent = command;
    find(".needs-recipe").hidden = !needs_recipe;
    find(".copy").textContent = "Copy";
  }

  #showHeard() {
    const { exact, isLive } = this.monitor;
    this.root.dataset.heard = exact ? "exactly" : isLive ? "roughly" : "";
    if (!exact) return;
    if (!isSame(exact.warnings, this.#exact?.warnings)) {
      const lines = exact.warnings.map((text) => element("p", { className: "notice warning" }, sentence(text)));
      this.find(".warnings").replaceChildren(...lines);
    }
    this.#exact = exact;
    this.find(".lift").hidden = !exact.lift_db.length;
    this.find(".lift span").textContent = `lift, up to ${Math.max(0, ...exact.lift_db).toFixed(1)} dB`;
    this.#drawWaveform();
  }

  #drawWaveform() {
    drawWaveform(this.find("canvas"), this.song, (!this.monitor.isOriginal && this.#exact) || {});
  }

  #drawTransport() {
    const { playing, looping } = this.monitor.player;
    const [toggle, label] = [this.find(".toggle"), playing ? "Pause" : "Play"];
    if (toggle.textContent !== label) toggle.textContent = label;
    toggle.classList.toggle("on", playing);
    this.find(".loop").checked = looping;
    this.timeline.draw();
  }

  async #copy() {
    const code = this.find(".command code");
    try {
      await navigator.clipboard.writeText(code.textContent);
      announce((this.find(".copy").textContent = "Copied"));
    } catch {
      getSelection().selectAllChildren(code);
    }
  }
}
