// The signal in the viewport. Only that, and a view's width on either side, is ever loaded.

import { get } from "../api.js";
import { html, setAttribute } from "../dom.js";
import { multiples, timeStep } from "../draw/scales.js";
import { drawStrip, lanesOf } from "../draw/strip.js";
import { Surface } from "../draw/surface.js";
import { drawRateAxis } from "../draw/tachogram.js";
import { showError } from "../feedback.js";
import { clock, duration, episodeTone } from "../format.js";

const MAX_COLUMNS = 8192;
const MAX_LANES = 4;
const EVENTS_UP_TO_S = 600;
const RELOAD_PAUSE_MS = 60;
const PICK_PX = 10;
const WHEEL_PER_DOUBLING = 150;

/** A length, and the rate that a beat of that length would mean. */
function caliperReading({ start, end }) {
  const seconds = end - start;
  const rate = seconds >= 0.2 && seconds <= 3 ? ` · ${Math.round(60 / seconds)} bpm` : "";
  return seconds < 10 ? `${Math.round(1000 * seconds)} ms${rate}` : duration(seconds);
}

export class Strip {
  #surface = new Surface(html("canvas.strip", { tabindex: 0, role: "img" }), () => this.update());
  element = this.#surface.canvas;
  #loaded = { from: 0, to: 0, span: 0, traces: new Map(), events: [] };
  #loading = null;
  #revision = 0;
  /** The loaded beats, each with its class. */
  beats = [];
  /** Called with the time of a click, and the seconds that count as near it. */
  onPick = () => {};
  onLoad = () => {};

