// Keys on the glass, for panels that have no keyboard: digits, and letters for a name.

import { el } from "./dom.js";

const ERASE = "Erase";
const SPACE = "space";
const DIGITS = ["7", "8", "9", "4", "5", "6", "1", "2", "3", ".", "0", ERASE];
const LETTERS = [..."1234567890QWERTYUIOPASDFGHJKL-ZXCVBNM.", SPACE, ERASE];

/** Types into whichever of the inputs was touched last. */
export function keypad(inputs) {
  const node = el("div");
  let target, fresh;

  function type(key) {
    const kept = fresh && key !== ERASE ? "" : target.value;
    const typed = kept + (key === SPACE ? " " : key);
    target.value = key === ERASE ? kept.slice(0, -1) : typed.slice(0, target.maxLength);
    fresh = false;
  }

  function aim(input) {
    target = input;
    fresh = input.dataset.keypad === "number"; // the first key replaces the number that was there
    for (const one of inputs) one.classList.toggle("target", one === input);
    const className = input.dataset.keypad === "words" ? "keypad letters" : "keypad";
    if (node.className === className) return;
    node.className = className;
    const face = (key) => (key === ERASE ? el("i", { className: "icon erase" }) : key);
    const button = (key) =>
      el("button", { tabIndex: -1, ariaLabel: key, onclick: () => type(key) }, face(key));
    node.replaceChildren(...(className === "keypad" ? DIGITS : LETTERS).map(button));
  }

  for (const input of inputs) {
    input.onfocus = () => {
      aim(input);
      if (fresh) input.select();
    };
    input.oninput = () => (fresh = false);
  }
  aim(inputs[0]);
  return node;
}
