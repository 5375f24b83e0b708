// Choosing and correcting beats: what the review's keys and buttons do.

import { get, send } from "../api.js";
import { showError, toast } from "../feedback.js";
import { exactClock } from "../format.js";

const ON_BEAT_S = 0.001;

/** Its actions run one after another, so that fast typing acts on what the key before has left. */
export class Editor extends EventTarget {
  /** The time of the beat that is being moved, until it is put down. */
  moving = null;
  status = "";
  #queue = Promise.resolve();

  /** `reload` fetches the recording's details again, and redraws. */
  constructor(path, details, viewport, strip, reload) {
    super();
    Object.assign(this, { path, details, viewport, strip, reload });
  }

  run(work) {
    this.#queue = this.#queue
      .then(() => this.strip.loaded())
      .then(work)
      .catch(showError)
      .then(() => this.dispatchEvent(new Event("change")));
    return this.#queue;
  }

  /** The beat under the cursor, if there is one. */
  get beat() {
    const { cursor } = this.viewport;
    return cursor === null ? undefined : this.strip.beats.find(({ t }) => Math.abs(t - cursor) < ON_BEAT_S);
  }

  /** A click: on a beat if one is within `reach` seconds. It puts down a beat that is being moved. */
  pick(t, reach) {
    const near = this.strip.beats.filter((beat) => Math.abs(beat.t - t) < reach);
    const nearest = near.sort((a, b) => Math.abs(a.t - t) - Math.abs(b.t - t))[0];
    this.viewport.show(this.moving === null && nearest ? nearest.t : t);
    this.status = "";
    if (this.moving !== null) return this.move(true);
  }

  step(direction) {
    const from = this.viewport.moment;
    const ahead = this.strip.beats.filter(({ t }) => direction * (t - from) > ON_BEAT_S);
    const next = ahead.at(direction > 0 ? 0 : -1);
    this.viewport.show(next?.t ?? from + direction * this.viewport.span);
    this.status = "";
  }

  nudge(seconds) {
    this.viewport.show(this.viewport.moment + seconds);
    this.status = "";
  }

  async find(beat, backwards) {
    const found = await get(`${this.path}/next`, { t: this.viewport.moment, beat, backwards });
    this.status = found?.reason ?? `No ${beat} beat ${backwards ? "before" : "after"} this.`;
    if (found) this.viewport.point(found.t, 0.5);
  }

  async add() {
    const { t } = await this.#correct({ action: "add", t: this.viewport.moment }, true);
    this.viewport.show(t);
  }

  /** Picks the beat up, or puts it down at the cursor. A click is rough, so it `snaps` to the peak. */
  async move(snap = false) {
    const from = this.moving;
    this.moving = from === null ? this.#chosen() : null;
    this.status = from === null ? "Click its place, or nudge with , and . and press M again." : "";
    if (from === null) return;
    const { to } = await this.#correct({ action: "move", t: from, to: this.viewport.moment }, snap);
    this.viewport.show(to);
  }

  cancel() {
    [this.moving, this.status] = [null, ""];
    this.viewport.select(null);
  }

  remove() {
    return this.#correct({ action: "delete", t: this.#chosen() });
  }

  async relabel(label, wholeShape) {
    const action = wholeShape ? "relabel_shape" : "relabel";
    const { beats } = await this.#correct({ action, t: this.#chosen(), label });
    if (wholeShape) toast(`${beats.toLocaleString()} of this shape: now ${label}.`);
  }

  /** The given episode, or the shortest one under the cursor. */
  reject(episode = this.#episodeHere()) {
    return this.#correct({ action: "reject", t: episode.t, label: episode.label });
  }

  async exclude() {
    const { selection } = this.viewport;
    if (!selection) throw new Error("Select a stretch first: drag with Shift, or press [ and ].");
    await this.#correct({ action: "exclude", t: selection.start, end: selection.end });
    this.viewport.select(null);
  }

  undo(of = "") {
    return this.#correct({ action: "undo", of });
  }

  #chosen() {
    if (!this.beat) throw new Error("Choose a beat first: click it, or press J or K.");
    return this.beat.t;
  }

  #episodeHere() {
    const { moment, last } = this.viewport;
    const lasting = ({ t, end }) => (end ?? last) - t;
    const here = this.details.episodes.filter(({ t, end }) => t <= moment && moment <= (end ?? last));
    if (!here.length) throw new Error(`There is no episode at ${exactClock(moment)}.`);
    return here.sort((a, b) => lasting(a) - lasting(b))[0];
  }

  async #correct(edit, snap = false) {
    const made = await send("POST", `${this.path}/corrections${snap ? "?snap=true" : ""}`, edit);
    this.status = "";
    await this.reload();
    return made;
  }
}
