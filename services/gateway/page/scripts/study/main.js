// A listening study from its welcome to its end. The server knows how far it is, so a reload resumes.

import { get, send } from "../api.js";
import { html, setText } from "../dom.js";
import { themeButton } from "../theme.js";
import { choice, scales } from "./questions.js";
import { allowSound, Stimulus } from "./stimulus.js";

const UNAUTHORIZED = 401;
const TASKS = {
  naming: ["Name the rhythm", "When an excerpt is over, choose its rhythm."],
  displacement: [
    "Find the beat out of time",
    "Two runs of steady beats play, one after the other. In one of them, a beat in the middle comes early or late. " +
      "Say in which. It gets hard: if you cannot tell, guess.",
  ],
  rating: ["Rate the sound", "One sound plays for each rhythm in turn. Then answer five questions about it."],
};
const CONDITIONS = {
  sound: "You will hear the heart.",
  trace: "You will see the heart's ECG, with no sound.",
  both: "You will hear the heart and see its ECG.",
};

const card = document.getElementById("study");
const invitation = location.hash.match(/^#join=(.+)/)?.[1] ?? "";

function show(...children) {
  card.replaceChildren(...children.filter(Boolean));
}

/** Adds a row of buttons, and waits until the first is pressed. */
function pressed(name, ...others) {
  return new Promise((resolve) => {
    const onclick = () => {
      allowSound();
      button.disabled = true;
      resolve();
    };
    const button = html("button.main", { onclick }, name);
    card.append(html("div.row", {}, button, others));
    button.focus();
  });
}

async function join() {
  const { title, instructions, keeps_results } = await send("POST", "study/welcome", { invitation });
  setText(document.getElementById("account"), "");
  const privacy = keeps_results ? "You take part under a code. No name is asked for." : "Your answers are not kept.";
  show(html("h1", {}, title), html("p", {}, instructions), html("p.soft", {}, privacy));
  await pressed("Take part");
  await send("POST", "study/participants", { invitation });
}

function heading({ trial, done, of }) {
  const count = html("span.soft", {}, `${trial.practice ? "Practice · " : ""}${done + 1} of ${of}`);
  const bar = html("progress", { value: done, max: of, "aria-label": "Progress" });
  return [html("div.row", {}, html("h1.grow", {}, TASKS[trial.task][0]), count), bar];
}

function introduce(state) {
  const { task, condition, practice, tells_answer } = state.trial;
  const replay = tells_answer ? " After your answer you can play it again." : " Each plays once.";
  const remark = practice && html("p", {}, "These are for practice: you are told the answer after each.");
  const words = TASKS[task][1] + (task === "naming" ? replay : "");
  show(...heading(state), html("p", {}, words), html("p", {}, CONDITIONS[condition]), remark);
  return pressed("Start");
}

async function runTrial(state) {
  const { trial } = state;
  const stimulus = new Stimulus(trial);
  const form = trial.task === "rating" ? scales(trial.questions) : choice(trial.questions[0]);
  show(...heading(state), stimulus.element, form.element);
  card.focus();
  await stimulus.load();
  await stimulus.play();
  form.element.disabled = false;
  const since = performance.now();
  const answers = await form.answers;
  const response_ms = Math.round(performance.now() - since);
  form.element.disabled = true;
  const { truth, trace } = await send("POST", `study/trials/${trial.number}/answer`, { answers, response_ms });
  if (!truth) return;
  form.mark(answers[0], "bad");
  form.mark(truth, "good");
  stimulus.reveal(`${truth === answers[0] ? "Right:" : "Wrong. It was"} ${truth}`, trace);
  await pressed("Next", html("button", { onclick: () => stimulus.play() }, "Play it again"));
  stimulus.stop();
}

function finish({ participant, score }) {
  const words = score ? `You named ${score.right} of ${score.of} rightly.` : `Your answers are saved as ${participant}.`;
  show(html("h1", {}, "Thank you"), html("p", {}, words));
  return new Promise((onclick) => {
    card.append(html("div.row", {}, html("button", { onclick }, score ? "Once more" : "Next participant")));
  });
}

async function run() {
  let hasBegun = false;
  for (;;) {
    const state = await get("study").catch((error) => (error.status === UNAUTHORIZED ? null : Promise.reject(error)));
    if (state) {
      document.title = state.title;
      setText(document.getElementById("account"), state.keeps_results ? `Participant ${state.participant}` : "");
    }
    if (state?.trial) {
      if (state.trial.begins_block || !hasBegun) await introduce(state);
      hasBegun = true;
      await runTrial(state);
    } else {
      if (state) await finish(state);
      await join();
    }
  }
}

document.getElementById("tools").append(themeButton());
for (;;) {
  await run().catch((error) => show(html("p.problem", { role: "alert" }, error.message)));
  await pressed("Try again");
}
