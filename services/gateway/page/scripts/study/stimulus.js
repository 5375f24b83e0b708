// Presents a trial: its sound, and its trace drawn as it goes by, both on the clock of the sound card.

import { address, get, respond } from "../api.js";
import { html, setText } from "../dom.js";
import { Surface } from "../draw/surface.js";

const RATE = 48_000;
const LEAD_S = 0.5;
const LEAST_PIXELS_PER_S = 60;
const ONE_ROW_UP_TO_S = 7;

let context = null;

/** Call it in a click, or the browser stays mute. */
export function allowSound() {
  context ??= new AudioContext({ sampleRate: RATE });
  if (navigator.audioSession) navigator.audioSession.type = "playback"; // Past an iPhone's silent switch.
  context.resume();
}

export class Stimulus {
  #caption = html("p", { role: "status" }, "…");
  #surface = new Surface(html("canvas", { role: "img", "aria-label": "ECG", hidden: true }), () => this.#draw());
  element = html("div.stimulus", {}, this.#caption, this.#surface.canvas);
  #trace = null;
  #shown = null;
  #source = null;

  constructor(trial) {
    this.trial = trial;
    this.#surface.canvas.hidden = trial.condition === "sound";
  }

  /** Without sound it plays silence, so that every condition keeps the same time. */
  async load() {
    const { number, condition, captions, part_s, pause_s } = this.trial;
    if (condition !== "sound") this.#trace = await get(`study/trials/${number}/trace`);
    if (condition === "trace") {
      this.buffer = context.createBuffer(1, RATE * (captions.length * (part_s + pause_s) - pause_s), RATE);
    } else {
      const response = await respond(address(`study/trials/${number}/sound`));
      this.buffer = await context.decodeAudioData(await response.arrayBuffer());
    }
  }

  /** It resolves at the end, when the trace is gone again unless it was revealed. */
  play() {
    this.stop();
    const source = (this.#source = new AudioBufferSourceNode(context, { buffer: this.buffer }));
    const start = context.currentTime + LEAD_S;
    const frame = () => {
      if (this.#source !== source) return;
      this.#follow(context.currentTime - (context.outputLatency ?? 0) - start);
      requestAnimationFrame(frame);
    };
    const ended = new Promise((resolve) => source.addEventListener("ended", resolve));
    source.connect(context.destination);
    source.start(start);
    frame();
    return ended.then(() => this.#source === source && this.#rest());
  }

  stop() {
    this.#source?.stop();
    this.#source = null;
  }

  /** Shows the whole trace, and from now on keeps the `words` in place of the caption. */
  reveal(words, trace) {
    this.words = words;
    this.#trace = trace ?? this.#trace;
    this.#surface.canvas.hidden = !this.#trace;
    this.#rest();
  }

  #rest() {
    this.#source = null;
    this.#shown = this.words ? { part: 0, seconds: this.trial.part_s } : null;
    setText(this.#caption, this.words ?? "Your answer");
    this.#draw();
  }

  #follow(elapsed) {
    const { captions, part_s, pause_s, condition } = this.trial;
    const part = Math.min(Math.max(Math.floor((elapsed + pause_s / 2) / (part_s + pause_s)), 0), captions.length - 1);
    this.#shown = { part, seconds: elapsed - part * (part_s + pause_s) };
    setText(this.#caption, this.words ?? (captions[part] || (condition === "trace" ? "Watch" : "Listen")));
    this.#draw();
  }

  /** A long trace on a narrow screen goes on in further rows. */
  #draw() {
    const pen = this.#surface.begin();
    if (!pen || !this.#trace || !this.#shown) return;
    const { rate, top, parts } = this.#trace;
    const [values, { part_s }] = [parts[this.#shown.part], this.trial];
    const wraps = this.trial.task !== "displacement" && part_s > ONE_ROW_UP_TO_S;
    const rows = wraps ? Math.ceil((part_s * LEAST_PIXELS_PER_S) / pen.width) : 1;
    const [perRow, height] = [Math.ceil(values.length / rows), pen.height / rows];
    const count = Math.min(values.length, this.#shown.seconds * rate);
    const trace = (path) => {
      for (let i = 0; i < count; i++) {
        const [row, column] = [Math.floor(i / perRow), i % perRow];
        const y = height * (row + 0.95 - (0.9 * values[i]) / top);
        path[column ? "lineTo" : "moveTo"]((column / perRow) * pen.width, y);
      }
    };
    pen.stroke(trace, "trace", { width: 1.5 });
  }
}
