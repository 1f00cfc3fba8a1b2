// The horn. It repeats until the alarm is acknowledged, sooner the graver that is.

import { byId } from "./dom.js";

const CALLS = {
  high: { tonesHz: [988, 784, 988, 784, 988], everyMs: 2500 },
  blind: { tonesHz: [587, 440], everyMs: 8000 },
  medium: { tonesHz: [740, 740], everyMs: 8000 },
  low: { tonesHz: [523], everyMs: 60000 },
};
const TONE_S = 0.16;

const audio = new AudioContext();
let heard = new Set();
let call = null;
let dueAt = 0;

function play(tonesHz) {
  tonesHz.forEach((frequency, index) => {
    const start = audio.currentTime + 1.25 * TONE_S * index;
    const tone = new OscillatorNode(audio, { type: "square", frequency });
    const volume = new GainNode(audio, { gain: 0 });
    volume.gain.setTargetAtTime(0.3, start, 0.004);
    volume.gain.setTargetAtTime(0, start + TONE_S - 0.02, 0.004);
    tone.connect(volume).connect(audio.destination);
    tone.start(start);
    tone.stop(start + TONE_S);
  });
}

function tick() {
  if (!call || audio.state !== "running" || performance.now() < dueAt) return;
  dueAt = performance.now() + call.everyMs;
  play(call.tonesHz);
}

/** `keys` name what is calling; one that is new sounds at once. No priority means silence. */
export function sound(priority, keys) {
  call = CALLS[priority] ?? null;
  if (keys.some((key) => !heard.has(key))) dueAt = 0;
  heard = new Set(keys);
  tick();
}

// Browsers keep a page silent until it has been touched.
function showWhetherBlocked() {
  byId("sound").hidden = audio.state === "running";
}

audio.onstatechange = showWhetherBlocked;
setTimeout(showWhetherBlocked, 300);
for (const event of ["click", "keydown"]) addEventListener(event, () => audio.resume(), true);
setInterval(tick, 250);
