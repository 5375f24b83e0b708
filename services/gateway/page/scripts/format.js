// Numbers, times and labels in words.

export const NOTHING = "–";
export const KINDS = { ecg: "ECG", pcg: "heart sounds", ppg: "pulse", resp: "breathing", other: "other" };
const CRITICAL = ["vf", "vt", "asystole"];
const EPISODE_TONES = {
  af: "violet",
  flutter: "teal",
  svt: "pink",
  tachy: "pink",
  brady: "accent",
  bigeminy: "olive",
  av_block_1: "olive",
  bundle_branch_block: "teal",
  paced: "accent",
  apnea: "teal",
  noise: "soft",
};

const two = (number) => String(number).padStart(2, "0");

/** 1:05, or 2:01:05. */
export function clock(seconds) {
  const whole = Math.floor(Math.max(0, seconds) + 1e-6);
  const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
  return `${hours ? `${hours}:${two(minutes)}` : minutes}:${two(whole % 60)}`;
}

/** 1:05.250. */
export function exactClock(seconds) {
  const milliseconds = Math.round(1000 * Math.max(0, seconds));
  return `${clock(milliseconds / 1000)}.${String(milliseconds % 1000).padStart(3, "0")}`;
}

/** The seconds in "90", "1:30" or "2:01:30"; NaN for anything else. */
export function parseClock(text) {
  const valid = /^\d+(:\d+){0,2}(\.\d+)?$/.test(text.trim());
  return valid ? text.split(":").reduce((sum, part) => 60 * sum + Number(part), 0) : NaN;
}

export function duration(seconds) {
  const minutes = Math.round(seconds / 60);
  if (seconds < 100) return `${seconds < 10 ? Number(seconds.toFixed(1)) : Math.round(seconds)} s`;
  if (minutes < 60) return `${minutes} min`;
  return `${Math.floor(minutes / 60)} h${minutes % 60 ? ` ${minutes % 60} min` : ""}`;
}

export const whole = (value) => (value == null ? NOTHING : String(Math.round(value)));
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const timeOfDay = (unix) => new Date(1000 * unix).toLocaleTimeString();

export function date(unix) {
  return new Date(1000 * unix).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
}

export function signalKinds(signal) {
  const kinds = new Set(signal.channels.map((channel) => KINDS[channel.kind]));
  return [...kinds].join(" + ") || "intervals";
}

export function episodeTone(label) {
  return CRITICAL.includes(label) ? "bad" : (EPISODE_TONES[label] ?? "warn");
}
