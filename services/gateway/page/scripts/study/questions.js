// The forms in which a participant answers. Each has an `element`, which begins disabled, and `answers`, a promise.

import { html } from "../dom.js";

/** One question, answered by a button or by its number on the keyboard. */
export function choice({ text, options }) {
  const { promise: answers, resolve } = withResolver();
  const buttons = options.map((option) => html("button", { onclick: () => resolve([option]) }, option));
  const element = html("fieldset", { disabled: true }, html("legend", {}, text), html("div.choices", {}, buttons));
  const onKey = ({ key, repeat }) => repeat || element.disabled || buttons[Number(key) - 1]?.click();
  addEventListener("keydown", onKey);
  answers.then(() => removeEventListener("keydown", onKey));
  const mark = (option, tone) => buttons[options.indexOf(option)].setAttribute("data-tone", tone);
  return { element, answers, mark };
}

/** Several questions, each on a scale. */
export function scales(questions) {
  const { promise: answers, resolve } = withResolver();
  const scale = ({ text, options }, name) => {
    const point = (value) => html("label", {}, html("input", { type: "radio", name, value, required: true }), value);
    const ends = [html("small", {}, "Not at all"), html("small", {}, "Very much")];
    return html("fieldset", {}, html("legend", {}, text), html("div.scale", {}, options.map(point), ends));
  };
  const onsubmit = (event) => {
    event.preventDefault();
    resolve([...new FormData(event.target).values()]);
  };
  const send = html("div.row", {}, html("button.main", {}, "Send"));
  const form = html("form.stack", { onsubmit }, questions.map((each, place) => scale(each, `q${place}`)), send);
  return { element: html("fieldset", { disabled: true }, form), answers };
}

function withResolver() {
  let resolve;
  return { promise: new Promise((given) => (resolve = given)), resolve };
}
