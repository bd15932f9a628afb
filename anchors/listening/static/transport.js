// Play and pause, the timeline with its loop region, and the loop switch.

const SHORTEST_LOOP_S = 0.5; // ITU-R BS.1534-3 allows no shorter.

/** Wire the controls to the player, and return a function that redraws them. */
export function connectTransport(find, player, toggle) {
  const [from, to, loop] = [".from", ".to", ".loop"].map(find);
  const { durationS } = player;
  from.max = to.max = to.value = Math.ceil(durationS * 100) / 100;
  from.value = 0;
  from.hidden = to.hidden = player.restart || durationS <= SHORTEST_LOOP_S;

  from.oninput = () => (from.value = Math.min(from.value, to.value - SHORTEST_LOOP_S));
  to.oninput = () => (to.value = Math.max(to.value, from.valueAsNumber + SHORTEST_LOOP_S));
  from.onchange = to.onchange = () =>
    player.setRegion(from.valueAsNumber, Math.min(to.valueAsNumber, durationS));
  loop.onchange = () => player.setLooping(loop.checked);
  find(".toggle").onclick = toggle;
  find(".track").onclick = (event) => {
    const { left, width } = event.currentTarget.getBoundingClientRect();
    player.seek(((event.clientX - left) / width) * durationS);
  };

  const percent = (seconds) => `${Math.min(100, (100 * seconds) / durationS)}%`;
  const [region, playhead, clock, button] = [".region", ".playhead", ".clock", ".toggle"].map(find);
  return () => {
    const positionS = Math.max(0, player.positionS);
    region.style.left = percent(from.value);
    region.style.right = percent(Math.max(0, durationS - to.value));
    playhead.style.left = percent(positionS);
    clock.textContent = `${positionS.toFixed(1)} s`;
    button.textContent = player.playing ? "Pause" : "Play";
    button.classList.toggle("on", player.playing);
    loop.checked = player.looping;
  };
}
