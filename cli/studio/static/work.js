// All that the user has set for a song. It is kept in the browser, with its history.

import { memory } from "./dom.js";
import { isSame, tidied } from "./recipe.js";

const STEPS_KEPT = 100;
const GESTURE_MS = 800; // Changes of one kind that come this close are undone together.
const VERSION = 1;

/** The whole song's part of a state's recipe, or the passage that is being edited. */
export const layerOf = ({ recipe, editing }) => recipe.passages[editing] ?? recipe;

/**
 * Only `state.recipe` describes the mix. Beside it are the `selection` that is looped, the passage
 * that the controls are `editing`, the `format`, and the faders' `places` under any mute or solo.
 */
export class Work {
  /** A song that is new here takes the balance of the `earlier` work, without its passages. */
  constructor(song, earlier) {
    this.#kept = memory("localStorage", `studio-${VERSION}-${song.name}`);
    const { recipe, places = {}, format = "" } = earlier?.state ?? {};
    const fresh = { recipe: { ...recipe, passages: [] }, selection: null, editing: -1, places, format };
    const { state = fresh, past = [], future = [] } = this.#kept.read() ?? {};
    Object.assign(this, { state, past, future, onchange: () => {} });
    for (const each of [state, ...past, ...future]) {
      if (each.selection?.[1] > song.duration_s) each.selection = null; // It has been shortened.
    }
    this.#keep();
  }

  #kept;
  #gesture = {};

  get layer() {
    return layerOf(this.state);
  }

  get recipe() {
    return tidied(this.state.recipe);
  }

  /** `edit` alters a copy of the state. A `gesture` names what is being dragged. */
  change(edit, gesture = null) {
    const before = this.state;
    if (!this.#edited(edit)) return;
    const goesOn = gesture && gesture === this.#gesture.name && performance.now() - this.#gesture.atMs < GESTURE_MS;
    this.#gesture = { name: gesture, atMs: performance.now() };
    if (!goesOn) this.past = [...this.past, before].slice(-STEPS_KEPT);
    this.future = [];
    this.#changed();
  }

  /** The same for what is not worth a step of its own. */
  look(edit) {
    if (this.#edited(edit)) this.#changed();
  }

  /** Put another recipe in the place of this one. */
  load(recipe) {
    this.change((state) => Object.assign(state, { recipe: { passages: [], ...recipe }, editing: -1, places: {} }));
  }

  undo() {
    this.#step(this.past, this.future);
  }

  redo() {
    this.#step(this.future, this.past);
  }

  #step(from, to) {
    if (!from.length) return;
    to.push(this.state);
    this.state = { ...from.pop(), format: this.state.format };
    this.#gesture = {};
    this.#changed();
  }

  #edited(edit) {
    const next = structuredClone(this.state);
    edit(next);
    if (isSame(next, this.state)) return false;
    this.state = next;
    return true;
  }

  #changed() {
    this.#keep();
    this.onchange();
  }

  #keep() {
    const { state, past, future } = this;
    this.#kept.write({ state, past, future });
  }
}
