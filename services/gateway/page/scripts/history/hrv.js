// The HRV of the selected stretch, or of the whole recording, with its spectrum.

import { get } from "../api.js";
import { html, setText } from "../dom.js";
import { multiples } from "../draw/scales.js";
import { Surface } from "../draw/surface.js";
import { capital, clock, NOTHING } from "../format.js";

const MEASURES = {
  mean_hr_bpm: ["Mean rate", 1, "bpm"],
  sdnn_ms: ["SDNN", 1, "ms"],
  rmssd_ms: ["RMSSD", 1, "ms"],
  pnn50: ["pNN50", 1, "%"],
  lf_ms2: ["LF", 0, "ms²"],
  hf_ms2: ["HF", 0, "ms²"],
  lf_hf: ["LF/HF", 2, ""],
  stress_index: ["Stress index", 1, ""],
  sd1_ms: ["SD1", 1, "ms"],
  sd2_ms: ["SD2", 1, "ms"],
  sampen: ["Sample entropy", 2, ""],
  dfa_alpha1: ["DFA α1", 2, ""],
};
const BAND_TONES = { vlf: "soft", lf: "warn", hf: "accent" };

function remarksOn({ status, intervals, left_out, left_out_percent, coverage_percent, af_percent }) {
  const counted = `${intervals} normal intervals cover ${Math.round(coverage_percent)} % of it`;
  const leftOut = left_out_percent == null ? "" : `; ${left_out} (${left_out_percent.toFixed(1)} %) were left out`;
  const atrial = af_percent ? ` ${Math.ceil(af_percent)} % is atrial fibrillation or flutter, where HRV has no meaning.` : "";
  return `${status === "ok" ? "" : `${capital(status)}. `}${counted}${leftOut}.${atrial}`;
}

export class HrvPanel {
  #title = html("h2");
  #remarks = html("p.soft", { "aria-live": "polite" });
  #figures = html("dl.figures");
  #surface = new Surface(html("canvas.spectrum", { role: "img", "aria-label": "Spectrum" }), () => this.draw());
  element = html("section.card.stack", { "aria-label": "HRV", hidden: true }, this.#title, this.#remarks, this.#figures, this.#surface.canvas);
  #found = null;
  #requests = 0;

  constructor(path) {
    this.path = path;
  }

  /** Only the answer to the latest request is shown. */
  async measure(stretch) {
    const request = ++this.#requests;
    [this.stretch, this.element.hidden, this.#found] = [stretch, false, null];
    setText(this.#title, stretch ? `HRV from ${clock(stretch.start)} to ${clock(stretch.end)}` : "HRV of it all");
    this.#show("Measuring…");
    const query = stretch && { start: stretch.start, duration: stretch.end - stretch.start };
    const found = await get(`${this.path}/hrv`, query ?? {}).catch((error) => ({ error }));
    if (request !== this.#requests) return;
    this.#found = found.error ? null : found;
    this.#show(found.error?.message ?? remarksOn(found.measures));
  }

  /** After a correction. */
  update() {
    if (!this.element.hidden) this.measure(this.stretch);
  }

  #show(remarks) {
    const figure = ([key, [name, places, unit]]) => {
      const value = this.#found?.measures[key]?.toFixed(places);
      return html("div", {}, html("dt", {}, name), html("dd", {}, value ? `${value} ${unit}`.trim() : NOTHING));
    };
    setText(this.#remarks, remarks);
    this.#figures.replaceChildren(...Object.entries(MEASURES).map(figure));
    this.draw();
  }

  draw() {
    const pen = this.#surface.begin();
    if (!pen || !this.#found) return;
    const { hz, ms2_per_hz: density, bands_hz: bands } = this.#found;
    const topHz = bands.hf[1];
    if (!hz.length) return pen.text("A spectrum needs a minute of mostly normal beats.", 0, pen.rem, "soft");
    const [left, floor, peak] = [1.5 * pen.rem, pen.height - 1.4 * pen.rem, Math.max(...density) || 1];
    const x = (frequency) => left + (Math.min(frequency, topHz) / topHz) * (pen.width - 3 * pen.rem);
    const y = (value) => floor - (value / peak) * (floor - 1.6 * pen.rem);
    for (const [name, tone] of Object.entries(BAND_TONES)) {
      const [low, high] = bands[name];
      pen.box(x(low), 0, x(high) - x(low), floor, tone, 0.1);
      pen.text(name.toUpperCase(), x(low) + 4, 0.7 * pen.rem, tone);
    }
    pen.stroke((path) => hz.forEach((each, i) => path.lineTo(x(each), y(density[i]))), "trace", { width: 1.5 });
    for (const tick of multiples(topHz / 4, 0, topHz + 0.01))
      pen.text(`${tick.toFixed(1)} Hz`, x(tick), floor + 0.8 * pen.rem, "soft", { align: "center", size: 0.7 });
    const top = `peak ${Math.round(peak).toLocaleString()} ms²/Hz`;
    pen.text(top, x(topHz) - 4, 0.7 * pen.rem, "soft", { align: "right" });
  }
}
