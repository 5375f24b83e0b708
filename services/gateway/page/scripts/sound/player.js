// Plays stereo 16-bit PCM as it arrives, without a seam. Make it in a click, or the browser stays mute.

const RATE = 48_000;
const FRAME_BYTES = 4;
const LEAD_S = 0.15;

export class Player {
  #context = new AudioContext({ sampleRate: RATE });
  #nextFrame = 0;
  #frames = 0;
  #rest = new Uint8Array();

  constructor() {
    if (navigator.audioSession) navigator.audioSession.type = "playback"; // Past an iPhone's silent switch.
    this.#context.resume();
  }

  /** The seconds that wait to be played. */
  get ahead() {
    return Math.max(0, this.#nextFrame / RATE - this.#context.currentTime);
  }

  get played() {
    return Math.max(0, this.#frames / RATE - this.ahead);
  }

  push(bytes) {
    const all = new Uint8Array(this.#rest.length + bytes.length);
    all.set(this.#rest);
    all.set(bytes, this.#rest.length);
    const frames = Math.floor(all.length / FRAME_BYTES);
    this.#rest = all.slice(frames * FRAME_BYTES);
    if (frames) this.#schedule(new Int16Array(all.buffer, 0, 2 * frames), frames);
  }

  close() {
    this.#context.close();
  }

  #schedule(samples, frames) {
    const buffer = this.#context.createBuffer(2, frames, RATE);
    for (const side of [0, 1]) {
      const channel = buffer.getChannelData(side);
      for (let i = 0; i < frames; i++) channel[i] = samples[2 * i + side] / 2 ** 15;
    }
    if (!this.ahead) this.#nextFrame = Math.round((this.#context.currentTime + LEAD_S) * RATE);
    const source = new AudioBufferSourceNode(this.#context, { buffer });
    source.connect(this.#context.destination);
    source.start(this.#nextFrame / RATE);
    this.#nextFrame += frames;
    this.#frames += frames;
  }
}
