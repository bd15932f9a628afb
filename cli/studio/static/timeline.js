// The playhead and the selection: by pointer on the waveform, by key, or typed.

import { element } from "./dom.js";
import { isSame, setSpan, spanOf } from "./recipe.js";
import { announce, clock, parseClock } from "./text.js";

const SHORTEST_S = 0.5;
const ROLL_S = 1; // Played on either side of a recipe's passage, so that its edges are heard.
const DRAG_PX = 5;
const GRIP_PX = 10;

export class Timeline {
  constructor(find, monitor, work) {
    Object.assign(this, { find, monitor, work, durationS: monitor.song.duration_s });
    this.node = find(".timeline");
    this.node.ariaValueMax = Math.round(this.durationS);
    this.node.onfocus = () => this.#describe();
    this.node.onpointerdown = (event) => event.button === 0 && this.#drag(event);
    this.node.onpointermove = (event) => (this.node.style.cursor = this.#heldEnd(event) === undefined ? "" : "ew-resize");
    this.fields = [find(".from"), find(".to")];
    for (const field of this.fields) field.onchange = () => this.#readFields();
    find(".clear").onclick = () => (this.select(null), this.node.focus());
    find(".length").textContent = clock(this.durationS);
    this.#show(null);
    this.#describe();
  }

  #loop = null; // What is played of the selection.
  #shown = []; // What the fields held before anything was typed.
  #isOutside = false;

  /** [fromS, toS], or null for the whole song. */
  get selection() {
    return this.work.state.selection;
  }

  /** Outside the selection the song plays freely, until one goes back in. */
  seek(positionS) {
    this.#isOutside = Boolean(this.#loop) && (positionS < this.#loop[0] || positionS > this.#loop[1]);
    this.monitor.setRegion(...this.#region);
    this.monitor.seek(positionS);
    this.#describe();
  }

  skip(seconds) {
    const [fromS, toS] = this.#region;
    this.seek(Math.max(Math.min(this.monitor.positionS + seconds, toS - 0.1), fromS));
  }

  /** Move the selection's start (0) or its end (1). If they would cross, the other one gives way. */
  setEnd(end, seconds) {
    const span = [...(this.selection ?? [0, this.durationS])];
    span[end] = seconds;
    if (span[1] - span[0] < SHORTEST_S) span[1 - end] = end ? 0 : this.durationS;
    this.select(span, true);
  }

  /** If it `isAdjusted`, the passage that is being edited moves with it. Otherwise that is left. */
  select(wanted, isAdjusted = false) {
    const selection = wanted && this.#tidied(wanted);
    this.#show(selection);
    this.work.change((state) => {
      const passage = isAdjusted && state.recipe.passages[state.editing];
      if (passage) setSpan(passage, selection ?? [0, this.durationS], this.durationS);
      Object.assign(state, { selection, editing: passage ? state.editing : -1 });
    });
  }

  /** Show and play what the work now has. */
  follow() {
    const { selection, monitor, durationS } = this;
    const { recipe, editing } = this.work.state;
    const bands = recipe.passages.map((passage) => this.#place(element("div"), spanOf(passage, durationS)));
    this.find(".bands").replaceChildren(...bands);
    const rollS = editing < 0 ? 0 : ROLL_S;
    const loop = selection && [Math.max(selection[0] - rollS, 0), Math.min(selection[1] + rollS, durationS)];
    if (isSame(loop, this.#loop)) return;
    this.#show(selection);
    if (!loop || !this.#loop) monitor.player.setLooping(loop !== null);
    [this.#loop, this.#isOutside] = [loop, false];
    const [fromS, toS] = this.#region;
    monitor.setRegion(fromS, toS);
    if (monitor.positionS < fromS || monitor.positionS >= toS) monitor.seek(fromS);
    announce(selection ? `Passage from ${clock(selection[0], 1)} to ${clock(selection[1], 1)}` : "Whole song");
  }

  draw() {
    const { positionS } = this.monitor;
    this.find(".playhead").style.left = this.#percent(positionS);
    const [now, text] = [this.find(".now"), clock(positionS)];
    if (now.textContent !== text) now.textContent = text;
  }

  get #region() {
    return (!this.#isOutside && this.#loop) || [0, this.durationS];
  }

  /** A wrong time stays in its field, marked, and nothing moves. */
  #readFields() {
    const times = this.fields.map((field) => parseClock(field.value));
    const isTyped = this.fields.map((field, end) => field.value !== this.#shown[end]);
    const mistakes = times.map((seconds, end) => {
      if (Number.isNaN(seconds)) return "That is not a time: write it like 1:10.5.";
      if (seconds > this.durationS + (end ? 0.1 : -SHORTEST_S) && isTyped[end]) return `The song ends at ${clock(this.durationS, 1)}.`;
      return end && isTyped[end] && seconds <= times[0] ? "The end must come after the start." : "";
    });
    this.#mark(mistakes);
    if (mistakes.some(Boolean)) return;
    if (isTyped.every(Boolean)) this.select(times, true);
    else if (isTyped.some(Boolean)) this.setEnd(isTyped.indexOf(true), times[isTyped.indexOf(true)]);
  }

  #mark(mistakes) {
    this.fields.forEach((field, end) => (field.ariaInvalid = Boolean(mistakes[end])));
    this.find(".passage .mistake").textContent = mistakes.find(Boolean) ?? "";
  }

  /** In tenths of a second, as the fields show it, inside the song, and not too short. */
  #tidied(span) {
    const [fromS, toS] = span.map((seconds) => Math.round(seconds * 10) / 10);
    const lastS = Math.floor(this.durationS * 10) / 10;
    const startS = Math.max(Math.min(fromS, lastS - SHORTEST_S), 0);
    const endS = Math.max(toS, startS + SHORTEST_S);
    if (endS < lastS) return [startS, endS];
    return startS ? [startS, this.durationS] : null;
  }

  #drag(down) {
    const held = this.#heldEnd(down);
    const anchorS = held === undefined ? this.#timeAt(down) : this.selection[1 - held];
    let dragged = null;
    const dragging = new AbortController();
    const on = (type, handle) => this.node.addEventListener(type, handle, { signal: dragging.signal });
    this.node.setPointerCapture(down.pointerId);
    on("pointermove", (event) => {
      if (!dragged && Math.abs(event.clientX - down.clientX) < DRAG_PX) return;
      dragged = [anchorS, this.#timeAt(event)].sort((a, b) => a - b);
      this.#show(dragged);
    });
    on("pointerup", (event) => (dragged ? this.select(dragged, held !== undefined) : this.seek(this.#timeAt(event))));
    on("lostpointercapture", () => (dragging.abort(), dragged && this.#show(this.selection)));
  }

  /** Which end of the selection is under the pointer, if either. */
  #heldEnd(event) {
    const gripS = (GRIP_PX / this.node.clientWidth) * this.durationS;
    return [0, 1].find((end) => Math.abs(this.selection?.[end] - this.#timeAt(event)) < gripS);
  }

  #timeAt({ clientX }) {
    const { left, width } = this.node.getBoundingClientRect();
    return Math.min(Math.max((clientX - left) / width, 0), 1) * this.durationS;
  }

  #percent(seconds) {
    return `${(100 * seconds) / this.durationS}%`;
  }

  #place(node, [fromS, toS]) {
    Object.assign(node.style, { left: this.#percent(fromS), width: this.#percent(Math.min(toS, this.durationS) - fromS) });
    return node;
  }

  #show(selection) {
    const span = selection ?? [0, this.durationS];
    this.#place(this.find(".selection"), span).hidden = this.find(".clear").hidden = !selection;
    this.find(".hint").hidden = Boolean(selection);
    [this.fields[0].value, this.fields[1].value] = this.#shown = span.map((seconds) => clock(seconds, 1));
    this.#mark([]);
  }

  /** Not at every frame, or a screen reader would count the seconds aloud over the song. */
  #describe() {
    const { positionS } = this.monitor;
    this.node.ariaValueNow = Math.round(positionS);
    this.node.ariaValueText = `${clock(positionS)} of ${clock(this.durationS)}`;
  }
}
