// Moves between the welcome screen, the listener's steps and the end.

import { getStep, getTest, join, persist } from "./api.js";
import { element, memory, paragraphs, say, show } from "./dom.js";
import { runStep } from "./step.js";

const byId = (id) => document.getElementById(id);
const waiting = () =>
  byId("screen").replaceChildren(element("p", {}, "Waiting for the server…"));

const test = await persist(getTest, waiting);
const lastListener = memory("localStorage", `listener-${test.id}`);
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
  showProgress(step);
  while (step.kind !== "done") {
    step = await runStep(step);
    showProgress(step);
  }
  lastListener.clear();
  show("done");
}

async function enter(request) {
  let step;
  try {
    step = await request;
  } catch (error) {
    return say(error instanceof TypeError ? "The server cannot be reached." : error.message, true);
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
      enter(request());
    });
  onSubmit(".join", () => join(find("#name").value));
  onSubmit(".return", () => getStep(find("#given-code").value.trim()));
  const last = lastListener.read();
  if (last) {
    find(".resume").hidden = false;
    find(".resume button").textContent = `Continue as ${last.name}`;
    find(".resume button").onclick = () => enter(getStep(last.code));
  }
}

window.addEventListener("hashchange", () => location.reload());
welcome();
if (location.hash.length > 1) enter(getStep(location.hash.slice(1)));
