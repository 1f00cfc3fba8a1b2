// The latest things that were entered by hand, each of which can be taken back.

import { send } from "./commands.js";
import { confirm, openForm, openPanel } from "./dialog.js";
import { button, byId, el, listRow } from "./dom.js";
import { label } from "./tools.js";
import * as units from "./units.js";
import * as words from "./words.js";

let status = null;

/** What was entered, and what undoing it does. */
function describe({ what, position, edge, old_edge: oldEdge, wear_mm: wearMm }) {
  return {
    new_edge: [`New edge at ${position}`, `${oldEdge} comes back, with whatever ${edge} has cut.`],
    remove_edge: [`${position} removed`, `${oldEdge} comes back.`],
    position: [`Position ${position} added`, "The position goes."],
    reading: [
      `Measured wear of ${wearMm == null ? "" : units.limit(wearMm)} on ${edge}`,
      "The estimate goes on without it.",
    ],
  }[what];
}

function ask(slip) {
  const [entered, effect] = describe(slip);
  const options = {
    title: `Undo: ${entered}?`,
    intro: `${effect} The history is corrected too.`,
    action: "Undo it",
    submit: (fields) => send({ command: "undo", entry: slip.id, ...fields }, "It is undone."),
  };
  const added = status.edges.find(({ position }) => position === slip.position);
  if (slip.what !== "position" || !added?.time_min) return confirm(options);
  const others = status.edges.filter((edge) => edge !== added);
  const question = `Which tool really cut its ${words.duration(60 * added.time_min)}?`;
  const choices = others.map((edge) => [edge.position, label(edge)]);
  openForm({
    ...options,
    fields: [{ name: "cut_by", label: question, options: choices, needed: true }],
  });
}

const row = (slip) =>
  listRow({
    title: describe(slip)[0],
    lines: [words.dayTime(slip.time)],
    buttons: [button("Undo", () => ask(slip))],
  });

export function offerUndo(now) {
  ({ status } = now);
  byId("undo").disabled = !status?.undoable?.length;
}

byId("undo").onclick = () =>
  openPanel({
    title: "Undo a slip",
    data: () => status && status.undoable,
    build: (slips) => (slips.length ? slips.map(row) : [el("p", {}, "Nothing is left to undo.")]),
  });
