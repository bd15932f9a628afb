// A row for each stem: fader, mute and solo. They set the gains of the layer that is being edited.

import { gainOf, setAt, tidied } from "./recipe.js";
import { announce, byId, sentence, signed } from "./text.js";
import "./touch.js";
import { layerOf } from "./work.js";

const COLOURS = 6; // Those of style.css, after the voice's.
const PROCESSORS = { above_lu: "rides", eq: "EQ", de_ess_db: "de-esser", compressor: "compressor", invert: "inverted", pan: "pan" };

class Row {
  /** `set` is given what has changed of its place. A group, such as the band, has no solo. */
  constructor({ name, is_voice, isGroup }, index, set) {
    Object.assign(this, { name, isGroup, set });
    this.node = byId("strip").content.firstElementChild.cloneNode(true);
    [this.fader, this.mute, this.solo] = this.node.querySelectorAll("input, button");
    this.node.ariaLabel = this.fader.ariaLabel = this.node.querySelector(".title").textContent = sentence(name);
    this.node.dataset.stem = name;
    this.node.style.setProperty("--colour", `var(${is_voice ? "--voice" : isGroup ? "--muted" : `--stem-${index % COLOURS}`})`);
    this.mute.ariaLabel = `Mute ${name}`;
    this.solo.ariaLabel = `Solo ${name}`;
    this.solo.style.visibility = isGroup ? "hidden" : "";
    this.fader.oninput = () => set({ gainDb: this.fader.valueAsNumber }, name);
    this.fader.ondblclick = () => this.centre();
    for (const button of [this.mute, this.solo]) button.onclick = () => this.press(button);
  }

  centre() {
    this.set({ gainDb: 0 });
  }

  press(button) {
    const isOn = button.ariaPressed !== "true";
    if (this.isGroup && button === this.solo) return;
    this.set({ [button === this.mute ? "isMuted" : "isSoloed"]: isOn });
    if (document.activeElement !== button) announce(`${button.ariaLabel} ${isOn ? "on" : "off"}`);
  }

  draw({ gainDb, isMuted = false, isSoloed = false }, strip = {}) {
    const isSilent = strip.gain_db === "mute";
    const value = strip.at_lu === undefined ? `${signed(gainDb)} dB` : `at ${signed(strip.at_lu)} LU`;
    this.fader.value = gainDb;
    this.fader.ariaValueText = value + (isSilent ? ", muted" : "");
    [this.mute.ariaPressed, this.solo.ariaPressed] = [isMuted, isSoloed];
    this.node.querySelector(".value").textContent = value;
    const processors = Object.keys(PROCESSORS).filter((key) => key in strip);
    this.node.querySelector("small").textContent = processors.map((key) => PROCESSORS[key]).join(", ");
    this.node.classList.toggle("silent", isSilent);
    this.node.classList.toggle("moved", gainDb !== 0 || "at_lu" in strip);
    const { min, max, valueAsNumber } = this.fader;
    this.node.style.setProperty("--at", `${(100 * (valueAsNumber - min)) / (max - min)}%`);
  }
}

export class Faders {
  constructor(container, { faders, groups }, work) {
    this.work = work;
    const stems = [...faders, ...groups.map((name) => ({ name, isGroup: true }))];
    this.rows = stems.map((stem, index) => new Row(stem, index, (news, gesture) => this.#set(stem.name, news, gesture)));
    container.replaceChildren(...this.rows.map((row) => row.node));
  }

  /** The row that has the focus, or else the first. */
  get current() {
    return this.rows.find(({ node }) => node.contains(document.activeElement)) ?? this.rows[0];
  }

  /** A group's row is shown only if it is in use, or if `showsAll`. */
  draw(showsAll) {
    const [places, { stems = {} }] = [this.#places(), tidied({ stems: this.work.layer.stems ?? {} })];
    for (const row of this.rows) {
      row.draw(places[row.name], stems[row.name]);
      row.node.hidden = row.isGroup && !showsAll && !stems[row.name] && row !== this.current;
    }
  }

  #set(name, news, gesture) {
    const places = this.#places();
    places[name] = { ...places[name], ...news };
    this.work.change((state) => {
      state.places[state.editing] = places;
      for (const [stem, gain] of this.#gains(places)) {
        if (stem !== name && gain === gainOf(layerOf(state), stem)) continue;
        setAt(layerOf(state), ["stems", stem, "gain_db"], gain);
        if (gain || "gainDb" in news) setAt(layerOf(state), ["stems", stem, "at_lu"], undefined);
      }
    }, gesture);
  }

  /** As they were left, if that still gives the recipe's gains; otherwise as those suggest. */
  #places() {
    const { layer, state } = this.work;
    const kept = state.places[state.editing];
    const isWhole = kept && this.rows.every(({ name }) => name in kept);
    if (isWhole && this.#gains(kept).every(([name, gain]) => gain === gainOf(layer, name))) return { ...kept };
    const place = (gain) => (gain === "mute" ? { gainDb: 0, isMuted: true } : { gainDb: gain });
    return Object.fromEntries(this.rows.map(({ name }) => [name, place(gainOf(layer, name))]));
  }

  /** A solo mutes the other stems, and overrides a mute. */
  #gains(places) {
    const hasSolo = this.rows.some(({ name }) => places[name].isSoloed);
    return this.rows.map(({ name, isGroup }) => {
      const { gainDb, isMuted, isSoloed } = places[name];
      return [name, (hasSolo ? isSoloed || isGroup : !isMuted) ? gainDb : "mute"];
    });
  }
}
