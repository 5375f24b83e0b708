// Uploading a file, which becomes a recording.

import { address, ApiError, UNREACHABLE } from "../api.js";
import { html, labelled, options } from "../dom.js";
import { ask } from "../feedback.js";

const KINDS = [
  ["", "as the file says"],
  ["ecg", "ECG"],
  ["pcg", "heart sounds"],
  ["ppg", "pulse"],
  ["rr", "RR intervals"],
];

/** `fetch` cannot tell how far an upload has come. */
function transfer(url, files, signal, progress) {
  const body = new FormData();
  for (const file of files) body.append("file", file);
  const request = Object.assign(new XMLHttpRequest(), { responseType: "json" });
  return new Promise((resolve, reject) => {
    request.upload.onprogress = ({ loaded, total }) => progress(loaded / total);
    request.onloadend = ({ target: { status, response } }) =>
      status === 201 ? resolve(response) : reject(new ApiError(status, response?.error ?? UNREACHABLE));
    signal.addEventListener("abort", () => request.abort());
    request.open("POST", url);
    request.send(body);
  });
}

export function upload(session) {
  const files = html("input", { type: "file", multiple: true, required: true });
  const subject = session.subjects
    ? html("select", {}, options(session.subjects.map((name) => [name, name])))
    : html("input", { maxlength: 80, placeholder: "named after the file" });
  const kind = html("select", {}, options(KINDS));
  const channel = html("input", { placeholder: "name, or number from 0" });
  const rate = html("input", { type: "number", min: 1, step: "any", placeholder: "as the file says" });
  const [bar, doing] = [html("progress", { "aria-label": "Progress" }), html("span.soft")];
  const status = html("div", { role: "status", hidden: true }, bar, doing);
  const progress = (share) => {
    if (share < 1) bar.value = share;
    else bar.removeAttribute("value");
    doing.textContent = share < 1 ? "Uploading…" : "Analysing…";
  };
  const work = async (signal) => {
    const reading = {
      subject: subject.value.trim(),
      kind: kind.value,
      channel: channel.value.trim(),
      rate: rate.value,
    };
    status.hidden = false;
    progress(0);
    const sent = transfer(address("recordings", reading), files.files, signal, progress);
    sent.catch(({ message }) => (how.open ||= /\b(rate|kind|channel)\b/.test(message)));
    const { name } = await sent.finally(() => (status.hidden = true));
    location.hash = `#/history/${encodeURIComponent(name)}`;
  };
  const reading = html(
    "div.fields",
    {},
    labelled("Kind", kind),
    labelled("Channel", channel),
    labelled("Rate, Hz", rate),
  );
  const how = html("details", {}, html("summary", {}, "How to read it"), reading);
  const content = [
    labelled("File (for WFDB, the .hea and its .dat together)", files),
    labelled("Subject", subject),
    how,
    status,
  ];
  ask({ title: "Upload a recording", content, verb: "Upload", work });
}
