// A subject's sensors as one: which of them leads, and the traces of all on its clock.

import { conditionOf } from "./condition.js";

const FROM_OTHERS = ["heart_sound", "breath", "pulse", "pulse_quality"];

/** For each subject the tile whose beats count, with the `others` of its sensors and the `sources` of all. */
export function bySubject(tiles) {
  return [...Map.groupBy(tiles, (tile) => tile.subject).values()].map((sensors) => {
    const [first, ...others] = sensors.toSorted((a, b) => a.rank - b.rank);
    return { ...first, others, sources: sensors.map((tile) => tile.source) };
  });
}

/** The other sensors that have a signal, each with its feed and the seconds from its clock to the leader's. */
export function othersOf(subject, live) {
  return subject.others
    .map((tile) => ({ tile, ...conditionOf(tile, live), shift: (tile.origin - subject.origin) * subject.speed }))
    .filter(({ tile, feed }) => tile.signal && feed);
}

export function laneKey(tile, channel) {
  return `${tile.stream}:${channel}`;
}

/** The leader's traces and events, with those of the others. */
export function merged(feed, others) {
  const [traces, events] = [new Map(feed.traces), [...feed.events]];
  for (const { tile, feed: theirs, shift } of others) {
    for (const [channel, pieces] of theirs.traces) {
      const moved = pieces.map((piece) => ({ ...piece, start: piece.start + shift }));
      traces.set(laneKey(tile, channel), moved);
    }
    for (const event of theirs.events.filter(({ type }) => FROM_OTHERS.includes(type)))
      events.push({ ...event, t: event.t + shift, end: event.end && event.end + shift });
  }
  return { traces, events, beats: feed.beats, until: feed.until };
}
