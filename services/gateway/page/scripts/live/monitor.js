// One subject, large: the paper, the numbers, and the rate from beat to beat.

import { legend } from "../draw/marks.js";
import { Surface } from "../draw/surface.js";
import { drawTachogram } from "../draw/tachogram.js";
import { html, setAttribute, setText } from "../dom.js";
import { clock } from "../format.js";
import { icon } from "../icons.js";
import { conditionOf } from "./condition.js";
import { Measures } from "./measures.js";
import { Screen } from "./screen.js";
import { merged, othersOf } from "./subjects.js";

const TREND_S = [30, 120];
const TREND_FRAME_MS = 500;
const QUALITIES = {
  good: ["Good signal", "good"],
  fair: ["Noisy signal", "warn"],
  flat: ["Flat: check the leads", "bad"],
  missing: ["Samples missing", "bad"],
  clipping: ["Clipping", "bad"],
  hum: ["Mains hum only", "bad"],
  noise: ["Too noisy", "bad"],
};

/** The first of the subject's further sensors that is not live, or else the state of its pulse. */
function otherSensorsChip(tile, feed, live) {
  for (const other of tile.others) {
    const { overlay } = conditionOf(other, live);
    if (overlay) return [`${other.name}: ${overlay}`, "warn"];
  }
  const pulse = feed?.events.findLast(({ type }) => type === "pulse_quality");
  if (!pulse || tile.signal.channels.every(({ kind }) => kind !== "ecg" && kind !== "pcg")) return [""];
  return pulse.usable ? ["Good pulse", "good"] : ["No usable pulse", "bad"];
}

export class Monitor {
  screen = new Screen(false);
  #subject = html("h1");
  #input = html("span.soft.input.grow.roomy");
  #quality = html("span.chip");
  #sensors = html("span.chip");
  #recording = html("span.chip.lamp", { "data-tone": "bad" });
  #rate = html("span");
  #rhythm = html("p.rhythm");
  #headline = html("div", {}, html("p.rate", {}, this.#rate, html("small", {}, "bpm")), this.#rhythm);
  #measures = new Measures();
  #trend = new Surface(html("canvas", { role: "img", "aria-label": "The rate from beat to beat" }), () =>
    this.#drawTrend(),
  );
  #freeze = html("button", { "aria-label": "Freeze", onclick: () => this.#setFrozen(!this.#frozen) });
  #frozen = false;
  #feed = null;
  #trendDrawnAt = 0;

  constructor(live, ...tools) {
    this.live = live;
    this.#freeze.append(icon("pause"), html("span.roomy", {}, "Freeze"));
    this.#setFrozen(false);
    const state = html("span.row.end", {}, this.#quality, this.#sensors, this.#recording);
    this.element = html(
      "section.card.monitor",
      { "aria-label": "Monitor" },
      html("div.row.heading", {}, this.#subject, this.#input, state, this.#freeze, tools),
      this.screen.element,
      html("div.readout", {}, this.#headline, this.#measures.element),
      html("div.pulse", {}, this.#trend.canvas),
      legend(true),
    );
  }

  update(tile) {
    const condition = conditionOf(tile, this.live);
    if (condition.feed !== this.#feed) this.#setFrozen(false);
    this.#feed = condition.feed;
    const speed = tile.speed === 1 ? [] : [tile.speed ? `${tile.speed}×` : "flat out"];
    setText(this.#subject, tile.subject);
    const others = othersOf(tile, this.live);
    const all = condition.feed && merged(condition.feed, others);
    const sensors = tile.others.length ? [tile, ...tile.others].map(({ name }) => name) : [tile.input];
    setText(this.#input, [clock(tile.time_s), ...speed, ...sensors].join(" · "));
    setText(this.#sensors, ...(condition.overlay ? [""] : otherSensorsChip(tile, all, this.live)));
    setText(this.#quality, ...(QUALITIES[condition.vitals?.quality] ?? [""]));
    setText(this.#recording, tile.recording && this.live.fresh ? "Recording" : "");
    setText(this.#rate, condition.rate);
    setText(this.#rhythm, condition.rhythm);
    setAttribute(this.#headline, "data-tone", condition.tone);
    this.#measures.update(tile, { ...condition, feed: all });
    this.screen.update(tile, condition, others);
    this.#trend.canvas.parentNode.classList.toggle("stale", Boolean(condition.overlay));
    this.#trend.canvas.parentNode.hidden = tile.signal && !this.screen.hasTraces; // Then the screen shows just that.
  }

  draw(time) {
    this.screen.draw();
    if (time - this.#trendDrawnAt < TREND_FRAME_MS) return;
    this.#trendDrawnAt = time;
    this.#drawTrend();
  }

  #drawTrend() {
    const [pen, feed] = [this.#trend.begin(), this.#feed];
    if (!pen || !feed) return;
    const known = feed.until - (feed.beats[0]?.t ?? feed.until);
    drawTachogram(pen, feed.beats, feed.until, Math.min(Math.max(known, TREND_S[0]), TREND_S[1]));
  }

  #setFrozen(frozen) {
    this.#frozen = frozen;
    this.screen.freeze(frozen);
    setAttribute(this.#freeze, "aria-pressed", String(frozen));
  }
}
