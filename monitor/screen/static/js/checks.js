// For the engineer: which guards are on, and what `doctor` finds.

import { get } from "./api.js";
import { sentence } from "./dialog.js";
import { byId, el, listRow, setChildren, setText } from "./dom.js";
import { guardRow, guardsOf } from "./part.js";
import * as words from "./words.js";

const LEVELS = {
  fail: { name: "Failed", priority: "high" },
  warn: { name: "Warning", priority: "medium" },
  ok: { name: "OK" },
};
const NEVER_RUN =
  "The sensors have not been checked. That needs the lathe at rest and the monitor stopped: " +
  "run `lathewatch doctor`.";

function findingRow({ level, subject, text, cure }) {
  const { name, priority } = LEVELS[level];
  const lines = [words.asSentence(text), cure && el("small", { className: "cure" }, cure)];
  return listRow({ title: `${name}: ${subject}`, lines, priority });
}

function gravestFirst(findings) {
  const rank = ({ level }) => Object.keys(LEVELS).indexOf(level);
  return findings.toSorted((one, other) => rank(one) - rank(other)).map(findingRow);
}

export async function openChecks() {
  const list = byId("findings");
  list.replaceChildren(el("p", {}, "Checking…"));
  try {
    const { findings, last_run: last } = await get("doctor", {}, 60000);
    // What can be checked now outranks what was found then, even where it now finds nothing.
    const checkedNow = ["conditions", ...findings.map(({ check }) => check)];
    const earlier = last?.findings.filter(({ check }) => !checkedNow.includes(check));
    list.replaceChildren(
      ...gravestFirst(findings),
      el("p", {}, last ? `Found with the lathe at rest, ${words.dayTime(last.time)}:` : NEVER_RUN),
      ...gravestFirst(earlier ?? []),
    );
  } catch (error) {
    list.replaceChildren(el("p", {}, `The checks cannot be run. ${sentence(error)}`));
  }
}

export function showChecks({ status }) {
  const share = status?.guarded_share;
  setText("guarded", share == null ? "" : `${words.share(share)} of cutting was guarded`);
  setChildren(byId("guard-rows"), guardsOf(status), (guards) =>
    guards?.length ? guards.map(guardRow) : [el("p", {}, "Not known.")],
  );
}

byId("check-again").onclick = openChecks;
