// Light or dark: as the system has it, until the user chooses. Canvases take their colours from here.

import { html } from "./dom.js";
import { icon } from "./icons.js";

const NAMES =
  "card well line edge text soft accent on-colour good warn bad violet teal pink olive paper grid grid-bold trace trace-sound";
const systemIsDark = matchMedia("(prefers-color-scheme: dark)");

export const colours = {};

function apply() {
  const probe = document.body.appendChild(html("span", { hidden: true }));
  for (const name of NAMES.split(" ")) {
    probe.style.color = `var(--${name})`;
    colours[name] = getComputedStyle(probe).color;
  }
  probe.remove();
  dispatchEvent(new Event("themechange"));
}

function toggle() {
  const system = systemIsDark.matches ? "dark" : "light";
  const root = document.documentElement.dataset;
  root.theme = (root.theme ?? system) === "dark" ? "light" : "dark";
  if (root.theme === system) delete root.theme;
  apply();
  stored((storage) => (root.theme ? storage.setItem("theme", root.theme) : storage.removeItem("theme")));
}

/** A browser may forbid storage. The choice then lasts as long as the page. */
function stored(use) {
  try {
    return use(localStorage);
  } catch {
    return null;
  }
}

export function themeButton() {
  const chosen = stored((storage) => storage.getItem("theme"));
  if (chosen) document.documentElement.dataset.theme = chosen;
  systemIsDark.addEventListener("change", apply);
  apply();
  return html(
    "button",
    { onclick: toggle, "aria-label": "Light or dark", title: "Light or dark" },
    icon("theme"),
  );
}
