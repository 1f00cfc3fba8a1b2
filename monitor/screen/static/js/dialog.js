// Dialogs for a gloved finger: big choices, and buttons that stay in sight while the rest scrolls.

import { el, press, setChildren } from "./dom.js";
import { keypad } from "./keys.js";
import { moreBelow } from "./more.js";
import * as units from "./units.js";
import { asSentence } from "./words.js";

const PHONE = matchMedia("(max-width: 640px)");
const panels = new Set();

export const sentence = ({ message }) => asSentence(message);

/** The frame of every dialog. Its `run` does one job at a time, and shows a refusal. */
function open({ title, intro, action, submit, buttons = [] }, build) {
  const error = el("p", { className: "error", role: "alert", hidden: true });
  const dialog = el("dialog", { ariaLabel: title, onclose: () => dialog.remove() });
  let busy = false;

  async function run(job, thenClose = false) {
    if (busy) return;
    busy = error.hidden = true;
    try {
      await job();
      if (thenClose) dialog.close();
    } catch (refusal) {
      error.textContent = sentence(refusal);
      error.hidden = false;
    }
    busy = false;
  }

  function onsubmit(event) {
    event.preventDefault();
    run(submit, true);
  }

  const body = el(
    "div",
    { className: "body" },
    intro && el("p", { className: "intro" }, intro),
    build(run),
  );
  dialog.append(
    el(
      "form",
      { onsubmit },
      el("h2", {}, title),
      body,
      error,
      el(
        "div",
        { className: "actions" },
        moreBelow(body),
        buttons,
        el("button", { onclick: () => dialog.close() }, action ? "Cancel" : "Close"),
        action && el("button", { type: "submit", className: "primary" }, action),
      ),
    ),
  );
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

export const confirm = (options) => open(options, () => null);

/** A list that follows the present while it is open. `data` gives null when the link is lost. */
export function openPanel({ data, build, update, ...options }) {
  const list = el("div", { className: "list" });
  let refresh;
  const dialog = open(options, (run) => {
    refresh = () => {
      setChildren(list, data(), (rows) =>
        rows ? build(rows, run) : [el("p", {}, "Not known: the monitor does not answer.")],
      );
      update?.(list);
    };
    refresh();
    return list;
  });
  keepFresh(dialog, refresh);
}

/** `body` is its elements, which `update` fills at once and with each new present. */
export function openLive({ body, update, ...options }) {
  const dialog = open(options, () => body);
  update();
  keepFresh(dialog, update);
  return dialog;
}

function keepFresh(dialog, refresh) {
  panels.add(refresh);
  dialog.addEventListener("close", () => panels.delete(refresh));
}

export function refreshPanels() {
  for (const refresh of panels) refresh();
}

function choiceField({ label, options, value, onchange }) {
  const group = el("div", { className: "choices" });
  function choose(chosen) {
    value = chosen;
    press(group, (button) => button.value === value);
  }
  for (const [key, text] of options) {
    const onclick = () => {
      choose(key);
      onchange?.(key);
    };
    group.append(el("button", { value: key, onclick }, text));
  }
  choose(value);
  const node = el("fieldset", { className: "wide" }, el("legend", {}, label), group);
  return { node, choose, read: () => value ?? null };
}

/** A number is given and read in the messages' terms: in the metric `unit`, or as a `share`. */
function typedField({ name, label, type = "text", value, most, zero, wide, unit, share }) {
  const shown = (number) =>
    share ? Number((100 * number).toFixed(1)) : units.short(number, unit, 5);
  const first = value == null ? "" : `${type === "number" ? shown(value) : value}`;
  const maxLength = type === "words" ? 40 : 500;
  const input = el("input", { name, value: first, autocomplete: "off", maxLength });
  if (type === "password" || type === "pin") input.type = "password";
  if (type !== "text" && type !== "password") input.dataset.keypad = type;
  // The keys are here, so no others need cover them; only a phone has no room for them.
  const ownKeys = { number: "decimal", pin: "numeric", words: "text" }[type];
  if (ownKeys) input.inputMode = PHONE.matches ? ownKeys : "none";
  if (unit || share) label += `, ${share ? "%" : units.name(unit)}`;

  function read() {
    const text = input.value.trim();
    if (!text || type !== "number") return text || null;
    if (text === first) return value; // untouched, so not rounded on its way through inches
    const typed = /^(\d+[.,]?\d*|[.,]\d+)$/.test(text) ? Number(text.replace(",", ".")) : NaN;
    const number = share ? typed / 100 : units.take(typed, unit);
    if (number <= most && (number > 0 || (zero && number === 0))) return number;
    input.focus();
    throw new Error(
      `${label}: give a number ${zero ? "from 0" : "above 0 and up"} to ${shown(most)}`,
    );
  }

  const node = el("label", { className: wide ? "wide" : "" }, el("span", {}, label), input);
  return { node, input, read };
}

/** `submit` gets the values by name, null where empty. `above` builds what precedes the fields. */
export function openForm({ fields, above, submit, ...options }) {
  const controls = {};
  for (const field of fields) {
    const onchange = (value) => field.onchange?.(value, controls);
    controls[field.name] = field.options ? choiceField({ ...field, onchange }) : typedField(field);
  }

  function values() {
    return Object.fromEntries(
      fields.map(({ name, label, needed }) => {
        const value = controls[name].read();
        if (needed && value === null) throw new Error(`${label}: this is needed`);
        return [name, value];
      }),
    );
  }

  const all = Object.values(controls);
  const keyed = all.map(({ input }) => input).filter((input) => input?.dataset.keypad);
  return open({ ...options, submit: () => submit(values()) }, (run) =>
    el(
      "div",
      { className: "entry" },
      el(
        "div",
        { className: "fields" },
        above?.(run),
        all.map(({ node }) => node),
      ),
      keyed.length > 0 && keypad(keyed),
    ),
  );
}
