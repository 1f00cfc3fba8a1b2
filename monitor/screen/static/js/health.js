// How the sensors, the stores and the other parts are doing.

import { send } from "./commands.js";
import { confirm, openPanel } from "./dialog.js";
import { button, byId, el, listRow, setChildren } from "./dom.js";
import { hasForces } from "./tools.js";
import * as words from "./words.js";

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

/** A part's name after a tick, a cross, or a question mark while it is not known. */
function marked({ name, ok }) {
  if (ok == null) return [`? ${name}`];
  const [shape, ariaLabel] = ok ? ["tick", "working"] : ["cross", "at fault"];
  return [el("i", { className: `icon ${shape}`, role: "img", ariaLabel }), name];
}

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
    marks.map((part) => el("span", { className: "part", dataset: { ok: part.ok } }, marked(part))),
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

const partRow = (part) =>
  listRow({
    title: marked(part),
    lines: [words.asSentence(part.detail), part.losses],
    buttons: [part.hasZero && button("Set force zero", setZero)],
    priority: part.ok === false && "blind",
  });

byId("health").onclick = () =>
  openPanel({ title: "Health", data: () => parts, build: (rows) => rows.map(partRow) });
