// A control for one setting, made from its JSON Schema. It shows what is in force, whoever changed it.

import { html, options } from "../dom.js";
import { showError } from "../feedback.js";

/** The subjects differ in this setting. */
export const MIXED = Symbol("mixed");

// The overview needs a moment to catch up with a change. Until then it must not undo it on the screen.
const SETTLE_MS = 1500;

export function common(values) {
  return values.every((value) => value === values[0]) ? values[0] : MIXED;
}

function select(choices, labelOf) {
  const input = html("select");
  let [offered, current] = [[], undefined];
  const write = (value) => {
    const all = choices.includes(value) ? choices : [value, ...choices];
    if (all.length !== offered.length || all.some((each, i) => each !== offered[i])) {
      offered = all;
      input.replaceChildren(...options(all.map((each, i) => [i, each === MIXED ? "mixed" : labelOf(each)])));
    }
    if (input.selectedIndex !== all.indexOf(value)) input.selectedIndex = all.indexOf(value);
    current = value;
  };
  const offer = (more) => {
    choices = more;
    if (current !== undefined) write(current);
  };
  return { input, write, offer, read: () => offered[input.selectedIndex] };
}

function checkbox() {
  const input = html("input", { type: "checkbox" });
  const write = (value) => Object.assign(input, { checked: value === true, indeterminate: value === MIXED });
  return { input, write, read: () => input.checked };
}

function number({ type, minimum: min, maximum: max }, slider, optional) {
  const step = slider ? 0.01 : type === "integer" ? 1 : "any";
  const input = html("input", { type: slider ? "range" : "number", min, max, step, required: !optional });
  const write = (value) => {
    input.placeholder = value === MIXED ? "mixed" : "automatic";
    input.value = value === MIXED ? "" : (value ?? "");
  };
  return { input, write, read: () => (input.value === "" ? null : Number(input.value)) };
}

function widget(schema, { choices, labelOf = (value) => String(value ?? "none"), slider }) {
  const own = schema.anyOf?.[0] ?? schema;
  if (choices || own.enum) return select(own.enum ?? choices, labelOf);
  return own.type === "boolean" ? checkbox() : number(own, slider, Boolean(schema.anyOf));
}

export class Field {
  #busy = 0;
  #quietUntil = 0;
  #editing = false;

  /** `change(value)` carries a change out. `traits` may give `choices`, their `labelOf`, or ask for a `slider`. */
  constructor(label, schema, change, traits = {}) {
    this.widget = widget(schema, traits);
    const { input } = this.widget;
    input.setAttribute("aria-label", label);
    input.addEventListener("input", () => (this.#editing = true));
    input.addEventListener("blur", () => (this.#editing = false));
    input.addEventListener("change", () => input.reportValidity() && this.#send(change));
    this.element = html("label.field", { title: schema.description }, html("span", {}, label), input);
  }

  show(value) {
    this.element.hidden = value === undefined;
    const settled = !this.#editing && !this.#busy && performance.now() > this.#quietUntil;
    if (settled && value !== undefined) this.widget.write(value);
  }

  /** Arrow keys make a change at every step. One is sent at a time, and then only the latest. */
  async #send(change) {
    this.#editing = false;
    if (this.#busy++) return;
    try {
      for (let sent = 0; sent < this.#busy;) {
        sent = this.#busy;
        if (this.widget.read() !== MIXED) await change(this.widget.read());
      }
      this.#quietUntil = performance.now() + SETTLE_MS;
    } catch (error) {
      showError(error);
    } finally {
      this.#busy = 0;
    }
  }
}
