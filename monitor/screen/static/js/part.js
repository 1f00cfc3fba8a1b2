// The part as it is cut: the load against its band, the learning's progress, and the guards.

import { openPanel } from "./dialog.js";
import { byId, el, setNote, setText } from "./dom.js";
import { drawLoad } from "./load-chart.js";
import { Chart, roundUp, secondsAgo } from "./plot.js";
import * as units from "./units.js";
import * as words from "./words.js";

const WINDOW_S = { least: 15, unknown: 60, most: 300 };

const chart = new Chart("part-chart", { xLabel: secondsAgo });
let guards = null;

/** A little more than one part, so that each tool's last pass is still in sight. */
function windowS(parts) {
  const last = parts.findLast(({ complete }) => complete);
  const seconds = last ? roundUp(1.1 * (last.end_s - last.start_s) + 1) : WINDOW_S.unknown;
  return Math.min(Math.max(seconds, WINDOW_S.least), WINDOW_S.most);
}

function jobWords(job) {
  if (!job || job.state === "none") return job?.detail ?? "";
  const program = job.program ? `Program ${job.program} · ` : "";
  if (job.state === "watching") return `${program}${words.count(job.parts, "part")} made`;
  const learnt = job.parts_needed ? `${job.parts_learnt} of ` : "";
  return `${program}learning: ${learnt}${words.count(job.parts_needed ?? job.parts_learnt, "part")}`;
}

export const guardRow = ({ name, armed, why }) =>
  el(
    "div",
    { className: "row", dataset: armed ? {} : { priority: "blind" } },
    el(
      "div",
      {},
      el("b", {}, `${words.guardName(name)}: ${armed ? "on" : "off"}`),
      !armed && el("small", {}, words.asSentence(why ?? "")),
    ),
  );

/** Those that are off come first. Null with no link. */
export const guardsOf = (status) =>
  status &&
  Object.entries(status.guards ?? {})
    .map(([name, guard]) => ({ name, ...guard }))
    .sort((one, other) => one.armed - other.armed);

function showGuards(status) {
  guards = guardsOf(status);
  const off = guards?.filter(({ armed }) => !armed) ?? [];
  const names = off.map(({ name }) => words.guardName(name).toLowerCase());
  setNote("guards", off.length && `Not watching for: ${names.join(", ")}`);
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
