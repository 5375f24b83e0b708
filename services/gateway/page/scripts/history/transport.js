// Moving through a recording, and listening to it.

import { address } from "../api.js";
import { html, options, setAttribute } from "../dom.js";
import { showError } from "../feedback.js";
import { clock, duration, parseClock } from "../format.js";
import { icon } from "../icons.js";
import { replay } from "../sound/replay.js";

const SPANS = [2, 4, 10, 30, 60, 300, 1800, 3600, 14_400];
const SPEEDS = [0.25, 0.5, 1, 2, 4, 8, 15, 30, 60];
const HEART_SOUNDS = "stethoscope";

export function navigation(viewport) {
  const page = (name, label, spans) =>
    html(
      "button",
      { "aria-label": label, onclick: () => viewport.moveTo(viewport.start + spans * viewport.span) },
      icon(name),
    );
  const goTo = () => {
    const t = parseClock(moment.value);
    if (!Number.isNaN(t)) viewport.point(t);
    moment.value = clock(viewport.moment);
  };
  const moment = html("input.moment", {
    "aria-label": "Go to time",
    title: "Type a time, as 1:30:00",
    onchange: goTo,
  });
  const zoom = html("select", {
    "aria-label": "Width of the view",
    onchange: () => viewport.zoomTo(Number(zoom.value)),
  });
  viewport.watch(() => {
    if (document.activeElement !== moment) moment.value = clock(viewport.moment);
    if (Number(zoom.value) === viewport.span) return;
    const spans = new Set([...SPANS.filter((span) => span < viewport.longest), viewport.span, viewport.longest]);
    const labelOf = (span) => (span === viewport.longest ? "All" : duration(span));
    zoom.replaceChildren(...options([...spans].sort((a, b) => a - b).map((span) => [span, labelOf(span)])));
    zoom.value = viewport.span;
  });
  return html("div.row", {}, page("earlier", "Earlier", -1), moment, page("later", "Later", 1), zoom);
}

/** The viewport follows the sound. Moving it by hand stops the sound. */
export function listening(path, viewport, sounds, hasSounds, leaving) {
  let playing = null;
  let following = false;
  const stop = () => {
    playing?.abort();
    playing = null;
    setAttribute(button, "aria-pressed", "false");
  };
  const play = async () => {
    stop();
    if (sound.value === HEART_SOUNDS) speed.value = 1;
    const own = (playing = new AbortController());
    const start = viewport.moment < viewport.last - 1 ? viewport.moment : viewport.first;
    const follow = (played) => {
      following = true;
      viewport.point(start + played * Number(speed.value), 0.5);
      following = false;
    };
    setAttribute(button, "aria-pressed", "true");
    await replay(
      address(`${path}/sound`, { start, speed: speed.value, sound: sound.value }),
      own.signal,
      follow,
    ).catch(showError);
    if (playing === own) stop();
  };
  const choice = (label, pairs) =>
    html("select", { "aria-label": label, onchange: () => playing && play() }, options(pairs));
  const speed = Object.assign(
    choice(
      "Listening speed",
      SPEEDS.map((each) => [each, `${each}×`]),
    ),
    { value: 1 },
  );
  const sound = choice(
    "Sound",
    [
      ...(hasSounds ? [[HEART_SOUNDS, "the heart sounds"]] : []),
      ...sounds.filter((name) => name !== HEART_SOUNDS).map((name) => [name, name]),
    ],
  );
  const button = html(
    "button",
    { "aria-pressed": "false", onclick: () => (playing ? stop() : play()) },
    icon("sound"),
    "Play",
  );
  viewport.watch(() => following || stop());
  leaving.addEventListener("abort", stop);
  return html("div.row.end", {}, button, speed, sound);
}
