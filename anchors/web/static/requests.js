// Requests to the page's own server.

/** The server understood the request and declined it; the message is for the user. */
export class Refusal extends Error {}

/** `body` is a file, which is sent as it is, or an object, which is sent as JSON. */
async function request(method, path, body, signal) {
  const isJson = body && !(body instanceof Blob);
  const response = await fetch(`api/${path}`, {
    method,
    headers: isJson ? { "Content-Type": "application/json" } : {},
    body: isJson ? JSON.stringify(body) : body,
    referrerPolicy: "same-origin", // With no referrer at all, some browsers hide the Origin too.
    signal,
  });
  if (response.ok) return response;
  const { error } = await response.json().catch(() => ({}));
  throw new (response.status < 500 ? Refusal : Error)(error ?? response.statusText);
}

export const json = async (...args) => (await request(...args)).json();

export const file = async (path) => (await request("GET", path)).blob();

/** Audio comes as bare 32-bit floats, one channel after the other. */
export async function samples(path, channels) {
  const all = new Float32Array(await (await request("GET", path)).arrayBuffer());
  const length = all.length / channels;
  return Array.from({ length: channels }, (_, i) => all.subarray(i * length, (i + 1) * length));
}
