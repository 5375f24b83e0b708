// What can be done with a whole recording: report, export, delete.

import { address, send } from "../api.js";
import { html, labelled, options } from "../dom.js";
import { ask, toast } from "../feedback.js";
import { clock, date } from "../format.js";
import { icon } from "../icons.js";

const FORMATS = {
  edf: "EDF+, with annotations",
  wfdb: "WFDB, with annotations",
  csv: "CSV tables",
  rr: "RR intervals",
  wav: "WAV, the signal itself",
  events: "Events, as JSON lines",
  mcap: "The recording itself (MCAP)",
};
const NEED_SAMPLES = ["edf", "wav"];

function exportDialog(path, entry, viewport) {
  const formats = Object.entries(FORMATS).filter(
    ([name]) => entry.signal.channels.length || !NEED_SAMPLES.includes(name),
  );
  const format = html(
    "select",
    { onchange: () => (partField.hidden = format.value === "mcap") },
    options(formats),
  );
  const part = html(
    "select",
    {},
    options([
      ["", "All of it"],
      ["view", `What is in view, ${clock(viewport.start)} to ${clock(viewport.end)}`],
    ]),
  );
  const partField = labelled("Stretch", part);
  const work = () => {
    const stretch = part.value && !partField.hidden ? { start: viewport.start, duration: viewport.span } : {};
    html("a", {
      href: address(`${path}/export`, { format: format.value, ...stretch }),
      download: "",
    }).click();
    toast("The download starts when the file is ready.");
  };
  ask({ title: "Export", content: [labelled("Format", format), partField], verb: "Download", work });
}

function deleteDialog(path, entry) {
  const work = async () => {
    await send("DELETE", path);
    location.replace("#/history");
  };
  const content = html(
    "p.soft",
    {},
    `${entry.subject}, ${date(entry.began)}, with its notes. This cannot be undone.`,
  );
  ask({ title: "Delete this recording?", content, verb: "Delete", tone: "bad", work });
}

export function actions(path, entry, viewport, session) {
  return html(
    "div.row",
    {},
    html("a.button", { href: address(`${path}/report`), target: "_blank" }, icon("report"), "Report"),
    html("button", { onclick: () => exportDialog(path, entry, viewport) }, icon("download"), "Export"),
    session.operates &&
      html("button", { onclick: () => deleteDialog(path, entry) }, icon("remove"), "Delete"),
  );
}
