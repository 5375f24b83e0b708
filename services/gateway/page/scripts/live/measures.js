// The small numbers beside the rate.

import { html, Keyed, setText } from "../dom.js";
import { capital, NOTHING, whole } from "../format.js";

const RECENT_S = 8;
const BREATH_S = 25;
const WITHOUT_PR = ["af", "flutter", "av_block_3", "paced"];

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

/** A belt's latest breath, or else the ECG's estimate, which is marked so. */
function breathing(feed) {
  const breaths = (feed?.events ?? []).filter(({ type, t }) => type === "breath" && t > feed.until - BREATH_S);
  return breaths.findLast((breath) => !breath.estimated) ?? breaths.at(-1);
}

/** Each as [name, value, unit]. */
function measuresOf(tile, { feed, vitals }) {
  const kindsOf = ({ signal }) => signal?.channels.map((channel) => channel.kind) ?? [];
  const [own, kinds] = [kindsOf(tile), [tile, ...tile.others].flatMap(kindsOf)];
  const isPulse = own.includes("ppg") && !own.includes("ecg") && !own.includes("pcg");
  const hasBelt = kinds.includes("resp");
  const last = vitals && breathing(feed);
  const breath = last?.estimated && (hasBelt || !vitals.bpm) ? null : last;
  const verdict = [tile, ...tile.others].map((each) => each.vitals?.verdict).find(Boolean);
  const beating = vitals?.bpm ? feed : null;
  const standsIn = feed?.events.findLast(({ type }) => type === "beat")?.sensor;
  const hasPr = !vitals?.episodes.some((label) => WITHOUT_PR.includes(label));
  const pr = () => (hasPr ? wave("PR", "pr_ms") : ms("PR", null));
  const ms = (name, value) => [name, whole(value), "ms"];
  const wave = (name, field) =>
    ms(
      name,
      recent(standsIn ? null : beating, "waves", (event) => event[field]),
    );
  return [
    ms(
      isPulse ? "Interval" : "RR",
      recent(beating, "beat", (beat) => beat.rr && 1000 * beat.rr),
    ),
    ms(isPulse ? "PRV RMSSD" : "RMSSD", vitals?.hrv?.rmssd_ms),
    ms(isPulse ? "PRV SDNN" : "SDNN", vitals?.hrv?.sdnn_ms),
    ...(own.includes("ecg") ? [pr(), wave("QRS", "qrs_ms"), wave("QTc", "qtc_ms")] : []),
    ...(kinds.includes("pcg") ? [["Sounds", capital((vitals && verdict?.label) ?? NOTHING), ""]] : []),
    ...(own.includes("ecg") && kinds.includes("ppg")
      ? [ms("Pulse arrival", recent(beating, "pulse_arrival", (wave) => wave.arrival_ms))]
      : []),
    ...(hasBelt || own.includes("ecg")
      ? [[hasBelt ? "Breathing" : "Breathing, estimated", whole(breath?.per_minute), "/min"]]
      : []),
    ...(hasBelt && breath?.rsa_ms != null ? [ms("RSA", breath.rsa_ms)] : []),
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
