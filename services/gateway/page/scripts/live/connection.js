// The live WebSocket. It reconnects by itself, and knows when what it holds is no longer news.

import { get, openSocket } from "../api.js";
import { isUnpaired } from "../session.js";
import { Feed } from "./feed.js";

const STALE_MS = 1500;
const DEAD_MS = 10_000;
const LATE_S = 3;
const CLOCK_DRIFT_S = 0.001;
const TICK_MS = 250;
const OVERDUE_MS = 750;
const RETRY_MS = 1000;

export class Connection extends EventTarget {
  overview = { tiles: [], alarms: [], faults: [] };
  feeds = new Map();
  everHeard = false;
  #socket = null;
  #heardAt = 0;
  #overviewAt = 0;
  #leastDelay = Infinity;

  constructor() {
    super();
    this.#connect();
    setInterval(() => this.#tick(), TICK_MS);
  }

  get fresh() {
    return this.#leastDelay < Infinity && performance.now() - this.#heardAt < STALE_MS;
  }

  /** Calls `update` now, and then at least twice a second until `signal` aborts. */
  watch(update, signal) {
    this.addEventListener("tick", update, { signal });
    update();
  }

  #connect() {
    this.#heardAt = performance.now();
    this.#socket = openSocket("live");
    this.#socket.onopen = () => this.feeds.forEach((feed) => feed.forgetSignal());
    this.#socket.onmessage = ({ data }) => this.#take(JSON.parse(data));
    this.#socket.onclose = () => this.#reconnect();
  }

  #reconnect() {
    this.#socket.onopen = this.#socket.onmessage = this.#socket.onclose = null;
    this.#socket.close();
    this.#socket = null;
    this.#leastDelay = Infinity;
    // A WebSocket does not tell why it was refused.
    get("session").catch((error) => isUnpaired(error) && location.reload());
    setTimeout(() => this.#connect(), RETRY_MS);
  }

  #take(message) {
    this.#heardAt = performance.now();
    if (message.type === "signals") message.pieces.forEach((piece) => this.#feed(piece.stream).add(piece));
    if (message.type !== "overview") return;
    // On a slow network messages keep coming, but ever later. They must not pass for live.
    const delay = performance.now() / 1000 - message.time;
    this.#leastDelay = Math.min(delay, this.#leastDelay + CLOCK_DRIFT_S);
    if (delay > this.#leastDelay + LATE_S) return this.#reconnect();
    [this.overview, this.#overviewAt] = [message, performance.now()];
    this.everHeard = true;
    const streams = new Set(message.tiles.map((tile) => tile.stream));
    for (const [stream, feed] of this.feeds)
      if (!streams.has(stream) && feed.silentS > 1) this.feeds.delete(stream);
    for (const tile of message.tiles) if (tile.stream) this.#feed(tile.stream).describe(tile);
    this.dispatchEvent(new Event("tick"));
  }

  #feed(stream) {
    if (!this.feeds.has(stream)) this.feeds.set(stream, new Feed());
    return this.feeds.get(stream);
  }

  #tick() {
    if (this.#socket && performance.now() - this.#heardAt > DEAD_MS) this.#reconnect();
    if (performance.now() - this.#overviewAt > OVERDUE_MS) this.dispatchEvent(new Event("tick"));
  }
}
