// A strip for each stem: fader, mute and solo.

import { announce, byId, sentence } from "./text.js";

const COLOURS = 6; // Those of style.css, after the voice's.

const signed = (gainDb) => `${gainDb > 0 ? "+" : gainDb < 0 ? "−" : ""}${Math.abs(gainDb).toFixed(1)} dB`;
const isOn = (button) => button.ariaPressed === "true";

class Strip {
  constructor({ name, is_voice }, index, onchange) {
    this.name = name;
    this.title = sentence(name);
    this.node = byId("strip").content.firstElementChild.cloneNode(true);
    [this.fader, this.mute, this.solo] = this.node.querySelectorAll("input, button");
    this.onchange = onchange;
    this.node.ariaLabel = this.fader.ariaLabel = this.node.firstElementChild.textContent = this.title;
    this.node.dataset.stem = name;
    this.node.style.setProperty("--colour", `var(${is_voice ? "--voice" : `--stem-${index % COLOURS}`})`);
    this.mute.ariaLabel = `Mute ${name}`;
    this.solo.ariaLabel = `Solo ${name}`;
    this.fader.oninput = onchange;
    this.fader.ondblclick = () => this.centre();
    for (const button of [this.mute, this.solo]) button.onclick = () => this.press(button);
  }

  centre() {
    this.fader.value = 0;
    this.onchange();
  }

  press(button) {
    button.ariaPressed = !isOn(button);
    if (document.activeElement !== button) announce(`${button.ariaLabel} ${isOn(button) ? "on" : "off"}`);
    this.onchange();
  }

  draw(isSilent) {
    const { min, max, valueAsNumber: gainDb } = this.fader;
    this.fader.ariaValueText = signed(gainDb) + (isSilent ? ", muted" : "");
    this.node.querySelector(".value").textContent = signed(gainDb);
    this.node.classList.toggle("silent", isSilent);
    this.node.classList.toggle("moved", gainDb !== 0);
    this.node.style.setProperty("--at", `${(100 * (gainDb - min)) / (max - min)}%`);
  }
}

export class Faders {
  constructor(container, stems, onchange) {
    this.onchange = () => (this.#draw(), onchange());
    this.strips = stems.map((stem, index) => new Strip(stem, index, this.onchange));
    container.replaceChildren(...this.strips.map((strip) => strip.node));
    this.#draw();
  }

  /** Each stem's gain as the library takes it. A solo mutes the others, and overrides a mute. */
  get gainsDb() {
    const hasSolo = this.strips.some(({ solo }) => isOn(solo));
    const gain = ({ fader, mute, solo }) => ((hasSolo ? isOn(solo) : !isOn(mute)) ? fader.valueAsNumber : "mute");
    return Object.fromEntries(this.strips.map((strip) => [strip.name, gain(strip)]));
  }

  /** The strip that has the focus, or else the first. */
  get current() {
    return this.strips.find(({ node }) => node.contains(document.activeElement)) ?? this.strips[0];
  }

  reset() {
    for (const { fader, mute, solo } of this.strips) {
      fader.value = 0;
      mute.ariaPressed = solo.ariaPressed = false;
    }
    this.onchange();
  }

  #draw() {
    const { gainsDb } = this;
    for (const strip of this.strips) strip.draw(gainsDb[strip.name] === "mute");
  }
}
