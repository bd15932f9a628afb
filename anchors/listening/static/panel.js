// The sounds' buttons and sliders. A slot counts the page's sounds, with the reference first.

import { element } from "./dom.js";
import "./touch.js";

const LETTERS_ACROSS = 32; // Of a scale on the narrowest phone.

function playButton(slot, name, text, choose) {
  const button = element("button", { type: "button", className: "play icon", ariaLabel: name }, text);
  button.dataset.slot = slot;
  button.addEventListener("click", () => choose(slot, true));
  return button;
}

// Two or three labels mark points of the scale; more of them name its equal parts.
const hasBands = (scale) => scale.labels.length > 3;

function legend(scale) {
  const labels = scale.labels.map((label) => element("span", {}, label));
  labels.forEach((label, i) => label.style.setProperty("--place", i + 1));
  const className = `legend ${hasBands(scale) ? "bands" : "points"}`;
  const node = element("div", { className, ariaHidden: "true" }, ...labels);
  const longest = Math.max(...scale.labels.join(" ").split(" ").map((word) => word.length));
  node.classList.toggle("long", longest * labels.length > LETTERS_ACROSS);
  node.style.setProperty("--count", labels.length);
  return node;
}

/** A slider that shows no value until the listener gives it one. */
class Slider {
  constructor(scale, slot, name, onInput) {
    this.slot = slot;
    this.scale = scale;
    this.value = null;
    const { minimum: min, maximum: max, step } = scale;
    this.input = element("input", { type: "range", min, max, step, className: "rating unset" });
    this.input.value = (min + max) / 2;
    this.input.ariaLabel = `${name}: from ${scale.labels[0]} to ${scale.labels.at(-1)}`;
    this.input.style.setProperty("--parts", scale.labels.length - (hasBands(scale) ? 0 : 1));
    this.output = element("span", { className: "value" }, "–");
    this.move = (value) => {
      this.set(value);
      onInput(this);
    };
    // A click on the resting thumb is an answer too, though it changes nothing.
    for (const type of ["input", "click"]) {
      this.input.addEventListener(type, () => this.move(this.input.value));
    }
  }

  set(value) {
    this.input.value = value;
    this.value = this.input.valueAsNumber;
    this.input.classList.remove("unset");
    const decimals = String(this.scale.step).split(".")[1]?.length ?? 0;
    this.output.textContent = this.value.toFixed(decimals).replace("-", "−");
  }

  nudge(steps) {
    this.move(this.input.valueAsNumber + steps * this.scale.step);
  }
}

/** Fill the panel with the labelled examples of an introduction. */
export function buildExamples(panel, step, choose) {
  const buttons = step.examples.map((label, slot) => playButton(slot, label, label, choose));
  panel.append(element("p", { className: "question" }, "Listen to these examples."));
  panel.append(element("div", { className: "buttons" }, ...buttons));
}

/** Fill the panel with a page to rate, and return its sliders by sound and scale. */
export function buildRatings(panel, step, choose, onInput) {
  const first = step.has_reference ? 1 : 0;
  const count = step.slots - first;
  const alone = count === 1;
  const name = (i) => (alone ? "Sound" : `Sound ${i + 1}`);
  const top = [];
  if (step.has_reference) top.push(playButton(0, "Reference", "Reference", choose));
  if (alone) top.push(playButton(first, "Sound", "Sound", choose));
  const buttons = top.length ? [element("div", { className: "buttons" }, ...top)] : [];
  panel.classList.toggle("alone", alone);

  const sliders = Array.from({ length: count }, () => []);
  step.scales.forEach((scale, index) => {
    const question = element("p", { className: "question" }, scale.question);
    const heading = [question, ...(index ? [] : buttons)];
    panel.append(...(alone ? heading.reverse() : heading), legend(scale));
    sliders.forEach((ofSound, i) => {
      const slider = new Slider(scale, first + i, name(i), onInput);
      const button = alone ? [] : [playButton(first + i, name(i), String(i + 1), choose)];
      const row = element("div", { className: "row" }, ...button, slider.input, slider.output);
      row.dataset.slot = first + i;
      panel.append(row);
      ofSound.push(slider);
    });
  });
  return sliders;
}
