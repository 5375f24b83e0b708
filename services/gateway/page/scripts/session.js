// Who is looking: pairing, and signing out.

import { get, send } from "./api.js";
import { html, labelled } from "./dom.js";
import { action } from "./feedback.js";

const UNAUTHORIZED = 401;
const LINK = "#pair=";

export const isPairingLink = () => location.hash.startsWith(LINK);
export const isUnpaired = (error) => error.status === UNAUTHORIZED;

/** The session, once there is one. Until then `main` shows the pairing form. */
export async function openSession(main) {
  let problem = "";
  if (isPairingLink()) {
    const code = location.hash.slice(LINK.length);
    history.replaceState(null, "", "/");
    await send("POST", "session", { code }).catch((error) => (problem = error.message));
  }
  const session = await get("session").catch((error) => {
    if (!isUnpaired(error)) throw error;
    return pairByHand(main, problem);
  });
  const operates = session.role === "operator";
  return { ...session, operates, manages: operates && session.subjects === null };
}

function pairByHand(main, earlierProblem) {
  return new Promise((paired) => {
    const code = html("input", {
      required: true,
      autocomplete: "off",
      autocapitalize: "none",
      spellcheck: "false",
    });
    const problem = html("p.problem", { role: "alert" }, earlierProblem);
    const pair = async () => paired(await send("POST", "session", { code: code.value }));
    const command = html("code", {}, "cardiobus token pair");
    main.replaceChildren(
      html(
        "form.card.pairing",
        { onsubmit: action(pair, (error) => (problem.textContent = error.message)) },
        html("h1", {}, "Pair this browser"),
        html("p.soft", {}, "Scan the QR code that ", command, " prints, or type its code here."),
        labelled("Pairing code or token", code),
        problem,
        html("button.main", {}, "Pair"),
      ),
    );
    code.focus();
  });
}

export function account(session) {
  if (session.local) return [`cardiobus ${session.version}`];
  const signOut = async () => {
    await send("DELETE", "session");
    location.reload();
  };
  return [
    `${session.name}, ${session.role} `,
    html("button.plain", { onclick: action(signOut) }, "Sign out"),
  ];
}
