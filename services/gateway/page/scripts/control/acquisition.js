// Starting, stopping, recording, playback speed and markers.

import { command } from "../api.js";
import { html, setAttribute, setText } from "../dom.js";
import { action, toast } from "../feedback.js";
import { clock } from "../format.js";
import { common, Field } from "./field.js";

const SPEEDS = [0.25, 0.5, 1, 2, 5, 10, 30, 60, 0];
const isRunning = (tile) => tile.mode === "playing" || tile.mode === "connecting";

export function acquisition(scope) {
  const order = (name, parameters) => command(name, { ...parameters, subject: scope().subject });
  const any = (test) => scope().tiles.some(test);
  const recorded = () =>
    any(isRunning) &&
    scope()
      .tiles.filter(isRunning)
      .every((tile) => tile.recording);

  const start = html("button.grow", { onclick: action(() => order("start")) }, "Start");
  const stop = html("button.grow", { onclick: action(() => order("stop")) }, "Stop");
  const record = html("button.grow", {
    "data-tone": "bad",
    onclick: action(() => order("record", { on: !recorded() })),
  });
  const labelOf = (speed) => (speed ? `${speed}×` : "flat out");
  const speed = new Field("Playback speed", {}, (speed) => order("speed", { speed }), {
    choices: SPEEDS,
    labelOf,
  });

  const text = html("input.grow", { "aria-label": "Marker", placeholder: "Marker text", maxlength: 1000 });
  const mark = async () => {
    const [{ t }] = await order("mark", { text: text.value.trim() || "marker" });
    text.value = "";
    toast(`Marked at ${clock(t)}.`);
  };
  const marker = html("form.row", { onsubmit: action(mark) }, text, html("button", {}, "Mark"));

  const update = () => {
    start.disabled = !any((tile) => tile.mode === "stopped");
    stop.disabled = record.disabled = !any(isRunning);
    setText(record, recorded() ? "Recording" : "Record");
    setAttribute(record, "aria-pressed", String(recorded()));
    speed.show(
      common(
        scope()
          .tiles.filter((tile) => !tile.sensor)
          .map((tile) => tile.speed),
      ),
    );
  };
  return {
    element: html("div.fields", {}, html("div.row", {}, start, stop, record), speed.element, marker),
    update,
  };
}
