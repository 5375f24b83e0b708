// What is written on the paper: beats and their classes, waves, heart sounds, the forecast, markers.

import { html } from "../dom.js";

export const CLASS_TONES = { N: "soft", S: "warn", V: "bad", F: "violet", Q: "accent" };
export const CLASS_NAMES = {
  N: "normal",
  S: "supraventricular",
  V: "ventricular",
  F: "fusion",
  Q: "paced or unknown",
};
const WAVES = [
  ["P", "p_on", "p_off", "violet"],
  ["QRS", "qrs_on", "qrs_off", "accent"],
  ["ST-T", "qrs_off", "t_off", "good"],
];
const LABELS_FROM_PX_PER_S = 20;
const WAVES_FROM_PX_PER_S = 50;
const OVERDUE_S = 1;
const LONGEST_FLAG = 40;

function inView({ events, start, end, now = end }, type) {
  return events.filter(
    (event) => event.type === type && event.t <= now && (event.end ?? event.t) >= start - 2,
  );
}

/** What lies under the trace. */
export function drawShades(pen, sheet) {
  const { x, lanes, small } = sheet;
  for (const { t, end } of inView(sheet, "gap"))
    pen.box(x(t), 0, Math.max(1, x(end) - x(t)), pen.height, "soft", 0.18);
  const lane = lanes.find(({ kind }) => kind === "pcg");
  if (lane && sheet.perSecond >= WAVES_FROM_PX_PER_S) {
    for (const { t, end, label } of inView(sheet, "heart_sound")) {
      const tone = label === "S1" ? "accent" : "violet";
      pen.box(x(t), lane.top, x(end) - x(t), lane.height, tone, 0.13);
      const style = { align: "center", backing: "paper" };
      if (!small) pen.text(label, x((t + end) / 2), lane.top + lane.height - 0.6 * pen.rem, tone, style);
    }
  }
  if (!small && sheet.now !== undefined) drawForecast(pen, sheet);
}

/** What lies over it. */
export function drawMarks(pen, sheet) {
  drawBeats(pen, sheet);
  if (sheet.small) return;
  if (sheet.perSecond >= WAVES_FROM_PX_PER_S) drawWaves(pen, sheet);
  drawInLane(pen, sheet, "ppg", inView(sheet, "pulse"), "bad");
  const breaths = inView(sheet, "breath").filter(({ estimated }) => !estimated);
  drawInLane(pen, sheet, "resp", breaths, "accent");
  for (const { t, text } of inView(sheet, "marker")) drawFlag(pen, sheet, t, text);
  for (const { t, service, changes, error } of inView(sheet, "swap")) {
    if (!error) drawFlag(pen, sheet, t, `${service}: ${Object.values(changes).join(", ") || "none"}`);
  }
}

/** A dot for each event, at the foot of the first lane of a kind. */
function drawInLane(pen, { x, lanes }, kind, events, tone) {
  const lane = lanes.find((each) => each.kind === kind);
  for (const { t } of lane ? events : []) pen.dot(x(t), lane.top + lane.height - 3, 2.5, tone);
}

function drawBeats(pen, sheet) {
  const { x, small, perSecond } = sheet;
  const classes = new Map(inView(sheet, "beat_class").map(({ t, label }) => [t, label]));
  const y = (small ? 0.65 : 0.9) * pen.rem;
  for (const { t, rr, sensor } of inView(sheet, "beat")) {
    const label = sensor ? null : classes.get(t);
    const unusual = label && label !== "N";
    if (perSecond < LABELS_FROM_PX_PER_S) {
      if (unusual) pen.dot(x(t), y, 2.5, CLASS_TONES[label]);
    } else if (unusual) {
      pen.text(label, x(t), y, "on-colour", { align: "center", bold: true, backing: CLASS_TONES[label] });
    } else if (label && !small) {
      pen.text(label, x(t), y, "text", { align: "center", bold: true });
    } else if (sensor && !small && sheet.lanes[0].kind === "ecg") {
      pen.text("pulse", x(t), y, "bad", { align: "center", size: 0.7 });
    } else if (!small) {
      pen.dot(x(t), y, 2.5, "soft");
    }
    if (!small && rr * perSecond > 3.5 * pen.rem) {
      pen.text(String(Math.round(1000 * rr)), x(t - rr / 2), y, "soft", { align: "center", size: 0.7 });
    }
  }
}

function drawWaves(pen, sheet) {
  const y = sheet.bottom + (sheet.now === undefined ? -0.3 : 0.5) * pen.rem;
  for (const waves of inView(sheet, "waves")) {
    for (const [, on, off, tone] of WAVES) {
      if (waves[on] == null || waves[off] == null) continue;
      pen.box(sheet.x(waves[on]), y, sheet.x(waves[off]) - sheet.x(waves[on]) - 1, 0.3 * pen.rem, tone, 0.85);
    }
  }
}

function drawForecast(pen, sheet) {
  const forecast = inView(sheet, "forecast").at(-1);
  if (!forecast || sheet.now > forecast.next + OVERDUE_S) return;
  const [x, spread] = [sheet.x(forecast.next), 2 * (forecast.sd ?? 0) * sheet.perSecond];
  pen.box(x - spread, 1.7 * pen.rem, 2 * spread, pen.height, "accent", 0.12);
  pen.upright(x, 1.7 * pen.rem, pen.height, "accent", { dash: [4, 4], width: 1.5 });
  pen.text("next", x, 0.9 * pen.rem, "accent", { align: "center" });
}

function drawFlag(pen, { x, bottom }, t, text) {
  const short = text.length > LONGEST_FLAG ? `${text.slice(0, LONGEST_FLAG)}…` : text;
  pen.upright(x(t), 1.7 * pen.rem, bottom, "accent");
  pen.text(short, x(t) + 4, bottom - 1.2 * pen.rem, "on-colour", { backing: "accent" });
}

export function legend(live) {
  const entry = (sign, tone, words) => html("span", {}, html("b", { "data-tone": tone }, sign), words);
  return html(
    "p.row.legend",
    {},
    Object.entries(CLASS_NAMES).map(([label, words]) => entry(label, CLASS_TONES[label], words)),
    WAVES.map(([name, , , tone]) => entry("▬", tone, name)),
    live && entry("┆", "accent", "expected beat"),
  );
}
