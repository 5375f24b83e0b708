// One subject among several.

import { html, setAttribute, setText } from "../dom.js";
import { conditionOf } from "./condition.js";
import { Screen } from "./screen.js";

export class Tile {
  screen = new Screen(true);
  #subject = html("h2");
  #rhythm = html("p.rhythm");
  #rate = html("span");

  constructor(live, href) {
    this.live = live;
    const words = html("div.grow", {}, this.#subject, this.#rhythm);
    const heading = html(
      "div.row.heading",
      {},
      words,
      html("p.rate", {}, this.#rate, html("small", {}, "bpm")),
    );
    this.element = html("a.card.tile", { href }, heading, this.screen.element);
  }

  update(tile) {
    const condition = conditionOf(tile, this.live);
    setText(this.#subject, tile.subject);
    setText(this.#rhythm, condition.rhythm);
    setText(this.#rate, condition.rate);
    setAttribute(this.element, "data-tone", condition.tone);
    this.screen.update(tile, condition);
  }
}
