// The history view: past edges, the alarm log, and exports.

import { JOURNAL_LAG_MS, get } from "./api.js";
import { openPanel, sentence } from "./dialog.js";
import { byId, el, listRow, press, setChildren, setText } from "./dom.js";
import { drawCurves, drawLives, failed, quantityOf } from "./history-charts.js";
import { hasForces } from "./tools.js";
import { hasTrace, openTrace } from "./trace.js";
import * as units from "./units.js";
import * as words from "./words.js";

const PAGE_ROWS = 100;
const MAX_ROWS = 10000;
const OVERLAID = 20;
const EXPORTS = {
  edge: ["Edges", "each fitting and removal, with the life, the reason and the note"],
  alarm: ["Alarms", "each change of an alarm's state, with the time of its acknowledgement"],
  cut: ["Cuts", "each pass, with its steady forces and its conditions"],
  part: ["Parts", "each part, with its program and whether it was completed"],
  setup: ["Set-up", "each change made while running, with the value before it"],
  measurement: ["Measured wear", "each microscope reading, beside the estimate"],
  wear: ["Wear", "the estimate for every second of cutting; a month is a very large file"],
};

const choice = {
  days: 31,
  position: "",
  key: null,
  picked: null,
  edgeRows: PAGE_ROWS,
  alarmRows: PAGE_ROWS,
};
let found = { edges: [], moreEdges: false, alarms: [], moreAlarms: false };
let curves = {};
let loads = 0,
  loadedFor = null,
  reloadTimer;

const since = () => new Date(Date.now() - choice.days * 86400e3).toISOString();
const chosenEdges = () =>
  found.edges.filter(({ position }) => [position, ""].includes(choice.position));
const cells = (...texts) => texts.map((text) => (text instanceof Node ? text : el("td", {}, text)));
const numberCell = (text) => el("td", { className: "number" }, text);
const touchable = (job) => ({
  tabIndex: 0,
  onclick: job,
  onkeydown: ({ key }) => key === "Enter" && job(),
});
const emptyRow = (text) => el("tr", {}, el("td", { colSpan: 6 }, text));

function overlaid() {
  const edges = chosenEdges();
  return edges.filter(({ edge }, at) => at < OVERLAID || edge === choice.picked);
}

function summary(edges) {
  if (!edges.length) return "";
  const lives = edges
    .filter((edge) => !edge.censored)
    .map((edge) => edge.time_min)
    .sort((a, b) => a - b);
  const median = (lives[(lives.length - 1) >> 1] + lives[lives.length >> 1]) / 2;
  return [
    `${found.moreEdges ? "The newest " : ""}${words.count(edges.length, "edge")}`,
    lives.length && `${lives.length} used to the end, median ${words.fixed(median, 1)} min`,
    `${edges.filter(failed).length} broken or chipped`,
  ]
    .filter(Boolean)
    .join(" · ");
}

function edgeRow(edge) {
  const pick = () => choose({ picked: edge.edge });
  const className = edge.edge === choice.picked ? "picked" : "";
  return el(
    "tr",
    { className, ...touchable(pick) },
    cells(
      edge.edge,
      words.dayTime(edge.time),
      numberCell(words.fixed(edge.time_min, 1)),
      numberCell(units.wear(edge.wear_mm)),
      words.REMOVALS[edge.reason] ?? edge.reason,
      edge.note,
    ),
  );
}

function alarmRow(alarm) {
  const waitedS = (Date.parse(alarm.acknowledged_time) - Date.parse(alarm.raised_time)) / 1000;
  const acknowledged = alarm.acknowledged_time
    ? `${words.clockTime(alarm.acknowledged_time)} (${words.duration(waitedS)})`
    : alarm.was_shelved
      ? "shelved"
      : "no";
  return el(
    "tr",
    {
      dataset: { priority: alarm.priority },
      ...(hasTrace(alarm) && touchable(() => openTrace(alarm))),
    },
    cells(
      words.dayTime(alarm.raised_time),
      words.alarmName(alarm.code) + (alarm.false_alarm ? " (false)" : ""),
      alarm.edge ?? "",
      acknowledged,
      alarm.ended_time ? words.clockTime(alarm.ended_time) : "no",
      alarm.reason,
    ),
  );
}

