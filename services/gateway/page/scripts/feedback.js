// Telling the user how something went, and asking before it is done.

import { html } from "./dom.js";

const TOAST_MS = 3500;
const PROBLEM_MS = 9000;

export function toast(text, tone) {
  const element = html("div.toast", { "data-tone": tone }, text);
  document.getElementById("toasts").append(element);
  setTimeout(() => element.remove(), tone === "bad" ? PROBLEM_MS : TOAST_MS);
}

export function showError(error) {
  if (error.name !== "AbortError") toast(error.message, "bad");
}

/** A handler that does `work` once at a time. The control is not disabled, which would lose the focus. */
export function action(work, onFailure = showError) {
  return async (event) => {
    event.preventDefault();
    const control = event.submitter ?? event.currentTarget;
    if (control.hasAttribute("aria-busy")) return;
    control.setAttribute("aria-busy", "true");
    try {
      await work();
    } catch (error) {
      onFailure(error);
    } finally {
      control.removeAttribute("aria-busy");
    }
  };
}

/** A dialog that stays, and shows why, if `work` fails. `work` gets a signal that cancelling aborts. */
export function ask({ title, content = [], verb, tone, work }) {
  const problem = html("p.problem", { role: "alert" });
  const cancelled = new AbortController();
  const attempt = async () => {
    problem.textContent = "";
    await work(cancelled.signal);
    dialog.close();
  };
  const answers = [
    html("button", { type: "button", onclick: () => dialog.close() }, "Cancel"),
    html("button.main", { "data-tone": tone }, verb),
  ];
  const form = html(
    "form.stack",
    { onsubmit: action(attempt, (error) => (problem.textContent = error.message)) },
    html("h2", {}, title),
    content,
    problem,
    html("div.row.answers", {}, answers),
  );
  const dialog = html("dialog.card", { "aria-label": title }, form);
  dialog.addEventListener("close", () => {
    cancelled.abort();
    dialog.remove();
  });
  document.body.append(dialog);
  dialog.showModal();
}
