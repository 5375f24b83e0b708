// Round numbers for axes, and a lane's gain.

const TIME_STEPS = [0.2, 0.5, 1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 14_400, 43_200, 86_400];
const STANDARD_MV = 0.5;
const FINEST_MV = 0.2;
const FULLEST = 0.9;
const EMPTIEST = 0.25;
const SHRINK_S = 20;
const CENTRE_S = 1.5;

/** The least of 1, 2, 5, 10, 20... that is at least `value`. */
export function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return Number(([1, 2, 5, 10].find((factor) => factor * power >= value) * power).toPrecision(1));
}

export function multiples(step, low, high) {
  const first = Math.ceil(low / step);
  return Array.from(
    { length: Math.max(0, Math.floor(high / step) - first + 1) },
    (_, i) => (first + i) * step,
  );
}

export function timeStep(atLeast) {
  return TIME_STEPS.find((step) => step >= atLeast) ?? roundUp(atLeast / 86_400) * 86_400;
}

/** How much of a channel's unit one square stands for, and what lies at the lane's middle. */
export class Gain {
  perSquare = null;
  centre = 0;
  /** The millivolts to a square that the user has chosen, if any. */
  fixed = null;
  #span = 0;
  #fittedAt = 0;

  constructor(channel) {
    this.millivolts = channel.kind === "ecg" && channel.unit === "mV";
  }

  /** It gives way at once and comes back slowly, so that a heart that has stopped is not blown up to look alive. */
  fit(low, high, squares, gently) {
    const elapsed = gently && this.perSquare ? (performance.now() - this.#fittedAt) / 1000 : Infinity;
    this.#fittedAt = performance.now();
    this.#span = Math.max(high - low, this.#span * Math.exp(-elapsed / SHRINK_S)) || 1;
    this.centre += ((low + high) / 2 - this.centre) * Math.min(1, elapsed / CENTRE_S);
    if (this.fixed) this.perSquare = this.fixed;
    const suits = (perSquare) =>
      this.#span / (perSquare * squares) <= FULLEST && this.#span / (perSquare * squares) >= EMPTIEST;
    if (this.fixed || suits(this.perSquare)) return;
    const fitting = roundUp(this.#span / (FULLEST * squares));
    this.perSquare = !this.millivolts
      ? fitting
      : suits(STANDARD_MV)
        ? STANDARD_MV
        : Math.max(fitting, FINEST_MV);
  }
}
