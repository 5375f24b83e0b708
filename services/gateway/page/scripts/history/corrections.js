// The corrections that are in force on a recording, the newest first.

import { fillInPages, html } from "../dom.js";
import { date, duration, exactClock } from "../format.js";

function inWords({ action, t, to, end, label, beats }, names) {
  return {
    add: () => "Beat added",
    move: () => `Beat moved by ${Math.round(1000 * (to - t))} ms`,
    delete: () => "Beat deleted",
    relabel: () => `Beat relabelled ${label}`,
    relabel_shape: () => `${beats.toLocaleString()} of one shape relabelled ${label}`,
    reject: () => `Rejected: ${names[label] ?? label}`,
    exclude: () => `${duration(end - t)} excluded`,
  }[action]();
}

/** `undo` is absent for somebody who may only look. */
export function correctionList(details, names, { jump, undo }) {
  const entry = (correction) => {
    const { id, t, to, author, written } = correction;
    return html(
      "div.row",
      {},
      html("button.plain", { onclick: () => jump(to ?? t) }, exactClock(to ?? t)),
      html("span.grow", {}, inWords(correction, names), html("small", {}, `${author}, ${date(written)}`)),
      undo && html("button.plain", { onclick: () => undo(id) }, "Take back"),
    );
  };
  const list = html("ul.moments.corrections");
  const promise = html("p.soft", {}, "Reports, tables and exports use these. The recording itself is unchanged.");
  const element = html("section.card.stack", { "aria-label": "Corrections" }, html("h2", {}, "Corrections"), promise, list);
  const update = () => {
    element.hidden = !details.corrections.length;
    fillInPages(list, details.corrections.toReversed(), entry);
  };
  update();
  return { element, update };
}
