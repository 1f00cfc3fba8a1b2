// The four small charts: forces, their ratio, the spectrum, and the wear mode's amplitude.

import { setText } from "./dom.js";
import { Chart, around, largest, pairs, roundUp, secondsAgo } from "./plot.js";
import * as units from "./units.js";
import * as words from "./words.js";

const NO_DATA = "No live data";
const WINDOWS_S = [15, 30, 60, 120]; // it widens while a trace that has just begun fills it
const GAP_S = 2;
const FORCES = [
  { key: "feed_force_n", pen: ["soft", 2.5, [3, 4]] },
  { key: "cutting_force_n", pen: ["ink", 2.5] },
  { key: "radial_force_n", pen: ["steel", 2.5] },
];

const forcesChart = new Chart("forces-chart", { xLabel: secondsAgo });
const ratioChart = new Chart("ratio-chart", { xUnit: "min" });
const spectrumChart = new Chart("spectrum-chart", { xUnit: "kHz" });
const amplitudeChart = new Chart("amplitude-chart", { xUnit: "min" });

function showForces({ status, forces }) {
  setText("forces-title", `Forces, ${units.name("N")}`);
  for (const { key } of FORCES) setText(key, words.fixed(units.show(status?.[key], "N"), 0));
  if (!forces.length) return forcesChart.blank(NO_DATA);
  const nowS = forces.at(-1)[0],
    values = forces.flatMap((row) => row.slice(1));
  const trace = (column) =>
    forces.flatMap((row, at) => {
      const point = [row[0] - nowS, row[column]];
      return at && row[0] - forces[at - 1][0] > GAP_S ? [[point[0], null], point] : [point];
    });
  const lowest = Math.min(...values);
  forcesChart.draw({
    x: [-(WINDOWS_S.find((seconds) => seconds >= nowS - forces[0][0]) ?? WINDOWS_S.at(-1)), 0],
    y: [lowest < -50 ? -roundUp(-lowest) : 0, roundUp(Math.max(200, 1.05 * largest(values)))],
    yScale: units.scale("N"),
    paint: (pen) => FORCES.forEach((force, at) => pen.line(trace(at + 1), ...force.pen)),
  });
}

function drawOverLife(chart, curve, key, leastSpan, annotate) {
  if (!curve) return chart.blank(NO_DATA);
  if (curve[key].every((value) => value == null)) return chart.blank("No steady cutting yet");
  chart.draw({
    x: [0, roundUp(Math.max(1, curve.time_min.at(-1)))],
    y: around(curve[key], leastSpan),
    paint(pen) {
      annotate?.(pen);
      pen.line(pairs(curve.time_min, curve[key]), "ink", 2.5);
    },
  });
}

function showSpectrum({ status, wear, spectrum }) {
  // In the air there is only noise to find a peak in, so the mark stays where the last cut had it.
  const modeHz = spectrum && (status.in_cut ? spectrum.mode_hz : wear?.mode_hz);
  setText("mode", modeHz == null ? words.NONE : `${words.fixed(modeHz, 0)} Hz`);
  if (!spectrum) return spectrumChart.blank(status ? "No vibration signal" : NO_DATA);
  const channels = Object.values(spectrum.rms_mv),
    stepKhz = spectrum.step_hz / 1000;
  const khz = channels[0].map((_, band) => (band + 0.5) * stepKhz);
  const topMv = roundUp(Math.max(1, 1.25 * largest(channels.flat())));
  spectrumChart.draw({
    x: [0, khz.length * stepKhz],
    y: [0, topMv],
    paint(pen) {
      if (modeHz != null) {
        pen.line(pairs([modeHz / 1000, modeHz / 1000], [0, topMv]), "band", 16);
        pen.label(" wear mode", [modeHz / 1000, topMv], "steel", true);
      }
      for (const mv of channels.slice(1)) pen.line(pairs(khz, mv), "faint", 1.5);
      pen.line(pairs(khz, channels[0]), "ink", 1.5);
    },
  });
}

function showAmplitude({ status, wear, spectrum }, curve) {
  const lowestMv = wear?.amplitude_min_mv,
    atMin = wear?.minimum_at_min;
  setText("amplitude", words.fixed(status?.in_cut ? spectrum?.amplitude_mv : null, 1));
  const name = atMin == null ? "lowest" : "minimum";
  setText("minimum", lowestMv == null ? "" : `${name} ${words.fixed(lowestMv, 1)} ·`);
  drawOverLife(amplitudeChart, curve, "amplitude_mv", 1, (pen) => {
    if (lowestMv == null) return;
    pen.line(pairs([0, pen.plot.scales.x.max], [lowestMv, lowestMv]), "steel", 1.5, [5, 5]);
    if (atMin != null) pen.mark([atMin, lowestMv], "steel", 7);
  });
}

export function showSignals(now, curve) {
  const { status } = now;
  showForces(now);
  setText("ratio", words.fixed(status?.in_cut ? status.force_ratio : null, 2));
  drawOverLife(ratioChart, curve, "force_ratio", 0.1);
  showSpectrum(now);
  showAmplitude(now, curve);
}
