// The small numbers beside the rate.

import { html, Keyed, setText } from "../dom.js";
import { capital, NOTHING, whole } from "../format.js";

const RECENT_S = 8;

function median(values) {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

/** The median over the last beats, and only if most of them have it: single beats jitter. */
function recent(feed, type, read) {
  const events = (feed?.events ?? []).filter(
    (event) => event.type === type && event.t > feed.until - RECENT_S,
  );
  const values = events.map(read).filter((value) => value != null);
  return 2 * values.length > events.length ? median(values) : null;
}

/** Each as [name, value, unit]. */
function measuresOf(tile, { feed, vitals }) {
  const kinds = tile.signal?.channels.map((channel) => channel.kind) ?? [];
  const beating = vitals?.bpm ? feed : null;
  const ms = (name, value) => [name, whole(value), "ms"];
  const wave = (name, field) =>
    ms(
      name,
      recent(beating, "waves", (event) => event[field]),
    );
  return [
    ms(
      "RR",
      recent(beating, "beat", (beat) => beat.rr && 1000 * beat.rr),
    ),
    ms("RMSSD", vitals?.hrv?.rmssd_ms),
    ms("SDNN", vitals?.hrv?.sdnn_ms),
    ...(kinds.includes("ecg") ? [wave("PR", "pr_ms"), wave("QRS", "qrs_ms"), wave("QTc", "qtc_ms")] : []),
    ...(kinds.includes("pcg") ? [["Sounds", capital(vitals?.verdict?.label ?? NOTHING), ""]] : []),
    ...(vitals?.battery != null ? [["Battery", whole(vitals.battery), "%"]] : []),
  ];
}

function measure([name, , unit]) {
  const number = html("span");
  const element = html("div", {}, html("dt", {}, name), html("dd", {}, number, html("small", {}, unit)));
  return { element, update: ([, value]) => setText(number, value) };
}

export class Measures {
  element = html("dl.measures");
  #list = new Keyed(this.element, ([name]) => name, measure);

  update(tile, condition) {
    this.#list.update(measuresOf(tile, condition));
  }
}
