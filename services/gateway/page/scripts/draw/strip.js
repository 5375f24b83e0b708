// Signals on ECG paper, whose squares are 0.2 s wide. Live and History share it.

import { drawMarks, drawShades } from "./marks.js";
import { Polyline } from "./polyline.js";
import { Gain, multiples } from "./scales.js";

const SQUARE_S = 0.2;
const SMALLEST_SQUARE_PX = 9;
const SMALLEST_FINE_PX = 3.5;
const BIN_PX = 0.6;
const LANES_SQUARES = 8;

export function lanesOf(signal, channels) {
  return channels.map((index) => ({
    index,
    ...signal.channels[index],
    gain: new Gain(signal.channels[index]),
  }));
}

/**
 * Draws the seconds from `start` to `end`, and returns the function that places a time. `traces` maps a
 * channel to its pieces. A live strip has a `now`, where the pen is; a `small` one has hardly any marks.
 */
export function drawStrip(pen, strip) {
  const { start, end, small, lanes } = strip;
  const perSecond = pen.width / (end - start);
  const square = SQUARE_S * perSecond >= SMALLEST_SQUARE_PX ? SQUARE_S * perSecond : null;
  const [top, bottom] = small ? [0.5 * pen.rem, pen.height] : [1.7 * pen.rem, pen.height - 1.5 * pen.rem];
  const height = (bottom - top) / Math.max(1, lanes.length);
  const placed = lanes.map((lane, i) => ({ ...lane, top: top + i * height, height }));
  const sheet = { ...strip, lanes: placed, perSecond, square, bottom, x: (t) => (t - start) * perSecond };
  if (square) drawPaper(pen, sheet);
  drawShades(pen, sheet);
  for (const lane of placed) drawLane(pen, sheet, lane);
  drawMarks(pen, sheet);
  return sheet.x;
}

function drawPaper(pen, { start, end, square, x }) {
  const rule = (parts, colour) => {
    for (const t of multiples(SQUARE_S / parts, start, end)) pen.box(x(t) - 0.5, 0, 1, pen.height, colour);
    for (const y of multiples(square / parts, 0, pen.height)) pen.box(0, Math.round(y), pen.width, 1, colour);
  };
  if (square / 5 >= SMALLEST_FINE_PX) rule(5, "grid");
  rule(1, "grid-bold");
}

function drawLane(pen, sheet, lane) {
  const bins = binned(sheet.traces.get(lane.index) ?? [], sheet);
  const known = bins.filter(Boolean);
  const square = sheet.square ?? lane.height / LANES_SQUARES;
  if (known.length) {
    const low = known.reduce((least, bin) => Math.min(least, bin.low), Infinity);
    const high = known.reduce((most, bin) => Math.max(most, bin.high), -Infinity);
    lane.gain.fit(low, high, lane.height / square, sheet.now !== undefined);
    const y = (value) =>
      lane.top + lane.height / 2 - ((value - lane.gain.centre) / lane.gain.perSquare) * square;
    const colour = { ecg: "trace", pcg: "trace-sound", ppg: "bad", resp: "accent" }[lane.kind] ?? "violet";
    const width = lane.kind === "pcg" || !sheet.square ? 1 : pen.rem / (sheet.small ? 11 : 9);
    const stroke = () => pen.stroke((path) => trace(path, bins, sheet.x, y), colour, { width });
    if (lane.gain.fixed) pen.within(lane.top, lane.top + lane.height, stroke);
    else stroke();
    if (sheet.now !== undefined && bins.at(-1))
      pen.dot(sheet.x(bins.at(-1).t), y(bins.at(-1).high), 2 * width, colour);
  }
  if (sheet.small) return;
  const scaled = sheet.square && lane.unit && lane.gain.perSquare;
  const scale = scaled ? `  ·  a square is ${SQUARE_S} s × ${lane.gain.perSquare} ${lane.unit}` : "";
  pen.text(lane.name + scale, 0.7 * pen.rem, lane.top + 0.7 * pen.rem, "soft", { backing: "paper" });
}

/**
 * The extremes in each bin of under a pixel, with null for a hole. Bins are fixed in time, not on the
 * screen, so a peak keeps its shape as the paper moves.
 */
function binned(pieces, { start, end, now = end, perSecond }) {
  const [bins, width] = [[], BIN_PX / perSecond];
  let before = -Infinity;
  for (const { start: begins, step, low, high = low } of pieces) {
    const last = Math.min(low.length - 1, Math.floor((now - begins) / step));
    for (let i = Math.max(0, Math.floor((start - begins) / step)); i <= last; i++) {
      if (low[i] === null) continue;
      const t = begins + i * step;
      if (t - before > 1.5 * step) bins.push(null);
      const [number, bin] = [Math.floor(t / width), bins.at(-1)];
      if (bin?.number === number)
        [bin.low, bin.high] = [Math.min(bin.low, low[i]), Math.max(bin.high, high[i])];
      else bins.push({ number, t, low: low[i], high: high[i] });
      before = t;
    }
  }
  return bins;
}

function trace(path, bins, x, y) {
  const line = new Polyline(path);
  let last = -Infinity;
  for (const bin of bins) {
    if (!bin) {
      line.end();
      continue;
    }
    const rising = last < (bin.low + bin.high) / 2;
    const [first, second] = rising ? [bin.low, bin.high] : [bin.high, bin.low];
    line.add(x(bin.t), y(first));
    if (second !== first) line.add(x(bin.t) + BIN_PX / 100, y(second));
    last = second;
  }
  line.end();
}
