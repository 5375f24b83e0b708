// Live: the monitor of one subject, and a tile for each. The wall has the tiles alone.

import { html, Keyed, setAttribute } from "../dom.js";
import { icon } from "../icons.js";
import { Monitor } from "./monitor.js";
import { Pace } from "./pace.js";
import { bySubject } from "./subjects.js";
import { Tile } from "./tile.js";

const WALL = "wall";
const TILE_FRAME_MS = 30;
const SLOW_FRAME_MS = 750;

export class LiveView {
  #toWall = html(
    "a.button",
    { href: `#/live/${WALL}`, "aria-label": "Wall" },
    icon("wall"),
    html("span.roomy", {}, "Wall"),
  );
  #empty = html("p.card.empty");
  #wallTitle = html("h1.unseen", {}, "All subjects");
  #tilesDrawnAt = 0;

  /** `base` is the view that the tiles link to. */
  constructor({ live, session, signal }, source, base = "live") {
    Object.assign(this, { live, session, signal, source });
    this.monitor = new Monitor(live, this.#toWall);
    const grid = html("div.tiles");
    this.tiles = new Keyed(
      grid,
      (tile) => tile.source,
      (tile) => new Tile(live, `#/${base}/${tile.source}`),
    );
    this.element = html("div.stack", {}, this.#empty, this.#wallTitle, this.monitor.element, grid);
    new Pace(live, signal, { update: () => this.#update(), draw: (time, rest) => this.#draw(time, rest) });
  }

  get chosen() {
    const tiles = bySubject(this.live.overview.tiles);
    return tiles.find((tile) => tile.sources.includes(this.source)) ?? tiles[0];
  }

  follow(source) {
    this.source = source;
    this.#update();
    scrollTo(0, 0);
  }

  #update() {
    const tiles = bySubject(this.live.overview.tiles);
    const wall = this.source === WALL && tiles.length > 1;
    this.element.classList.toggle("wall", wall);
    this.element.style.setProperty("--columns", Math.ceil(Math.sqrt(tiles.length)));
    this.element.classList.toggle("alone", tiles.length < 2);
    this.#empty.hidden = tiles.length > 0;
    this.#empty.textContent = this.#whyEmpty();
    this.#wallTitle.hidden = !wall;
    this.#toWall.hidden = this.tiles.parent.hidden = tiles.length < 2;
    this.monitor.element.hidden = wall || !tiles.length;
    const { chosen } = this;
    if (!this.monitor.element.hidden) this.monitor.update(chosen);
    this.tiles.update(tiles.length > 1 ? tiles : []);
    for (const [source, tile] of this.tiles.parts) {
      setAttribute(tile.element, "aria-current", !wall && source === chosen.source);
    }
  }

  #whyEmpty() {
    if (!this.live.everHeard) return "Connecting…";
    return this.session.manages
      ? "No source is running. Add one under Control."
      : "None of your subjects is running.";
  }

  #draw(time, rest) {
    this.monitor.draw(time);
    if (time - this.#tilesDrawnAt < Math.min(TILE_FRAME_MS + 2 * rest, SLOW_FRAME_MS)) return;
    this.#tilesDrawnAt = time;
    this.tiles.parts.forEach((tile) => tile.screen.draw());
  }
}
