// The recipe's passages: making one of the selection, and choosing what the controls edit.

import { element, keepingFocus } from "./dom.js";
import { isSame, setSpan, spanOf, tidied } from "./recipe.js";
import { clock } from "./text.js";

export class Passages {
  constructor(find, work, durationS) {
    Object.assign(this, { find, work, durationS });
    find(".add-passage").onclick = () => work.change((state) => this.#add(state, {}));
    find(".remove-passage").onclick = () => work.change((state) => this.#remove(state));
    find(".partly input").onchange = ({ target }) =>
      work.change((state) => {
        const { recipe } = state;
        if (target.checked) this.#add(state, recipe.stems ?? {});
        recipe.stems = target.checked ? {} : (this.#remove(state).stems ?? {});
      });
  }

  draw() {
    const { find, work } = this;
    const { recipe, selection, editing } = work.state;
    const spans = recipe.passages.map((passage) => spanOf(passage, this.durationS));
    const time = (seconds) => (seconds === this.durationS ? "end" : clock(seconds, seconds % 1 ? 1 : 0));
    const names = ["Whole song", ...spans.map((span) => span.map(time).join(" – "))];
    const tabs = names.map((name, place) => {
      const choose = (state) => Object.assign(state, { editing: place - 1, selection: place ? this.#heard(spans[place - 1]) : selection });
      const onclick = () => work.look(choose);
      return element("button", { type: "button", name: `layer-${place}`, ariaPressed: place - 1 === editing, onclick }, name);
    });
    keepingFocus(find(".layers"), spans.length ? tabs : []);
    find(".add-passage").hidden = !selection || spans.some((span) => isSame(span, selection));
    find(".remove-passage").hidden = find(".on-top").hidden = editing < 0;
    // The shortcut from one balance to one passage, and back.
    const isAlone = editing === 0 && spans.length === 1 && !tidied(recipe).stems;
    find(".partly").hidden = !(isAlone || (selection && !spans.length));
    find(".partly input").checked = isAlone;
  }

  /** A recipe's passage may have been meant for a longer song. */
  #heard([fromS, toS]) {
    return fromS < this.durationS ? [fromS, Math.min(toS, this.durationS)] : null;
  }

  #add(state, stems) {
    const passage = { stems };
    setSpan(passage, state.selection, this.durationS);
    state.recipe.passages.push(passage);
    state.recipe.passages.sort((a, b) => (a.from_s ?? 0) - (b.from_s ?? 0));
    state.editing = state.recipe.passages.indexOf(passage);
  }

  #remove(state) {
    const [passage] = state.recipe.passages.splice(state.editing, 1);
    state.editing = -1;
    return passage;
  }
}
