// Dialogs for a gloved finger: big choices, and a keypad for panels that have no keyboard.

import { el, press, setChildren } from "./dom.js";

const KEYS = ["7", "8", "9", "4", "5", "6", "1", "2", "3", ".", "0", "⌫"];
const panels = new Set();

export const sentence = ({ message }) =>
  `${message.charAt(0).toUpperCase()}${message.slice(1).replace(/\.$/, "")}.`;

/** The frame of every dialog. Its `run` does one job at a time, and shows a refusal. */
function open({ title, intro, action, submit }, build) {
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

  dialog.append(
    el(
      "form",
      { onsubmit },
      el("h2", {}, title),
      intro && el("p", { className: "intro" }, intro),
      build(run),
      error,
      el(
        "div",
        { className: "actions" },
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

function typedField({ name, label, type = "text", value, most, zero, wide }) {
  const input = el("input", { name, value: value ?? "", autocomplete: "off", maxLength: 500 });
  if (type === "password") input.type = type;
  if (type === "number") input.inputMode = "none"; // the keypad is here, so no other need cover it
  if (type === "number" || type === "name") input.dataset.keypad = type;

  function read() {
    const text = input.value.trim();
    if (!text || type !== "number") return text || null;
    const number = /^(\d+[.,]?\d*|[.,]\d+)$/.test(text) ? Number(text.replace(",", ".")) : NaN;
    if (number <= most && (number > 0 || (zero && number === 0))) return number;
    input.focus();
    throw new Error(`${label}: give a number ${zero ? "from 0" : "above 0 and up"} to ${most}`);
  }

  const node = el("label", { className: wide ? "wide" : "" }, el("span", {}, label), input);
  return { node, input, read };
}

function keypad(inputs) {
  let target, fresh;
  function aim(input) {
    target = input;
    fresh = input.dataset.keypad === "number"; // the first key replaces the number that was there
    for (const one of inputs) one.classList.toggle("target", one === input);
  }
  function type(key) {
    const kept = fresh && key !== "⌫" ? "" : target.value;
    target.value = key === "⌫" ? kept.slice(0, -1) : kept + key;
    fresh = false;
  }
  for (const input of inputs) {
    input.onfocus = () => {
      aim(input);
      if (fresh) input.select();
    };
    input.oninput = () => (fresh = false);
  }
  aim(inputs[0]);
  const keys = KEYS.map((key) => el("button", { tabIndex: -1, onclick: () => type(key) }, key));
  return el("div", { className: "keypad" }, keys);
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
