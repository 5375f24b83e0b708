// The services as a graph, laid out from the table of what each reads and writes.

import { setAttribute, setText, svg } from "../dom.js";

const BOX = { width: 138, height: 46 };
const PITCH = { x: 186, y: 62 };

/** Each service with its `column`, and the `parents` that it does not also hear through another. */
function arrange(services) {
  const nodes = [];
  for (const { service, reads, writes } of services) {
    const heard = nodes.filter((node) => reads.includes(node.writes));
    const parents = heard.filter((node) => !heard.some((other) => other.ancestors.has(node)));
    const ancestors = new Set(heard.flatMap((node) => [node, ...node.ancestors]));
    const column = Math.max(-1, ...heard.map((node) => node.column)) + 1;
    if (writes || heard.length) nodes.push({ service, writes, parents, ancestors, column });
  }
  const inColumn = (column) => nodes.filter((node) => node.column === column);
  const rows = Math.max(1, ...nodes.map((node) => inColumn(node.column).length));
  for (const node of nodes) {
    const peers = inColumn(node.column);
    node.x = node.column * PITCH.x;
    node.y = (peers.indexOf(node) + (rows - peers.length) / 2) * PITCH.y;
  }
  return nodes;
}

/** It runs straight past any columns in between, and bends only in the last gap. */
function edge(from, to) {
  const [y1, y2] = [from.y + BOX.height / 2, to.y + BOX.height / 2];
  const bend = to.x - (PITCH.x - BOX.width);
  const middle = (bend + to.x) / 2;
  return svg("path", {
    d: `M${from.x + BOX.width} ${y1}H${bend}C${middle} ${y1} ${middle} ${y2} ${to.x} ${y2}`,
  });
}

export class Graph {
  element = svg("svg.graph", { role: "img", "aria-label": "How the signal flows through the services" });
  #boxes = new Map();
  #drawn = "";

  /** `summarise(service)` gives its `tone` and a line of `text`. */
  update(services, summarise) {
    const names = services.map(({ service }) => service).join();
    if (names !== this.#drawn) this.#build(arrange(services));
    this.#drawn = names;
    for (const [service, { box, line }] of this.#boxes) {
      const { tone, text } = summarise(service);
      setAttribute(box, "data-tone", tone);
      setText(line, text);
    }
  }

  #build(nodes) {
    const extent = (axis) => Math.max(0, ...nodes.map((node) => node[axis]));
    this.element.setAttribute(
      "viewBox",
      `-2 -2 ${extent("x") + BOX.width + 4} ${extent("y") + BOX.height + 4}`,
    );
    this.element.replaceChildren(
      ...nodes.flatMap((node) => node.parents.map((parent) => edge(parent, node))),
    );
    this.#boxes.clear();
    for (const { service, x, y } of nodes) {
      const line = svg("text.soft", { x: 27, y: 35 });
      const parts = [
        svg("rect", { ...BOX, rx: 9 }),
        svg("circle", { cx: 15, cy: 16, r: 4 }),
        svg("text", { x: 27, y: 20 }, service),
      ];
      const box = svg("g", { transform: `translate(${x} ${y})` }, parts, line);
      this.#boxes.set(service, { box, line });
      this.element.append(box);
    }
  }
}
