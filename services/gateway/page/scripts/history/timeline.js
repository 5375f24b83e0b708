// The whole recording at a glance: its rate, its episodes, and where the viewport is. It is the scroll bar.

import { html, setAttribute } from "../dom.js";
import { multiples, timeStep } from "../draw/scales.js";
import { Surface } from "../draw/surface.js";
import { drawRateAxis } from "../draw/tachogram.js";
import { clock, episodeTone } from "../format.js";

const SEVERITY = ["soft", "violet", "warn", "bad"];

function bySeverity(episodes) {
  const severity = ({ label }) => SEVERITY.indexOf(episodeTone(label));
  return episodes.toSorted((a, b) => severity(a) - severity(b));
}

export class Timeline {
  #surface = new Surface(html("canvas.timeline", { tabindex: 0, role: "slider" }), () => this.update());
  element = this.#surface.canvas;

  constructor(trend, details, viewport) {
    Object.assign(this, { trend, details, viewport });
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
    const floor = pen.height - 1.9 * pen.rem;
    this.#drawRate(pen, x, floor - 0.3 * pen.rem);
    for (const { t, end: over, label } of bySeverity(this.details.episodes)) {
      pen.box(x(t), floor, Math.max(1.5, x(over ?? last) - x(t)), 0.55 * pen.rem, episodeTone(label));
    }
    for (const t of multiples(timeStep(Math.max(1, (5.5 * pen.rem * longest) / pen.width)), first, last)) {
      pen.box(x(t), pen.height - 1.1 * pen.rem, 1, pen.rem, "edge");
      pen.text(clock(t), x(t) + 4, pen.height - 0.6 * pen.rem, "soft", { size: 0.7 });
    }
    const [left, width] = [x(start), Math.max(2, x(end) - x(start))];
    pen.box(left, 0, width, pen.height, "accent", 0.14);
    pen.stroke((path) => path.rect(left + 0.5, 0.5, width - 1, pen.height - 1), "accent");
  }

  #drawRate(pen, x, bottom) {
    const rated = this.trend.filter((point) => point.hr_bpm);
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
