// The review of one recording. Its address may name a second to begin at.

import { get } from "../api.js";
import { html } from "../dom.js";
import { legend } from "../draw/marks.js";
import { date } from "../format.js";
import { icon } from "../icons.js";
import { actions } from "./actions.js";
import { episodeList } from "./episodes.js";
import { summaryOf } from "./list.js";
import { noteList } from "./notes.js";
import { Strip } from "./strip.js";
import { Timeline } from "./timeline.js";
import { listening, navigation } from "./transport.js";
import { Viewport } from "./viewport.js";

const TREND_POINTS = 1000;
const SPAN_S = { phone: 4, desktop: 10, intervals: 60 };

export class ReviewView {
  element = html("div.stack", {}, html("p.card.empty", {}, "Loading…"));

  constructor(app, name, moment) {
    this.app = app;
    this.#load(name, Number(moment)).catch((error) => (this.element.firstChild.textContent = error.message));
  }

  async #load(name, moment) {
    const details = await get(`recordings/${name}`);
    // Anybody can write a link, so further requests go by the name that the gateway gave.
    this.path = `recordings/${encodeURIComponent(details.recording.name)}`;
    const trend = await get(`${this.path}/trend`, { columns: TREND_POINTS });
    const entry = details.recording;
    const span = SPAN_S[!entry.signal.channels.length ? "intervals" : innerWidth < 760 ? "phone" : "desktop"];
    const viewport = new Viewport(entry, span);
    this.element.replaceChildren(this.#heading(entry, viewport), ...this.#body(details, trend, viewport));
    viewport.zoomTo(span, 0);
    if (Number.isFinite(moment)) viewport.point(moment);
  }

  #heading(entry, viewport) {
    const about = [date(entry.began), summaryOf(entry), `${entry.beats.toLocaleString()} beats`];
    if (!entry.sealed) about.push("still recording");
    return html(
      "div.row",
      {},
      html("a.button", { href: "#/history", "aria-label": "All recordings" }, icon("earlier")),
      html("div.title", {}, html("h1", {}, entry.subject), html("p.soft", {}, about.join(" · "))),
      actions(this.path, entry, viewport, this.app.session),
    );
  }

  #body(details, trend, viewport) {
    const { session, vocabulary, signal } = this.app;
    const timeline = new Timeline(trend, details.episodes, viewport);
    const strip = new Strip(this.path, details, viewport, vocabulary.episodes);
    const redraw = () => [timeline, strip].forEach((part) => part.update());
    addEventListener("themechange", redraw, { signal });
    const jump = (t) => {
      viewport.point(t);
      strip.element.scrollIntoView({ block: "center" });
    };
    const transport = html(
      "div.row",
      {},
      navigation(viewport),
      listening(this.path, viewport, vocabulary.sounds, signal),
    );
    const notes = noteList(this.path, details, { session, viewport, jump, changed: redraw });
    return [
      html(
        "section.card.viewer",
        { "aria-label": "Signal" },
        timeline.element,
        strip.element,
        transport,
        legend(false),
      ),
      html("div.findings", {}, episodeList(details, vocabulary.episodes, jump), notes),
    ];
  }
}
