// Opens songs: the one that the server has, and any that is dropped or chosen.

import { Desk } from "./desk.js";
import { markClicks } from "./dom.js";
import { json } from "./requests.js";
import { Saving } from "./saving.js";
import { byId, clearProblem, messageOf, showProblem } from "./text.js";
import { Work } from "./work.js";

const [BUSY_POLL_MS, POLL_MS] = [150, 1000];

const saving = new Saving(document.querySelector(".saved"));
let desk = null;
let limits = null;

function show({ song, recipes, limits: given }) {
  limits = given;
  byId("limits").textContent = `up to ${limits.minutes} minutes and ${limits.size}`;
  byId("welcome").hidden = song !== null;
  byId("open-another").hidden = song === null;
  if (!song) return;
  if (song.id !== desk?.song.id) {
    desk?.close();
    clearProblem();
    byId("name").textContent = song.name;
    document.title = `${song.name} · remix studio`;
    byId("changed").hidden = true;
    desk = new Desk(song, new Work(song, desk?.work), saving, recipes);
  }
  desk.update(song);
}

/** Songs are asked for one after another, so that an earlier answer never comes last. */
let asking = Promise.resolve();
const inTurn = (task) => (asking = asking.then(task, task));

/** Keep up with the server: its progress, a song that has changed, and whether it is there at all. */
async function watch() {
  let news = null;
  try {
    news = await json("GET", "news");
    const isBehind = () => !limits || news?.id !== desk?.song.id || news?.is_separated !== desk?.song.is_separated;
    if (isBehind()) await inTurn(async () => isBehind() && show(await json("GET", "song")));
    if (byId("lost").textContent) (clearProblem(), desk?.askAgain());
    byId("lost").textContent = "";
    byId("changed").hidden = !news?.has_changed;
    desk?.showProgress(news.progress);
  } catch (error) {
    byId("lost").textContent = `${messageOf(error)} Your settings are kept in this browser.`;
  }
  await saving.follow(news);
  setTimeout(watch, saving.isBusy || news?.is_separated === false ? BUSY_POLL_MS : POLL_MS);
}

let latestFile = null;

async function open(file) {
  if (!file) return;
  clearProblem();
  if (/\.toml$/i.test(file.name)) return desk ? desk.openRecipe(file) : showProblem(new Error("Open a song first, and then its recipe."));
  if (limits && file.size > limits.bytes) return showProblem(new Error(`${file.name}: ${limits.too_large}`));
  latestFile = file;
  byId("opening").textContent = `Opening ${file.name}${saving.isBusy ? " when the save is done" : ""}…`;
  await saving.idle();
  await inTurn(() => file === latestFile && upload(file)).catch(showProblem);
  if (file === latestFile) byId("opening").textContent = "";
}

async function upload(file) {
  await file.slice(0, 1).arrayBuffer().catch(() => {
    throw new Error(`${file.name}: is a folder, or cannot be read`);
  });
  show(await json("PUT", `song?name=${encodeURIComponent(file.name)}`, file));
  document.querySelector(".toggle").focus();
}

async function reload() {
  await json("POST", `songs/${desk.song.id}/reload`, {});
  show(await json("GET", "song"));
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
  if (files.length > 1) showProblem(new Error("Drop one file at a time."));
  else open(files[0]);
};
for (const button of document.querySelectorAll(".open")) button.onclick = () => byId("file").click();
byId("file").onchange = ({ target }) => open(target.files[0]).then(() => (target.value = ""));
byId("reload").onclick = () => inTurn(reload).catch(showProblem);
document.addEventListener("pointerdown", markClicks);

watch();
