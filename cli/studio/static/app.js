// Opens songs: the one that the server has, and any that is dropped or chosen.

import { Desk } from "./desk.js";
import { markClicks } from "./dom.js";
import { json } from "./requests.js";
import { byId, clearProblem, showProblem } from "./text.js";

const POLL_MS = 150;

let desk = null;
let limits = null;
let opened = 0;

/** Show what the server has, and follow it until the song is separated or another is opened. */
async function follow(state) {
  const turn = ++opened;
  while (turn === opened) {
    limits = state.limits;
    byId("limits").textContent = `up to ${limits.minutes} minutes and ${limits.size}`;
    byId("welcome").hidden = state.song !== null;
    byId("open-another").hidden = state.song === null;
    if (!state.song) return;
    if (state.song.id !== desk?.song.id) {
      desk?.close();
      clearProblem();
      byId("name").textContent = state.song.name;
      document.title = `${state.song.name} · remix studio`;
      desk = new Desk(state.song);
    }
    desk.update(state.song);
    if (state.song.stems || state.song.error) return;
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
    state = await json("GET", "song");
  }
}

async function open(file) {
  if (!file) return;
  clearProblem();
  if (limits && file.size > limits.bytes) {
    return showProblem(new Error(`${file.name}: ${limits.too_large}`));
  }
  byId("opening").textContent = `Opening ${file.name}…`;
  try {
    await file.slice(0, 1).arrayBuffer().catch(() => {
      throw new Error(`${file.name}: is a folder, or cannot be read`);
    });
    const state = await json("PUT", `song?name=${encodeURIComponent(file.name)}`, file);
    follow(state).catch(showProblem);
    document.querySelector(".toggle").focus();
  } catch (error) {
    showProblem(error);
  } finally {
    byId("opening").textContent = "";
  }
}

const hasFiles = (event) => event.dataTransfer.types.includes("Files");
document.ondragover = (event) => {
  if (!hasFiles(event)) return;
  event.preventDefault();
  document.body.classList.add("dropping");
};
document.ondragleave = (event) => event.relatedTarget || document.body.classList.remove("dropping");
document.ondrop = (event) => {
  if (!hasFiles(event)) return;
  event.preventDefault();
  document.body.classList.remove("dropping");
  const { files } = event.dataTransfer;
  if (files.length > 1) showProblem(new Error("Drop one song at a time."));
  else open(files[0]);
};
for (const button of document.querySelectorAll(".open")) button.onclick = () => byId("file").click();
byId("file").onchange = ({ target }) => open(target.files[0]).then(() => (target.value = ""));
document.addEventListener("pointerdown", markClicks);

json("GET", "song").then(follow).catch(showProblem);
