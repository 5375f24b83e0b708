// The alarms: one line for the most urgent, which opens to show the rest.

import { command, send } from "../api.js";
import { html, Keyed, labelled, setAttribute, setText } from "../dom.js";
import { action, ask, toast } from "../feedback.js";
import { capital, timeOfDay } from "../format.js";
import { icon } from "../icons.js";

const LIMITS = {
  brady: ["brady_bpm", "Bradycardia below (bpm)"],
  tachy: ["tachy_bpm", "Tachycardia above (bpm)"],
  pause: ["pause_s", "Pause from (s)"],
};

function limitsDialog(subject, live) {
  const now = live.overview.tiles.find((tile) => tile.subject === subject)?.settings.classifier ?? {};
  const fields = Object.values(LIMITS).map(([key, label]) => {
    return { key, label, input: html("input", { type: "number", step: "any", value: now[key], placeholder: "default" }) };
  });
  const work = async () => {
    const given = fields.filter(({ input }) => input.value);
    const changes = Object.fromEntries(given.map(({ key, input }) => [key, Number(input.value)]));
    await command("set", { service: "classifier", changes, subject });
    toast(`The limits of ${subject} are set.`);
  };
  const content = fields.map(({ label, input }) => labelled(label, input));
  ask({ title: `Limits for ${subject}`, content, verb: "Set", work });
}

function alarmNotice(alarm, { session, live }) {
  const acknowledge = async () => {
    await send("POST", `alarms/${alarm.id}/acknowledge`);
    element.hidden = true;
  };
  const details = html("span");
  const review = `#/history/${encodeURIComponent(alarm.recording)}/${alarm.t}`;
  const link = alarm.recording && [" · ", html("a", { href: review }, "Review")];
  const adjustable = session.operates && Object.hasOwn(LIMITS, alarm.label);
  const limits = adjustable && [" · ", html("button.link", { onclick: () => limitsDialog(alarm.subject, live) }, "Limits")];
  const sensors = live.overview.tiles.filter((tile) => tile.subject === alarm.subject);
  const whose = sensors.length > 1 ? `${alarm.subject} (${alarm.sensor})` : alarm.subject;
  const about = { "aria-label": "Acknowledge", onclick: action(acknowledge) };
  const element = html(
    "li.notice",
    { "data-tone": alarm.critical ? "bad" : "warn", title: alarm.evidence },
    icon("alarm"),
    html("p", {}, html("strong", {}, `${whose}: ${alarm.name}`), " ", html("small", {}, details, link, limits)),
    session.operates && html("button", about, icon("check"), html("span.roomy", {}, "Acknowledge")),
  );
  const update = ({ active, count, raised }) => {
    element.classList.toggle("urgent", active && alarm.critical);
    const repeats = count > 1 ? [`${count} times`] : [];
    setText(details, capital([active ? "now" : "over", timeOfDay(raised), ...repeats].join(" · ")));
  };
  return { element, update };
}

/** A critical alarm that is under way is never folded away. */
export function alarmBar(app) {
  const { live, session } = app;
  let [open, shown] = [false, []];
  const list = new Keyed(
    html("ul.notices", { "aria-label": "Alarms", "aria-live": "assertive" }),
    ({ id }) => id,
    (alarm) => alarmNotice(alarm, app),
  );
  const update = () => {
    shown = live.overview.alarms;
    const kept = shown.filter(({ critical, active }, place) => !place || (critical && active));
    const folded = shown.length - kept.length;
    open &&= folded > 0;
    list.update(open ? shown : kept);
    [rest.hidden, toggle.hidden] = [shown.length < 2, !folded];
    setText(toggle, open ? "Show fewer" : `${folded} more`);
    setAttribute(toggle, "aria-expanded", String(open));
    document.title = shown.length ? `(${shown.length}) ${capital(shown[0].name)} · cardiobus` : "cardiobus";
  };
  const toggle = html("button.link", { onclick: () => ((open = !open), update()) });
  const acknowledgeAll = () => send("POST", "alarms/acknowledge", { ids: shown.map(({ id }) => id) });
  const rest = html(
    "div.row.more-alarms",
    { hidden: true },
    toggle,
    session.operates && html("button.link", { onclick: action(acknowledgeAll) }, "Acknowledge all"),
  );
  live.watch(update);
  return [list.parent, rest];
}
