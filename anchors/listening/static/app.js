// Moves between the welcome screen, the listener's steps and the end.

import { getStep, getTest, join, persist } from "./api.js";
import { element, memory, paragraphs, say, show } from "./dom.js";
import { runStep } from "./step.js";

const byId = (id) => document.getElementById(id);
const waiting = () =>
  byId("screen").replaceChildren(element("p", {}, "Waiting for the server…"));

const ALREADY_ANSWERED =
  "That page had already been answered in another window. The earlier answer stands, and this one was not saved.";

const test = await persist(getTest, waiting);
const lastListener = memory("localStorage", `listener-${test.id}`);
// By its ticket, the server knows a Begin that is sent again because its reply was lost.
const keptTicket = memory("sessionStorage", "ticket");
const ticket = keptTicket.read() ?? crypto.getRandomValues(new Uint32Array(4)).join("-");
document.title = byId("test-title").textContent = test.title;

function showProgress(step) {
  Object.assign(byId("progress"), { hidden: false, max: test.pages, value: step.pages_done });
  byId("count").textContent = `${step.pages_done} of ${test.pages} saved`;
  byId("code").textContent = step.code;
  byId("identity").hidden = step.kind === "done";
}

async function takeTest(step) {
  // With the code in the address, a reload or a bookmark comes back to the same place.
  history.replaceState(null, "", `#${step.code}`);
  lastListener.write({ code: step.code, name: step.name });
  keptTicket.clear();
  if (step.test_id !== test.id) return location.reload(); // It has been built anew.
  showProgress(step);
  while (step.kind !== "done") {
    step = await runStep(step);
    byId("news").textContent = step.already_answered ? ALREADY_ANSWERED : "";
    showProgress(step);
  }
  lastListener.clear();
  show("done");
}

let isEntering = false;

/** Only one way in is tried at a time, however often a button is pressed. */
async function enter(request) {
  if (isEntering) return;
  isEntering = true;
  say("One moment…");
  let step;
  try {
    step = await persist(request, () => say("The server does not answer. Trying again…", true));
  } catch (error) {
    isEntering = false;
    return say(error.message, true);
  }
  await takeTest(step);
}

function welcome() {
  const find = show("welcome");
  find("h1").textContent = "Welcome";
  find(".prose").append(...paragraphs(test.instructions));
  const onSubmit = (form, request) =>
    find(form).addEventListener("submit", (event) => {
      event.preventDefault();
      const typed = find(`${form} input`).value;
      enter(() => request(typed));
    });
  onSubmit(".join", (name) => (keptTicket.write(ticket), join(name, ticket)));
  onSubmit(".return", (code) => getStep(code.trim()));
  const last = lastListener.read();
  if (last) {
    find(".resume").hidden = false;
    find(".resume button").textContent = `Continue as ${last.name}`;
    find(".resume button").onclick = () => enter(() => getStep(last.code));
  }
}

window.addEventListener("hashchange", () => location.reload());
welcome();
if (location.hash.length > 1) enter(() => getStep(location.hash.slice(1)));
