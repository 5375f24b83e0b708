// Adding and removing sources.

import { command, get } from "../api.js";
import { html, labelled, options } from "../dom.js";
import { ask, toast } from "../feedback.js";

const ADDRESS_HELP = "Address and options, as `cardiobus devices` lists them. Some sensors need none.";

export async function addSource() {
  const { simulated, sensors, files } = await get("sources");
  const group = (label, pairs) => pairs.length > 0 && html("optgroup", { label }, options(pairs));
  const input = html(
    "select",
    { onchange: () => (addressField.hidden = !sensors.includes(input.value)) },
    group(
      "Simulated patient",
      Object.entries(simulated).map(([word, about]) => [word, `${word.split(":")[1]}: ${about}`]),
    ),
    group(
      "Sensor",
      sensors.map((word) => [word, word.slice(0, -1)]),
    ),
    group(
      "Recording or file",
      files.map((path) => [path, path.split("/").at(-1)]),
    ),
  );
  const address = html("input", { placeholder: "/dev/rfcomm0", autocapitalize: "none", title: ADDRESS_HELP });
  const addressField = Object.assign(labelled("Address, if it needs one", address), { hidden: true });
  const subject = html("input", { maxlength: 80, placeholder: "named after the source" });
  const work = async () => {
    const word = input.value + (addressField.hidden ? "" : address.value.trim());
    toast(`Added ${await command("add", { input: word, subject: subject.value.trim() || undefined })}.`);
  };
  const content = [labelled("Source", input), addressField, labelled("Subject", subject)];
  ask({ title: "Add a source", content, verb: "Add", work });
}

export function removeSubject(subject) {
  const content = html("p.soft", {}, "Its signal ends and its recording is closed. The recording is kept.");
  ask({
    title: `Remove ${subject}?`,
    content,
    verb: "Remove",
    tone: "bad",
    work: () => command("remove", { subject }),
  });
}
