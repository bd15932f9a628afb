// Requests to the server. All but joining can be sent twice without harm, so they are retried.

const RETRY_MS = 1500;

/** The server understood the request and declined it; the message is for the listener. */
export class Refusal extends Error {}

async function request(method, path, body) {
  const response = await fetch(`api/${path}`, {
    method,
    headers: body ? { "Content-Type": "application/json" } : {},
    body: body && JSON.stringify(body),
  });
  if (response.ok) return response;
  const { error } = await response.json().catch(() => ({}));
  throw new (response.status < 500 ? Refusal : Error)(error ?? response.statusText);
}

/** Try until the server answers, calling `onTrouble` at each failure. */
export async function persist(attempt, onTrouble) {
  for (;;) {
    try {
      return await attempt();
    } catch (error) {
      if (error instanceof Refusal) throw error;
      onTrouble();
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    }
  }
}

const json = async (...args) => (await request(...args)).json();
const listener = (code) => `listeners/${encodeURIComponent(code)}`;

export const getTest = () => json("GET", "test");
export const join = (name) => json("POST", "listeners", { name });
export const getStep = (code) => json("GET", listener(code));
export const putAnswer = (step, answer) =>
  json("PUT", `${listener(step.code)}/steps/${step.index}`, answer);

/** A sound comes as bare 32-bit floats, one channel after the other. */
export async function getSound(step, slot) {
  const path = `${listener(step.code)}/steps/${step.index}/sounds/${slot}`;
  const samples = new Float32Array(await (await request("GET", path)).arrayBuffer());
  const length = samples.length / step.channels;
  return Array.from({ length: step.channels }, (_, i) =>
    samples.subarray(i * length, (i + 1) * length),
  );
}
