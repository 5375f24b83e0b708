// The button that plays the live sound in this browser.

import { openSocket } from "../api.js";
import { html } from "../dom.js";
import { icon } from "../icons.js";
import { Player } from "./player.js";

const MOST_AHEAD_S = 0.6;
const RETRY_MS = 1000;

/** Plays until the function that it returns is called. */
function listen() {
  const player = new Player();
  let socket, retry;
  const connect = () => {
    socket = openSocket("live/sound");
    // After a stall, old sound is dropped: what is heard stays close to what is seen.
    socket.onmessage = ({ data }) => player.ahead < MOST_AHEAD_S && player.push(new Uint8Array(data));
    socket.onclose = () => (retry = setTimeout(connect, RETRY_MS));
  };
  connect();
  return () => {
    clearTimeout(retry);
    socket.onmessage = socket.onclose = null;
    socket.close();
    player.close();
  };
}

export function listenButton() {
  let stop = null;
  const toggle = () => {
    stop?.();
    stop = stop ? null : listen();
    button.setAttribute("aria-pressed", String(Boolean(stop)));
  };
  const about = { "aria-pressed": "false", "aria-label": "Listen live", title: "Play the live sound here" };
  const button = html(
    "button",
    { ...about, onclick: toggle },
    icon("sound"),
    html("span.roomy", {}, "Listen"),
  );
  return button;
}
