// The keys of a step. `controls` has choose(slot), toggle(), toggleLoop() and submit().

export function keyHandler(step, sliders, controls) {
  const first = step.has_reference ? 1 : 0;
  const inOrder = step.scales.flatMap((_, scale) => sliders.map((ofSound) => ofSound[scale]));

  function goTo(slot, slider = inOrder.find((candidate) => candidate.slot === slot)) {
    controls.choose(slot);
    slider?.input.focus();
  }

  return (event) => {
    const { key, target } = event;
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (target.matches("textarea") || (key.startsWith("Arrow") && target.matches(".from, .to"))) return;
    // Whoever tabs to a control keeps its usual keys. After a click, Space still means pause.
    const tabbedTo = target.matches(":is(button, summary, .loop):not(.clicked)");
    const at = inOrder.findIndex((slider) => slider.input === target);
    // The key's place, not its letter: some layouts need Shift for digits.
    const digit = /^(?:Digit|Numpad)(\d)$/.exec(event.code)?.[1];

    if (digit && !/^(Arrow|Home|End|Page)/.test(key)) {
      const slot = first + ((Number(digit) + 9) % 10);
      if (slot < step.slots) goTo(slot);
    } else if (key.toLowerCase() === "r" && step.has_reference) {
      controls.choose(0);
    } else if (key.toLowerCase() === "l") {
      controls.toggleLoop();
    } else if (key === " " && !tabbedTo) {
      controls.toggle();
    } else if (key === "Enter" && !tabbedTo) {
      if (!event.repeat) controls.submit();
    } else if ((key === "ArrowUp" || key === "ArrowDown") && inOrder.length) {
      const next = inOrder.at(key === "ArrowUp" ? Math.max(at, 0) - 1 : (at + 1) % inOrder.length);
      goTo(next.slot, next);
    } else if ((key === "ArrowLeft" || key === "ArrowRight") && at >= 0) {
      inOrder[at].nudge((key === "ArrowLeft" ? -1 : 1) * (event.shiftKey ? 10 : 1));
    } else {
      return;
    }
    event.preventDefault();
  };
}
