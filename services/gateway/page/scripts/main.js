// The start: pair, connect, and show the view that the address names.

import { get } from "./api.js";
import { ControlView } from "./control/view.js";
import { html, setAttribute } from "./dom.js";
import { HistoryView } from "./history/list.js";
import { ReviewView } from "./history/review.js";
import { icon } from "./icons.js";
import { Connection } from "./live/connection.js";
import { notices, connectionStatus } from "./live/notices.js";
import { LiveView } from "./live/view.js";
import { PipelineView } from "./pipeline/view.js";
import { account, isPairingLink, openSession } from "./session.js";
import { listenButton } from "./sound/live.js";
import { themeButton } from "./theme.js";

const RETRY_MS = 2000;
const byId = (id) => document.getElementById(id);
const main = byId("view");

/** A view has an `element`. It may `follow` a new address itself, and its `signal` aborts when it is left. */
function viewsFor(session) {
  return {
    live: { label: "Live", kind: () => LiveView },
    ...(session.operates && { control: { label: "Control", kind: () => ControlView } }),
    history: { label: "History", kind: (name) => (name ? ReviewView : HistoryView) },
    ...(session.manages && { pipeline: { label: "Pipeline", kind: () => PipelineView } }),
  };
}

function route(app) {
  const views = viewsFor(app.session);
  const links = Object.entries(views).map(([name, { label }]) =>
    html("a", { href: `#/${name}` }, icon(name), label),
  );
  let shown = null;
  const show = () => {
    const [, asked, ...rest] = location.hash.split("/");
    const name = Object.hasOwn(views, asked) ? asked : "live";
    const Kind = views[name].kind(...rest);
    for (const link of links) setAttribute(link, "aria-current", link.hash === `#/${name}` && "page");
    if (shown?.view instanceof Kind && shown.view.follow) return shown.view.follow(...rest);
    const focusWasInside = main.contains(document.activeElement);
    shown?.leaving.abort();
    const leaving = new AbortController();
    shown = { leaving, view: new Kind({ ...app, signal: leaving.signal }, ...rest) };
    main.replaceChildren(shown.view.element);
    scrollTo(0, 0);
    if (focusWasInside) main.focus({ preventScroll: true });
  };
  byId("views").append(...links);
  addEventListener("hashchange", show);
  show();
}

async function start() {
  const session = await openSession(main);
  const app = { session, vocabulary: await get("vocabulary"), live: new Connection() };
  byId("tools").prepend(connectionStatus(app.live), listenButton());
  byId("notices").append(...notices(app));
  byId("account").append(...account(session));
  return app;
}

async function keepStarting() {
  for (;;) {
    try {
      return await start();
    } catch (error) {
      main.replaceChildren(html("p.empty", { role: "alert" }, error.message));
      await new Promise((wake) => setTimeout(wake, RETRY_MS));
    }
  }
}

addEventListener("hashchange", () => isPairingLink() && location.reload());
byId("tools").append(themeButton());
route(await keepStarting());
