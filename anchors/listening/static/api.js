// Requests to the server. Each can be sent twice without harm, so they are retried.

import { json, Refusal, samples } from "./requests.js";

const RETRY_MS = 1500;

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

const listener = (code) => `listeners/${encodeURIComponent(code)}`;

export const getTest = () => json("GET", "test");
export const join = (name, ticket) => json("POST", "listeners", { name, ticket });
export const getStep = (code) => json("GET", listener(code));
export const putAnswer = (step, answer) =>
  json("PUT", `${listener(step.code)}/steps/${step.index}`, answer);
export const getSound = (step, slot) =>
  samples(`${listener(step.code)}/steps/${step.index}/sounds/${slot}`, step.channels);
