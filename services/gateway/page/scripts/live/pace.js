// When the live view draws. Drawing must leave the machine time to find the beats.

const LATE_FRAME_MS = 40;
const LONGEST_REST_MS = 500;
const REDUCED_REST_MS = 1000;
const JITTER = 0.2;
const LEAST_SPARE_CORES = 1;
// With fewer sources the stages need so little that they get it on a busy machine too.
const MANY_SOURCES = 8;
const prefersReducedMotion = matchMedia("(prefers-reduced-motion: reduce)");
const isOnServer = ["localhost", "127.0.0.1", "[::1]"].includes(location.hostname);

export class Pace {
  #rest = 0;
  #heard = null;
  #hasNews = false;

  /** Until `signal` aborts, calls `update` on news, and `draw` with the time and the rest between frames. */
  constructor(live, signal, { update, draw }) {
    Object.assign(this, { signal, update, draw });
    live.watch(() => this.#takeNews(live.overview), signal);
    this.#askForFrame();
  }

  #askForFrame() {
    const asked = performance.now();
    requestAnimationFrame((time) => {
      if (this.signal.aborted) return;
      this.#adjust(time - asked > LATE_FRAME_MS ? 1.3 : 0.997);
      const rest = prefersReducedMotion.matches ? REDUCED_REST_MS : this.#rest;
      // Even a frame in which nothing is drawn has its cost, so none is asked for while resting.
      setTimeout(() => this.#askForFrame(), rest * (1 - JITTER * Math.random()));
      if (this.#hasNews) this.update();
      this.#hasNews = false;
      this.draw(time, rest);
    });
  }

  /** All pages get the news at one instant. Where time is short, each waits for its own next frame. */
  #takeNews(overview) {
    this.#hasNews = this.#rest > LATE_FRAME_MS && !prefersReducedMotion.matches && !document.hidden;
    if (!this.#hasNews) this.update();
    if (overview === this.#heard) return;
    this.#heard = overview;
    const spare = isOnServer && overview.tiles.length >= MANY_SOURCES ? overview.spare_cores : null;
    this.#adjust(spare == null ? 0.8 : Math.min(Math.max((LEAST_SPARE_CORES / spare) ** 2, 0.5), 2));
  }

  #adjust(factor) {
    this.#rest = Math.min(factor * this.#rest + (factor > 1 ? 10 : 0), LONGEST_REST_MS);
  }
}
