// Control: the live view, with the controls beside it so that every change can be seen.

import { html, Keyed } from "../dom.js";
import { action } from "../feedback.js";
import { capital } from "../format.js";
import { icon } from "../icons.js";
import { LiveView } from "../live/view.js";
import { acquisition } from "./acquisition.js";
import { settingGroup } from "./settings.js";
import { addSource, removeSubject } from "./sources.js";

const EVERYONE = "";
const MAIN_SOUND = ["design", "volume"];

export class ControlView {
  #whom = html("select", { "aria-label": "Applies to", onchange: () => this.#choose() });
  #subjects = new Keyed(
    this.#whom,
    (name) => name,
    (name) => ({ element: html("option", { value: name }, name || "All subjects") }),
  );
  #remove = html("button", { onclick: () => removeSubject(this.#onlySubject()) }, icon("remove"), "Remove");
  #cards = [];

  constructor(app, source) {
    this.app = app;
    this.monitor = new LiveView(app, source, "control");
    const add =
      app.session.manages && html("button.grow", { onclick: action(addSource) }, icon("add"), "Add a source");
    const whom = html("label.field", {}, html("h2", {}, "Applies to"), this.#whom);
    const panel = html(
      "aside.stack",
      { "aria-label": "Controls" },
      html("section.card.stack", {}, whom, html("div.row", {}, add, this.#remove)),
      this.#card("Acquisition", [acquisition(this.#scope)]),
      this.#card("Sound", this.#soundGroups()),
      this.#card("Analysis", this.#stageGroups()),
    );
    this.element = html("div.steered", {}, this.monitor.element, panel);
    app.live.watch(() => this.#update(), app.signal);
  }

  /** Choosing a tile also makes it the one that the controls apply to. */
  follow(source) {
    this.monitor.follow(source);
    if (source) this.#whom.value = this.monitor.chosen?.subject ?? EVERYONE;
    this.#update();
  }

  #scope = () => {
    const subject = this.#whom.value || undefined;
    return {
      subject,
      tiles: this.app.live.overview.tiles.filter((tile) => !subject || tile.subject === subject),
    };
  };

  #onlySubject() {
    const subjects = new Set(this.#scope().tiles.map((tile) => tile.subject));
    return subjects.size === 1 ? [...subjects][0] : null;
  }

  #choose() {
    const { subject, tiles } = this.#scope();
    if (subject) this.monitor.follow(tiles[0]?.source);
    this.#update();
  }

  #card(title, parts) {
    const element = html(
      "section.card.stack",
      {},
      html("h2", {}, title),
      parts.map((part) => part.element),
    );
    this.#cards.push({ element, parts });
    return element;
  }

  #soundGroups() {
    const { vocabulary, session } = this.app;
    const keys = Object.keys(vocabulary.settings.sound).filter((key) => session.manages || key !== "solo");
    return [
      settingGroup(vocabulary, "sound", MAIN_SOUND, this.#scope),
      settingGroup(
        vocabulary,
        "sound",
        keys.filter((key) => !MAIN_SOUND.includes(key)),
        this.#scope,
        "Parameters",
      ),
    ];
  }

  #stageGroups() {
    const { vocabulary } = this.app;
    const others = Object.keys(vocabulary.settings).filter((name) => name !== "sound" && name !== "detector");
    return ["detector", ...others].map((stage) => {
      const keys = new Set(["algorithm", ...Object.keys(vocabulary.settings[stage])]);
      return settingGroup(vocabulary, stage, [...keys], this.#scope, stage !== "detector" && capital(stage));
    });
  }

  #update() {
    const subjects = new Set(this.app.live.overview.tiles.map((tile) => tile.subject));
    this.#subjects.update(this.app.session.manages ? [EVERYONE, ...subjects] : [...subjects]);
    this.#remove.disabled = !this.#onlySubject();
    for (const { element, parts } of this.#cards) {
      parts.forEach((part) => part.update());
      element.hidden = !subjects.size || parts.every((part) => part.element.hidden);
    }
  }
}
