// Past edges' curves laid over each other, and every edge's life through the period.

import { Chart, around, largest, pairs, roundUp } from "./plot.js";
import * as units from "./units.js";
import * as words from "./words.js";

const DAY_S = 86400;
const curvesChart = new Chart("curves-chart", { xUnit: "min" });
const livesChart = new Chart("lives-chart", {
  time: true,
  xLabel: (seconds, step) => (step < DAY_S ? words.hourTime : words.day)(1000 * seconds),
});

const MOST_LIMITS = 2.5; // a curve above so many limits runs off the chart, and flattens no other

export const quantityOf = (key) =>
  ({
    wear_mm: { title: `Wear, ${units.name("mm")}`, scale: units.scale("mm") },
    force_rise: { title: "Rise since new, %", scale: 100 },
    force_ratio: { title: "Fz/Fy", scale: 1 },
    amplitude_mv: { title: "Wear mode, mV", scale: 1 },
  })[key];

export const failed = (edge) => edge.reason === "broken" || edge.reason === "chipped";
const shapeOf = (edge) => (failed(edge) ? "cross" : edge.censored ? "ring" : "dot");

export function drawCurves(edges, curves, key, picked) {
  if (!edges.length) return curvesChart.blank("An edge shows here once it has been taken out");
  const lines = edges
    .map((edge) => ({ edge, curve: curves[edge.edge] }))
    .filter(({ curve }) => curve)
    .map(({ edge, curve }) => ({
      edge,
      points: pairs(curve.time_min, curve[key]).filter(([, y]) => y != null),
    }))
    .filter(({ points }) => points.length);
  if (!lines.length) return curvesChart.blank("No such curve in this period");
  const values = lines.flatMap(({ points }) => points.map(([, y]) => y));
  const limits =
    key === "wear_mm" ? [...new Set(lines.map(({ edge }) => edge.limit_mm))].filter(Boolean) : [];
  limits.sort((a, b) => a - b);
  const endMin = roundUp(
    Math.max(0.1, 1.03 * largest(lines.map(({ points }) => points.at(-1)[0]))),
  );
  const highest = Math.min(largest(values), MOST_LIMITS * largest(limits) || Infinity);
  curvesChart.draw({
    x: [0, endMin],
    y: key === "wear_mm" ? [0, 1.15 * largest([highest, ...limits, 0.01])] : around(values, 0.1),
    yScale: quantityOf(key).scale,
    paint(pen) {
      // One label for them all, on the highest: their lines may lie close.
      const named = limits.length > 3 ? [limits[0], limits.at(-1)] : limits;
      const text = named.map(units.limit).join(named === limits ? ", " : " to ");
      for (const limit of limits.slice(0, -1)) pen.level(limit, "");
      if (limits.length) pen.level(limits.at(-1), `limit${limits.length > 1 ? "s" : ""} ${text}`);
      for (const { edge, points } of lines) {
        pen.line(points, "faint", 1.5);
        pen.mark(points.at(-1), "soft", 4.5, shapeOf(edge));
      }
      for (const { edge, points } of lines.filter((line) => line.edge.edge === picked)) {
        pen.line(points, "steel", 4.5);
        pen.mark(points.at(-1), "steel", 8, shapeOf(edge));
        pen.label(edge.edge, points.at(-1), "ink");
      }
    },
  });
}

export function drawLives(edges, picked) {
  if (!edges.length) return livesChart.blank("No edge was taken out in this period");
  const point = (edge) => [Date.parse(edge.time) / 1000, edge.time_min];
  const [first, last] = [edges.at(-1), edges[0]].map((edge) => point(edge)[0]);
  const room = Math.max(0.02 * (last - first), 1800);
  const radius = edges.length > 300 ? 2.2 : 5;
  livesChart.draw({
    x: [first - room, last + room],
    y: [0, roundUp(Math.max(1, 1.05 * largest(edges.map((edge) => edge.time_min))))],
    paint(pen) {
      for (const edge of edges) {
        const [name, size] = failed(edge) ? ["ink", radius + 1.5] : ["faint", radius];
        pen.mark(point(edge), name, size, shapeOf(edge));
      }
      for (const edge of edges.filter((one) => one.edge === picked)) {
        pen.mark(point(edge), "steel", 8, shapeOf(edge));
      }
    },
  });
}
