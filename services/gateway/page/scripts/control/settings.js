// The settings of the sound and of the stages, as fields.

import { command } from "../api.js";
import { html } from "../dom.js";
import { toast } from "../feedback.js";
import { capital } from "../format.js";
import { common, Field } from "./field.js";

const LABELS = {
  design: "Sound",
  pitch: "Pitch, semitones",
  longest_shadow_s: "Longest shadow, s",
  p_wave: "P wave",
  delay_ms: "Delay, ms",
  shadow: "Shadow detector",
  mains: "Mains, Hz",
  intervals: "Intervals to look back",
  brady_bpm: "Bradycardia below",
  tachy_bpm: "Tachycardia above",
  pause_s: "Pause from, s",
  use_ecg: "Use the ECG",
  high: "High threshold",
  low: "Low threshold",
};
const NAMED = ["design", "algorithm", "shadow"];
const RETRY_MS = 5000;
const askedChoices = new Map();

/** Asked once, unless it fails: the service may be restarting. */
function choicesOf(service) {
  if (!askedChoices.has(service)) {
    askedChoices.set(service, command("choices", { service }));
    askedChoices.get(service).catch(() => setTimeout(() => askedChoices.delete(service), RETRY_MS));
  }
  return askedChoices.get(service);
}

/** `scope()` gives the `subject` to change (undefined for all) and its `tiles`. */
export class Setting {
  #offered = false;

  constructor(vocabulary, service, key, scope) {
    Object.assign(this, { service, key, scope });
    const label = key === "algorithm" ? capital(service) : (LABELS[key] ?? capital(key.replaceAll("_", " ")));
    const choices = key === "design" ? vocabulary.sounds : NAMED.includes(key) ? [] : undefined;
    const traits = { choices, slider: key === "volume" };
    this.field = new Field(label, vocabulary.settings[service][key], (value) => this.#change(value), traits);
    this.element = this.field.element;
  }

  update() {
    const served = this.scope().tiles.filter((tile) => this.service in tile.settings);
    this.field.show(common(served.map((tile) => tile.settings[this.service][this.key])));
    const wanted = served.length && this.service !== "sound" && NAMED.includes(this.key);
    if (wanted && !this.#offered && !this.element.closest("details:not([open])")) this.#offer();
  }

  async #offer() {
    this.#offered = true;
    try {
      const names = await choicesOf(this.service);
      this.field.widget.offer(this.key === "shadow" ? [null, ...names] : names);
    } catch {
      this.#offered = false;
    }
  }

  async #change(value) {
    const { service, key } = this;
    await command("set", { service, changes: { [key]: value }, subject: this.scope().subject });
    if (key === "algorithm") toast(`The ${service} is now ${value}.`);
  }
}

/** Some settings of one service. With a `summary` they are folded away under it. */
export function settingGroup(vocabulary, service, keys, scope, summary) {
  const settings = keys.map((key) => new Setting(vocabulary, service, key, scope));
  const fields = html(
    "div.fields",
    {},
    settings.map((setting) => setting.element),
  );
  const element = summary ? html("details", {}, html("summary", {}, summary), fields) : fields;
  const update = () => {
    settings.forEach((setting) => setting.update());
    element.hidden = settings.every((setting) => setting.element.hidden);
  };
  return { element, update };
}
