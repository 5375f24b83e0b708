// The review's tools for measuring and correcting. One table gives each its button and its key.

import { html, options, setText } from "../dom.js";
import { CLASS_NAMES } from "../draw/marks.js";
import { capital, exactClock } from "../format.js";

const NUDGE_S = 0.01;
const GAINS_MV = [0.1, 0.2, 0.5, 1, 2];

/** Groups of [label, key, work]. `work` is told whether Shift was held. A tool without a label has only its key. */
function toolsFor(editor, { operates, measure, wholeShape, gain }) {
  const { viewport } = editor;
  const relabel = (label) => (shift) => editor.relabel(label, shift || wholeShape.checked);
  const nextGain = () => {
    gain.selectedIndex = (gain.selectedIndex + 1) % gain.length;
    gain.dispatchEvent(new Event("change"));
  };
  const looking = {
    Go: [
      ["◂ Beat", "j", () => editor.step(-1)],
      ["Beat ▸", "k", () => editor.step(1)],
      ["Next doubtful", "d", (shift) => editor.find("doubtful", shift)],
      ["Next ectopic", "e", (shift) => editor.find("ectopic", shift)],
      [null, ",", () => editor.nudge(-NUDGE_S)],
      [null, ".", () => editor.nudge(NUDGE_S)],
      [null, "<", () => editor.nudge(-10 * NUDGE_S)],
      [null, ">", () => editor.nudge(10 * NUDGE_S)],
      [null, "escape", () => editor.cancel()],
    ],
    Measure: [
      ["From here", "[", () => viewport.setEdge(0)],
      ["To here", "]", () => viewport.setEdge(1)],
      ["HRV", "h", () => void measure()],
      [null, "g", nextGain],
    ],
  };
  const correcting = {
    Correct: [
      ["Add beat", "a", () => editor.add()],
      ["Move beat", "m", () => editor.move()],
      ["Delete beat", "delete", () => editor.remove()],
      [null, "backspace", () => editor.remove()],
      ["Reject episode", "r", () => editor.reject()],
      ["Exclude stretch", "x", () => editor.exclude()],
      ["Undo", "u", () => editor.undo()],
    ],
    Relabel: Object.keys(CLASS_NAMES).map((label) => [label, label.toLowerCase(), relabel(label)]),
  };
  return { ...looking, ...(operates && correcting) };
}

function gainChoice(strip) {
  const pairs = GAINS_MV.map((mv) => [mv, `${5 / mv} mm/mV`]);
  const about = { "aria-label": "Gain", title: "Gain (G)", hidden: !strip.lanes.some(({ gain }) => gain.millivolts) };
  const select = html("select", about, options([["", "Automatic gain"], ...pairs]));
  select.addEventListener("change", () => strip.fixGain(Number(select.value) || null));
  return select;
}

function describe(editor) {
  const { beat, viewport, status } = editor;
  if (viewport.cursor === null) return status || "Click a beat, or press K. With Shift, D and E go back.";
  const what = beat && `${CLASS_NAMES[beat.label] ?? "unclassed"} beat${beat.rr ? `, ${Math.round(1000 * beat.rr)} ms` : ""}`;
  return [exactClock(viewport.cursor), what, capital(status)].filter(Boolean).join(" · ");
}

/** Keys work anywhere in `view`, but in a field. */
export function toolbar(editor, view, { operates, measure }) {
  const [wholeShape, gain] = [html("input", { type: "checkbox" }), gainChoice(editor.strip)];
  const groups = toolsFor(editor, { operates, measure, wholeShape, gain });
  const byKey = new Map(Object.values(groups).flat().map(([, key, work]) => [key, work]));
  view.addEventListener("keydown", (event) => {
    const [key, commanding] = [event.key.toLowerCase(), event.metaKey || (event.ctrlKey && !event.altKey)];
    const work = byKey.get(commanding ? key === "z" && "u" : key);
    if (!work || event.target.matches("input:not([type=checkbox]), textarea, select")) return;
    event.preventDefault();
    editor.run(() => work(event.shiftKey));
  });
  const button = ([label, key, work]) => {
    const name = CLASS_NAMES[label] && `Relabel as ${CLASS_NAMES[label]}`;
    const about = { "aria-label": name, title: name, "aria-keyshortcuts": capital(key) };
    const hint = !name && html("kbd", { "aria-hidden": "true" }, key === "delete" ? "Del" : capital(key));
    return label && html("button", { ...about, onclick: (event) => editor.run(() => work(event.shiftKey)) }, label, hint);
  };
  const hasShapes = editor.strip.lanes.some(({ kind }) => kind === "ecg");
  const extras = { Measure: gain, Relabel: hasShapes && html("label.row", {}, wholeShape, "All of this shape (Shift)") };
  const rows = Object.entries(groups).map(([name, tools]) =>
    html("div.row", { role: "group", "aria-label": name }, html("span.soft", {}, name), tools.map(button), extras[name]),
  );
  const readout = html("p.at-cursor", { "aria-live": "polite" });
  const update = () => setText(readout, describe(editor));
  editor.addEventListener("change", update);
  editor.viewport.watch(update);
  editor.strip.onLoad = update;
  return html("div.tools", {}, readout, rows);
}
