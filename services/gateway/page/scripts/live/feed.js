// The recent signal and events of one stream, and a clock that moves smoothly through them.

const KEPT_S = 30;
const KEPT_BEATS = 600;
const BUFFER_S = 0.2;
const STALE_S = 1.2;
const STEERING_PER_S = 1.5;
const JUMP_S = 2;

export class Feed {
  /** By channel, its pieces of trace. */
  traces = new Map();
  events = [];
  /** `{t, rr, label}`, for minutes. */
  beats = [];
  until = 0;
  #speed = 1;
  #burstS = 0;
  #arrivedAt = performance.now();
  #shown = 0;
  #shownAt = 0;

  get silentS() {
    return (performance.now() - this.#arrivedAt) / 1000;
  }

  get stale() {
    return this.silentS > STALE_S + 2 * this.#burstS;
  }

  describe(tile) {
    this.#speed = tile.speed;
    this.#burstS = tile.burst_s;
  }

  add({ until, traces, events }) {
    if (until > this.until) this.#arrivedAt = performance.now();
    this.until = Math.max(until, this.until);
    const oldest = this.until - KEPT_S;
    for (const trace of traces) {
      const pieces = this.traces.get(trace.channel) ?? [];
      const from = pieces.findIndex((each) => endOf(each) > oldest);
      const to = pieces.findLastIndex((each) => each.start < trace.start) + 1;
      this.traces.set(trace.channel, [...(from < 0 ? [] : pieces.slice(from, to)), trace]);
    }
    if (events.length) this.events = [...this.events.filter((event) => event.decided > oldest), ...events];
    for (const event of events) this.#note(event);
  }

  /** A new connection sends the recent past again. */
  forgetSignal() {
    this.traces = new Map();
    this.events = [];
  }

  /** The signal's time to draw up to. It trails the newest sample a little, so that it need not stop. */
  now() {
    const elapsed = (performance.now() - this.#shownAt) / 1000;
    const target = this.until + this.#speed * (this.silentS - BUFFER_S) - this.#burstS;
    const moved = this.#shown + this.#speed * elapsed;
    const jumps = !this.#speed || Math.abs(target - moved) > JUMP_S * Math.max(1, this.#speed);
    const steered = moved + (target - moved) * Math.min(1, STEERING_PER_S * elapsed);
    this.#shown = Math.min(this.until, jumps ? target : Math.max(this.#shown, steered));
    this.#shownAt = performance.now();
    return this.#shown;
  }

  #note(event) {
    if (event.type === "beat" && event.t > (this.beats.at(-1)?.t ?? -1)) {
      this.beats = [...this.beats.slice(-KEPT_BEATS), { t: event.t, rr: event.rr }];
    } else if (event.type === "beat_class") {
      const beat = this.beats.findLast(({ t }) => t === event.t);
      if (beat) beat.label = event.label;
    }
  }
}

function endOf(trace) {
  return trace.start + trace.step * trace.low.length;
}
