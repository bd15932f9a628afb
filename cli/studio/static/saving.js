// Saving, and the command that makes the same file.

import { element } from "./dom.js";
import { json } from "./requests.js";
import { announce, messageOf, sentence } from "./text.js";

export class Saving {
  constructor(find, song, onchange) {
    Object.assign(this, { find, song, wish: null, isBusy: false });
    this.button = find(".save");
    this.button.onclick = () => this.save();
    find(".format").onchange = find(".partly input").onchange = onchange;
    find(".copy").onclick = () => this.#copy();
  }

  /** What this card adds to a wish. */
  choices(passage) {
    this.find(".partly").hidden = !passage;
    return {
      format: this.find(".format").value,
      only_passage: Boolean(passage) && this.find(".partly input").checked,
    };
  }

  showCommand(command) {
    this.find(".command").hidden = !command;
    this.find(".command code").textContent = command;
    this.find(".copy").textContent = "Copy";
  }

  async save() {
    if (this.isBusy || !this.wish) return;
    const say = (...lines) => this.find(".saved").replaceChildren(...lines);
    this.#setBusy(true);
    say(element("p", {}, "Saving…"));
    try {
      const saved = await json("POST", `songs/${this.song.id}/save`, this.wish);
      const href = `api/songs/${this.song.id}/results/${saved.number}`;
      const link = element("a", { href, download: saved.name, dir: "auto" }, saved.name);
      const place = saved.folder === null ? " to your downloads" : ` in ${saved.folder}`;
      const shown = this.find(".warnings").textContent;
      const news = saved.notes.filter((note) => !shown.includes(sentence(note)));
      const notes = news.map((note) => element("p", { className: "notice warning" }, sentence(note)));
      say(element("p", {}, "Saved ", link, `${place}: ${saved.facts}.`), ...notes);
      if (saved.folder === null) link.click();
    } catch (error) {
      say(element("p", { className: "notice problem" }, `Not saved: ${messageOf(error)}`));
    }
    this.#setBusy(false);
  }

  // A disabled button would lose the focus.
  #setBusy(isBusy) {
    this.isBusy = this.button.ariaDisabled = isBusy;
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
