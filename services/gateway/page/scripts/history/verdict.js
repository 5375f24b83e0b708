// The verdict on a recording's heart sounds, with the lengths behind it.

import { html } from "../dom.js";
import { capital, whole } from "../format.js";

const TONES = { normal: "good", abnormal: "bad", unsure: "warn" };
const LENGTHS = { t1_ms: "Length of S1", t2_ms: "Length of S2", t11_ms: "Cycle", t12_ms: "S1 to the end of S2" };
const NONE = { label: "unsure", evidence: "no usable signal", measures: {} };

export function verdictCard(verdict) {
  const { label, confidence, evidence, measures } = verdict ?? NONE;
  const lengths = Object.entries(LENGTHS)
    .filter(([key]) => key in measures)
    .map(([key, name]) => html("div", {}, html("dt", {}, name), html("dd", {}, `${whole(measures[key])} ms`)));
  const sureness = label === "unsure" ? "" : ` Confidence ${Math.round(100 * confidence)} %.`;
  return html(
    "section.card.stack",
    { "aria-label": "Heart sounds" },
    html("div.row", {}, html("h2.grow", {}, "Heart sounds"), html("span.chip", { "data-tone": TONES[label] }, capital(label))),
    html("p", {}, `${capital(evidence)}.${sureness}`),
    html("dl.figures", {}, lengths),
  );
}
