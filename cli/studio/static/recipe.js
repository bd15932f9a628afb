// A recipe, with the keys of its file. The server checks it, and says what it means.

const NEUTRAL = { de_ess_db: 0, key_semitones: 0, tempo: 1, loudness: "match", compensate: true, version: 1 };

export const isSame = (first, second) => JSON.stringify(first) === JSON.stringify(second);

/** Without all that changes nothing, and with its keys in one order. Undefined if that is all. */
function pruned(value) {
  if (typeof value !== "object") return value;
  if (Array.isArray(value)) return value.length ? value : undefined;
  const entries = Object.keys(value)
    .sort()
    .map((key) => [key, pruned(value[key])])
    .filter(([key, own]) => own !== undefined && own !== (key === "gain_db" ? 0 : NEUTRAL[key]));
  return entries.length ? Object.fromEntries(entries) : undefined;
}

/** As the server takes it: a passage that changes nothing yet is left out. */
export function tidied({ passages = [], ...whole }) {
  const changing = passages.map(pruned).filter((passage) => passage?.stems || passage?.loudness !== undefined);
  return pruned({ ...whole, passages: changing }) ?? {};
}

export const valueAt = (table, path) => path.reduce((inner, key) => inner?.[key], table);

/** `undefined` takes the key out. */
export function setAt(table, path, value) {
  const owner = path.slice(0, -1).reduce((inner, key) => (inner[key] ??= {}), table);
  if (value === undefined) delete owner[path.at(-1)];
  else owner[path.at(-1)] = value;
}

export const gainOf = (layer, name) => layer.stems?.[name]?.gain_db ?? 0;

export function withoutGains(recipe, names) {
  const rest = structuredClone(recipe);
  for (const name of names) setAt(rest, ["stems", name, "gain_db"], undefined);
  return tidied(rest);
}

export const spanOf = (passage, durationS) => [passage.from_s ?? 0, passage.to_s ?? durationS];

export function setSpan(passage, [fromS, toS], durationS) {
  setAt(passage, ["from_s"], fromS || undefined);
  setAt(passage, ["to_s"], toS < durationS ? toS : undefined);
}
