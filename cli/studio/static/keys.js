// The desk's keys, as index.html lists them.

import { announce } from "./text.js";

const SKIP_S = 5;
const SKIPS_S = { ArrowLeft: -SKIP_S, ArrowRight: SKIP_S };
const TIMELINE_SKIPS_S = { ArrowDown: -SKIP_S, ArrowUp: SKIP_S, PageDown: -30, PageUp: 30, Home: -Infinity, End: Infinity };

export function onKey(event, desk) {
  const action = actionOf(event, desk);
  if (!action) return;
  event.preventDefault();
  if (!event.repeat || event.key in SKIPS_S || event.key in TIMELINE_SKIPS_S) action();
}

function actionOf(event, desk) {
  const { key, code, target } = event;
  const { monitor, timeline, faders } = desk;
  // On a keyboard of another script, the key's place stands for its letter.
  const letter = (/^[a-z]$/i.test(key) ? key : (/^Key(.)$/.exec(code)?.[1] ?? "")).toLowerCase();
  if (event.altKey) return null;
  const isField = target.matches(".from, .to, [type=number]");
  if (event.ctrlKey || event.metaKey) {
    const [undo, redo] = [() => desk.work.undo(), () => desk.work.redo()];
    return letter === "s" ? () => desk.save() : !isField && { z: event.shiftKey ? redo : undo, y: redo }[letter];
  }
  if (isField || target.matches("select")) return null;

  // Whoever tabs to a control keeps its usual keys. After a click, Space still means pause.
  if (key === " ") return !target.matches(":is(button, summary, [type=checkbox]):not(.clicked)") && (() => monitor.toggle());
  const skipS = SKIPS_S[key] ?? (target === timeline.node && TIMELINE_SKIPS_S[key]);
  if (skipS) return !target.matches("[type=range]") && (() => timeline.skip(skipS));
  if (key === "Escape") return () => timeline.select(null);

  const digit = key.length === 1 && /^(?:Digit|Numpad)(\d)$/.exec(code)?.[1];
  const strip = faders?.current;
  if (digit) return () => (digit === "0" ? strip?.centre() : faders?.rows[digit - 1]?.fader.focus());
  return {
    o: () => desk.compare(!monitor.isOriginal),
    m: () => strip?.press(strip.mute),
    s: () => strip?.press(strip.solo),
    a: () => timeline.setEnd(0, monitor.positionS),
    b: () => timeline.setEnd(1, monitor.positionS),
    l: () => {
      monitor.player.setLooping(!monitor.player.looping);
      announce(monitor.player.looping ? "Loop on" : "Loop off");
    },
  }[letter];
}
