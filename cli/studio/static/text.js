// What the page says, to the eye and to a screen reader. All of it is set as text, never as HTML.

export const byId = (id) => document.getElementById(id);

export function messageOf(error) {
  const isUnreachable = error instanceof TypeError; // How fetch() fails.
  return isUnreachable ? "The studio does not answer: is the command still running?" : error.message;
}

export function showProblem(error) {
  const [problem, text] = [byId("problem"), messageOf(error)];
  if (error.name !== "AbortError" && problem.textContent !== text) problem.textContent = text;
}

export const clearProblem = () => (byId("problem").textContent = "");

/** Tell a screen reader what a key did. */
export const announce = (text) => (byId("spoken").textContent = text);

export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export const signed = (value) => `${value > 0 ? "+" : value < 0 ? "−" : ""}${Math.abs(value).toFixed(1)}`;

/** Seconds as `1:10`, or with decimals as `1:10.5`. */
export function clock(seconds, decimals = 0) {
  const cut = Math.floor(seconds * 10 ** decimals + 1e-6) / 10 ** decimals;
  const rest = (cut % 60).toFixed(decimals).padStart(decimals ? decimals + 3 : 2, "0");
  return `${Math.floor(cut / 60)}:${rest}`;
}

/** Read `70`, `1:10` or `1:10.5`; NaN for anything else. */
export function parseClock(text) {
  const plain = text.trim().replace(",", ".");
  if (!/^(\d+:){0,2}\d+(\.\d*)?$/.test(plain)) return NaN;
  return plain.split(":").reduce((seconds, part) => 60 * seconds + Number(part), 0);
}
