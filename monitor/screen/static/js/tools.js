// What several views say of one of the status's `edges`.

import * as words from "./words.js";

export const isTurret = (status) => status?.edges.length > 1;
export const isDue = ({ state }) => state === "change" || state === "broken";
export const inUse = (status) => status.edges.find(({ edge }) => edge === status.edge);
export const label = ({ position, name }) => (name ? `${position} ${name}` : position);

/** A first start mounts T1 before the control has named a tool. The job may have no T1. */
export function withoutPlaceholder({ edges, edge: inUseId, job }) {
  const isForeign = job && job.state !== "none" && !job.tools?.includes("T1");
  const isPlaceholder = ({ edge, time_min, state, name }) =>
    edge === "T1-1" && edge !== inUseId && !time_min && state === "ok" && !name;
  return isForeign ? edges.filter((edge) => !isPlaceholder(edge)) : edges;
}

/** Whether the rig has a dynamometer. Its forces are null while it is silent, too. */
export const hasForces = (status) =>
  status.load_unit === "N" ||
  [status.feed_force_n, status.cutting_force_n, status.radial_force_n].some((n) => n != null);

/** Teach-in claims no millimetres. A new edge has neither figure yet, but a limit tells. */
export const inMillimetres = (wear) =>
  wear.wear_mm != null || (wear.limit_mm != null && wear.force_rise == null);

/** The edge that the banner and the large numbers speak of. */
export function headlined(status) {
  const gravest = status.edges.find(({ position }) => position === status.state_position);
  if (status.state === "cannot_see") return { edge: inUse(status) };
  // While all is well the tool in the cut changes every few seconds, and the next one due does not.
  const counted = status.edges.filter((edge) => edge.parts_left != null);
  if (status.state !== "ok" || !isTurret(status) || !counted.length) return { edge: gravest };
  const edge = counted.reduce((first, one) => (one.parts_left < first.parts_left ? one : first));
  return { edge, nextDue: true };
}

/** The banner's word. A warning that is not about wear asks for a look, not for a change. */
export function stateWords(status) {
  const { edge } = headlined(status);
  if (status.state === "warn" && edge.to_check) return words.checkWords(edge.to_check);
  if (status.state === "cannot_see" && status.starting) return "Starting";
  return words.STATES[status.state] ?? words.STATES.cannot_see;
}

/** The fields of a `wear` message for any mounted edge. Null until the one in use has had one. */
export function wearOf({ status, wear, force_rise_limit: riseLimit }, edge) {
  if (edge.edge !== status.edge) return edge;
  return wear && { force_rise_limit: riseLimit, ...edge, ...wear };
}

/** From 1 when new to 0 when due; null if nothing says. */
export function lifeLeft(edge) {
  const { remaining_min: leftMin, time_min: usedMin, force_rise: rise } = edge;
  if (isDue(edge)) return 0;
  if (edge.to_check) return null;
  if (leftMin != null) return leftMin && leftMin / (leftMin + usedMin);
  if (rise == null || !edge.force_rise_limit) return usedMin ? null : 1;
  return Math.min(1, Math.max(0, 1 - rise / edge.force_rise_limit));
}

/** A figure, the words after it, and whether it looks ahead: if not, it is what has been done. */
export function whatIsLeft(edge) {
  const left = (figure, noun) => ({ figure, unit: `${noun} left`, isAhead: true });
  if (isDue(edge)) return { figure: edge.state === "broken" ? "BROKEN" : "CHANGE", unit: "" };
  if (edge.to_check) return { figure: "CHECK", unit: "" };
  if (edge.parts_left != null) return left(...words.partsLeft(edge.parts_left));
  if (edge.remaining_min != null) return left(words.minutesLeft(edge.remaining_min), "min");
  if (edge.parts) return { figure: "", unit: `${words.count(edge.parts, "part")} made` };
  if (edge.time_min) return { figure: "", unit: `${words.fixed(edge.time_min, 1)} min cut` };
  return { figure: "New", unit: "" };
}

export function leftWords(edge) {
  const { figure, unit } = whatIsLeft(edge);
  return `${figure} ${unit}`.trim();
}
