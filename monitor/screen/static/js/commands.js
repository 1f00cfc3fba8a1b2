// Sends a command, and asks for whatever more the server wants: the token, the PIN, or a yes.

import { keepToken, post } from "./api.js";
import { confirm, openForm, sentence } from "./dialog.js";
import { toast } from "./dom.js";

const PIN_KEEPS_MS = 5 * 60000; // an engineer walks away without locking up

let pin = null,
  pinTimer;

export const forgetPin = () => (pin = null);

function keepPin(right) {
  pin = right;
  clearTimeout(pinTimer);
  pinTimer = setTimeout(forgetPin, PIN_KEEPS_MS);
}

/** What the dialog submits, or null if it is closed. */
const ask = (open, options) =>
  new Promise((resolve) => {
    const dialog = open({ ...options, submit: (values) => resolve(values ?? {}) });
    dialog.addEventListener("close", () => resolve(null));
  });

const askForToken = (wasWrong) =>
  ask(openForm, {
    title: "This screen needs its token",
    intro: wasWrong
      ? "That token was not accepted."
      : "Whoever installed the monitor has it. It is asked for once on each browser.",
    fields: [{ name: "token", label: "Token", type: "password", needed: true }],
    action: "Unlock",
  });

const askForPin = (refusal) =>
  ask(openForm, {
    title: "The engineer's PIN",
    intro: sentence(refusal),
    fields: [{ name: "pin", label: "PIN", type: "pin", needed: true }],
    action: "Unlock",
  });

const askIfSure = (refusal) =>
  ask(confirm, { title: "Is that right?", intro: sentence(refusal), action: "Yes, it is right" });

/** Gives the reply, or throws the refusal. `done` is the words for success, or makes them. */
export async function send(command, done) {
  let tried = pin; // a wrong one is not kept, or it would use up the next try unasked
  for (let askedForToken = false; ;) {
    try {
      const reply = await post(command, tried);
      if (tried !== pin) keepPin(tried);
      const words = typeof done === "function" ? done(reply) : done;
      if (reply.stored === false) toast("Done, but not stored: a restart would forget it.");
      else if (words) toast(words);
      return reply;
    } catch (refusal) {
      let answer = null;
      if (refusal.status === 401) {
        if ((answer = await askForToken(askedForToken))) keepToken(answer.token);
        askedForToken = true;
      } else if (refusal.needs === "pin") {
        forgetPin();
        answer = await askForPin(refusal);
        tried = answer?.pin.replace(/\D/g, "?");
      } else if (refusal.needs === "confirmed" && !command.confirmed) {
        answer = await askIfSure(refusal);
        command = { ...command, confirmed: true };
      }
      if (!answer) throw refusal;
    }
  }
}

/** For a button with no dialog to show a refusal in. */
export const attempt = (job) => job().catch((error) => toast(`Not done. ${sentence(error)}`));
