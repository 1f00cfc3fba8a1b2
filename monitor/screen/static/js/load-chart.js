// The load against the band that was learnt for it, with the tool that cut each stretch.

import { largest, pairs, roundUp } from "./plot.js";
import * as units from "./units.js";

const COLUMNS = ["times_s", "load", "usual", "low", "high"];
const GAP_S = 2;
const LEAST_TOP = { N: 200, kW: 0.5, A: 2, "%": 10, dB: 20 };

/** `load` messages joined into one stretch for each call of a tool, in seconds from `zeroS`. */
function stretches(loads, zeroS) {
  const all = [];
  for (const load of loads) {
    const last = all.at(-1),
      times = load.times_s.map((seconds) => seconds - zeroS);
    // Single points come with each status, which a replay at speed spreads far apart.
    const isAfterGap = last && times.length > 1 && times[0] - last.times_s.at(-1) > GAP_S;
    if (!last || last.position !== load.position || isAfterGap) {
      all.push({ position: load.position, ...Object.fromEntries(COLUMNS.map((key) => [key, []])) });
    }
    for (const key of COLUMNS) all.at(-1)[key].push(...(key === "times_s" ? times : load[key]));
  }
  return all;
}

/** The runs of indices that pass the test. */
function runs(count, test) {
  const found = [];
  for (let at = 0; at < count; at++) {
    if (!test(at)) continue;
    if (found.at(-1)?.at(-1) !== at - 1) found.push([]);
    found.at(-1).push(at);
  }
  return found;
}

function drawStretch(pen, { times_s: times, load, usual, low, high }) {
  const points = (run, values) => run.map((at) => [times[at], values[at] ?? 0]);
  for (const run of runs(times.length, (at) => high[at] != null)) {
    pen.area([...points(run, high), ...points(run, low).reverse()], "learnt");
  }
  pen.line(pairs(times, usual), "steel", 1.5);
  pen.line(pairs(times, load), "ink", 2.5);
}

/** `marks` are upright lines: {atS, text, colour}. `zeroS` is the time that the axis counts from. */
export function drawLoad(chart, loads, { zeroS, fromS, toS, marks }) {
  const seen = loads.filter(({ times_s: times }) => times.at(-1) >= zeroS + fromS);
  const all = stretches(seen, zeroS),
    { unit } = loads.at(-1),
    scale = units.scale(unit);
  const highest = largest(all.flatMap(({ load, high }) => [largest(load), largest(high)]));
  // A fifth is left free for the tools' names.
  const top = roundUp(scale * Math.max(LEAST_TOP[unit] ?? 1, 1.2 * highest)) / scale;
  chart.draw({
    x: [fromS, toS],
    y: [0, top],
    yScale: scale,
    paint(pen) {
      for (const stretch of all) drawStretch(pen, stretch);
      for (const { position, times_s: times } of all.filter((one) => one.position)) {
        pen.span(position, Math.max(times[0], fromS), times.at(-1));
      }
      for (const { atS, text, colour } of marks.filter((mark) => mark.atS - zeroS >= fromS)) {
        const at = (height) => [atS - zeroS, height * top];
        pen.line([at(0), at(1)], colour, 2, [5, 5]);
        pen.label(text, at(0.88), colour, true);
      }
    },
  });
}