function draw() {
  const edges = chosenEdges(),
    shown = overlaid();
  const positions = [...new Set([...found.edges.map(({ position }) => position), choice.position])]
    .filter(Boolean)
    .sort(words.inTurretOrder);
  setChildren(byId("position"), positions, () => [
    new Option("All positions", ""),
    ...positions.map((name) => new Option(name, name)),
  ]);
  byId("position").value = choice.position;
  byId("position").hidden = positions.length < 2 && !choice.position;
  // An edge that was taught in has no wear curve, even if its wear was measured.
  const hasWear = ({ edge }) => curves[edge]?.wear_mm.some((mm) => mm != null);
  const key = choice.key ?? (shown.length && !shown.some(hasWear) ? "force_rise" : "wear_mm");
  press(byId("periods"), (button) => Number(button.dataset.days) === choice.days);
  press(byId("quantities"), (button) => button.dataset.key === key);
  setText("summary", summary(edges));
  setText("wear-column", quantityOf("wear_mm").title);
  setText(
    "curves-title",
    quantityOf(key).title + (edges.length > OVERLAID ? `: newest ${OVERLAID}` : ""),
  );
  const edgeRows = edges.slice(0, choice.edgeRows).map(edgeRow),
    alarmRows = found.alarms.map(alarmRow);
  byId("edge-rows").replaceChildren(
    ...(edgeRows.length ? edgeRows : [emptyRow("None in this period.")]),
  );
  byId("alarm-rows").replaceChildren(
    ...(alarmRows.length ? alarmRows : [emptyRow("None in this period.")]),
  );
  byId("more-edges").hidden = edges.length <= choice.edgeRows;
  byId("more-alarms").hidden = !found.moreAlarms || choice.alarmRows >= MAX_ROWS;
  drawCurves(shown, curves, key, choice.picked);
  drawLives(edges, choice.picked);
}

async function load(withLists) {
  const mine = ++loads;
  byId("history").ariaBusy = "true";
  try {
    if (withLists) {
      const [past, log] = await Promise.all([
        get("edges", { since: since(), limit: MAX_ROWS }),
        get("alarms", { since: since(), limit: choice.alarmRows }),
      ]);
      found = { edges: past.edges, moreEdges: past.more, alarms: log.alarms, moreAlarms: log.more };
    }
    if (!chosenEdges().some(({ edge }) => edge === choice.picked))
      choice.picked = chosenEdges()[0]?.edge;
    const wanted = overlaid().map(({ edge }) => ["edge", edge]);
    const answer = wanted.length ? await get("curves", wanted) : { curves: {} };
    if (mine === loads) curves = answer.curves;
    draw();
  } catch (error) {
    setText("summary", `The history cannot be read. ${sentence(error)}`);
  }
  if (mine === loads) byId("history").ariaBusy = "false";
}

function choose(changes) {
  Object.assign(choice, changes);
  load("days" in changes || "alarmRows" in changes);
}

export const openHistory = () => load(true);

/** While the view is open, reads again whenever an edge or an alarm has changed. */
export function followHistory({ status, last_event: event }) {
  if (status) {
    const lacks = { force_ratio: !hasForces(status), amplitude_mv: !status.has_vibration };
    for (const button of byId("quantities").children)
      button.hidden = lacks[button.dataset.key] ?? false;
  }
  const key = status ? `${status.run} ${event}` : "no link";
  const isNews = status && loadedFor !== null && key !== loadedFor;
  if (isNews && document.body.dataset.view === "history") {
    reloadTimer ??= setTimeout(() => {
      reloadTimer = null;
      load(true);
    }, JOURNAL_LAG_MS);
  }
  loadedFor = key;
}

function exportRow([kind, [name, what]]) {
  const href = `api/export/${kind}.csv?${new URLSearchParams({ since: since() })}`;
  const link = { className: "button", href, download: "", ariaLabel: `Download ${name}` };
  return listRow({ title: name, lines: [what], buttons: [el("a", link, "Download")] });
}

for (const button of byId("periods").children)
  button.onclick = () => choose({ days: Number(button.dataset.days) });
for (const button of byId("quantities").children)
  button.onclick = () => choose({ key: button.dataset.key });
// A low screen has room for one table at a time.
for (const button of byId("tables").children) {
  button.onclick = () => {
    byId("history").dataset.table = button.value;
    press(byId("tables"), (one) => one === button);
  };
}
byId("position").onchange = ({ target }) => choose({ position: target.value });
byId("more-edges").onclick = () => choose({ edgeRows: 3 * choice.edgeRows });
byId("more-alarms").onclick = () => choose({ alarmRows: Math.min(3 * choice.alarmRows, MAX_ROWS) });
byId("export").onclick = () =>
  openPanel({
    title: "Export CSV",
    intro: `All positions, since ${words.dayTime(since())}. The files are metric, and in UTC.`,
    data: () => Object.entries(EXPORTS),
    build: (kinds) => kinds.map(exportRow),
  });
