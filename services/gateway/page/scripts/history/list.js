// History: the recordings, newest first.

import { get } from "../api.js";
import { fillInPages, html, options } from "../dom.js";
import { capital, date, duration, episodeTone, signalKinds } from "../format.js";
import { icon } from "../icons.js";
import { upload } from "./upload.js";

export function summaryOf(entry) {
  const rate = entry.mean_hr_bpm ? [`${Math.round(entry.mean_hr_bpm)} bpm`] : [];
  const remarks = entry.corrections ? ["corrected"] : [];
  if (entry.continues) remarks.push(`continues ${entry.continues}`);
  return capital([signalKinds(entry.signal), duration(entry.end - entry.start), ...rate, ...remarks].join(" · "));
}

/** The subject, and the sensor too if the subject has several among the `entries`. */
export function titleOf({ subject, sensor }, entries) {
  const hasSeveral = sensor && entries.some((other) => other.subject === subject && other.sensor !== sensor);
  return hasSeveral ? `${subject} (${sensor})` : subject;
}

export class HistoryView {
  #subject = html("select", { "aria-label": "Subject", onchange: () => this.#fill() });
  #list = html("ul.card.recordings", { "aria-label": "Recordings", hidden: true });
  #empty = html("p.card.empty", {}, "Loading…");
  #entries = [];

  constructor({ session, vocabulary }) {
    this.names = vocabulary.episodes;
    const add =
      session.operates && html("button.main", { onclick: () => upload(session) }, icon("upload"), "Upload");
    const heading = html("div.row", {}, html("h1.grow", {}, "History"), this.#subject, add);
    this.element = html("div.stack", {}, heading, this.#list, this.#empty);
    if (session.manages) this.#showDamaged().catch(() => {});
    this.#load().catch((error) => (this.#empty.textContent = error.message));
  }

  async #load() {
    this.#entries = await get("recordings");
    const subjects = [...new Set(this.#entries.map((entry) => entry.subject))].sort((a, b) =>
      a.localeCompare(b),
    );
    this.#subject.append(...options([["", "All subjects"], ...subjects.map((name) => [name, name])]));
    this.#empty.textContent = "No recordings yet.";
    this.#empty.hidden = this.#entries.length > 0;
    this.#list.hidden = this.#subject.hidden = !this.#entries.length;
    this.#fill();
  }

  async #showDamaged() {
    const names = await get("damaged");
    if (names.length) this.element.append(html("p.card", {}, `Damaged, and cannot be opened: ${names.join(", ")}`));
  }

  #fill() {
    const chosen = this.#entries.filter((entry) => ["", entry.subject].includes(this.#subject.value));
    fillInPages(this.#list, chosen, (entry) => this.#link(entry));
  }

  #link(entry) {
    const chips = Object.entries(entry.episodes).map(([label, count]) =>
      html(
        "span.chip",
        { "data-tone": episodeTone(label) },
        this.names[label] ?? label,
        count > 1 && ` × ${count}`,
      ),
    );
    return html(
      "a",
      { href: `#/history/${encodeURIComponent(entry.name)}` },
      html("strong", {}, titleOf(entry, this.#entries)),
      html("span.soft", {}, date(entry.began)),
      html("span", {}, summaryOf(entry)),
      html(
        "span.row",
        {},
        !entry.sealed && html("span.chip.lamp", { "data-tone": "bad" }, "Recording"),
        chips,
      ),
    );
  }
}