  constructor(path, details, viewport, names) {
    Object.assign(this, { path, details, viewport, names });
    const { signal } = details.recording;
    this.lanes = lanesOf(signal, [...signal.channels.keys()].slice(0, MAX_LANES));
    this.element.addEventListener("keydown", viewport.onKey);
    this.element.addEventListener("pointerdown", (event) => this.#drag(event));
    this.element.addEventListener("wheel", (event) => this.#wheel(event), { passive: false });
    viewport.watch(() => this.update());
  }

  update() {
    const { start, end, selection } = this.viewport;
    const calipers = selection ? ` Calipers: ${caliperReading(selection)}.` : "";
    setAttribute(
      this.element,
      "aria-label",
      `The signal from ${clock(start)} to ${clock(end)}.${calipers} Arrow keys scroll, + and - zoom.`,
    );
    setAttribute(this.element, "aria-busy", String(!this.#covers(0)));
    if (this.#surface.width && !this.#loading && !this.#covers(0.3)) this.#loading = this.#load();
    const pen = this.#surface.begin();
    if (pen) this.#draw(pen);
  }

  /** Resolves when what is in view has arrived, or has failed to. */
  async loaded() {
    while (this.#loading && !this.#covers(0)) await this.#loading;
  }

  /** After a correction. What is on the screen stays until the new arrives. */
  reload() {
    this.#revision++;
    this.update();
    return this.loaded();
  }

  fixGain(perSquare) {
    for (const { gain } of this.lanes) gain.fixed = gain.millivolts ? perSquare : null;
    this.update();
  }

  /** How far the loaded part reaches beyond the viewport. It gives way so that single beats still show. */
  #margin() {
    const { span } = this.viewport;
    return span < EVENTS_UP_TO_S ? Math.min(span, 0.499 * (EVENTS_UP_TO_S - span)) : span;
  }

  #covers(shareOfMargin) {
    const [{ start, end, span }, { from, to }] = [this.viewport, this.#loaded];
    const spare = shareOfMargin * this.#margin();
    const current = span === this.#loaded.span && this.#revision === this.#loaded.revision;
    return current && from <= start - spare && to >= end + spare;
  }

  async #load() {
    const { start, end, span } = this.viewport;
    const [from, to] = [start - this.#margin(), end + this.#margin()];
    const columns = Math.min(MAX_COLUMNS, Math.ceil((1.5 * this.#surface.width * (to - from)) / span));
    const revision = this.#revision;
    try {
      const view = await get(`${this.path}/view`, { start: Math.max(0, from), end: to, columns });
      const piece = (i) => [{ start: view.start, step: view.step, low: view.low[i], high: view.high[i] }];
      const traces = new Map(this.lanes.map(({ index }) => [index, piece(index)]));
      this.#loaded = { from, to, span, revision, traces, events: view.events ?? [] };
      const ofType = (wanted) => this.#loaded.events.filter(({ type }) => type === wanted);
      const labels = new Map(ofType("beat_class").map(({ t, label }) => [t, label]));
      this.beats = ofType("beat").map((beat) => ({ ...beat, label: labels.get(beat.t) }));
      this.onLoad();
      this.update();
      await new Promise((wake) => setTimeout(wake, RELOAD_PAUSE_MS));
    } catch (error) {
      return showError(error);
    } finally {
      this.#loading = null;
    }
    this.update();
  }

  #draw(pen) {
    const { start, end, span, cursor } = this.viewport;
    const markers = this.details.markers.map((marker) => ({ ...marker, type: "marker" }));
    const notes = this.details.notes
      .filter(({ t }) => t != null)
      .map((note) => ({ ...note, type: "marker" }));
    const events = [...this.#loaded.events, ...markers, ...notes];
    const x = drawStrip(pen, { start, end, lanes: this.lanes, traces: this.#loaded.traces, events });
    if (!this.lanes.length) this.#drawIntervals(pen, x);
    this.#drawEpisodes(pen, x);
    this.#drawExcluded(pen, x);
    this.#drawCalipers(pen, x);
    for (const t of multiples(timeStep(Math.max(1, (5.5 * pen.rem * span) / pen.width)), start, end)) {
      pen.box(x(t), pen.height - 1.2 * pen.rem, 1, pen.rem, "soft");
      pen.text(clock(t), x(t) + 4, pen.height - 0.65 * pen.rem, "soft");
    }
    if (cursor !== null) pen.upright(x(cursor), 0, pen.height, "accent", { width: 2 });
  }

  #drawExcluded(pen, x) {
    for (const { t, end } of this.details.corrections.filter(({ action }) => action === "exclude")) {
      pen.box(x(t), 0, x(end) - x(t), pen.height, "soft", 0.25);
      if (x(end) - Math.max(0, x(t)) > 5 * pen.rem) pen.text("excluded", Math.max(0, x(t)) + 6, 0.9 * pen.rem, "text");
    }
  }

  #drawCalipers(pen, x) {
    const { edges, selection } = this.viewport;
    for (const t of edges) if (t !== null) pen.upright(x(t), 0, pen.height, "good", { dash: [5, 3], width: 1.5 });
    if (!selection) return;
    const [left, right] = [Math.max(0, x(selection.start)), Math.min(pen.width, x(selection.end))];
    if (left >= right) return;
    pen.box(left, 0, right - left, pen.height, "good", 0.1);
    const style = { align: "center", backing: "good", bold: true };
    pen.text(caliperReading(selection), (left + right) / 2, pen.height - 2.6 * pen.rem, "on-colour", style);
  }

  #drawIntervals(pen, x) {
    const { start, end } = this.viewport;
    const beats = this.#loaded.events.filter(
      ({ type, rr, t }) => type === "beat" && rr && t >= start && t <= end,
    );
    const y = drawRateAxis(
      pen,
      beats.map(({ rr }) => 60 / rr),
      3 * pen.rem,
      pen.height - 2 * pen.rem,
    );
    for (const { t, rr } of beats) pen.dot(x(t), y(60 / rr), 2.5, "trace");
    const hint = end - start >= EVENTS_UP_TO_S ? "Zoom in to see single beats" : "Beat to beat, bpm";
    pen.text(hint, 0.7 * pen.rem, 2.4 * pen.rem, "soft");
  }

  #drawEpisodes(pen, x) {
    const { start, end, last } = this.viewport;
    const shown = this.details.episodes.filter((episode) => episode.t < end && (episode.end ?? last) > start);
    let named = 0;
    for (const { t, end: over, label } of shown) {
      const [left, right] = [x(Math.max(t, start)), x(Math.min(over ?? last, end))];
      pen.box(left, 0, Math.max(1, right - left), pen.height, episodeTone(label), 0.05);
      if (right - left < 9 * pen.rem) continue;
      const y = (2.5 + 1.2 * (named++ % 3)) * pen.rem;
      pen.text(this.names[label] ?? label, right - 8, y, "on-colour", {
        align: "right",
        backing: episodeTone(label),
      });
    }
  }

  /** A drag scrolls, or with Shift sets the calipers. A click picks. */
  #drag(down) {
    const [{ start, span }, { width }] = [this.viewport, this.#surface];
    const held = new AbortController();
    const on = (name, handler) => this.element.addEventListener(name, handler, { signal: held.signal });
    const t = start + (down.offsetX / width) * span;
    this.element.setPointerCapture(down.pointerId);
    on("pointermove", ({ clientX }) => {
      const moved = ((clientX - down.clientX) / width) * span;
      if (down.shiftKey) this.viewport.select([t, t + moved]);
      else this.viewport.moveTo(start - moved);
    });
    on("pointerup", ({ clientX }) => Math.abs(clientX - down.clientX) < 4 && this.onPick(t, (PICK_PX / width) * span));
    on("lostpointercapture", () => held.abort());
  }

  #wheel(event) {
    const [{ start, span }, { width }] = [this.viewport, this.#surface];
    const sideways = event.shiftKey ? event.deltaX || event.deltaY : event.deltaX;
    if (event.ctrlKey)
      this.viewport.zoomTo(span * 2 ** (event.deltaY / WHEEL_PER_DOUBLING), event.offsetX / width);
    else if (event.shiftKey || Math.abs(sideways) > Math.abs(event.deltaY))
      this.viewport.moveTo(start + (sideways / width) * span);
    else return;
    event.preventDefault();
  }
}
