// The review of one recording. Its address may name a second to begin at.

import { get } from "../api.js";
import { html } from "../dom.js";
import { legend } from "../draw/marks.js";
import { date } from "../format.js";
import { icon } from "../icons.js";
import { actions } from "./actions.js";
import { correctionList } from "./corrections.js";
import { Editor } from "./editor.js";
import { episodeList } from "./episodes.js";
import { HrvPanel } from "./hrv.js";
import { summaryOf, titleOf } from "./list.js";
import { noteList } from "./notes.js";
import { Strip } from "./strip.js";
import { Timeline } from "./timeline.js";
import { toolbar } from "./tools.js";
import { listening, navigation } from "./transport.js";
import { verdictCard } from "./verdict.js";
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
    const title = titleOf(entry, entry.sensor ? await get("recordings", { subject: entry.subject }) : []);
    const span = SPAN_S[!entry.signal.channels.length ? "intervals" : innerWidth < 760 ? "phone" : "desktop"];
    const viewport = new Viewport(entry, span);
    this.element.replaceChildren(this.#heading(title, entry, viewport), ...this.#body(details, trend, viewport));
    viewport.zoomTo(span, 0);
    this.element.querySelector(".strip").focus({ preventScroll: true });
    if (Number.isFinite(moment)) viewport.point(moment);
  }

  #heading(title, entry, viewport) {
    const about = [date(entry.began), summaryOf(entry), `${entry.beats.toLocaleString()} beats found`];
    if (!entry.sealed) about.push("still recording");
    return html(
      "div.row",
      {},
      html("a.button", { href: "#/history", "aria-label": "All recordings" }, icon("earlier")),
      html("div.title", {}, html("h1", {}, title), html("p.soft", {}, about.join(" · "))),
      actions(this.path, entry, viewport, this.app.session),
    );
  }

  #body(details, trend, viewport) {
    const { session, vocabulary, signal } = this.app;
    const timeline = new Timeline(trend, details, viewport, vocabulary.episodes);
    const hrv = new HrvPanel(this.path);
    const strip = new Strip(this.path, details, viewport, vocabulary.episodes);
    const redraw = () => [timeline, strip].forEach((part) => part.update());
    addEventListener("themechange", () => (redraw(), hrv.draw()), { signal });
    const jump = (t) => {
      viewport.point(t);
      strip.element.scrollIntoView({ block: "center" });
    };
    const reload = async () => {
      Object.assign(details, await get(this.path));
      for (const part of [timeline, episodes, corrections, hrv]) part.update();
      // The lists were rebuilt, perhaps around the focus, and the keys must go on working.
      if (!this.element.contains(document.activeElement)) strip.element.focus({ preventScroll: true });
      await strip.reload();
    };
    const editor = new Editor(this.path, details, viewport, strip, reload);
    strip.onPick = (t, reach) => editor.run(() => editor.pick(t, reach));
    const undo = session.operates && ((id) => editor.run(() => editor.undo(id)));
    const reject = session.operates && ((episode) => editor.run(() => editor.reject(episode)));
    const episodes = episodeList(details, vocabulary.episodes, { jump, reject });
    const corrections = correctionList(details, vocabulary.episodes, { jump, undo });
    const notes = noteList(this.path, details, { session, viewport, jump, changed: redraw });
    const hasSounds = details.recording.signal.channels.some(({ kind }) => kind === "pcg");
    const player = listening(this.path, viewport, vocabulary.sounds, hasSounds, signal);
    const measure = () => hrv.measure(viewport.selection);
    const viewer = [
      timeline.element,
      strip.element,
      html("div.row", {}, navigation(viewport), player),
      toolbar(editor, this.element, { operates: session.operates, measure }),
      legend(false),
    ];
    const cards = [hasSounds && verdictCard(details.verdict), hrv.element, episodes.element, corrections.element, notes];
    return [html("section.card.viewer", { "aria-label": "Signal" }, viewer), html("div.findings", {}, cards)];
  }
}
