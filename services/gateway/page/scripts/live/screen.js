// A strip of paper that runs past a pen, with an overlay over it when the signal is not live.

import { Surface } from "../draw/surface.js";
import { drawStrip, lanesOf } from "../draw/strip.js";
import { drawTachogram } from "../draw/tachogram.js";
import { html, setAttribute, setText } from "../dom.js";

const AHEAD_S = 1.1;
const AHEAD_SHARE = 0.25;
const LONGEST_S = 15;
const INTERVALS_S = 45;

export class Screen {
  #overlay = html("span");
  #cover = html("div.overlay", { hidden: true }, this.#overlay);
  #surface = new Surface(html("canvas", { role: "img" }), () => this.draw());
  element = html("div.screen", {}, this.#surface.canvas, this.#cover);
  #stream = null;
  #lanes = [];
  #feed = null;
  #frozen = null;

  /** A `small` screen shows one channel, and of the marks only the beats' classes. */
  constructor(small) {
    this.small = small;
  }

  update(tile, { feed, overlay }) {
    if (tile.stream !== this.#stream) {
      this.#stream = tile.stream;
      this.#lanes = tile.stream
        ? lanesOf(tile.signal, tile.channels.slice(0, this.small ? 1 : undefined))
        : [];
    }
    this.#feed = feed;
    this.element.classList.toggle("stale", Boolean(overlay));
    this.#cover.hidden = !overlay;
    setText(this.#overlay, overlay ?? "");
    setAttribute(this.#surface.canvas, "aria-label", `The live signal of ${tile.subject}`);
  }

  freeze(frozen) {
    const feed = this.#feed;
    this.#frozen = frozen && feed ? { ...feed, traces: new Map(feed.traces), at: feed.now() } : null;
  }

  draw() {
    const pen = this.#surface.begin();
    const shown = this.#frozen ?? this.#feed;
    if (!pen || !shown) return;
    const now = shown.at ?? shown.now();
    if (!this.#lanes.length) return drawTachogram(pen, shown.beats, now, INTERVALS_S);
    const millimetre = pen.rem * (this.small ? 0.19 : pen.width < 600 ? 0.25 : 0.33);
    const span = Math.min(LONGEST_S, pen.width / (25 * millimetre));
    const end = now + (this.small ? 0.1 : Math.min(AHEAD_S, AHEAD_SHARE * span));
    const { traces, events } = shown;
    drawStrip(pen, { start: end - span, end, now, lanes: this.#lanes, traces, events, small: this.small });
  }
}
