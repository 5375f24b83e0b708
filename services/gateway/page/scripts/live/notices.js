// What shows above every view: alarms, the services' faults, and whether the page is live.

import { send } from "../api.js";
import { html, Keyed, setText } from "../dom.js";
import { action } from "../feedback.js";
import { capital, timeOfDay } from "../format.js";
import { icon } from "../icons.js";

const OFFLINE = "No connection to cardiobus, so nothing here is live. Trying again…";

function alarmNotice(alarm, session) {
  const acknowledge = async () => {
    await send("POST", `alarms/${alarm.id}/acknowledge`);
    element.hidden = true;
  };
  const details = html("span");
  const review = `#/history/${encodeURIComponent(alarm.recording)}/${alarm.t}`;
  const link = alarm.recording && [" · ", html("a", { href: review }, "Review")];
  const about = { "aria-label": "Acknowledge", onclick: action(acknowledge) };
  const element = html(
    "li.notice",
    { "data-tone": alarm.critical ? "bad" : "warn", title: alarm.evidence },
    icon("alarm"),
    html(
      "p",
      {},
      html("strong", {}, `${alarm.subject}: ${alarm.name}`),
      " ",
      html("small", {}, details, link),
    ),
    session.operates && html("button", about, icon("check"), html("span.roomy", {}, "Acknowledge")),
  );
  const update = ({ active, count, raised }) => {
    element.classList.toggle("urgent", active && alarm.critical);
    const repeats = count > 1 ? [`${count} times`] : [];
    setText(
      details,
      capital([active ? "now" : "over", `raised ${timeOfDay(raised)}`, ...repeats].join(" · ")),
    );
  };
  return { element, update };
}

function faultNotice(text) {
  return { element: html("li.notice", { "data-tone": "warn" }, icon("alarm"), html("p", {}, text)) };
}

export function notices({ live, session }) {
  const list = (label, urgency) => html("ul.notices", { "aria-label": label, "aria-live": urgency });
  const faults = new Keyed(list("Faults", "polite"), (text) => text, faultNotice);
  const alarms = new Keyed(
    list("Alarms", "assertive"),
    ({ id }) => id,
    (alarm) => alarmNotice(alarm, session),
  );
  live.watch(() => {
    const standing = live.overview.alarms;
    faults.update(live.fresh || !live.everHeard ? live.overview.faults : [OFFLINE]);
    alarms.update(standing);
    document.title = standing.length
      ? `(${standing.length}) ${capital(standing[0].name)} · cardiobus`
      : "cardiobus";
  });
  return [faults.parent, alarms.parent];
}

export function connectionStatus(live) {
  const lamp = html("span.chip.lamp", { role: "status" });
  live.watch(() => setText(lamp, ...(live.fresh ? ["Connected", "good"] : ["Offline", "warn"])));
  return lamp;
}
