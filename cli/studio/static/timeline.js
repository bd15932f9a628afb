// The playhead and the passage: by pointer on the waveform, by key, or typed.

import { announce, clock, parseClock } from "./text.js";

const SHORTEST_S = 0.5;
const DRAG_PX = 5;
const GRIP_PX = 10;

export class Timeline {
  /** `passage` is [fromS, toS], or null for the whole song. */
  constructor(find, monitor, onpassage) {
    Object.assign(this, { find, monitor, onpassage, passage: null });
    this.durationS = monitor.player.durationS;
    this.node = find(".timeline");
    this.node.ariaValueMax = Math.round(this.durationS);
    this.node.onfocus = () => this.#describe();
    this.node.onpointerdown = (event) => event.button === 0 && this.#drag(event);
    this.node.onpointermove = (event) => (this.node.style.cursor = this.#heldEnd(event) === undefined ? "" : "ew-resize");
    this.fields = [find(".from"), find(".to")];
    this.fields.forEach((field, end) => (field.onchange = () => this.setEnd(end, parseClock(field.value))));
    find(".clear").onclick = () => (this.select(null), this.node.focus());
    find(".length").textContent = clock(this.durationS);
    this.#show(null);
    this.#describe();
  }

  /** Going outside the passage gives it up. */
  seek(positionS) {
    const [fromS, toS] = this.passage ?? [0, Infinity];
    if (positionS < fromS || positionS > toS) this.select(null);
    this.monitor.player.seek(positionS);
    this.#describe();
  }

  skip(seconds) {
    const { positionS, fromS, toS } = this.monitor.player;
    this.seek(Math.max(Math.min(positionS + seconds, toS - 0.1), fromS));
  }

  /** Move the passage's start (0) or its end (1). If they would cross, the other one gives way. */
  setEnd(end, seconds) {
    if (Number.isNaN(seconds)) return this.#show(this.passage), announce("That is not a time.");
    const passage = [...(this.passage ?? [0, this.durationS])];
    passage[end] = seconds;
    if (passage[1] - passage[0] < SHORTEST_S) passage[1 - end] = end ? 0 : this.durationS;
    this.select(passage);
  }

  select(wanted) {
    const passage = wanted && this.#tidied(wanted);
    this.#show(passage);
    if (String(passage) === String(this.passage)) return;
    const { player } = this.monitor;
    if (!passage || !this.passage) player.setLooping(passage !== null);
    this.passage = passage;
    const [fromS, toS] = passage ?? [0, this.durationS];
    player.setRegion(fromS, toS);
    if (player.positionS < fromS || player.positionS >= toS) player.seek(fromS);
    announce(passage ? `Passage from ${clock(fromS, 1)} to ${clock(toS, 1)}` : "Whole song");
    this.onpassage();
  }

  draw() {
    const { positionS } = this.monitor.player;
    this.find(".playhead").style.left = this.#percent(positionS);
    const [now, text] = [this.find(".now"), clock(positionS)];
    if (now.textContent !== text) now.textContent = text;
  }

  /** In tenths of a second, as the fields show it, inside the song, and not too short. */
  #tidied(passage) {
    const [fromS, toS] = passage.map((seconds) => Math.round(seconds * 10) / 10);
    const lastS = Math.floor(this.durationS * 10) / 10;
    const startS = Math.max(Math.min(fromS, lastS - SHORTEST_S), 0);
    const endS = Math.max(toS, startS + SHORTEST_S);
    if (endS < lastS) return [startS, endS];
    return startS ? [startS, this.durationS] : null;
  }

  #drag(down) {
    const held = this.#heldEnd(down);
    const anchorS = held === undefined ? this.#timeAt(down) : this.passage[1 - held];
    let dragged = null;
    const dragging = new AbortController();
    const on = (type, handle) => this.node.addEventListener(type, handle, { signal: dragging.signal });
    this.node.setPointerCapture(down.pointerId);
    on("pointermove", (event) => {
      if (!dragged && Math.abs(event.clientX - down.clientX) < DRAG_PX) return;
      dragged = [anchorS, this.#timeAt(event)].sort((a, b) => a - b);
      this.#show(dragged);
    });
    on("pointerup", (event) => (dragged ? this.select(dragged) : this.seek(this.#timeAt(event))));
    on("lostpointercapture", () => (dragging.abort(), this.#show(this.passage)));
  }

  /** Which end of the passage is under the pointer, if either. */
  #heldEnd(event) {
    const gripS = (GRIP_PX / this.node.clientWidth) * this.durationS;
    return [0, 1].find((end) => Math.abs(this.passage?.[end] - this.#timeAt(event)) < gripS);
  }

  #timeAt({ clientX }) {
    const { left, width } = this.node.getBoundingClientRect();
    return Math.min(Math.max((clientX - left) / width, 0), 1) * this.durationS;
  }

  #percent(seconds) {
    return `${(100 * seconds) / this.durationS}%`;
  }

  #show(passage) {
    const [fromS, toS] = passage ?? [0, this.durationS];
    const selection = this.find(".selection");
    selection.hidden = this.find(".clear").hidden = !passage;
    this.find(".hint").hidden = Boolean(passage);
    Object.assign(selection.style, { left: this.#percent(fromS), width: this.#percent(toS - fromS) });
    [this.fields[0].value, this.fields[1].value] = [clock(fromS, 1), clock(toS, 1)];
  }

  /** Not at every frame, or a screen reader would count the seconds aloud over the song. */
  #describe() {
    const { positionS } = this.monitor.player;
    this.node.ariaValueNow = Math.round(positionS);
    this.node.ariaValueText = `${clock(positionS)} of ${clock(this.durationS)}`;
  }
}
