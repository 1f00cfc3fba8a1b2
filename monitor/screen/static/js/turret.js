// Every position at once: its state, a bar of life and the parts left. Touch one for its curve.

import { curveFollower } from "./curve.js";
import { openLive } from "./dialog.js";
import { byId, el, setChildren, setData, write } from "./dom.js";
import * as forms from "./forms.js";
import { Chart } from "./plot.js";
import * as tools from "./tools.js";
import { drawEdge, wearFigures } from "./wear.js";
import * as words from "./words.js";

const SVG = "http://www.w3.org/2000/svg";
// The columns for up to so many positions. Past 24 the list scrolls.
const COLUMNS = [
  [4, 2],
  [9, 3],
  [16, 4],
  [20, 5],
  [Infinity, 6],
];

const chartBox = el("div", { id: "tool-chart", className: "chart" });
const chart = new Chart(chartBox, { xUnit: "min" });
const curveOf = curveFollower();
let now = { status: null };
let scrolledTo = null;

const edgeAt = (position) => now.status?.edges.find((edge) => edge.position === position);

function tile(position) {
  const shape = document.createElementNS(SVG, "svg");
  shape.append(document.createElementNS(SVG, "use"));
  return el(
    "button",
    { className: "tool", dataset: { position }, onclick: () => openTool(position) },
    el("span", { className: "title" }, el("b", {}, position), el("span", { className: "name" })),
    el("span", { className: "left fit" }, shape, el("strong"), el("span", { className: "unit" })),
    el("span", { className: "remark" }),
    el("span", { className: "bar" }, el("span")),
  );
}

function remark(edge, status) {
  const parts = [
    edge.edge === status.edge && (status.in_cut ? "cutting" : "in use"),
    edge.counted_by === "time" && "by time",
  ];
  return parts.filter(Boolean).join(" · ");
}

function fill(node, status) {
  const edge = edgeAt(node.dataset.position);
  const known = edge && (status.can_see || tools.isDue(edge));
  const state = !known ? "cannot_see" : edge.to_check ? "warn" : edge.state;
  const { figure, unit } = known ? tools.whatIsLeft(edge) : { figure: words.NONE, unit: "" };
  const share = known ? tools.lifeLeft(edge) : null;
  const part = (selector) => node.querySelector(selector);
  if (node.dataset.edgeState !== state) part("use").setAttribute("href", `#shape-${state}`);
  setData(node, "edgeState", state);
  node.classList.toggle("in-use", Boolean(edge) && edge.edge === status.edge);
  if (edge) write(part(".name"), edge.name ?? "");
  write(part("strong"), figure);
  write(part(".unit"), unit);
  write(part(".remark"), edge ? remark(edge, status) : "");
  part(".bar").classList.toggle("unknown", share == null);
  part(".bar span").style.width = `${Math.round(100 * (share ?? 0))}%`;
}

export function showTurret(present) {
  now = present;
  const { status } = now,
    list = byId("turret");
  if (status) {
    const positions = tools.isTurret(status) ? status.edges.map(({ position }) => position) : [];
    setChildren(list, positions, () => positions.map(tile));
    const [, columns] = COLUMNS.find(([most]) => positions.length <= most);
    list.style.setProperty("--columns", columns);
  }
  for (const node of list.children) fill(node, status);
  const grave = status && status.state !== "ok" ? status.state_position : null;
  if (grave !== scrolledTo) {
    const node = [...list.children].find(({ dataset }) => dataset.position === grave);
    if (node) list.scrollTop = node.offsetTop - list.clientHeight / 2;
    scrolledTo = grave;
  }
}

function facts(edge) {
  const profile = words.profileName(now.status, edge);
  return [
    `Edge ${edge.edge}`,
    `${words.fixed(edge.time_min, 1)} min cut`,
    edge.parts != null && `${words.count(edge.parts, "part")} made`,
    edge.counted_by === "time" && "its cuts are too light to see, so it is counted by time",
    profile && `profile: ${profile}`,
  ].filter(Boolean);
}

function openTool(position) {
  if (!edgeAt(position)) return;
  const [figures, detail] = [el("p", { className: "figures" }), el("p", { className: "intro" })];
  const button = (text, openForm) => {
    const onclick = () => {
      if (!edgeAt(position)) return;
      dialog.close();
      openForm(now.status, edgeAt(position));
    };
    return el("button", { onclick }, text);
  };
  const remove = button("Remove", forms.removeEdge);
  const dialog = openLive({
    title: tools.label(edgeAt(position)),
    body: [figures, chartBox, detail],
    buttons: [remove, button("Measured wear", forms.measure), button("New edge", forms.newEdge)],
    update() {
      const edge = edgeAt(position),
        wear = edge && tools.wearOf(now, edge);
      const curve = curveOf({ ...now, wear });
      remove.disabled = !edge || edge.edge === now.status.edge;
      drawEdge(chart, now.status, wear, curve);
      const isAhead = wear && now.status.can_see && tools.whatIsLeft(edge).isAhead;
      const ahead = isAhead ? ` · ${tools.leftWords(edge)}` : "";
      write(figures, wear ? wearFigures(now.status, wear).join(" ") + ahead : words.NONE);
      write(detail, wear ? `${wear.reason ?? ""}\n${facts(edge).join(" · ")}` : "");
    },
  });
}
