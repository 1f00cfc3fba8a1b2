// Wear against its limit, with its band and its projection; in teach-in, the load's rise.

import { setNote, setText } from "./dom.js";
import { Chart, largest, pairs, roundUp } from "./plot.js";
import { inMillimetres, isTurret, label } from "./tools.js";
import * as units from "./units.js";
import * as words from "./words.js";

const wearChart = new Chart("wear-chart", { xUnit: "min" });
const DASH = [9, 7];

function drawProjection(pen, wear) {
  const { time_min: nowMin, limit_mm: limit } = wear;
  const reaches = (leftMin) => [nowMin + leftMin, limit];
  if (wear.remaining_low_min != null && wear.remaining_high_min != null) {
    const span = [reaches(wear.remaining_low_min), reaches(wear.remaining_high_min)];
    const from = (mm) => [nowMin, Math.min(mm ?? wear.wear_mm, limit)];
    pen.area([from(wear.wear_high_mm), ...span, from(wear.wear_low_mm)], "grid");
    pen.line(span, "steel", 7);
  }
  pen.line([[nowMin, wear.wear_mm], reaches(wear.remaining_min)], "steel", 3, DASH);
  pen.mark(reaches(wear.remaining_min), "steel", 7);
}

function drawWear(chart, wear, curve, canSee) {
  const { time_min: minutes } = curve,
    limit = wear.limit_mm ?? 0;
  const projected =
    canSee && wear.remaining_min > 0 && wear.wear_mm != null && wear.wear_mm < limit;
  // A long upper tail runs off the chart, and does not squeeze the past into a corner.
  const furthestMin = Math.max(2 * wear.remaining_min, wear.time_min);
  const aheadMin = projected
    ? Math.min(wear.remaining_high_min ?? wear.remaining_min, furthestMin)
    : 0;
  const endMin = roundUp(Math.max(1, 1.04 * (wear.time_min + aheadMin)));
  const highest = largest([...curve.wear_mm, ...curve.readings.map(([, mm]) => mm)]);
  const known = (values) => pairs(minutes, values).filter(([, mm]) => mm != null);
  chart.draw({
    x: [0, endMin],
    y: [0, Math.max(1.2 * limit, 1.08 * highest, 0.05)],
    yScale: units.scale("mm"),
    paint(pen) {
      if (projected) drawProjection(pen, wear);
      pen.area([...known(curve.wear_high_mm), ...known(curve.wear_low_mm).reverse()], "band");
      if (limit) pen.level(limit, `limit ${units.limit(limit)}`);
      pen.line(pairs(minutes, curve.wear_mm), "ink", 3.5);
      if (wear.wear_mm != null) pen.mark([wear.time_min, wear.wear_mm], "ink", 7);
      for (const reading of curve.readings) pen.mark(reading, "ink", 10, "ring");
      if (curve.readings.length) pen.label("  measured", curve.readings.at(-1), "soft", true);
    },
  });
}

function drawRise(chart, wear, curve) {
  const limit = wear.force_rise_limit ?? 0;
  chart.draw({
    x: [0, roundUp(Math.max(1, 1.1 * wear.time_min))],
    y: [
      Math.min(-0.05, ...curve.force_rise),
      Math.max(0.1, 1.2 * limit, 1.08 * largest(curve.force_rise)),
    ],
    yScale: 100,
    paint(pen) {
      if (limit) pen.level(limit, `limit ${words.percent(limit)}`);
      pen.line(pairs(curve.time_min, curve.force_rise), "ink", 3.5);
      if (wear.force_rise != null) pen.mark([wear.time_min, wear.force_rise], "ink", 7);
    },
  });
}

export function drawEdge(chart, status, wear, curve) {
  if (!curve) chart.blank("No live data");
  else if (inMillimetres(wear)) drawWear(chart, wear, curve, status.can_see);
  else drawRise(chart, wear, curve);
}

/** A title, a figure, and the words after it. */
export function wearFigures(status, wear) {
  if (!wear) return ["Wear", words.NONE, ""];
  const when = status.can_see ? "" : ", last estimate";
  if (!inMillimetres(wear)) {
    const limit = wear.force_rise_limit ? `of ${words.percent(wear.force_rise_limit)}` : "";
    return [`Load rise${when}`, words.percent(wear.force_rise), limit];
  }
  const [low, high] = [wear.wear_low_mm, wear.wear_high_mm].map(units.wear);
  const band = wear.wear_low_mm == null ? "" : ` (${low} to ${high})`;
  return [`Wear${when}`, units.wear(wear.wear_mm), units.name("mm") + band];
}

/** Why an edge that has never cut is not at zero. */
function runningInWords(wear, curve) {
  if (!wear?.wear_mm || wear.time_min > 0 || curve?.readings.length) return null;
  return `Not used yet: ${units.wearWithUnit(wear.wear_mm)} is what running-in will take.`;
}

export function showWear({ status, wear }, curve) {
  const [title, figure, detail] = wearFigures(status, wear);
  setText("wear-title", wear && isTurret(status) ? `${title}: ${label(wear)}` : title);
  setText("wear", figure);
  setText("wear-detail", detail);
  setNote("running-in", wear?.reason !== status?.reason && runningInWords(wear, curve));
  drawEdge(wearChart, status, wear, curve);
}
