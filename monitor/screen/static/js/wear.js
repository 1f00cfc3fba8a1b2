// Wear against its limit, with its band and its projection; in teach-in, the force rise.

import { byId, el, setChildren, setNote, setText } from "./dom.js";
import { edgeSummary } from "./forms.js";
import { Chart, largest, pairs, roundUp } from "./plot.js";
import { inMillimetres } from "./state.js";
import * as words from "./words.js";

const chart = new Chart("wear-chart", { xUnit: "min" });
const DASH = [9, 7];

function drawLimit(pen, value, endMin, text) {
  pen.line(
    [
      [0, value],
      [endMin, value],
    ],
    "soft",
    2,
  );
  pen.label(text, [0, value], "soft");
}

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

function drawWear(wear, curve, canSee) {
  const { time_min: minutes } = curve,
    limit = wear.limit_mm;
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
    paint(pen) {
      if (projected) drawProjection(pen, wear);
      pen.area([...known(curve.wear_high_mm), ...known(curve.wear_low_mm).reverse()], "band");
      if (limit) drawLimit(pen, limit, endMin, `limit ${limit} mm`);
      pen.line(pairs(minutes, curve.wear_mm), "ink", 3.5);
      if (wear.wear_mm != null) pen.mark([wear.time_min, wear.wear_mm], "ink", 7);
      for (const reading of curve.readings) pen.mark(reading, "ink", 10, "ring");
      if (curve.readings.length) pen.label("  measured", curve.readings.at(-1), "soft", true);
    },
  });
}

function drawRise(wear, curve, limit) {
  const endMin = roundUp(Math.max(1, 1.1 * wear.time_min));
  chart.draw({
    x: [0, endMin],
    y: [
      100 * Math.min(-0.05, ...curve.force_rise),
      100 * Math.max(1.2 * limit, 1.08 * largest(curve.force_rise)),
    ],
    paint(pen) {
      drawLimit(pen, 100 * limit, endMin, `limit ${words.percent(limit)}`);
      pen.line(pairs(curve.time_min, curve.force_rise, 100), "ink", 3.5);
      if (wear.force_rise != null) pen.mark([wear.time_min, 100 * wear.force_rise], "ink", 7);
    },
  });
}

function figures({ status, wear, force_rise_limit: riseLimit }) {
  if (!wear) return ["Wear", words.NONE, ""];
  const when = status.can_see ? "" : ", last estimate";
  if (!inMillimetres(wear)) {
    return [`Force rise${when}`, words.percent(wear.force_rise), `of ${words.percent(riseLimit)}`];
  }
  const [low, high] = [wear.wear_low_mm, wear.wear_high_mm].map((mm) => words.fixed(mm, 2));
  const band = wear.wear_low_mm == null ? "" : ` (${low} to ${high})`;
  return [`Wear${when}`, words.fixed(wear.wear_mm, 2), `mm${band}`];
}

function showTurret(status) {
  const edges = status?.edges.length > 1 ? status.edges : [];
  const chips = edges.map((edge) => ({
    position: edge.position,
    state: edge.state,
    summary: status.can_see || edge.state !== "ok" ? edgeSummary(edge) : words.NONE,
    className: edge.edge === status.edge ? "in-use" : "",
  }));
  byId("turret").hidden = !chips.length;
  setChildren(byId("turret"), chips, () =>
    chips.map(({ position, state, summary, className }) =>
      el("li", { className, dataset: { edgeState: state } }, el("b", {}, position), ` ${summary}`),
    ),
  );
}

export function showWear(now, curve) {
  const { status, wear } = now,
    [title, figure, detail] = figures(now);
  setText("wear-title", title);
  setText("wear", figure);
  setText("wear-detail", detail);
  setNote("advice", status?.can_see && words.adviceWords(status.advice));
  setNote("outside", wear?.outside_profile && `Outside the profile: ${wear.outside_profile}`);
  showTurret(status);
  if (!curve) chart.blank("No live data");
  else if (inMillimetres(wear)) drawWear(wear, curve, status.can_see);
  else drawRise(wear, curve, now.force_rise_limit);
}
