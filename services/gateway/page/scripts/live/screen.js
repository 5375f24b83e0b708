// A strip of paper that runs past a pen, with an overlay over it when the signal is not live.

import { Surface } from "../draw/surface.js";
import { drawStrip, lanesOf } from "../draw/strip.js";
import { drawTachogram } from "../draw/tachogram.js";
import { html, setAttribute, setText } from "../dom.js";
import { laneKey, merged } from "./subjects.js";

const AHEAD_S = 1.1;
const AHEAD_SHARE = 0.25;
const LONGEST_S = 15;
const INTERVALS_S = 45;

function named(lanes, tile) {
  return lanes.map((lane) => ({ ...lane, name: `${tile.name}: ${lane.name}` }));
}

function lanesOfOther({ tile }) {
  const lanes = named(lanesOf(tile.signal, tile.channels), tile);
  return lanes.map((lane) => ({ ...lane, index: laneKey(tile, lane.index) }));
}

export class Screen {
  #overlay = html("span");
  #cover = html("div.overlay", { hidden: true }, this.#overlay);
  #surface = new Surface(html("canvas", { role: "img" }), () => this.draw());
  element = html("div.screen", {}, this.#surface.canvas, this.#cover);
  #streams = null;
  #lanes = [];
  #feed = null;
  #others = [];
  #frozen = null;

  /** A `small` screen shows one channel, and of the marks only the beats' classes. */
  constructor(small) {
    this.small = small;
  }

  /** `others` are the subject's further sensors, whose traces go below. */
  update(tile, { feed, overlay }, others = []) {
    const streams = [tile, ...others.map((other) => other.tile)].map(({ stream }) => stream).join();
    if (streams !== this.#streams) {
      this.#streams = streams;
      const own = tile.stream ? lanesOf(tile.signal, tile.channels.slice(0, this.small ? 1 : undefined)) : [];
      this.#lanes = others.length ? [...named(own, tile), ...others.flatMap(lanesOfOther)] : own;
      this.element.style.setProperty("--lanes", this.#lanes.length);
    }
    [this.#feed, this.#others] = [feed, others];
    this.element.classList.toggle("stale", Boolean(overlay));
    this.#cover.hidden = !overlay;
    setText(this.#overlay, overlay ?? "");
    setAttribute(this.#surface.canvas, "aria-label", `The live signal of ${tile.subject}`);
  }

  get hasTraces() {
    return this.#lanes.length > 0;
  }

  freeze(frozen) {
    const feed = this.#feed;
    this.#frozen = frozen && feed ? { ...merged(feed, this.#others), at: feed.now() } : null;
  }

  draw() {
    const pen = this.#surface.begin();
    if (!pen || !(this.#frozen ?? this.#feed)) return;
    const shown = this.#frozen ?? (this.#others.length ? merged(this.#feed, this.#others) : this.#feed);
    const now = shown.at ?? this.#feed.now();
    if (!this.#lanes.length) return drawTachogram(pen, shown.beats, now, INTERVALS_S);
    const millimetre = pen.rem * (this.small ? 0.19 : pen.width < 600 ? 0.25 : 0.33);
    const span = Math.min(LONGEST_S, pen.width / (25 * millimetre));
    const end = now + (this.small ? 0.1 : Math.min(AHEAD_S, AHEAD_SHARE * span));
    const { traces, events } = shown;
    drawStrip(pen, { start: end - span, end, now, lanes: this.#lanes, traces, events, small: this.small });
  }
}
