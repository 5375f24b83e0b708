// The whole recording at a glance: its rate, its episodes, and where the viewport is. It is the scroll bar.

import { html, setAttribute } from "../dom.js";
import { multiples, timeStep } from "../draw/scales.js";
import { Surface } from "../draw/surface.js";
import { drawRateAxis } from "../draw/tachogram.js";
import { clock, episodeTone } from "../format.js";

const SEVERITY = ["soft", "olive", "accent", "pink", "teal", "violet", "warn", "bad"];
const ROW_REM = 0.95;
const FIRST_BEAT_S = 2;

/** Each rhythm has a row of its own, the gravest first. */
function rhythmsOf(episodes) {
  const severity = (label) => SEVERITY.indexOf(episodeTone(label));
  return [...new Set(episodes.map(({ label }) => label))].sort((a, b) => severity(b) - severity(a));
}

export class Timeline {
  #surface = new Surface(html("canvas.timeline", { tabindex: 0, role: "slider" }), () => this.update());
  element = this.#surface.canvas;

  constructor(trend, details, viewport, names) {
    Object.assign(this, { trend, details, viewport, names });
    this.element.addEventListener("keydown", viewport.onKey);
    this.element.addEventListener("pointermove", (event) => event.buttons && this.#seek(event));
    this.element.addEventListener("pointerdown", (event) => {
      this.element.setPointerCapture(event.pointerId);
      this.#seek(event);
    });
    viewport.watch(() => this.update());
  }

  update() {
    const { first, last, start } = this.viewport;
    const state = {
      label: "Position in the recording",
      valuemin: first,
      valuemax: last,
      valuenow: start,
      valuetext: clock(start),
    };
    for (const [name, value] of Object.entries(state)) setAttribute(this.element, `aria-${name}`, value);
    this.element.style.setProperty("--rows", `${rhythmsOf(this.details.episodes).length * ROW_REM}rem`);
    const pen = this.#surface.begin();
    if (pen) this.#draw(pen);
  }

  #seek({ offsetX }) {
    const { first, longest, span } = this.viewport;
    this.viewport.moveTo(first + (offsetX / this.#surface.width) * longest - span / 2);
  }

  #draw(pen) {
    const { first, last, longest, start, end } = this.viewport;
    const x = (t) => ((t - first) / longest) * pen.width;
    const rhythms = rhythmsOf(this.details.episodes);
    const floor = pen.height - (1.2 + rhythms.length * ROW_REM) * pen.rem;
    this.#drawRate(pen, x, floor - 0.6 * pen.rem);
    rhythms.forEach((label, row) => this.#drawRhythm(pen, x, label, floor + row * ROW_REM * pen.rem));
    for (const t of multiples(timeStep(Math.max(1, (5.5 * pen.rem * longest) / pen.width)), first, last)) {
      pen.box(x(t), pen.height - 1.1 * pen.rem, 1, pen.rem, "edge");
      pen.text(clock(t), x(t) + 4, pen.height - 0.6 * pen.rem, "soft", { size: 0.7 });
    }
    const [left, width] = [x(start), Math.max(2, x(end) - x(start))];
    pen.box(left, 0, width, pen.height, "accent", 0.14);
    pen.stroke((path) => path.rect(left + 0.5, 0.5, width - 1, pen.height - 1), "accent");
  }

  #drawRhythm(pen, x, label, top) {
    const height = (ROW_REM - 0.1) * pen.rem;
    for (const { t, end } of this.details.episodes.filter((each) => each.label === label)) {
      pen.box(x(t), top, Math.max(1.5, x(end ?? this.viewport.last) - x(t)), height, episodeTone(label), 0.55);
    }
    pen.text(this.names[label] ?? label, 0.7 * pen.rem, top + height / 2, "text", { size: 0.65 });
  }

  #drawRate(pen, x, bottom) {
    // VF has no rate, and the interval that the first beat after it ends is none either.
    const runs = this.details.episodes.filter(({ label }) => label === "vf");
    const inVf = (point) => runs.some(({ t, end }) => t < point.end && point.t < (end ?? Infinity) + FIRST_BEAT_S);
    const rated = this.trend.filter((point) => point.hr_bpm && !inVf(point));
    const y = drawRateAxis(
      pen,
      rated.map((point) => point.hr_bpm),
      1.4 * pen.rem,
      bottom,
    );
    const trace = (path) => {
      rated.forEach(({ t, end, hr_bpm }, i) => {
        path[rated[i - 1]?.end === t ? "lineTo" : "moveTo"](x(t), y(hr_bpm));
        path.lineTo(x(end), y(hr_bpm));
      });
    };
    pen.stroke(trace, "trace", { width: 1.3 });
    pen.text("Rate, bpm", 0.7 * pen.rem, 0.8 * pen.rem, "soft");
  }
}
