// Sends a command, asking for the token if the server wants one.

import { keepToken, post } from "./api.js";
import { openForm, sentence } from "./dialog.js";
import { toast } from "./dom.js";

function askForToken(wasWrong) {
  return new Promise((resolve) => {
    const dialog = openForm({
      title: "This screen needs its token",
      intro: wasWrong
        ? "That token was not accepted."
        : "Whoever installed the monitor has it. It is asked for once on each browser.",
      fields: [{ name: "token", label: "Token", type: "password", needed: true }],
      action: "Unlock",
      submit: ({ token }) => resolve(token),
    });
    dialog.addEventListener("close", () => resolve(null));
  });
}

/** Gives the reply, or throws the refusal. `done` is the words for success, or makes them. */
export async function send(command, done) {
  for (let asked = false; ; asked = true) {
    try {
      const reply = await post(command);
      const words = typeof done === "function" ? done(reply) : done;
      if (reply.stored === false) toast("Done, but not stored: a restart would forget it.");
      else if (words) toast(words);
      return reply;
    } catch (error) {
      const token = error.status === 401 && (await askForToken(asked));
      if (!token) throw error;
      keepToken(token);
    }
  }
}

/** For a button with no dialog to show a refusal in. */
export const attempt = (job) => job().catch((error) => toast(`Not done. ${sentence(error)}`));
