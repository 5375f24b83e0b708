// What shows above every view: alarms, the services' faults, and whether the page is live.

import { html, Keyed, setText } from "../dom.js";
import { icon } from "../icons.js";
import { alarmBar } from "./alarms.js";

const OFFLINE = "No connection to cardiobus, so nothing here is live. Trying again…";

/** Several faults share one line, which opens. */
function faultNotice() {
  const [first, rest] = [html("summary"), html("p.faults")];
  const [one, several] = [html("p"), html("details.grow", {}, first, rest)];
  const update = ([text, ...others]) => {
    [one.hidden, several.hidden] = [others.length > 0, !others.length];
    setText(one, others.length ? "" : text);
    setText(first, others.length ? `${text} And ${others.length} more.` : "");
    setText(rest, others.join("\n"));
  };
  return { element: html("li.notice", { "data-tone": "warn" }, icon("alarm"), one, several), update };
}

export function notices(app) {
  const { live } = app;
  const list = html("ul.notices", { "aria-label": "Faults", "aria-live": "polite" });
  const faults = new Keyed(list, () => "faults", faultNotice);
  live.watch(() => {
    const texts = live.fresh || !live.everHeard ? live.overview.faults : [OFFLINE];
    faults.update(texts.length ? [texts] : []);
  });
  return [list, ...alarmBar(app)];
}

export function connectionStatus(live) {
  const lamp = html("span.chip.lamp", { role: "status" });
  live.watch(() => setText(lamp, ...(live.fresh ? ["Connected", "good"] : ["Offline", "warn"])));
  return lamp;
}
