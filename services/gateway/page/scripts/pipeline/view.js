// Pipeline: every process by node, with its lag and restarts; and the log of who changed what.

import { command, get } from "../api.js";
import { Setting } from "../control/settings.js";
import { html, Keyed, setText } from "../dom.js";
import { action, toast } from "../feedback.js";
import { date, NOTHING } from "../format.js";
import { Graph } from "./graph.js";

const POLL_MS = 1000;
const LATE_S = 2;
const TONES = { running: "good", starting: "warn" };

const toneOf = (state) => TONES[state] ?? "bad";
const isLate = ({ state, lag_s }) => state === "running" && lag_s > LATE_S;
const lagOf = (seconds) => (seconds >= 1 ? `${seconds.toFixed(1)} s` : `${(1000 * seconds).toFixed(1)} ms`);

function table(selector, heads, body) {
  const cells = heads.map(([name, style = ""]) => html(`th${style}`, { scope: "col" }, name));
  return html(selector, {}, html("thead", {}, html("tr", {}, cells)), body);
}

function summarise(processes) {
  const amiss = processes.find(({ state }) => state !== "running");
  if (amiss || !processes.length)
    return { tone: amiss ? toneOf(amiss.state) : "soft", text: amiss?.state ?? "none" };
  const lags = processes.map(({ lag_s }) => lag_s).filter((lag) => lag != null);
  const count = processes.length > 1 ? `${processes.length} ` : "";
  const tone = processes.some(isLate) ? "warn" : "good";
  return { tone, text: lags.length ? `lag ${lagOf(Math.max(...lags))}` : `${count}running` };
}

function changeRow({ time, who, command, arguments: given, error }) {
  const details = Object.entries(given)
    .map(([key, value]) => `${key} ${JSON.stringify(value)}`)
    .join(", ");
  const what = [html("strong", {}, command), ` ${details}`, error && html("p.problem", {}, error)];
  return html(
    "tr",
    {},
    html("td", {}, date(Date.parse(time) / 1000)),
    html("td", {}, who),
    html("td", {}, what),
  );
}

export class PipelineView {
  #graph = new Graph();
  #nodes = new Keyed(
    html("div.stack"),
    ({ node }) => node,
    ({ node }) => this.#node(node),
  );
  #changes = html("tbody");
  #latestChange = "";

  constructor(app) {
    this.app = app;
    const log = table("table", [["When"], ["Who"], ["What"]], this.#changes);
    const scrolling = (selector, label, content) =>
      html(selector, { tabindex: 0, role: "group", "aria-label": label }, content);
    this.element = html(
      "div.stack",
      {},
      html("h1", {}, "Pipeline"),
      scrolling("div.card.scrolls", "Graph", this.#graph.element),
      this.#nodes.parent,
      html(
        "section.card.stack",
        {},
        html("h2", {}, "Who changed what"),
        scrolling("div.changes", "Changes", log),
      ),
    );
    this.#poll();
  }

  async #poll() {
    while (!this.app.signal.aborted) {
      const answers = await Promise.all([get("pipeline"), get("changes")]).catch(() => null);
      this.element.classList.toggle("outdated", !answers);
      if (answers) this.#show(...answers);
      await new Promise((wake) => setTimeout(wake, POLL_MS));
    }
  }

  #show({ graph, processes }, changes) {
    const of = (service) => processes.filter((process) => process.service === service);
    this.#graph.update(
      graph.filter(({ service }) => service === "source" || of(service).length),
      (name) => summarise(of(name)),
    );
    const nodes = Map.groupBy(processes, ({ node }) => node);
    this.#nodes.update([...nodes].map(([node, own]) => ({ node, own })));
    if (JSON.stringify(changes[0]) === this.#latestChange) return;
    this.#latestChange = JSON.stringify(changes[0]);
    this.#changes.replaceChildren(...changes.map(changeRow));
  }

  #node(name) {
    const rows = new Keyed(
      html("tbody"),
      (process) => process.name,
      (process) => this.#row(process),
    );
    const heads = [
      ["Process"],
      ["State"],
      ["Lag"],
      ["Restarts"],
      ["Dropped", ".roomy"],
      ["Runs", ".roomy"],
      [html("span.unseen", {}, "Actions")],
    ];
    const list = html("div.scrolls", {}, table("table.processes", heads, rows.parent));
    return {
      element: html("section.card.stack", {}, html("h2", {}, `Node ${name}`), list),
      update: ({ own }) => rows.update(own),
    };
  }

  #row({ name, service }) {
    const { vocabulary, live } = this.app;
    const [tuned, key] = service === "sonifier" ? ["sound", "design"] : [service, "algorithm"];
    const swap = tuned in vocabulary.settings && new Setting(vocabulary, tuned, key, () => live.overview);
    const restart = async () => {
      await command("restart", { service: name }).catch((error) => {
        if (service !== "gateway" || error.status) throw error; // The gateway goes before it can answer.
      });
      toast(`Restarting ${name}.`);
    };
    const [state, lag, restarts, dropped] = [
      html("span.chip.lamp"),
      html("td"),
      html("td"),
      html("td.roomy"),
    ];
    const runs = html("td.roomy", {}, swap && swap.element);
    const button = html("button", { onclick: action(restart), "aria-label": `Restart ${name}` }, "Restart");
    const cells = [
      html("th", { scope: "row" }, name),
      html("td", {}, state),
      lag,
      restarts,
      dropped,
      runs,
      html("td", {}, button),
    ];
    const update = (process) => {
      setText(state, ...(isLate(process) ? ["late", "warn"] : [process.state, toneOf(process.state)]));
      setText(lag, process.lag_s == null ? NOTHING : lagOf(process.lag_s));
      setText(restarts, process.restarts);
      setText(
        dropped,
        Object.values(process.dropped).reduce((sum, count) => sum + count, 0),
      );
      if (swap) swap.update();
      else setText(runs, process.info.subject ?? "");
    };
    return { element: html("tr", {}, cells), update };
  }
}
