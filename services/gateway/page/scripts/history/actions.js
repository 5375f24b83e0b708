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
  beats: "Table of beats",
  hrv: "Table of HRV",
  rr: "RR intervals",
  nn: "RR intervals of normal beats alone",
  xdf: "The whole run, as XDF",
  "csv-all": "The whole run, as one CSV",
  wav: "WAV, the signal itself",
  events: "Events as published, as JSON lines",
  mcap: "The recording itself (MCAP)",
};
const ALWAYS_WHOLE = ["mcap", "xdf", "csv-all"];
const EPOCHS = { whole: "One row", markers: "From marker to marker", 60: "Each minute", 300: "Each 5 minutes" };
const NEED_SAMPLES = ["edf", "wav"];

function exportDialog(path, entry, viewport) {
  const { selection } = viewport;
  const formats = Object.entries(FORMATS).filter(
    ([name]) => entry.signal.channels.length || !NEED_SAMPLES.includes(name),
  );
  const format = html(
    "select",
    { onchange: () => ([partField.hidden, byField.hidden] = [ALWAYS_WHOLE.includes(format.value), format.value !== "hrv"]) },
    options(formats),
  );
  const part = html(
    "select",
    {},
    options([
      ["", "All of it"],
      ["view", `What is in view, ${clock(viewport.start)} to ${clock(viewport.end)}`],
      ...(selection ? [["selection", `The selection, ${clock(selection.start)} to ${clock(selection.end)}`]] : []),
    ]),
  );
  const partField = labelled("Stretch", part);
  const by = html("select", {}, options(Object.entries(EPOCHS)));
  by.value = "whole";
  const byField = Object.assign(labelled("Epochs", by), { hidden: true });
  const work = () => {
    const { start, end } = part.value === "selection" ? selection : viewport;
    const stretch = part.value && !partField.hidden ? { start, duration: end - start } : {};
    html("a", {
      href: address(`${path}/export`, { format: format.value, by: by.value, ...stretch }),
      download: "",
    }).click();
    toast("The download starts when the file is ready.");
  };
  ask({ title: "Export", content: [labelled("Format", format), partField, byField], verb: "Download", work });
}

function deleteDialog(path, entry) {
  const work = async () => {
    await send("DELETE", path);
    location.replace("#/history");
  };
  const content = html(
    "p.soft",
    {},
    `${entry.subject}, ${date(entry.began)}, with its notes and corrections. This cannot be undone.`,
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
