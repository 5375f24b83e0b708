// A recording's episodes and markers, to jump to.

import { fillInPages, html, options } from "../dom.js";
import { capital, clock, duration, episodeTone } from "../format.js";

const MARKER = "marker";

/** `reject` is absent for somebody who may only look. */
export function episodeList(details, names, { jump, reject }) {
  const nameOf = (label) => names[label] ?? label;
  const entry = (item) => {
    const { t, end, label, text, evidence } = item;
    const link = html(
      "button.moment-link",
      { onclick: () => jump(t) },
      html("span", {}, clock(t)),
      html("span.chip", { "data-tone": label === MARKER ? "accent" : episodeTone(label) }, text ?? nameOf(label)),
      html("span.soft", {}, label !== MARKER && (end == null ? "to the end" : duration(end - t))),
      evidence && html("small", {}, evidence),
    );
    return [link, reject && label !== MARKER && html("button.plain", { onclick: () => reject(item) }, "Reject")];
  };
  let all = [];
  const [list, none] = [html("ul.moments"), html("p.soft", {}, "None were found.")];
  const fill = () => fillInPages(list, all.filter(({ label }) => ["", label].includes(kind.value)), entry);
  const kind = html("select", { "aria-label": "Kind of episode", onchange: fill });
  const update = () => {
    const markers = details.markers.map((marker) => ({ ...marker, label: MARKER }));
    all = [...details.episodes, ...markers].sort((a, b) => a.t - b.t);
    const [groups, chosen] = [Map.groupBy(all, ({ label }) => label), kind.value];
    const kinds = [...groups].map(([label, own]) => [label, `${capital(nameOf(label))} (${own.length})`]);
    kind.replaceChildren(...options([["", `All (${all.length})`], ...kinds]));
    kind.value = groups.has(chosen) ? chosen : "";
    [kind.hidden, none.hidden] = [kinds.length < 2, all.length > 0];
    fill();
  };
  update();
  const heading = html("div.row", {}, html("h2.grow", {}, "Episodes"), kind);
  return { element: html("section.card.stack", { "aria-label": "Episodes" }, heading, list, none), update };
}
