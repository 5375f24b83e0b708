// What a tile's numbers may claim just now. Anything old is withdrawn, not left standing.

import { capital, duration, episodeTone, NOTHING, whole } from "../format.js";

const NORMAL = ["sinus rhythm", "no arrhythmia found", "regular pulse"];
const NEUTRAL = ["listening", "no heart signal"];

/** `overlay` is the text to lay over the trace, if it is not live. */
export function conditionOf(tile, live) {
  const feed = live.feeds.get(tile.stream);
  const overlay = overlayTextOf(tile, feed, live);
  if (overlay)
    return {
      feed,
      overlay,
      vitals: null,
      rate: NOTHING,
      rhythm: tile.stream ? "no data" : tile.mode,
      tone: "soft",
    };
  const { vitals } = tile;
  const rhythm = vitals.late ? `${vitals.rhythm}, ${duration(Math.round(vitals.age_s))} ago` : vitals.rhythm;
  return { feed, overlay, vitals, rate: whole(vitals.bpm), rhythm, tone: toneOf(vitals) };
}

function overlayTextOf(tile, feed, live) {
  if (!live.fresh) return "Not connected";
  if (tile.mode !== "playing") return capital(tile.mode);
  if (!tile.vitals || !feed) return "Waiting for the signal";
  return feed.stale ? `No new data for ${duration(Math.floor(feed.silentS))}` : null;
}

function toneOf({ episodes, rhythm, late }) {
  if (late) return "soft";
  if (episodes.length) return episodeTone(episodes[0]) === "bad" ? "bad" : "warn";
  if (NEUTRAL.includes(rhythm)) return "soft";
  return NORMAL.includes(rhythm) ? "good" : "warn";
}
