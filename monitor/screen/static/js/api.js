// Requests to the screen's server, and the token that commands may need.

import { recall, remember } from "./storage.js";

export const JOURNAL_LAG_MS = 700; // the journal is written a moment after the message is sent

class Refusal extends Error {
  constructor(words, status, needs) {
    super(words);
    Object.assign(this, { status, needs });
  }
}

export const keepToken = (token) => remember("token", token);

async function exchange(url, options, timeoutMs) {
  let response, body;
  try {
    const signal = AbortSignal.timeout(timeoutMs);
    response = await fetch(url, { ...options, cache: "no-store", signal });
    body = await response.json();
  } catch {
    throw new Refusal("the monitor does not answer", 0);
  }
  if (!response.ok) throw new Refusal(body.error, response.status, body.needs);
  return body;
}

export const get = (route, query, timeoutMs = 20000) =>
  exchange(`api/${route}?${new URLSearchParams(query)}`, {}, timeoutMs);

export function post(command, pin) {
  const headers = { "Content-Type": "application/json" };
  if (pin) headers["Lathewatch-Pin"] = pin;
  const secret = recall("token");
  // A header takes bytes, one to a character.
  if (secret) {
    headers.Authorization = `Bearer ${String.fromCharCode(...new TextEncoder().encode(secret))}`;
  }
  return exchange("api/command", { method: "POST", headers, body: JSON.stringify(command) }, 6000);
}
