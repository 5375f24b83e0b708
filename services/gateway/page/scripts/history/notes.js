// People's notes on a recording.

import { send } from "../api.js";
import { html, Keyed, setText } from "../dom.js";
import { action } from "../feedback.js";
import { clock, date } from "../format.js";

/** It keeps `details.notes` up to date, and calls `changed` when it has. */
export function noteList(path, details, { session, viewport, jump, changed }) {
  const show = (notes) => {
    details.notes = notes;
    list.update(notes.toReversed());
    changed();
  };
  const entry = ({ id, text, author, written, t }) => {
    const remove = async () => {
      await send("DELETE", `${path}/notes/${encodeURIComponent(id)}`);
      show(details.notes.filter((note) => note.id !== id));
    };
    const about = html(
      "div.row",
      {},
      t != null && html("button.plain", { onclick: () => jump(t) }, `At ${clock(t)}`),
      html("span.grow", {}, `${author}, ${date(written)}`),
      (session.operates || author === session.name) &&
        html("button.plain", { onclick: action(remove) }, "Remove"),
    );
    return { element: html("li", {}, html("p", {}, text), about) };
  };
  const list = new Keyed(html("ul.notes"), ({ id }) => id, entry);
  list.update(details.notes.toReversed());

  const text = html("textarea", {
    "aria-label": "Note",
    placeholder: "Write a note",
    rows: 2,
    required: true,
  });
  const [pinned, where] = [html("input", { type: "checkbox", checked: true }), html("span")];
  viewport.watch(() => setText(where, `At ${clock(viewport.moment)}`));
  const add = async () => {
    const note = await send("POST", `${path}/notes`, {
      text: text.value,
      t: pinned.checked ? viewport.moment : null,
    });
    text.value = "";
    show([...details.notes, note]);
  };
  const row = html("div.row", {}, html("label.row.grow", {}, pinned, where), html("button", {}, "Add note"));
  const form = html("form.fields", { onsubmit: action(add) }, text, row);
  return html("section.card.stack", { "aria-label": "Notes" }, html("h2", {}, "Notes"), form, list.parent);
}
