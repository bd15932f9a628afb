// One step of the test: an introduction, a training page or a page that counts.

import { getSound, persist, putAnswer } from "./api.js";
import { markClicks, memory, paragraphs, say, show } from "./dom.js";
import { keyHandler } from "./keyboard.js";
import { buildExamples, buildRatings } from "./panel.js";
import { contextAt, Player } from "./player.js";
import { connectTransport } from "./transport.js";

const REDRAW_MS = 50;
const SECOND_PRESS_MS = 800; // Instructions ask for nothing, so a press meant for the last page would skip them.

function showText(find, step) {
  const intro = step.kind === "intro";
  const part = step.parts > 1 ? `Part ${step.part} of ${step.parts}` : "";
  const stage = {
    intro: "Instructions",
    training: "Training, not counted",
    page: `Page ${step.pages_done + 1}`,
  }[step.kind];
  find(".eyebrow").textContent = [part, stage].filter(Boolean).join(" · ");
  find("h1").textContent = step.title;
  find(intro ? ".prose" : ".reminder div").append(...paragraphs(step.instructions));
  find(".reminder").hidden = intro;
  find(".remark").hidden = step.kind !== "page";
  find(".sounds").hidden = find(".transport").hidden = find(".keys").hidden = !step.slots;
  if (!step.has_reference) document.querySelectorAll(".if-reference").forEach((key) => key.remove());
  document.getElementById("screen").dataset.kind = step.kind;
}

function listed(step, slots) {
  const first = step.has_reference ? 1 : 0;
  const numbers = slots.filter((slot) => slot >= first).map((slot) => slot - first + 1);
  const names = slots.includes(0) && first ? ["the reference"] : [];
  if (numbers.length && step.slots - first === 1) names.push("the sound");
  else if (numbers.length) names.push(`sound${numbers.length > 1 ? "s" : ""} ${numbers.join(", ")}`);
  return names.join(" and ");
}

/** What the listener must still do before going on, or "" if nothing. */
function remaining(step, heard, sliders) {
  if (step.kind === "intro") return "";
  const unheard = heard.flatMap((done, slot) => (done ? [] : [slot]));
  if (unheard.length) return `Listen to ${listed(step, unheard)}.`;
  const unrated = sliders.flat().filter((slider) => slider.value === null);
  if (unrated.length && step.scales.length > 1) return "Set every slider.";
  if (unrated.length) return `Rate ${listed(step, unrated.map((slider) => slider.slot))}.`;
  for (const [index, { must_span: span }] of step.scales.entries()) {
    const values = sliders.map((ofSound) => ofSound[index].value);
    if (span && !(Math.min(...values) < span[0] && Math.max(...values) > span[1])) {
      return `Use the whole scale: rate at least one sound below ${span[0]} and one above ${span[1]}.`;
    }
  }
  return "";
}

async function loadPlayer(step) {
  say("Loading the sounds…");
  const trouble = () => say("The sounds did not load. Trying again…", true);
  const sounds = await Promise.all(
    Array.from({ length: step.slots }, (_, slot) => persist(() => getSound(step, slot), trouble)),
  );
  const context = contextAt(step.rate_hz);
  if (step.channels > 2 && step.channels > context.destination.maxChannelCount) {
    throw new Error(`they need ${step.channels} loudspeakers.`);
  }
  context.destination.channelCount = Math.max(2, step.channels);
  return new Player(context, sounds, step.restart);
}

/** Show a step, and resolve to the next one once the server has stored the answer. */
export async function runStep(step) {
  const find = show("step");
  const [screen, panel, next] = [document.getElementById("screen"), find(".sounds"), find(".next")];
  const draft = memory("sessionStorage", `draft-${step.code}-${step.index}`);
  showText(find, step);
  delete screen.dataset.ready;

  const readable = new Promise((resolve) => setTimeout(resolve, step.kind === "intro" ? SECOND_PRESS_MS : 0));
  let player = null;
  let insisted = false;
  let sending = false;
  const wake = () => player.context.resume();
  const toggle = () => player && (wake(), player.playing ? player.pause() : player.play());
  const choose = (slot, clicked = false) => {
    if (!player) return;
    wake();
    const current = player.playing && player.selected === slot;
    if (current && clicked && !player.restart) player.pause();
    else player.select(slot);
  };
  const answer = () => ({
    ratings: sliders.map((ofSound) => ofSound.map((slider) => slider.value)),
    comment: find("textarea").value,
  });
  // Moving a slider switches to its sound, so that nobody rates one while hearing another.
  const onInput = ({ slot }) => {
    if (player && player.selected !== slot) choose(slot);
    draft.write(answer());
  };

  const sliders = step.kind === "intro" ? [] : buildRatings(panel, step, choose, onInput);
  if (step.kind === "intro") buildExamples(panel, step, choose);
  const saved = draft.read();
  saved?.ratings.forEach((values, i) =>
    values.forEach((value, scale) => value !== null && sliders[i][scale].set(value)),
  );
  find("textarea").value = saved?.comment ?? "";
  find("textarea").oninput = () => draft.write(answer());

  try {
    if (step.slots) player = await loadPlayer(step);
  } catch (error) {
    say(`The sounds cannot be played here: ${error.message}`, true);
    throw error;
  }
  await readable;
  const shownAtMs = performance.now();
  const drawTransport = player && connectTransport(find, player, toggle);
  const enoughS = player && Math.min(step.min_listen_s, 0.8 * player.durationS);
  const heard = () => player?.heardS.map((seconds) => seconds > 0 && seconds >= enoughS) ?? [];

  function redraw() {
    const done = heard();
    for (const node of panel.querySelectorAll("[data-slot]")) {
      const slot = Number(node.dataset.slot);
      const on = player.playing && player.selected === slot;
      node.classList.toggle("on", on);
      node.classList.toggle("heard", done[slot]);
      if (node.matches("button")) node.ariaPressed = on;
    }
    drawTransport?.();
    if (sending) return;
    const todo = remaining(step, done, sliders);
    insisted &&= todo !== "";
    next.classList.toggle("waiting", todo !== "");
    say(todo, insisted);
  }

  const listening = new AbortController();
  const timer = setInterval(redraw, REDRAW_MS);
  if (player) player.onchange = redraw;
  redraw();

  const following = await new Promise((resolve) => {
    async function submit() {
      if (sending) return;
      insisted = remaining(step, heard(), sliders) !== "";
      if (insisted) return redraw();
      sending = next.disabled = true;
      player?.pause();
      say("Saving…");
      const seconds = (performance.now() - shownAtMs) / 1000;
      const body = { ...answer(), heard_s: player?.heardS ?? [], seconds };
      const trouble = () => say("Not saved yet: the server does not answer. Trying again…", true);
      try {
        resolve(await persist(() => putAnswer(step, body), trouble));
      } catch (error) {
        say(`Not saved: ${error.message} Reload the page to try again.`, true);
      }
    }
    const toggleLoop = () => player?.setLooping(!player.looping);
    const { signal } = listening;
    const onKey = keyHandler(step, sliders, { choose, toggle, toggleLoop, submit });
    document.addEventListener("keydown", onKey, { signal });
    document.addEventListener("pointerdown", markClicks, { signal });
    next.onclick = submit;
    screen.dataset.ready = step.index;
  });
  listening.abort();
  clearInterval(timer);
  if (player) player.onchange = () => {};
  player?.pause();
  draft.clear();
  return following;
}
