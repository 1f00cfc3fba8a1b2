// Shrinks the type of each `.fit` element until its words are whole, whatever the font or the name.

const STEP = 0.93;
const LEAST_SHARE = 0.4;

let fittedFor = new WeakMap();

// A glyph may stand a little proud of its line without being cut.
const spills = (node) =>
  node.scrollWidth > node.clientWidth ||
  (node.classList.contains("wraps") && node.scrollHeight > node.clientHeight + 1);

function fit(node) {
  const key = `${node.clientWidth} ${node.parentElement.clientHeight} ${node.textContent}`;
  if (!node.clientWidth || fittedFor.get(node) === key) return;
  node.style.fontSize = "";
  const fullPx = parseFloat(getComputedStyle(node).fontSize);
  for (let share = STEP; share >= LEAST_SHARE && spills(node); share *= STEP) {
    node.style.fontSize = `${share * fullPx}px`;
  }
  fittedFor.set(node, key);
}

// Inner ones first, so that a box shrinks only for what they cannot help.
export const fitAll = () => [...document.querySelectorAll(".fit")].reverse().forEach(fit);

function fitAgain() {
  fittedFor = new WeakMap();
  fitAll();
}

addEventListener("resize", fitAgain);
document.fonts.addEventListener("loadingdone", fitAgain);
