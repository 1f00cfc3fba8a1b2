// Every string reaches the page as a text node, so a name or a note can never be markup.

export const byId = (id) => document.getElementById(id);

/** An element. `on…` properties are listeners; null and false children are left out. */
export function el(tag, properties = {}, ...children) {
  const node = document.createElement(tag);
  if (tag === "button") node.type = "button";
  const { dataset, ...rest } = properties;
  Object.assign(node.dataset, dataset);
  Object.assign(node, rest);
  node.append(...children.flat().filter((child) => child != null && child !== false));
  return node;
}

export const button = (text, onclick) => el("button", { onclick }, text);

/** A list's row: a title, small lines under it, and buttons. `priority` colours its edge. */
export function listRow({ title, lines = [], buttons = [], priority }) {
  const small = (line) => (line instanceof Node ? line : el("small", {}, line));
  return el(
    "div",
    { className: "row", dataset: priority ? { priority } : {} },
    el("div", {}, el("b", {}, title), lines.filter(Boolean).map(small)),
    buttons,
  );
}

export function write(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

export const setText = (id, text) => write(byId(id), text);

/** Shown only while it has something to say. */
export function setNote(id, text) {
  byId(id).hidden = !text;
  setText(id, text || "");
}

export function setData(node, key, value) {
  if (value == null) delete node.dataset[key];
  else if (node.dataset[key] !== value) node.dataset[key] = value;
}

const drawnFrom = new WeakMap();

/** Rebuilds only when the data has changed: a button that is replaced in mid-touch loses it. */
export function setChildren(node, data, build) {
  const key = JSON.stringify(data);
  if (drawnFrom.get(node) === key) return;
  drawnFrom.set(node, key);
  node.replaceChildren(...build(data));
}

export function press(group, isChosen) {
  for (const button of group.children) button.setAttribute("aria-pressed", isChosen(button));
}

let toastTimer;

export function toast(words) {
  setNote("toast", words);
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => setNote("toast", null), 3000 + 40 * words.length);
}
