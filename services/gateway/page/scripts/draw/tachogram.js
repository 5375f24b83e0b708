// The rate from beat to beat, as a dot for each.

import { CLASS_TONES } from "./marks.js";
import { multiples, roundUp } from "./scales.js";

const LEAST_RANGE_BPM = 20;

/** Rules and labels an axis that holds `rates` between `top` and `bottom`, and returns its scale. */
export function drawRateAxis(pen, rates, top, bottom) {
  const [least, most] = rates.length ? [Math.min(...rates), Math.max(...rates)] : [60, 80];
  const margin = Math.max(0.1 * (most - least), (LEAST_RANGE_BPM - most + least) / 2);
  let [low, high] = [least - margin, most + margin];
  const step = roundUp((1.1 * pen.rem * (high - low)) / (bottom - top));
  // One label is no scale.
  if (multiples(step, low, high).length < 2) {
    [low, high] = [Math.floor(low / step) * step, Math.ceil(high / step) * step];
  }
  const y = (bpm) => bottom - ((bpm - low) / (high - low)) * (bottom - top);
  for (const bpm of multiples(step, low, high)) {
    pen.box(0, Math.round(y(bpm)), pen.width, 1, "line", 0.7);
    pen.text(String(bpm), pen.width - 0.5 * pen.rem, y(bpm), "soft", {
      align: "right",
      size: 0.7,
      backing: "card",
    });
  }
  return y;
}

export function drawTachogram(pen, beats, now, span) {
  const shown = beats.filter(({ t }) => t > now - span && t <= now);
  const timed = shown.filter(({ rr }) => rr);
  const y = drawRateAxis(
    pen,
    timed.map(({ rr }) => 60 / rr),
    1.6 * pen.rem,
    pen.height - 0.6 * pen.rem,
  );
  const x = (t) => (1 - (now - t) / span) * (pen.width - 2.8 * pen.rem);
  const trace = (path) => {
    shown.forEach(({ t, rr }, i) => rr && path[shown[i - 1]?.rr ? "lineTo" : "moveTo"](x(t), y(60 / rr)));
  };
  pen.stroke(trace, "trace", { opacity: 0.5 });
  for (const { t, rr, label = "N" } of timed) {
    pen.dot(x(t), y(60 / rr), label === "N" ? 2 : 3.5, label === "N" ? "trace" : CLASS_TONES[label]);
  }
  pen.text(`Beat to beat, bpm  ·  last ${Math.round(span)} s`, 0.7 * pen.rem, 0.9 * pen.rem, "soft");
}
