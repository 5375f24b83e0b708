// A scripted participant. It gets what a person gets, the sound and the trace, and presses the page's buttons.
// Time is skipped: a sound is measured in its buffer, and ends at once.

let heard = null;
let seen = null;

AudioBufferSourceNode.prototype.start = function () {
  heard = this.buffer;
  setTimeout(() => this.dispatchEvent(new Event("ended")));
};
const readJson = Response.prototype.json;
Response.prototype.json = async function () {
  const body = await readJson.call(this);
  seen = body.parts ? body : seen;
  return body;
};

function rises(values, rate, level) {
  const times = [];
  for (let i = 0; i < values.length; i++) {
    if (values[i] > level && !(i / rate - times.at(-1) < 0.2)) times.push(i / rate);
  }
  return times;
}

/** The times of the beats in each of so many parts. */
function beats(count) {
  const sound = heard.getChannelData(0);
  if (!sound.some(Boolean)) return seen.parts.map((part) => rises(part, seen.rate, 0.75 * seen.top));
  const length = Math.floor(sound.length / count);
  return Array.from({ length: count }, (_, i) => rises(sound.subarray(i * length, (i + 1) * length), heard.sampleRate, 0.02));
}

const intervals = (times) => times.slice(1).map((t, i) => t - times[i]);

function rhythm() {
  const gaps = intervals(beats(1)[0]).sort();
  const bpm = 60 / gaps[gaps.length >> 1];
  return bpm < 58 ? "Slow" : bpm > 100 ? "Fast" : "Normal";
}

/** Below `threshold_ms` it guesses; with none it guesses at everything. It resolves at the end, or after `most` answers. */
window.takePart = async ({ threshold_ms, seed, most = Infinity }) => {
  const random = () => (seed = (seed * 48271) % 2147483647) / 2147483647;
  const offered = (selector) => [...document.querySelectorAll(`#study ${selector}:enabled`)];
  const answer = (names) => {
    const guess = names[Math.floor(random() * names.length)];
    if (threshold_ms == null) return guess;
    if (!names.includes("First")) return rhythm();
    const shifts = beats(2).map((times) => 500 * (Math.max(...intervals(times)) - Math.min(...intervals(times))));
    return Math.max(...shifts) < threshold_ms ? guess : names[shifts.indexOf(Math.max(...shifts))];
  };
  while (most > 0 && document.querySelector("#study h1")?.textContent !== "Thank you") {
    const problem = document.querySelector(".problem");
    if (problem) throw new Error(problem.textContent);
    const [choices, points] = [offered(".choices button"), offered(".scale input")];
    if (choices.length) {
      const names = choices.map((button) => button.textContent);
      choices[names.indexOf(answer(names))].click();
      most--;
    } else {
      points.forEach((point, i) => i % 7 === Math.floor(i / 7) && point.click());
      offered("button.main")[0]?.click();
    }
    await new Promise((resolve) => setTimeout(resolve, 5));
  }
};
