// The part as it is cut: the load against its band, the learning's progress, and the guards.

import { openPanel } from "./dialog.js";
import { byId, listRow, setNote, setText } from "./dom.js";
import { drawLoad } from "./load-chart.js";
import { Chart, roundUp, secondsAgo } from "./plot.js";
import * as units from "./units.js";
import * as words from "./words.js";

const WINDOW_S = { least: 15, unknown: 60, most: 300 };
const ARMING_S = 1; // each entry into the cut takes a few tenths to arm

const chart = new Chart("part-chart", { xLabel: secondsAgo });
let guards = null;
let offSinceS = new Map();

/** A little more than one part, so that each tool's last pass is still in sight. */
function windowS(parts) {
  const last = parts.findLast(({ complete }) => complete);
  const seconds = last ? roundUp(1.1 * (last.end_s - last.start_s) + 1) : WINDOW_S.unknown;
  return Math.min(Math.max(seconds, WINDOW_S.least), WINDOW_S.most);
}

/** A program that the control does not name is known by its tools, which the chart shows. */
export const programName = (job) => (job.program === job.tools?.join(" ") ? null : job.program);

function jobWords(job) {
  if (!job || job.state === "none") return job?.detail ?? "";
  const name = programName(job);
  const program = name ? `Program ${name} · ` : "";
  if (job.state === "watching") return `${program}${words.count(job.parts, "part")} made`;
  const learnt = job.parts_needed ? `${job.parts_learnt} of ` : "";
  return `${program}learning: ${learnt}${words.count(job.parts_needed ?? job.parts_learnt, "part")}`;
}

export const guardRow = ({ name, armed, why }) =>
  listRow({
    title: `${words.guardName(name)}: ${armed ? "on" : "off"}`,
    lines: [!armed && words.asSentence(why)],
    priority: !armed && "blind",
  });

/** Those that are off come first. Null with no link. */
export const guardsOf = (status) =>
  status &&
  Object.entries(status.guards ?? {})
    .map(([name, guard]) => ({ name, ...guard }))
    .sort((one, other) => one.armed - other.armed);

function showGuards(status) {
  // One that goes off in a cut may only be arming, so it is named after a moment; others at once.
  const mayBeArming = guards && status?.in_cut && status.can_see;
  guards = guardsOf(status);
  const nowS = status?.at_s;
  const off = guards?.filter(({ armed }) => !armed) ?? [];
  const sinceS = (name) => (mayBeArming ? (offSinceS.get(name) ?? nowS) : -Infinity);
  offSinceS = new Map(off.map(({ name }) => [name, sinceS(name)]));
  const names = off
    .filter(({ name }) => nowS - offSinceS.get(name) >= ARMING_S)
    .map(({ name }) => words.guardName(name).toLowerCase());
  // The line stays when it has no news, or the turret above it would jump.
  const calm = off.length ? "Guards are arming" : "No guard is off";
  const text = names.length ? `Not watching for: ${names.join(", ")}` : calm;
  setNote("guards", guards?.length && text);
  byId("guards").classList.toggle("some-off", names.length > 0);
}

export function showPart({ status, loads, parts }) {
  const job = status?.job,
    unit = status?.load_unit ?? loads.at(-1)?.unit;
  showGuards(status);
  setText("part-title", unit ? `Load, ${units.name(unit)}` : "Load");
  setText("job", jobWords(job));
  const progress = byId("learning");
  progress.hidden = job?.state !== "learning" || !job.parts_needed;
  if (!progress.hidden) progress.value = job.parts_learnt / job.parts_needed;
  if (!loads.length) return chart.blank(status ? "No load signal yet" : "No live data");
  drawLoad(chart, loads, {
    zeroS: loads.at(-1).times_s.at(-1),
    fromS: -windowS(parts),
    toS: 0,
    marks: parts.map(({ end_s: atS }) => ({ atS, text: "", colour: "faint" })),
  });
}

byId("guards").onclick = () =>
  openPanel({ title: "What is watched", data: () => guards, build: (all) => all.map(guardRow) });
