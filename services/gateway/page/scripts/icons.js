import { svg } from "./dom.js";

const PATHS = {
  live: "M2 13h5l2-3 3 10 3-16 2 9h5",
  control: "M4 7h9M19 7h1M4 17h1M11 17h9M16 4v6M8 14v6",
  history: "M12 3a9 9 0 1 0 0 18 9 9 0 0 0 0-18M12 7v5l3 2",
  pipeline: "M3 9h6v6H3zM15 3h6v6h-6zM15 15h6v6h-6zM9 12h3M15 6h-3v12h3",
  sound: "M4 9v6h4l5 4V5L8 9zM16.5 9a4 4 0 0 1 0 6M19 6a8 8 0 0 1 0 12",
  theme: "M12 3a9 9 0 1 0 0 18 9 9 0 0 0 0-18M12 3v18M12 8h7M12 12h9M12 16h7",
  alarm: "M12 4 2.5 20h19zM12 10v4.5M12 17.4v.1",
  wall: "M4 4h7v7H4zM13 4h7v7h-7zM4 13h7v7H4zM13 13h7v7h-7z",
  pause: "M8 5v14M16 5v14",
  check: "M5 12.5l4.5 4.5L19 7.5",
  add: "M12 5v14M5 12h14",
  upload: "M12 16V4M7 9l5-5 5 5M4 20h16",
  download: "M12 4v12M7 11l5 5 5-5M4 20h16",
  report: "M6 3h9l4 4v14H6zM9.5 12h6M9.5 16h6",
  remove: "M4 7h16M9 7V4h6v3M6 7l1 13h10l1-13",
  earlier: "M15 5l-7 7 7 7",
  later: "M9 5l7 7-7 7",
};

export function icon(name) {
  return svg("svg.icon", { viewBox: "0 0 24 24", "aria-hidden": "true" }, svg("path", { d: PATHS[name] }));
}
