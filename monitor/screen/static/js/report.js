// A shift's report, laid out for paper as well as for the screen.

import { get } from "./api.js";
import { sentence } from "./dialog.js";
import { byId, el, press } from "./dom.js";
import { recall, remember } from "./storage.js";
import { label } from "./tools.js";
import * as units from "./units.js";
import * as words from "./words.js";

const shift = { startHour: 6, hours: 8, ...JSON.parse(recall("shift")) };
let shiftsBack = 0,
  loads = 0,
  status = null;

/** By the local clock, so that a shift keeps its hours when summer time begins. */
function period() {
  const today = new Date();
  const count = Math.floor((today.getHours() - shift.startHour) / shift.hours) - shiftsBack;
  const day = [today.getFullYear(), today.getMonth(), today.getDate()];
  return [count, count + 1].map((n) => new Date(...day, shift.startHour + n * shift.hours));
}

const sum = (rows, key) => rows.reduce((total, row) => total + (row[key] ?? 0), 0);
const mean = (rows, key) => sum(rows, key) / rows.filter((row) => row[key] != null).length;
const isGuessed = (tool) => tool.fixed && !tool.fixed_is_stated;
const toolAt = (position) =>
  label(status?.edges.find((edge) => edge.position === position) ?? { position });

/** A heading that ends in "#" is a column of numbers. */
function table(title, headings, rows, note) {
  if (!rows.length) return null;
  const cell = (tag) => (text, at) =>
    el(tag, { className: headings[at].endsWith("#") ? "number" : "" }, `${text ?? words.NONE}`);
  const names = headings.map((heading) => heading.replace("#", ""));
  return el(
    "section",
    {},
    el("h3", {}, title),
    el(
      "table",
      {},
      el("thead", {}, el("tr", {}, names.map(cell("th")))),
      el(
        "tbody",
        {},
        rows.map((row) => el("tr", {}, row.map(cell("td")))),
      ),
    ),
    note && el("p", {}, note),
  );
}

function totals({ parts, edges, tools, alarms, guarded_share: guarded, cutting_min: minutes }) {
  const ofTools = alarms.filter((alarm) => alarm.of_tool);
  const reasons = Object.entries(Object.groupBy(edges, ({ reason }) => reason));
  const saved = tools.some((tool) => tool.saved != null) ? sum(tools, "saved") : null;
  return [
    ["Parts", sum(parts, "complete"), `${sum(parts, "incomplete")} not completed`],
    ["Edges used", edges.length, reasons.map(([why, all]) => `${all.length} ${why}`).join(", ")],
    ["Life used", words.share(mean(edges, "life_used")), "mean of those edges"],
    ["True alarms", sum(ofTools, "true"), `and ${sum(ofTools, "false")} false`],
    ["Guarded", words.share(guarded), `of ${words.fixed(minutes, 0)} min of cutting`],
    [
      "Edges saved",
      words.fixed(saved, 1),
      `against a fixed count${tools.some(isGuessed) ? " *" : ""}`,
    ],
  ].map(([name, figure, detail]) =>
    el("div", {}, el("span", {}, name), el("strong", {}, `${figure}`), el("small", {}, detail)),
  );
}

function toolRow({ position, edges, unit, work, fixed, fixed_is_stated: stated, saved }) {
  const amount = (value) => `${words.fixed(value, unit === "min" ? 1 : 0)} ${unit}`;
  const count = fixed && amount(fixed) + (stated ? "" : " *");
  return [toolAt(position), edges, amount(work), count, words.fixed(saved, 1)];
}

const edgeRow = (edge) => [
  edge.edge,
  words.hourTime(edge.time),
  edge.parts,
  words.fixed(edge.time_min, 1),
  units.wear(edge.wear_mm),
  words.share(edge.life_used),
  (words.REMOVALS[edge.reason] ?? edge.reason) + (edge.note ? `: ${edge.note}` : ""),
];

const alarmRow = (alarm) => [
  words.alarmName(alarm.code),
  alarm.of_tool ? "a tool" : "the monitor",
  alarm.true,
  alarm.false,
];

function sheet(report) {
  const guessed = report.tools.some(isGuessed);
  return [
    el("div", { className: "totals" }, totals(report)),
    table(
      "Parts",
      ["Program", "Made#", "Not completed#"],
      report.parts.map((row) => [row.program, row.complete, row.incomplete]),
    ),
    table(
      "Against a fixed count",
      ["Tool", "Edges used#", "They cut#", "Fixed count#", "Edges saved#"],
      report.tools.map(toolRow),
      guessed && "* None is set for this tool, so this is the shortest life of its worn edges.",
    ),
    table(
      "Edges taken out",
      ["Edge", "At", "Parts#", "Min#", `Wear, ${units.name("mm")}#`, "Life used#", "Why"],
      report.edges.map(edgeRow),
    ),
    table(
      "Alarms",
      ["Alarm", "About", "True#", "False#"],
      report.alarms.map(alarmRow),
      'An alarm counts as true unless somebody pressed "False alarm".',
    ),
  ].filter(Boolean);
}

export async function openReport() {
  const mine = ++loads,
    [since, until] = period();
  press(byId("shift-hours"), (button) => Number(button.value) === shift.hours);
  byId("shift-start").value = shift.startHour;
  byId("later-shift").disabled = !shiftsBack;
  const body = await get("report", { since: since.toISOString(), until: until.toISOString() })
    .then(sheet)
    .catch((error) => [el("p", {}, `The report cannot be made. ${sentence(error)}`)]);
  if (mine !== loads) return;
  const end = shiftsBack ? words.hourTime(until) : `${words.hourTime(Date.now())}, so far`;
  const when = `${words.day(since)} ${since.getFullYear()}, ${words.hourTime(since)} to ${end}`;
  const simulated = status?.simulated ? " (simulated signals)" : "";
  const title = `${status?.machine ?? "Shift"}: ${when}${simulated}`;
  byId("sheet").replaceChildren(el("h2", {}, title), ...body);
}

/** The first status brings the names and the units. */
export function followReport(now) {
  const isFirst = !status && now.status;
  status = now.status ?? status;
  if (isFirst && document.body.dataset.view === "report") openReport();
}

function choose(changes, back = 0) {
  Object.assign(shift, changes);
  shiftsBack = back;
  remember("shift", JSON.stringify(shift));
  openReport();
}

for (let hour = 0; hour < 24; hour++) {
  byId("shift-start").append(new Option(`From ${`${hour}`.padStart(2, "0")}:00`, hour));
}
byId("shift-start").onchange = ({ target }) => choose({ startHour: Number(target.value) });
for (const button of byId("shift-hours").children) {
  button.onclick = () => choose({ hours: Number(button.value) });
}
byId("earlier-shift").onclick = () => choose({}, shiftsBack + 1);
byId("later-shift").onclick = () => choose({}, shiftsBack - 1);
byId("print").onclick = () => print();
