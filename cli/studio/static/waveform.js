// The picture of the song: its level over time, the voice's share of it and its lift, and a ruler.

import { clock } from "./text.js";

const [BAR, PITCH, RULER, VOICE_LINE] = [2, 3, 20, 10]; // CSS pixels.
const TICKS_S = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1800, 3600, 7200];
const LEAST_TICK_GAP = 64;
const LEAST_LIFT_SCALE_DB = 12;

/** The mean power in each of `count` columns. */
function columns(levels, count) {
  return Array.from({ length: count }, (_, i) => {
    const from = Math.floor((i * levels.length) / count);
    const part = levels.slice(from, Math.max(Math.floor(((i + 1) * levels.length) / count), from + 1));
    return part.reduce((sum, level) => sum + level ** 2, 0) / part.length;
  });
}

/** With a rendition's `levels` and `lift_db`; without them, the song is drawn as it is. */
export function drawWaveform(canvas, song, { levels: gains, lift_db: liftDb = [] }) {
  const { clientWidth: width, clientHeight: height } = canvas;
  [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
  const pen = canvas.getContext("2d");
  const style = getComputedStyle(canvas);
  const ink = (name) => (pen.fillStyle = style.getPropertyValue(name));
  const xOf = (seconds) => (seconds / song.duration_s) * width;
  pen.scale(devicePixelRatio, devicePixelRatio);

  const count = Math.floor(width / PITCH);
  const mix = columns(song.levels, count);
  const stems = (song.stems ?? []).map((stem, i) => ({ ...stem, gain: gains?.[i] ?? 1, powers: columns(stem.levels, count) }));
  const powers = mix.map((power, i) => {
    const sum = (of) => stems.reduce((total, stem) => total + of(stem) * stem.powers[i], 0);
    const share = power / (sum(() => 1) || 1); // Estimates overlap, so their powers fall short.
    const voice = sum(({ gain, is_voice }) => (is_voice ? gain ** 2 : 0));
    return { all: stems.length ? share * sum(({ gain }) => gain ** 2) : power, voice };
  });
  // With a little room, so that a small change does not rescale the picture.
  const tallest = Math.max(1.3 * Math.max(...mix), ...powers.flatMap(Object.values), 1e-12);
  const reach = (height - RULER - VOICE_LINE) / 2;
  const bar = (i, power, least) => {
    const half = Math.max(Math.sqrt(power / tallest) * reach, least);
    pen.fillRect((i * width) / count, reach - half, BAR, 2 * half);
  };
  ink("--band");
  powers.forEach(({ all }, i) => bar(i, all, 0.5));
  ink("--voice");
  powers.forEach(({ voice }, i) => bar(i, voice, 0));
  for (const [fromS, toS] of song.voice_s ?? []) pen.fillRect(xOf(fromS), 2 * reach + 4, xOf(toS - fromS), 3);

  const topDb = Math.max(LEAST_LIFT_SCALE_DB, ...liftDb);
  pen.beginPath();
  liftDb.forEach((db, i) => pen.lineTo(((i + 0.5) * width) / liftDb.length, reach - (db / topDb) * (reach - 2)));
  for (const [name, lineWidth] of [["--card", 4], ["--ink", 1.5]]) {
    Object.assign(pen, { strokeStyle: ink(name), lineWidth, lineJoin: "round" }).stroke();
  }

  ink("--muted");
  pen.font = `11px ${style.fontFamily}`;
  const tickS = TICKS_S.find((seconds) => xOf(seconds) >= LEAST_TICK_GAP) ?? song.duration_s;
  for (let seconds = 0; xOf(seconds) < width - 36; seconds += tickS) {
    pen.fillRect(Math.round(xOf(seconds)), height - RULER + 4, 1, 12);
    pen.fillText(clock(seconds), xOf(seconds) + 5, height - 5);
  }
}
