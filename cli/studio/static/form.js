// Controls that each set one key of the recipe, given by its path from the top of the state.

import { element, keepingFocus } from "./dom.js";
import { isSame, setAt, valueAt } from "./recipe.js";

export class Form {
  /** `build(form)` gives its nodes. It is called again whenever `draw` is given another `shape`. */
  constructor(node, work, build) {
    Object.assign(this, { node, work, build });
  }

  #shape;
  #readers = [];

  draw(shape) {
    if (!isSame(shape, this.#shape)) {
      [this.#shape, this.#readers] = [shape, []];
      keepingFocus(this.node, this.build(this));
    }
    this.#readers.forEach((read) => read());
  }

  /** Unless it is `required`, an empty field takes its key out. `also` alters the state further. */
  number(label, path, { unit = "", min, max, step = 1, scale = 1, placeholder = "", required = false, also }) {
    const input = element("input", { type: "number", min, max, step, placeholder, required });
    const mistake = element("small", { className: "problem mistake", role: "alert" });
    const judge = (isWrong) => {
      input.ariaInvalid = isWrong;
      mistake.textContent = isWrong ? `Give a number from ${min} to ${max}.` : "";
    };
    input.onchange = () => {
      const { badInput, rangeOverflow, rangeUnderflow, valueMissing } = input.validity;
      judge(badInput || rangeOverflow || rangeUnderflow || valueMissing);
      if (mistake.textContent) return;
      this.#set(path, input.value === "" ? undefined : Number((input.valueAsNumber / scale).toPrecision(9)), also);
    };
    const show = (value) => {
      input.value = typeof value === "number" ? Number((value * scale).toPrecision(9)) : "";
      judge(false);
    };
    return this.#labelled(label, path, input, show, unit, mistake);
  }

  /** `options` has the words for each value; "" takes the key out. */
  choice(label, path, options, also) {
    const select = element("select", {}, ...Object.entries(options).map(([value, words]) => new Option(words, value)));
    select.onchange = () => this.#set(path, select.value || undefined, also);
    return this.#labelled(label, path, select, (value) => (select.value = value ?? ""));
  }

  /** Ticking it sets the key to `value`. */
  tick(label, path, value, isTicked = (own) => own === value) {
    const input = element("input", { type: "checkbox", name: `${path}?` });
    input.onchange = () => this.#set(path, input.checked ? value : undefined);
    this.#readers.push(() => (input.checked = isTicked(valueAt(this.work.state, path))));
    return element("label", { className: "check" }, input, label);
  }

  button(words, path, edit, ariaLabel = words) {
    const onclick = () => this.#set(path, edit(valueAt(this.work.state, path)));
    return element("button", { type: "button", className: "quiet", name: ariaLabel, ariaLabel, onclick }, words);
  }

  #labelled(label, path, control, show, ...after) {
    control.name = String(path);
    let shown = NaN;
    this.#readers.push(() => {
      const value = valueAt(this.work.state, path);
      if (value !== shown) show((shown = value)); // Or what is being typed would be lost.
    });
    return element("label", { className: "setting" }, element("span", {}, label), control, ...after);
  }

  #set(path, value, also) {
    this.work.change((state) => {
      if (value === valueAt(state, path)) return;
      setAt(state, path, structuredClone(value));
      also?.(state, value);
    }, String(path));
  }
}
