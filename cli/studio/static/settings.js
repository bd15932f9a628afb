// Every key of a recipe that is not a fader: the voice's level, a stem's strip, and the whole song's.

import { element } from "./dom.js";
import { Form } from "./form.js";
import { setAt, valueAt } from "./recipe.js";
import { sentence } from "./text.js";

const KINDS = { bell: "Bell", "low-shelf": "Low shelf", "high-shelf": "High shelf", "high-pass": "High-pass", "low-pass": "Low-pass" };
const POLARITIES = { "": "As it is", left: "Left inverted", right: "Right inverted", both: "Both inverted" };
const COMPRESSOR = { threshold_db: -24, ratio: 2, attack_s: 0.01, release_s: 0.2 };
const NEW_BAND = { kind: "bell", frequency_hz: 1000, gain_db: 0, q: 1 };
const IN_USE = { key_semitones: "key", tempo: "tempo", loudness: "loudness", ceiling_dbtp: "ceiling", eq: "EQ", invert: "polarity", compensate: "no compensation" };
const LEVEL = { unit: "LU", min: -30, max: 30, step: 0.5, placeholder: "off" };
const LOUDNESS = { unit: "LUFS", min: -60, max: 0, step: 0.5, placeholder: "same" };

const line = (...nodes) => element("div", { className: "settings" }, ...nodes);
const isPass = ({ kind }) => kind.endsWith("pass");

export class Settings {
  constructor(find, work, { faders, groups }) {
    Object.assign(this, { work, stem: find(".strip-of") });
    const names = [...faders.map(({ name }) => name), ...groups];
    this.stem.append(...names.map((name) => new Option(sentence(name), name)));
    this.stem.onchange = () => this.draw();
    find(".voice").hidden = !names.includes("vocals");
    this.voice = new Form(find(".voice div"), work, (form) => this.#voice(form));
    this.strip = new Form(find(".one-strip div"), work, (form) => this.#strip(form));
    this.song = new Form(find(".whole div"), work, (form) => this.#song(form));
  }

  draw() {
    const { state } = this.work;
    const strip = valueAt(state, this.#stripPath(this.stem.value));
    const kinds = (owner) => owner?.eq?.map(({ kind }) => kind);
    this.voice.draw([state.editing]);
    this.strip.draw([state.editing, this.stem.value, kinds(strip), Boolean(strip?.compressor)]);
    this.song.draw([state.editing, kinds(state.recipe.master)]);
  }

  /** What is set for the whole song, for when all this is folded away. */
  get inUse() {
    const { song, master, compensate } = this.work.recipe;
    const keys = [...Object.keys({ ...song, ...master }), ...(compensate === false ? ["compensate"] : [])];
    return keys.length ? `In use: ${keys.map((key) => IN_USE[key]).join(", ")}` : "";
  }

  get #layerPath() {
    const { editing } = this.work.state;
    return editing < 0 ? ["recipe"] : ["recipe", "passages", editing];
  }

  #stripPath(name) {
    return [...this.#layerPath, "stems", name];
  }

  #voice(form) {
    const at = (key) => [...this.#stripPath("vocals"), key];
    const also = (state) => setAt(state, at("gain_db"), undefined); // Each sets the balance.
    return [line(form.number("Lift it where it is under", at("above_lu"), LEVEL), form.number("Put all of it at", at("at_lu"), { ...LEVEL, also }))];
  }

  #strip(form) {
    const at = (...keys) => [...this.#stripPath(this.stem.value), ...keys];
    const control = (label, key, range) => form.number(label, at("compressor", key), { ...range, required: true });
    const controls = valueAt(this.work.state, at("compressor")) && [
      control("Threshold", "threshold_db", { unit: "dB", min: -80, max: 0 }),
      control("Ratio", "ratio", { min: 1, max: 100, step: 0.5 }),
      control("Attack", "attack_s", { unit: "ms", min: 0.1, max: 5000, step: "any", scale: 1000 }),
      control("Release", "release_s", { unit: "ms", min: 1, max: 30000, step: "any", scale: 1000 }),
    ];
    return [
      line(
        form.number("Pan, from −1 (left) to 1", at("pan"), { min: -1, max: 1, step: 0.1, placeholder: "as it is" }),
        form.number("De-ess by up to", at("de_ess_db"), { unit: "dB", min: 0, max: 24, placeholder: "off" }),
        form.choice("Polarity", at("invert"), POLARITIES),
      ),
      line(form.tick("Compressor", at("compressor"), COMPRESSOR, Boolean), ...(controls || [])),
      ...this.#equaliser(form, at("eq"), "Add a filter"),
    ];
  }

  #song(form) {
    const at = (...keys) => ["recipe", ...keys];
    const passages = this.work.state.editing < 0 ? [] : [form.number("This passage's loudness", [...this.#layerPath, "loudness"], { ...LOUDNESS, placeholder: "off" })];
    return [
      line(
        form.number("Key", at("song", "key_semitones"), { unit: "semitones", min: -12, max: 12, placeholder: "0" }),
        form.number("Tempo", at("song", "tempo"), { unit: "%", min: 50, max: 200, scale: 100, placeholder: "100" }),
        form.number("Loudness", at("master", "loudness"), LOUDNESS),
        ...passages,
        form.number("Ceiling", at("master", "ceiling_dbtp"), { unit: "dBTP", min: -30, max: 0, step: 0.5, placeholder: "same" }),
        form.choice("Polarity of the sum", at("master", "invert"), POLARITIES),
      ),
      line(
        form.tick("Do not match the loudness", at("master", "loudness"), "off"),
        form.tick("Do not make up for what the separator misses", at("compensate"), false),
      ),
      ...this.#equaliser(form, at("master", "eq"), "Add a filter to the sum"),
    ];
  }

  #equaliser(form, path, words) {
    const rows = (valueAt(this.work.state, path) ?? []).map((band, index) => {
      const at = (key) => [...path, index, key];
      const retune = (state, kind) => {
        setAt(state, at("gain_db"), isPass({ kind }) ? undefined : (valueAt(state, at("gain_db")) ?? 0));
        setAt(state, at("q"), kind === "bell" ? 1 : 0.7071);
      };
      const gain = () => form.number("Gain", at("gain_db"), { unit: "dB", min: -40, max: 24, step: 0.5, required: true });
      return line(
        form.choice(`Filter ${index + 1}`, at("kind"), KINDS, retune),
        form.number("Frequency", at("frequency_hz"), { unit: "Hz", min: 10, max: 96000, step: 10, required: true }),
        ...(isPass(band) ? [] : [gain()]),
        form.number("Q", at("q"), { min: 0.1, max: 30, step: 0.1, required: true }),
        form.button("Remove", path, (bands) => bands.toSpliced(index, 1), `Remove filter ${index + 1}`),
      );
    });
    return [...rows, line(form.button(words, path, (bands = []) => [...bands, NEW_BAND]))];
  }
}
