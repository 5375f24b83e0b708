// A line from left to right that leaves out the points which nobody would miss. Stroking costs by the point.

const TOLERANCE_PX = 0.4;

export class Polyline {
  #drawn = null;
  #held = null;
  /** The slopes from the last drawn point that pass near enough to all the points since. */
  #least = -Infinity;
  #most = Infinity;

  constructor(path) {
    this.path = path;
  }

  /** Each point lies to the right of the one before. */
  add(x, y) {
    if (!this.#drawn) {
      this.#drawn = [x, y];
      return this.path.moveTo(x, y);
    }
    const slope = this.#slopeTo(x, y);
    if (slope < this.#least || slope > this.#most) this.#drawHeld();
    this.#least = Math.max(this.#least, this.#slopeTo(x, y - TOLERANCE_PX));
    this.#most = Math.min(this.#most, this.#slopeTo(x, y + TOLERANCE_PX));
    this.#held = [x, y];
  }

  /** Ends the line. The next point begins another. */
  end() {
    this.#drawHeld();
    this.#drawn = null;
  }

  #slopeTo(x, y) {
    return (y - this.#drawn[1]) / (x - this.#drawn[0]);
  }

  #drawHeld() {
    if (this.#held) this.path.lineTo(...this.#held);
    [this.#drawn, this.#held, this.#least, this.#most] = [this.#held, null, -Infinity, Infinity];
  }
}
