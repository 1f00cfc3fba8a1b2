// How the sensors, the stores and the other parts are doing.

import { send } from "./commands.js";
import { confirm, openPanel } from "./dialog.js";
import { byId, el, setChildren } from "./dom.js";
import { hasForces } from "./tools.js";
import * as words from "./words.js";

const MARKS = { true: "✓", false: "✕", null: "?" };
// The device can be sending while what it sends is of no use.
const SENSOR_FAULTS = [
  "no_vibration",
  "clipping",
  "flat_channel",
  "lost_frames",
  "no_zero",
  "thermocouple",
];

let parts = null;

function partsOf(status) {
  const fault = status.alarms.find(({ code, active }) => active && SENSOR_FAULTS.includes(code));
  return Object.entries(status.health).map(([part, { ok, detail, rates_hz, ...counters }]) => {
    const spoilt = part === "device" && ok && fault;
    const losses = Object.entries(counters).filter(([name, number]) => number && name !== "frames");
    return {
      name: words.partName(part),
      hasZero: part === "device" && hasForces(status),
      ok: spoilt ? false : ok,
      detail: spoilt ? fault.reason : detail,
      losses: losses.map(([name, number]) => `${words.plain(name)}: ${number}`).join(" · "),
    };
  });
}

export function showHealth({ status }) {
  parts = status && partsOf(status);
  const marks = parts?.map(({ name, ok }) => ({ name, ok })) ?? [{ name: "Link", ok: false }];
  setChildren(byId("health"), marks, () =>
    marks.map(({ name, ok }) =>
      el("span", { className: "part", dataset: { ok } }, `${MARKS[ok]} ${name}`),
    ),
  );
}

function setZero() {
  confirm({
    title: "Take the present force as zero?",
    intro: "The tool must be out of the cut.",
    action: "The tool is in the air",
    submit: () => send({ command: "zero" }, "The zero is set."),
  });
}

const partRow = ({ name, ok, detail, losses, hasZero }) =>
  el(
    "div",
    { className: "row", dataset: ok === false ? { priority: "blind" } : {} },
    el(
      "div",
      {},
      el("b", {}, `${MARKS[ok]} ${name}`),
      el("small", {}, detail),
      losses && el("small", {}, losses),
    ),
    hasZero && el("button", { onclick: setZero }, "Set force zero"),
  );

byId("health").onclick = () =>
  openPanel({ title: "Health", data: () => parts, build: (rows) => rows.map(partRow) });
