// The stretch of a recording that is on the screen. Everything in a review follows it.

const SHORTEST_S = 1;

export class Viewport extends EventTarget {
  /** The moment of interest: what is being heard, or what was jumped to. */
  cursor = null;
  /** The two ends of the calipers, either of which may be unset. */
  edges = [null, null];

  constructor({ start, end }, span) {
    super();
    Object.assign(this, { first: start, last: end, start, span });
  }

  get end() {
    return this.start + this.span;
  }

  get longest() {
    return Math.max(this.last - this.first, 10);
  }

  /** The cursor if it is in sight, and otherwise the left edge. */
  get moment() {
    return this.cursor !== null && this.cursor >= this.start && this.cursor <= this.end
      ? this.cursor
      : this.start;
  }

  moveTo(start) {
    this.start = Math.max(this.first, Math.min(start, this.last - this.span));
    this.dispatchEvent(new Event("change"));
  }

  /** Puts the cursor at `t`, a `share` of the way across. */
  point(t, share = 0.25) {
    this.cursor = Math.max(this.first, Math.min(t, this.last));
    this.moveTo(t - share * this.span);
  }

  /** Puts the cursor at `t`, and scrolls only if that is near an edge. */
  show(t) {
    const share = (t - this.start) / this.span;
    this.point(t, share > 0.03 && share < 0.97 ? share : 0.5);
  }

  /** The stretch between the calipers, once both are set. */
  get selection() {
    const [start, end] = this.edges.toSorted((a, b) => a - b);
    return this.edges.includes(null) || start === end ? null : { start, end };
  }

  select(edges) {
    this.edges = (edges ?? [null, null]).map((t) => t && Math.max(this.first, Math.min(t, this.last)));
    this.dispatchEvent(new Event("change"));
  }

  setEdge(which) {
    this.select(this.edges.with(which, this.moment));
  }

  /** The time that lies a `share` of the way across stays there. */
  zoomTo(span, share = 0.5) {
    const fixed = this.start + share * this.span;
    this.span = Math.max(SHORTEST_S, Math.min(span, this.longest));
    this.moveTo(fixed - share * this.span);
  }

  /** A keydown handler. */
  onKey = (event) => {
    const step = (spans) => () => this.moveTo(this.start + spans * this.span);
    const zoom = (factor) => () => this.zoomTo(this.span * factor);
    const move = {
      ArrowLeft: step(-0.2),
      ArrowRight: step(0.2),
      PageUp: step(-1),
      PageDown: step(1),
      Home: step(-Infinity),
      End: step(Infinity),
      "+": zoom(0.5),
      "=": zoom(0.5),
      "-": zoom(2),
    }[event.key];
    if (!move || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    move();
  };

  watch(update) {
    this.addEventListener("change", update);
  }
}
