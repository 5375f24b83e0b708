// A recording's sound, fetched only as fast as it is played.

import { respond } from "../api.js";
import { Player } from "./player.js";

const WAV_HEADER_BYTES = 44;
const AHEAD_S = 2;
const POLL_MS = 100;

const pause = () => new Promise((wake) => setTimeout(wake, POLL_MS));

/** Ends with the sound, or when `signal` aborts. `progress` gets the seconds played, for every frame drawn. */
export async function replay(url, signal, progress) {
  const player = new Player();
  let frame = requestAnimationFrame(function tell() {
    if (!signal.aborted) progress(player.played);
    frame = requestAnimationFrame(tell);
  });
  try {
    const reader = (await respond(url, { signal })).body.getReader();
    let header = WAV_HEADER_BYTES;
    for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
      player.push(chunk.value.subarray(header));
      header = Math.max(0, header - chunk.value.length);
      while (player.ahead > AHEAD_S && !signal.aborted) await pause();
    }
    while (player.ahead && !signal.aborted) await pause();
  } finally {
    cancelAnimationFrame(frame);
    player.close();
  }
}
