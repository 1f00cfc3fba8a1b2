// A touch panel draws no scroll bar, so a button says what is out of sight, and scrolls to it.

import { el, write } from "./dom.js";

const SLACK_PX = 8;

export function moreBelow(box) {
  const onclick = () => box.scrollBy({ top: 0.8 * box.clientHeight });
  const button = el("button", { className: "more", hidden: true, onclick });

  function update() {
    const { bottom } = box.getBoundingClientRect();
    const isBelow = (row) => row.getBoundingClientRect().bottom > bottom + SLACK_PX / 2;
    const rows = [...box.querySelectorAll(".row")].filter(isBelow).length;
    button.hidden = box.scrollHeight - box.scrollTop - box.clientHeight < SLACK_PX;
    write(button, rows ? `↓ ${rows} more` : "↓ More");
  }

  const updateSoon = () => requestAnimationFrame(update);
  box.onscroll = update;
  new ResizeObserver(updateSoon).observe(box);
  new MutationObserver(updateSoon).observe(box, { childList: true, subtree: true });
  return button;
}
