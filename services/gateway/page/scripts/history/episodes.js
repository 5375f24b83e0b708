// A recording's episodes and markers, to jump to.

import { fillInPages, html, options } from "../dom.js";
import { capital, clock, duration, episodeTone } from "../format.js";

const MARKER = "marker";

export function episodeList({ episodes, markers }, names, jump) {
  const all = [...episodes, ...markers.map((marker) => ({ ...marker, label: MARKER }))].sort(
    (a, b) => a.t - b.t,
  );
  const nameOf = (label) => names[label] ?? label;
  const entry = ({ t, end, label, text, evidence }) =>
    html(
      "button",
      { onclick: () => jump(t) },
      html("span", {}, clock(t)),
      html(
        "span.chip",
        { "data-tone": label === MARKER ? "accent" : episodeTone(label) },
        text ?? nameOf(label),
      ),
      html("span.soft", {}, label !== MARKER && (end == null ? "to the end" : duration(end - t))),
      evidence && html("small", {}, evidence),
    );
  const list = html("ul.moments");
  const fill = () =>
    fillInPages(
      list,
      all.filter(({ label }) => ["", label].includes(kind.value)),
      entry,
    );
  const kinds = [...Map.groupBy(all, ({ label }) => label)].map(([label, own]) => [
    label,
    `${capital(nameOf(label))} (${own.length})`,
  ]);
  const about = { "aria-label": "Kind of episode", hidden: kinds.length < 2, onchange: fill };
  const kind = html("select", about, options([["", `All (${all.length})`], ...kinds]));
  fill();
  const heading = html("div.row", {}, html("h2.grow", {}, "Episodes"), kind);
  return html(
    "section.card.stack",
    { "aria-label": "Episodes" },
    heading,
    all.length ? list : html("p.soft", {}, "None were found."),
  );
}
