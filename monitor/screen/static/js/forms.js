// The operator's commands. Each names the edge that was shown when its dialog opened, since the
// turret may index, or another screen may act, before the finger comes down.

import { send } from "./commands.js";
import { openForm } from "./dialog.js";
import { el } from "./dom.js";
import * as tools from "./tools.js";
import * as units from "./units.js";
import * as words from "./words.js";

const WEAR = { type: "number", unit: "mm", most: 5, zero: true };
const USUAL_REASON = { broken: "broken", change: "worn" }; // earlier than that, only the operator knows
const CONDITIONS = [
  { name: "speed_m_min", label: "Speed", unit: "m/min", most: 5000 },
  { name: "feed_mm_rev", label: "Feed", unit: "mm/rev", most: 10 },
  { name: "depth_mm", label: "Depth of cut", unit: "mm", most: 50 },
  { name: "diameter_mm", label: "Diameter", unit: "mm", most: 20000 },
];

/** No field at all while there is one edge, or one has been touched in the turret. */
function whichEdge({ edges }, touched, value, onchange) {
  if (touched || edges.length === 1) return [];
  const options = edges.map(({ edge, position }) => [edge, position]);
  return [{ name: "edge", label: "Position", options, value, onchange, needed: true }];
}

export function newEdge(status, touched) {
  const byId = (id) => status.edges.find(({ edge }) => edge === id);
  const first = touched ?? tools.headlined(status).edge;
  const suggest = (id, controls) => controls.reason.choose(USUAL_REASON[byId(id).state]);
  const one = touched || status.edges.length === 1;
  // While all is well only the operator knows which, and a wrong guess would wipe an edge's wear.
  const guess = status.state === "ok" ? null : first.edge;
  openForm({
    title: one ? `Replace edge ${first.edge}?` : "Replace which edge?",
    intro: "Confirm once the new edge is in the holder.",
    fields: [
      ...whichEdge(status, touched, guess, suggest),
      {
        name: "reason",
        label: "Why it came out",
        options: Object.entries(words.REMOVALS),
        value: USUAL_REASON[first.state],
        needed: true,
      },
      { name: "old_wear_mm", label: "Its wear if measured", ...WEAR },
      { name: "start_wear_mm", label: "New edge's wear if used", ...WEAR },
      { name: "note", label: "Note", wide: true },
    ],
    action: "New edge is fitted",
    submit: ({ edge = first.edge, note, ...rest }) =>
      send(
        {
          command: "new_edge",
          position: byId(edge).position,
          replaces: edge,
          note: note ?? "",
          ...rest,
        },
        (reply) => `Edge ${reply.edge} is fitted.`,
      ),
  });
}

export function removeEdge(status, { position }) {
  const options = Object.entries(words.REMOVALS);
  openForm({
    title: `Is ${position} now empty?`,
    intro: "Its edge ends, and so do that edge's alarms.",
    fields: [{ name: "reason", label: "Why it came out", options, needed: true }],
    action: "It is empty",
    submit: ({ reason }) =>
      send({ command: "remove_edge", position, reason }, `${position} is empty.`),
  });
}

export function selectEdge(status) {
  const select = (position) =>
    send({ command: "select_edge", position }, (reply) => `Edge ${reply.edge} is in use.`);
  const tile = (edge, run) =>
    el(
      "button",
      {
        className: edge.edge === status.edge ? "mounted in-use" : "mounted",
        dataset: { edgeState: edge.state },
        onclick: () => run(() => select(edge.position), true),
      },
      edge.position,
      el("small", {}, edge.name ?? tools.leftWords(edge)),
    );
  openForm({
    title: "Which edge is cutting?",
    intro: "Touch its turret position. Each keeps its own time and wear.",
    above: (run) =>
      el(
        "div",
        { className: "tiles wide" },
        status.edges.map((one) => tile(one, run)),
      ),
    fields: [
      {
        name: "position",
        label: "Or another position, which gets a new edge",
        type: "name",
        value: "T",
        wide: true,
      },
    ],
    action: "Use that position",
    submit({ position }) {
      if (!position || position === "T") throw new Error("give the position's number, as in T2");
      return select(position);
    },
  });
}

export function setConditions(status) {
  openForm({
    title: `Cutting conditions at ${status.position}`,
    intro: "An empty field stays as it is.",
    fields: CONDITIONS.map((field) => ({
      ...field,
      type: "number",
      value: status.conditions[field.name],
    })),
    action: "Set conditions",
    submit: (values) =>
      send(
        { command: "conditions", position: status.position, ...values },
        "The conditions are set.",
      ),
  });
}

export function measure(status, touched) {
  const first = touched?.edge ?? status.edge;
  openForm({
    title: tools.isTurret(status) && !touched ? "Measured wear" : `Measured wear of edge ${first}`,
    intro:
      "The wear under the microscope, taken the same way as the limit. It corrects the estimate, and is kept.",
    fields: [
      ...whichEdge(status, touched, first),
      { name: "wear_mm", label: "Wear", ...WEAR, needed: true, wide: true },
    ],
    action: "Enter wear",
    submit: ({ edge = first, wear_mm }) =>
      send(
        { command: "measure", position: edge, wear_mm },
        `${units.limit(wear_mm)} is entered for ${edge}.`,
      ),
  });
}

export function setJob({ job_remaining_min: jobMin }) {
  const value = jobMin ? Math.ceil(10 * jobMin) / 10 : null;
  openForm({
    title: "Cutting time that the job still needs",
    intro:
      "At this position, and the present conditions. You are then advised how to make the edge last. Empty ends the job.",
    fields: [
      { name: "remaining_min", label: "Minutes of cutting", type: "number", most: 100000, value },
    ],
    action: "Set job",
    submit: ({ remaining_min }) =>
      send({ command: "job", remaining_min }, remaining_min ? "The job is set." : "No job is set."),
  });
}
