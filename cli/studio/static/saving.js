// Saving a remix or its recipe. A save outlasts a reload of the page, and its notice another song.

import { element, memory } from "./dom.js";
import { isSame } from "./recipe.js";
import { file, json } from "./requests.js";
import { messageOf, sentence } from "./text.js";

const UNSEEN_POLLS = 10; // After so many, a save that the server does not know of never reached it.

const paragraph = (className, ...content) => element("p", { className }, ...content);

export class Saving {
  constructor(node) {
    this.node = node;
    this.#pending = this.#kept.read();
    if (this.#pending) this.#begin();
  }

  #kept = memory("sessionStorage", "studio-save");
  #pending; // The save under way: its `songId`, `ticket` and `wish`.
  #isAnswering = false; // Whether its own request will tell how it ends.
  #ended = Promise.withResolvers();
  #saved = null;

  get isBusy() {
    return this.#pending !== null;
  }

  async idle() {
    if (this.isBusy) await this.#ended.promise;
  }

  /** `shown` are the warnings that the page has already. */
  async save(songId, wish, shown, replace = false) {
    if (this.isBusy) return;
    const ticket = `${Date.now()}-${Math.random()}`;
    this.#kept.write((this.#pending = { songId, ticket, wish, shown, polls: 0 }));
    this.#begin();
    this.#isAnswering = true;
    try {
      const saved = await json("POST", `songs/${songId}/save`, { ...wish, ticket, replace });
      if (!saved.taken) return await this.#show(saved);
      const onclick = () => this.save(songId, wish, shown, true);
      const button = element("button", { type: "button", onclick }, "Replace");
      this.#end(paragraph("question", element("bdi", {}, saved.taken), " is there already. ", button));
      button.focus();
    } catch (error) {
      // With no answer, it may still be under way: `follow` finds out.
      if (!(error instanceof TypeError)) this.refuse(messageOf(error));
    } finally {
      this.#isAnswering = false;
    }
  }

  /** Take the server's `news`, or null if it gives none. */
  async follow(news) {
    if (!this.isBusy || this.#isAnswering) return;
    const save = news?.save?.ticket === this.#pending.ticket ? news.save : null;
    if (save?.error) this.refuse(save.error);
    else if (save && !save.is_busy) await this.#show(save).catch((error) => this.refuse(messageOf(error)));
    else if (!save && ++this.#pending.polls > UNSEEN_POLLS) this.refuse("the studio did not answer.");
  }

  refuse(cause) {
    this.#end(paragraph("problem", `Not saved: ${cause}`));
  }

  /** What was said of another wish is taken away, or marked as past. */
  changed(songId, wish) {
    if (this.isBusy) return void (this.#pending.latest = { songId, recipe: wish.recipe });
    if (!this.#saved) return this.node.replaceChildren();
    const isPast = songId !== this.#saved.songId || !isSame(wish.recipe, this.#saved.wish.recipe);
    this.node.querySelector(".past")?.toggleAttribute("hidden", !isPast);
  }

  #begin() {
    this.#ended = Promise.withResolvers();
    this.node.replaceChildren(element("div", {}, paragraph("", "Saving…")));
    document.body.classList.add("saving-now");
  }

  async #show(saved) {
    const pending = this.#pending;
    let href = `api/songs/${pending.songId}/results/${saved.number}`;
    const isDownload = saved.folder === null;
    // In the browser's own hands, it outlasts the song.
    if (isDownload) href = URL.createObjectURL(await file(href.slice("api/".length)));
    if (this.#download) URL.revokeObjectURL(this.#download);
    this.#download = isDownload && href;
    const link = element("a", { href, download: saved.name, dir: "auto" }, saved.name);
    const place = isDownload ? " to your downloads" : ` in ${saved.folder}`;
    const past = element("span", { className: "past", hidden: true }, " The mix has changed since.");
    const notes = saved.notes.filter((note) => !pending.shown.includes(note));
    this.#end(
      paragraph("", "Saved ", link, `${place}${saved.facts && ": "}${saved.facts}.`, past),
      ...notes.map((note) => paragraph("notice warning", sentence(note))),
    );
    this.#saved = pending;
    if (pending.latest) this.changed(pending.latest.songId, pending.latest);
    if (isDownload) link.click();
  }

  #download = null;

  #end(...lines) {
    const onclick = () => this.node.replaceChildren();
    this.node.replaceChildren(element("div", {}, ...lines), element("button", { type: "button", className: "quiet", onclick }, "Close"));
    document.body.classList.remove("saving-now");
    this.#pending = this.#saved = null;
    this.#kept.clear();
    this.#ended.resolve();
  }
}
